import { Sys, type SysName } from '../machine/numbers.js';
import type { Handler } from '../trapped-call.js';
import * as connections from './connections.js';
import * as epoll from './epoll.js';
import { fcntl, getsockopt, ioctl, setsockopt } from './settings.js';
import { recvmmsg, recvmsg, sendmmsg, sendmsg } from './messages.js';
import * as readiness from './readiness.js';
import { sendfile } from './sendfile.js';
import { splice } from './splice.js';
import * as transfer from './transfer.js';

interface Entry {
  readonly handler: Handler;
  /** Whether it is ours only if its first argument stands for one of our sockets. */
  readonly isOnSocket: boolean;
}

type Handlers = Partial<Record<SysName, Handler>>;

const { socket, socketpair, ...onConnection } = connections;
const ON_SOCKET: Handlers = {
  ...onConnection,
  ...transfer,
  ...{ sendmsg, recvmsg, sendmmsg, recvmmsg },
  ...{ fcntl, ioctl, getsockopt, setsockopt },
};
const OTHERS: Handlers = { socket, socketpair, sendfile, splice, ...readiness, ...epoll };

/** By the number of the system call. */
export const HANDLERS: Entry[] = [];
for (const group of [ON_SOCKET, OTHERS]) {
  for (const [name, handler] of Object.entries(group)) {
    HANDLERS[Sys[name as SysName]] = { handler, isOnSocket: group === ON_SOCKET };
  }
}
