import type { Extension } from '../../core/personality/parts.js';
import type { Task } from '../../core/process/task.js';
import type { Timeval } from '../../core/socket/option.js';
import { inetCalls } from './inet.js';
import { hErrnoOf, netdbCalls } from './netdb.js';
import { hostLookupOrder, netdbSetsHErrno } from './netdb.quirks.js';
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
export { LIBRARY_CONSTANTS } from './constants.js';
export { librarySettings } from './site.js';

export function gettimeofday({ kernel }: Task): Timeval {
  const ms = kernel.scheduler.epochTime();
  return { sec: Math.floor(ms / 1000), usec: Math.floor((ms % 1000) * 1000) };
}

/** The part of the BSD C library that goes with sockets. It comes with `LIBRARY_CONSTANTS` and `librarySettings`. */
export const library: Extension = {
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
