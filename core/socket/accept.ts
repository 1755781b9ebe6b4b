import { Failure, INVALID, type Step, WOULD_BLOCK } from '../base/step.js';
import type { Caller } from '../file/caller.js';
import { READABLE } from '../file/open-file.js';
import { decide, refusal } from '../quirks/table.js';
import {
  accept4Flags,
  acceptEmfile,
  acceptIgnoresTimeout,
  acceptInheritsFlags,
  acceptIsEdge,
  acceptNotListening,
  acceptUnixShut,
} from './accept.quirks.js';
import type { SocketName } from './name.js';
import type { Socket } from './socket.js';

/** The flags that `socket`, `socketpair` and `accept4` can set on what they open. */
export interface OpenFlags {
  readonly nonblocking: boolean;
  readonly closeOnExec: boolean;
}

interface Accepted {
  readonly fd: number;
  readonly name: SocketName;
}

/** @param flags present for `accept4` */
export function accept(task: Caller, listener: Socket, flags?: OpenFlags, deadline?: number): Step<Accepted> {
  const { kernel, acceptQueue } = listener;
  const full = task.descriptors.refuseNewFile();
  if (full && kernel.ask(acceptEmfile) === 'stays-queued') return full;
  if (!listener.takesConnections) return decide(kernel, acceptNotListening);
  if (!acceptQueue) return INVALID;
  if (listener.error === 'ECONNABORTED') return listener.takeError() as Failure;

  const socket = acceptQueue.take();
  if (!socket) {
    if (listener.nonblocking && deadline === undefined) return WOULD_BLOCK;
    // A TCP socket that is shut stops listening, so there the flag is only left from before `listen`.
    const shut = listener.receiveShut && listener.kind.family === 'AF_UNIX' && refusal(kernel, acceptUnixShut);
    if (shut) return shut;
    const { receiveTimeout } = listener.options;
    deadline ??=
      receiveTimeout === Infinity || kernel.ask(acceptIgnoresTimeout)
        ? Infinity
        : listener.deadlineAfter(receiveTimeout);
    return listener.wait(() => accept(task, listener, flags, deadline), { deadline, kindOn: () => 'accept' });
  }
  if (kernel.ask(acceptIsEdge)) listener.waiters.wake(READABLE);
  if (full) {
    // An ordinary close, so that the peer sees a FIN.
    socket.retain();
    socket.release();
    return full;
  }
  const unfit = socket.admit();
  if (unfit instanceof Failure) {
    socket.abort();
    return unfit;
  }

  const hasFlags = listener.nonblocking || listener.signalsIo || listener.owner !== 0;
  if (hasFlags && (flags ? kernel.ask(accept4Flags) === 'add-to-inherited' : kernel.ask(acceptInheritsFlags))) {
    socket.nonblocking = listener.nonblocking;
    socket.signalsIo = listener.signalsIo;
    socket.owner = listener.owner;
  }
  if (flags?.nonblocking) socket.nonblocking = 'O_NONBLOCK';
  return { fd: task.descriptors.install(socket, flags?.closeOnExec), name: socket.remoteName() };
}
