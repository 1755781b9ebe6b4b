// The library's socket types and calls, as the core takes them.
import type { Timeval } from '../../core/abi/values.js';
import { Failure, type Outcome } from '../../core/base/step.js';
import type { Extension } from '../../core/kernel/parts.js';
import type { Task } from '../../core/kernel/task.js';
import { inetSockets } from '../../core/personality/standard.js';
import { socket as openSocket } from '../../core/process/calls/create.js';
import { asCalls } from '../../core/process/calls/table.js';
import { descriptorSetMacros } from '../shared/library/fd-set.js';
import { gettimeofday as unixTime } from '../shared/library/index.js';
import { describeError, perror as plainPerror } from '../shared/library/standard-error.js';
import { OLD_AF_INET } from './abi.js';
import { AssociationSocket } from './association.js';
import * as callQuirks from './calls.quirks.js';
import { beforeCall } from './checks.js';
import { ConnectionlessSocket, RawEndpoint } from './datagram.js';
import { EventControlBlock, post, wait } from './ecb.js';
import { beforeExit } from './exit.js';
import { close, closepass, openold } from './passing.js';
import { mvsselect, select } from './select.js';
import { Build, STANDARD_STREAMS } from './sockcfg.js';
import { StreamEndpoint } from './stream.js';
import { afterCrash, startSubsystem, stopSubsystem } from './subsystem.js';
import { attach, submit, workAreaOf } from './tasks.js';
import * as transferQuirks from './transfer.quirks.js';

/** RFC 868. */
const SECONDS_FROM_1900_TO_1970 = 2_208_988_800;

function socket(task: Task, family: unknown, type: unknown, protocol: unknown): Outcome<number> {
  const fd = openSocket(task, family, type, protocol);
  if (typeof fd === 'number') workAreaOf(task).hasHadSocket = true;
  return fd;
}

function sstat(task: Task, fd: unknown): Outcome<{ blksize: number }> {
  const found = task.descriptors.socket(fd);
  if (found instanceof Failure) return found;
  return { blksize: Math.min(found.options.sendBuffer, found.options.receiveBuffer) };
}

function gettimeofday(task: Task): Timeval {
  const { sec, usec } = unixTime(task);
  return { sec: task.kernel.state(Build).usesSasTime ? sec + SECONDS_FROM_1900_TO_1970 : sec, usec };
}

function perror(task: Task, prefix: unknown): void {
  const { sockcfg, fault } = task.kernel.state(Build);
  const explains = sockcfg.flags.includes('EXTERRNOMSGS') && sockcfg.flags.includes('CONFIGDEBUG');
  plainPerror(task, prefix, explains && task.errno === task.kernel.abi.numbers.ECONFIG ? fault : undefined);
}

function errorList({ kernel: { abi } }: Task): (string | undefined)[] {
  const known = new Set(Object.values(abi.definition.errno));
  return Array.from({ length: abi.numbers.ESMAX + 1 }, (_, errno) =>
    known.has(errno) ? describeError(abi, errno) : undefined,
  );
}

const { socketTypes = [] } = inetSockets(['AF_INET'], {
  Tcp: StreamEndpoint,
  Udp: ConnectionlessSocket,
  Raw: RawEndpoint,
});

export const socketLibrary: Extension = {
  socketTypes: [
    ...socketTypes,
    {
      family: 'AF_INET',
      type: 'SOCK_ASSOC',
      protocol: 'IPPROTO_UDP',
      create: (kernel, kind) => new AssociationSocket(kernel, kind),
    },
  ],
  familyAliases: { [OLD_AF_INET]: 'AF_INET' },
  calls: {
    ...descriptorSetMacros,
    ...asCalls(true, { close, select, mvsselect, wait }),
    ...asCalls(false, { socket, closepass, openold, sstat, gettimeofday, perror, attach, submit, post }),
    ...asCalls(false, {
      getstablesize: ({ kernel }) => kernel.limits.descriptors - STANDARD_STREAMS,
      ecb: () => new EventControlBlock(),
      GET_ERRNO: (task) => task.errno,
    }),
  },
  properties: { sock_errlist: errorList },
  hostMethods: { stopSubsystem, startSubsystem },
  quirks: [...Object.values(transferQuirks), ...Object.values(callQuirks)],
  beforeCall,
  beforeExit,
  afterCrash,
};
