import { toInt } from '../../abi/numbers.js';
import type { Call } from '../../kernel/parts.js';
import type { Task } from '../../kernel/task.js';
import { socket, socketpair } from './create.js';
import { fcntl, ioctl } from './file-control.js';
import { chmod, close, dup, dup2, open, unlink } from './files.js';
import { accept, accept4, bind, connect, getpeername, getsockname, listen, shutdown } from './names.js';
import { getsockopt, setsockopt } from './options.js';
import { poll, select } from './poll.js';
import { read, readv, recv, recvfrom, recvmsg } from './receive.js';
import { send, sendmsg, sendto, write, writev } from './send.js';
import { alarm, kill, signal } from './signals.js';

const fork = (task: Task): Task => task.fork();
const exit = (task: Task, status: unknown): void => task.end('it exited', (toInt(status) & 0xff) << 8);
const getpid = (task: Task): number => task.pid;

/** Makes calls of step functions. Those that block return promises. */
export function asCalls(blocks: boolean, steps: Readonly<Record<string, Call['step']>>): Record<string, Call> {
  return Object.fromEntries(Object.entries(steps).map(([name, step]) => [name, { blocks, step }]));
}

export const CORE_CALLS: Readonly<Record<string, Call>> = {
  ...asCalls(false, { socket, socketpair, bind, listen, shutdown, getsockname, getpeername, getsockopt, setsockopt }),
  ...asCalls(false, { fcntl, ioctl, open, unlink, chmod, dup, dup2, fork, exit, getpid, signal, kill, alarm }),
  ...asCalls(true, { accept, accept4, connect, close, poll, select }),
  ...asCalls(true, { send, sendto, sendmsg, write, writev, recv, recvfrom, recvmsg, read, readv }),
};
