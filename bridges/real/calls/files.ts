// Descriptors, and the calls that control them.
import { type Parameter, type Variadic, typeOf } from '../../../core/abi/c/declarations.js';
import { toInt } from '../../../core/abi/numbers.js';
import { NotReproducedError } from '../../../core/base/errors.js';
import type { MachineHeaders } from '../headers.js';
import { Span } from '../span.js';
import type { RealTask } from '../task.js';
import { fetchTime } from '../time.js';

const TIMES: Readonly<Record<string, 'timeval' | 'timespec'>> = {
  'struct timeval *': 'timeval',
  'struct timespec *': 'timespec',
};
/** Larger than any size that the number of a request can state. */
const IOCTL_ROOM = 16_384;
const FILE_MODE = 0o666;
const PERMISSION_BITS = 0o777;

/** The declared requests that take an `int`, a time or nothing. No other that has a name is passed on: some change the machine. */
function plainRequests(headers: MachineHeaders): [string, Parameter][] {
  const { cases } = headers.prototype('ioctl').parameters.argument as Variadic;
  return Object.entries(cases).filter(([, argument]) =>
    ['int *', 'void', ...Object.keys(TIMES)].includes(typeOf(argument)),
  );
}

export function open(task: RealTask, path: unknown, flags: unknown): number {
  const { O_CREAT, O_CLOEXEC } = task.numbers;
  if (path !== '/dev/null') {
    task.call('close', { fd: task.call('open', { path, flags: toInt(flags) & O_CREAT, mode: FILE_MODE }) });
  }
  return task.openNullDevice(toInt(flags) & O_CLOEXEC);
}

export function unlink(task: RealTask, path: unknown): void {
  task.call('unlink', { path });
}

export function chmod(task: RealTask, path: unknown, mode: unknown): void {
  task.call('chmod', { path, mode: toInt(mode) & PERMISSION_BITS });
}

export async function close(task: RealTask, fd: unknown): Promise<void> {
  const real = task.real(fd);
  task.files.delete(fd);
  await (task.lingers(real) ? task.block('close', { fd: real }) : task.call('close', { fd: real }));
}

export function dup(task: RealTask, fd: unknown): number {
  return task.install('dup', task.call('dup', { fd: task.real(fd) }));
}

export function dup2(task: RealTask, fd: unknown, given: unknown): number {
  const target = toInt(given);
  const isValid = task.files.has(fd) && target >>> 0 < task.personality.index.limits.descriptors;
  if (!isValid) throw task.error('dup2', task.numbers.EBADF);
  if (target === fd) return target;
  const copy = task.call('dup', { fd: task.real(fd) });
  if (task.files.has(target)) task.closeWithoutWaiting(task.real(target));
  task.files.set(target, copy);
  return target;
}

export function fcntl(task: RealTask, ...[fd, givenCommand, givenArgument]: unknown[]): number {
  const { numbers, personality, host } = task;
  const [real, command, argument] = [task.real(fd), toInt(givenCommand), toInt(givenArgument)];
  if (command === numbers.F_SETOWN) return task.setOwner('fcntl', real, argument);
  if (command === numbers.F_GETOWN) return task.getOwner(real);
  if (command === numbers.F_DUPFD || command === numbers.F_DUPFD_CLOEXEC) {
    const lowest = argument >>> 0 < personality.index.limits.descriptors ? 0 : -1;
    return task.install('fcntl', task.call('fcntl', { fd: real, command, argument: lowest }), argument);
  }
  const other = personality.abi.nameOf(command, /^F_(GET|SET)(?!F[DL]$)|^F_(OFD|NOTIFY)/);
  if (other) throw new NotReproducedError(other, host.platform);
  return task.call('fcntl', { fd: real, command, argument });
}

export function ioctl(task: RealTask, ...[fd, givenRequest, argument]: unknown[]): number | object {
  const { numbers, personality, host } = task;
  const [real, request] = [task.real(fd), toInt(givenRequest) >>> 0];
  const isOneOf = (names: readonly string[]): boolean => names.some((name) => numbers[name] === request);
  if (isOneOf(['FIOSETOWN', 'SIOCSPGRP'])) return task.setOwner('ioctl', real, toInt(argument));
  if (isOneOf(['FIOGETOWN', 'SIOCGPGRP'])) return task.getOwner(real);
  const [, declared] = plainRequests(task.headers).find(([name]) => numbers[name] === request) ?? [];
  const other = !declared && personality.abi.nameOf(request, /^(FIO|SIOC)/);
  if (other) throw new NotReproducedError(other, host.platform);
  const time = declared && TIMES[typeOf(declared)];
  if (time) return fetchTime(task, time, (span) => task.call('ioctl', { fd: real, request, argument: span }));
  const memory = new Int32Array(declared ? 1 : IOCTL_ROOM / 4).fill(toInt(argument), 0, 1);
  const result = task.call('ioctl', { fd: real, request, argument: Span.of(memory) });
  return typeof declared === 'object' && 'direction' in declared && declared.direction === 'out' ? memory[0] : result;
}

export function fork(task: RealTask): RealTask {
  const { F_GETFD, F_DUPFD, F_DUPFD_CLOEXEC } = task.numbers;
  const child = task.host.newTask(task.uid);
  for (const [fd, real] of task.files) {
    const command = task.call('fcntl', { fd: real, command: F_GETFD }) ? F_DUPFD_CLOEXEC : F_DUPFD;
    child.files.set(fd, task.call('fcntl', { fd: real, command }));
  }
  for (const [name, disposition] of task.dispositions) child.dispositions.set(name, disposition);
  return child;
}

export function exit(task: RealTask): void {
  task.end('it exited');
}
