// Making, connecting and ending kernel sockets.
import { isObject, toInt } from '../../../core/abi/numbers.js';
import {
  fail,
  Failure,
  INVALID,
  type Outcome,
  type Step,
  Wait,
  whenDone,
  WOULD_BLOCK,
} from '../../../core/base/step.js';
import type { Task } from '../../../core/kernel/task.js';
import { createSocket, findSocketType } from '../../../core/process/calls/create.js';
import { storedIn } from '../../../core/socket/option.js';
import type { Socket } from '../../../core/socket/socket.js';
import { attached } from '../../shared/common/attached.js';
import { asWritten, readName, store, storeAddress } from './arguments.js';
import { findHandle, Handle, requireHandle, toCallback } from './handle.js';
import { kpiAcceptFlags, kpiSetpriv } from './kpi.quirks.js';
import { KPI_CONSTANTS } from './types.js';

/** The most hundredths of a second that a `short` holds. */
const LONGEST_WAIT_SECONDS = 327;
const [SHUT_RD, SHUT_WR, SHUT_RDWR] = [0, 1, 2];

const closeSettings = attached<Socket, { waitsForCallback: boolean }>(() => ({ waitsForCallback: false }));

/** SO_UPCALLCLOSEWAIT. */
export const upcallCloseWait = storedIn(undefined, closeSettings).flag('waitsForCallback');

export function socket(
  { kernel, uid }: Task,
  domain: unknown,
  type: unknown,
  protocol: unknown,
  upcall: unknown,
  cookie: unknown,
  result: unknown,
): Outcome<void> {
  const callback = toCallback(upcall, cookie);
  if (!isObject(result)) return INVALID;
  const kind = findSocketType(kernel, toInt(domain), toInt(type), toInt(protocol));
  const created = kind instanceof Failure ? kind : createSocket(kernel, uid, kind, toInt(protocol));
  return created instanceof Failure ? created : store(result, new Handle(created, callback, toInt(protocol)).token);
}

export function bind(task: Task, so: unknown, to: unknown): Outcome<void> {
  const { kernel } = task;
  const handle = findHandle(kernel, so);
  if (handle instanceof Failure) return handle;
  const name = readName(kernel, to);
  if (name instanceof Failure) return name;
  const actsAsRoot = handle.isPrivileged && task.uid !== 0 && kernel.ask(kpiSetpriv) === 'as-root';
  return handle.socket.bind(name, actsAsRoot ? Object.create(task, { uid: { value: 0 } }) : task);
}

export function listen(task: Task, so: unknown, backlog: unknown): Outcome<void> {
  const handle = findHandle(task.kernel, so);
  return handle instanceof Failure ? handle : handle.socket.listen(toInt(backlog), task);
}

export function accept(
  { kernel }: Task,
  so: unknown,
  from: unknown,
  givenFlags: unknown,
  upcall: unknown,
  cookie: unknown,
  result: unknown,
): Step<void> {
  const { MSG_DONTWAIT } = kernel.abi.numbers;
  const callback = toCallback(upcall, cookie);
  const handle = findHandle(kernel, so);
  if (handle instanceof Failure || !isObject(result) || !handle.socket.acceptQueue) return INVALID;
  const flags = toInt(givenFlags);
  const inherits = (flags & KPI_CONSTANTS.MSG_USEUPCALL) !== 0;
  if (flags & ~(MSG_DONTWAIT | KPI_CONSTANTS.MSG_USEUPCALL)) return fail('ENOTSUP');
  if (inherits && kernel.ask(kpiAcceptFlags) === 'ENOTSUP') return fail('ENOTSUP', kpiAcceptFlags);

  const listener = handle.socket;
  const take = (): Step<void> => {
    if (!listener.acceptQueue) return fail('ECONNABORTED');
    const accepted = listener.acceptQueue.take();
    if (!accepted)
      return listener.nonblocking || flags & MSG_DONTWAIT
        ? WOULD_BLOCK
        : new Wait([listener.waiters], take, { kindOn: () => 'sock_accept' });
    storeAddress(kernel, from, accepted.remoteName());
    return store(result, new Handle(accepted, inherits ? handle.callback : callback, handle.givenProtocol).token);
  };
  return take();
}

export function connect(task: Task, so: unknown, to: unknown, flags: unknown): Step<void> {
  const { kernel } = task;
  const handle = findHandle(kernel, so);
  if (handle instanceof Failure) return handle;
  const name = readName(kernel, to);
  if (name instanceof Failure) return name;
  const { socket } = handle;
  const { nonblocking } = socket;
  if (toInt(flags) & kernel.abi.numbers.MSG_DONTWAIT) socket.nonblocking = 'O_NONBLOCK';
  if (handle.isConnecting && !socket.nonblocking) {
    handle.hasForgottenHandshake = true;
    return fail('EISCONN');
  }
  const step = socket.connect(socket.takesConnections ? asWritten(name) : name, task);
  socket.nonblocking = nonblocking;
  return step;
}

export function connectwait({ kernel }: Task, so: unknown, timeout: unknown): Step<void> {
  const handle = requireHandle(kernel, so);
  const { socket } = handle;
  const result = (): Outcome<void> => socket.takeError() ?? (socket.phase === 'connected' ? undefined : INVALID);
  if (!handle.isConnecting || socket.error) return result();
  const [sec, usec] = isObject(timeout) ? [toInt(timeout.sec), toInt(timeout.usec)] : [-1, -1];
  if (sec < 0 || sec > LONGEST_WAIT_SECONDS || usec < 0 || usec >= 1e6) return fail('EDOM');
  // To the kernel's sleep a time of 0 is no limit.
  const deadline = socket.deadlineAfter(sec * 1000 + usec / 1000 || Infinity);
  const giveUp = (): Failure => fail('EINPROGRESS');
  const look = (): Step<void> =>
    handle.isConnecting && !socket.error ? socket.wait(look, { deadline, timedOut: giveUp }) : result();
  return look();
}

export function shutdown({ kernel }: Task, so: unknown, how: unknown): Outcome<void> {
  const handle = findHandle(kernel, so);
  const way = toInt(how);
  if (handle instanceof Failure || way >>> 0 > SHUT_RDWR) return INVALID;
  return handle.socket.shutdown(way !== SHUT_WR, way !== SHUT_RD);
}

export function close(task: Task, so: unknown): Step<void> {
  const handle = findHandle(task.kernel, so);
  if (handle instanceof Failure) return undefined;
  if (handle.running > 0 && closeSettings(handle.socket).waitsForCallback) {
    return new Wait([handle.callbackEnds], () => close(task, so));
  }
  return whenDone(handle.close(), () => undefined);
}
