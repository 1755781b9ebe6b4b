import type { Timeval } from '../../../core/abi/values.js';
import type { Extension } from '../../../core/kernel/parts.js';
import type { Task } from '../../../core/kernel/task.js';
import type { Blueprint } from '../../../core/personality/build.js';
import { toTimeval } from '../../../core/socket/timestamp.js';
import { addressLookUps } from '../address-info/index.js';
import type { Resolver } from '../address-info/resolvers.js';
import { LIBRARY_CONSTANTS } from './constants.js';
import { inetCalls } from './inet.js';
import { hErrnoOf, netdbCalls } from './netdb.js';
import { hostLookupOrder, netdbSetsHErrno } from './netdb.quirks.js';
import { librarySettings } from './site.js';
import { errorCalls, standardErrorOf } from './standard-error.js';
import { HostLogs, syslogCalls } from './syslog.js';

export type {
  HostEntry,
  LibraryCalls,
  LibraryHost,
  NamedEntry,
  NetworkEntry,
  ProtocolEntry,
  ServiceEntry,
} from './api.js';

export function gettimeofday({ kernel }: Task): Timeval {
  return toTimeval(kernel.scheduler.epochTime());
}

const library: Extension = {
  calls: {
    ...netdbCalls,
    ...inetCalls,
    ...errorCalls,
    ...syslogCalls,
    gettimeofday: { blocks: false, step: gettimeofday },
  },
  properties: {
    errno: (task) => task.errno,
    h_errno: hErrnoOf,
    stderr: (task) => standardErrorOf(task).lines,
  },
  hostMethods: {
    systemLog: (kernel) => kernel.state(HostLogs).system.lines,
    consoleLog: (kernel) => kernel.state(HostLogs).console.lines,
  },
  quirks: [hostLookupOrder, netdbSetsHErrno],
};

/**
 * Gives a platform the part of the BSD C library that goes with sockets. Its own calls and numbers come first.
 * @param resolver for one that has `getaddrinfo`
 */
export function withLibrary(platform: Blueprint, resolver?: Resolver): Blueprint {
  const { abi, quirks, settings, extensions = [] } = platform;
  return {
    ...platform,
    quirks: resolver ? { ...resolver.answers, ...quirks } : quirks,
    abi: { ...abi, constants: { ...LIBRARY_CONSTANTS, ...resolver?.constants, ...abi?.constants } },
    settings: { ...settings, ...librarySettings },
    extensions: [...extensions, library, ...(resolver ? [addressLookUps] : [])],
  };
}
