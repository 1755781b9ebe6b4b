import { Arch, type CompatName, I386_CALLS, X32_CALLS } from '../machine/compat.js';
import { Sys, type SysName } from '../machine/numbers.js';
import { FIRST_PLATFORM_CALL, PLATFORM_CALLS, type PlatformCall } from '../machine/platform-calls.js';
import type { Handler } from '../trapped-call.js';
import * as connections from './connections.js';
import * as epoll from './epoll.js';
import { fcntl, fgetxattr, ioctl } from './file-control.js';
import { recvmmsg, recvmsg, sendmmsg, sendmsg } from './messages.js';
import * as options from './options.js';
import { platformCall } from './platform.js';
import * as ofProcess from './process.js';
import * as readiness from './readiness.js';
import { sendfile } from './sendfile.js';
import { splice } from './splice.js';
import * as transfer from './transfer.js';
import { compatCall, io_submit, io_uring_setup } from './unreproduced.js';

export interface Entry {
  readonly name: CompatName | PlatformCall;
  readonly handler: Handler;
  /** Whether it is ours only if its first argument stands for one of our sockets. */
  readonly isOnSocket: boolean;
}

type Handlers = Partial<Record<SysName, Handler>>;

const { socket, socketpair, ...onConnection } = connections;
const ON_SOCKET: Handlers = {
  ...onConnection,
  ...transfer,
  ...options,
  ...{ sendmsg, recvmsg, sendmmsg, recvmmsg },
  ...{ fcntl, ioctl, fgetxattr },
};
const OTHERS: Handlers = {
  ...{ socket, socketpair, sendfile, splice, io_submit, io_uring_setup },
  ...readiness,
  ...epoll,
  ...ofProcess,
};

const NATIVE: Entry[] = [];
for (const group of [ON_SOCKET, OTHERS]) {
  for (const [name, handler] of Object.entries(group) as [SysName, Handler][]) {
    NATIVE[Sys[name]] = { name, handler, isOnSocket: group === ON_SOCKET };
  }
}

const OF_PLATFORMS: Entry[] = PLATFORM_CALLS.map((name) => ({ name, handler: platformCall(name), isOnSocket: false }));

/** For a call that the filter traps. */
export function entryOf(arch: number, number: number): Entry {
  if (arch === Arch.X86_64 && number < NATIVE.length) return NATIVE[number];
  const own = arch === Arch.X86_64 && OF_PLATFORMS[number - FIRST_PLATFORM_CALL];
  if (own) return own;
  const name = (arch === Arch.I386 ? I386_CALLS : X32_CALLS)[number];
  return { name, handler: compatCall(name), isOnSocket: false };
}
