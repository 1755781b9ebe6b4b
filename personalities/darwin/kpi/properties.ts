// Asking about a kernel socket, and changing its settings.
import { isObject, toInt } from '../../../core/abi/numbers.js';
import { fail, Failure, INVALID, type Outcome } from '../../../core/base/step.js';
import type { Task } from '../../../core/kernel/task.js';
import { controlFile } from '../../../core/process/calls/file-control.js';
import { getOption, setOption } from '../../../core/process/calls/options.js';
import { canStoreAddress, store, storeAddress } from './arguments.js';
import { findHandle, requireHandle } from './handle.js';
import { kpiGettypeProtocol } from './kpi.quirks.js';

/** IOC_OUT: the request stores a result through its argument. */
const COPIES_OUT = 0x40000000;

export function getsockname({ kernel }: Task, so: unknown, name: unknown): Outcome<void> {
  const handle = findHandle(kernel, so);
  if (handle instanceof Failure || !canStoreAddress(name)) return INVALID;
  return storeAddress(kernel, name, handle.socket.localName());
}

export function getpeername({ kernel }: Task, so: unknown, name: unknown): Outcome<void> {
  const handle = findHandle(kernel, so);
  if (handle instanceof Failure || !canStoreAddress(name)) return INVALID;
  const { socket } = handle;
  return socket.phase === 'connected' ? storeAddress(kernel, name, socket.remoteName()) : fail('ENOTCONN');
}

export function getsockopt(
  task: Task,
  so: unknown,
  level: unknown,
  name: unknown,
  value: unknown,
  length: unknown,
): Outcome<void> {
  const handle = findHandle(task.kernel, so);
  if (handle instanceof Failure || !isObject(value) || length === null) return INVALID;
  const room = isObject(length) && typeof length.value === 'number' ? Math.max(0, length.value) : undefined;
  const buffer = value instanceof Uint8Array ? value.subarray(0, room) : undefined;
  const result = getOption(task, handle.socket, toInt(level), toInt(name), buffer);
  return result instanceof Failure ? result : store(buffer ? length : value, result);
}

export function setsockopt(task: Task, so: unknown, level: unknown, name: unknown, value: unknown): Outcome<void> {
  const handle = findHandle(task.kernel, so);
  if (handle instanceof Failure || value === null || value === undefined) return INVALID;
  handle.isMuted = true;
  try {
    return setOption(task, handle.socket, toInt(level), toInt(name), value);
  } finally {
    handle.isMuted = false;
  }
}

export function ioctl(task: Task, so: unknown, request: unknown, argument: unknown): Outcome<void> {
  const { socket } = requireHandle(task.kernel, so);
  const result = controlFile(task, socket, toInt(request) >>> 0, isObject(argument) ? argument.value : argument);
  if (result instanceof Failure) return result;
  return toInt(request) & COPIES_OUT ? store(argument, result) : undefined;
}

export function gettype({ kernel }: Task, so: unknown, domain: unknown, type: unknown, protocol: unknown): void {
  const { socket, givenProtocol } = requireHandle(kernel, so);
  store(domain, kernel.abi.numbers[socket.kind.family]);
  store(type, kernel.abi.numbers[socket.kind.type]);
  const isAsGiven = givenProtocol === socket.protocol || kernel.ask(kpiGettypeProtocol) === 'as-given';
  store(protocol, isAsGiven ? givenProtocol : socket.protocol);
}

export function setpriv({ kernel }: Task, so: unknown, on: unknown): Outcome<void> {
  const handle = findHandle(kernel, so);
  return handle instanceof Failure ? handle : void (handle.isPrivileged = toInt(on) !== 0);
}

export function isconnected({ kernel }: Task, so: unknown): number {
  return Number(requireHandle(kernel, so).socket.phase === 'connected');
}

export function isnonblocking({ kernel }: Task, so: unknown): number {
  return Number(requireHandle(kernel, so).socket.nonblocking !== false);
}
