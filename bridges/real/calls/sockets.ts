// The calls that make, name and connect sockets.
import { toInt } from '../../../core/abi/numbers.js';
import type { AcceptResult, Address } from '../../../core/abi/values.js';
import { NotReproducedError } from '../../../core/base/errors.js';
import { AddressSlot, askName, destination, localAddress, offLoopback } from '../addresses.js';
import { Span } from '../span.js';
import type { RealTask } from '../task.js';

const TYPE_MASK = 0xf;

/** Other families, such as AF_VSOCK, can reach out of a namespace. */
function checkKind({ host, numbers, personality }: RealTask, family: number, type: number, protocol: number): void {
  const isInet = family === numbers.AF_INET || family === numbers.AF_INET6;
  if (!isInet && family > numbers.AF_UNIX && family < numbers.AF_MAX) {
    throw new NotReproducedError(personality.abi.nameOf(family, /^AF_/) ?? `Family ${family}`, host.platform);
  }
  if (!host.isUnguarded || !isInet) return;
  const takesHeaders = [numbers.SOCK_RAW, numbers.SOCK_PACKET].includes(type & TYPE_MASK);
  if (takesHeaders || [numbers.IPPROTO_SCTP, numbers.IPPROTO_MPTCP].includes(protocol)) {
    throw offLoopback('open a socket that chooses its own destinations');
  }
}

export function socket(task: RealTask, ...parameters: unknown[]): number {
  const [family, type, protocol] = [0, 1, 2].map((at) => toInt(parameters[at]));
  checkKind(task, family, type, protocol);
  return task.install('socket', task.openSockets('socket', { domain: family, type, protocol }));
}

export function socketpair(task: RealTask, ...parameters: unknown[]): number[] {
  const [family, type, protocol] = [0, 1, 2].map((at) => toInt(parameters[at]));
  checkKind(task, family, type, protocol);
  const ends = new Int32Array(2);
  task.openSockets('socketpair', { domain: family, type, protocol, fds: Span.of(ends) });
  return Array.from(ends, (real) => task.install('socketpair', real));
}

export function bind(task: RealTask, fd: unknown, address: unknown): void {
  task.call('bind', { fd: task.real(fd), address: localAddress(task, address) });
}

export function listen(task: RealTask, fd: unknown, backlog: unknown): void {
  task.call('listen', { fd: task.real(fd), backlog });
}

export async function connect(task: RealTask, fd: unknown, address: unknown): Promise<void> {
  await task.transfer('connect', { fd: task.real(fd), address: destination(task, address) });
}

async function take(
  task: RealTask,
  call: 'accept' | 'accept4',
  fd: unknown,
  flags: unknown,
  buffer: unknown,
): Promise<AcceptResult> {
  // The limit is ours, so the kernel would use up a connection that it should have left in the queue.
  if (task.isFull && task.files.has(fd)) throw task.error(call, task.numbers.EMFILE);
  const sized = AddressSlot.sized(task, buffer);
  const slot = sized?.slot ?? new AddressSlot(task);
  const real = await task.transfer(call, { fd: task.real(fd), address: sized?.span ?? slot.span, flags });
  return { fd: task.install(call, real), ...slot.read(task, sized?.memory ?? buffer) } as AcceptResult;
}

export function accept(task: RealTask, fd: unknown, buffer: unknown): Promise<AcceptResult> {
  return take(task, 'accept', fd, 0, buffer);
}

export function accept4(task: RealTask, fd: unknown, flags: unknown, buffer: unknown): Promise<AcceptResult> {
  return take(task, 'accept4', fd, flags, buffer);
}

export function shutdown(task: RealTask, fd: unknown, how: unknown): void {
  task.call('shutdown', { fd: task.real(fd), how });
}

export function getsockname(task: RealTask, fd: unknown, buffer: unknown): Address | number | undefined {
  return askName(task, 'getsockname', fd, buffer);
}

export function getpeername(task: RealTask, fd: unknown, buffer: unknown): Address | number | undefined {
  return askName(task, 'getpeername', fd, buffer);
}
