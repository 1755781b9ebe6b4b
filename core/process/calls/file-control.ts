// `fcntl` and `ioctl`.
import { toInt } from '../../abi/numbers.js';
import { NotReproducedError } from '../../base/errors.js';
import { fail, Failure, INVALID, type Outcome } from '../../base/step.js';
import { setOwner } from '../../file/groups.js';
import type { OpenFile } from '../../file/open-file.js';
import type { Task } from '../../kernel/task.js';
import { decide, refusal } from '../../quirks/table.js';
import { Socket } from '../../socket/socket.js';
import {
  asyncChoosesOwner,
  fcntlCommandFirst,
  fcntlUnknown,
  getflShowsWritten,
  ioctlTakesError,
  ioctlUnknown,
  ioctlUnknownUnix,
  nonblockTwoFlags,
} from '../descriptor.quirks.js';
import { duplicate } from './files.js';

/** Stands for O_NDELAY where that is a flag of its own, but the headers give it no bit of its own. */
const SPARE_BIT = 1 << 30;
const WRITTEN_BIT = 0x10000;

function statusBits({ kernel }: OpenFile): Record<'O_NONBLOCK' | 'O_NDELAY' | 'O_ASYNC' | 'O_RDWR', number> {
  const { numbers } = kernel.abi;
  const {
    FNDELAY = 0,
    FASYNC = 0,
    O_NONBLOCK = FNDELAY,
    O_NDELAY = O_NONBLOCK,
    O_ASYNC = FASYNC,
    O_RDWR = 0,
  } = numbers;
  const lacksSecondBit = O_NDELAY === O_NONBLOCK && kernel.ask(nonblockTwoFlags);
  return { O_NONBLOCK, O_NDELAY: lacksSecondBit ? SPARE_BIT : O_NDELAY, O_ASYNC, O_RDWR };
}

function getStatus(file: OpenFile): number {
  const bits = statusBits(file);
  const written = file.wasWritten && file.kernel.ask(getflShowsWritten) ? WRITTEN_BIT : 0;
  return bits.O_RDWR | written | (file.nonblocking ? bits[file.nonblocking] : 0) | (file.signalsIo ? bits.O_ASYNC : 0);
}

function setSignalsIo({ kernel, pid }: Task, file: OpenFile, isOn: boolean): void {
  if ((isOn || file.signalsIo) && kernel.ask(asyncChoosesOwner)) file.owner = isOn ? pid : 0;
  file.signalsIo = isOn;
}

function setStatus(task: Task, file: OpenFile, flags: number): void {
  const bits = statusBits(file);
  file.nonblocking = flags & bits.O_NONBLOCK ? 'O_NONBLOCK' : flags & bits.O_NDELAY ? 'O_NDELAY' : false;
  setSignalsIo(task, file, (flags & bits.O_ASYNC) !== 0);
}

function setCloseOnExec({ descriptors }: Task, fd: unknown, isOn: boolean): 0 {
  descriptors.closeOnExec[isOn ? 'add' : 'delete'](fd as number);
  return 0;
}

export function fcntl(task: Task, fd: unknown, command: unknown, given?: unknown): Outcome<number> {
  const { abi, personality } = task.kernel;
  const { numbers } = abi;
  const file = task.descriptors.file(fd);
  if (file instanceof Failure) {
    const isKnown = abi.nameOf(toInt(command), /^F_/) !== undefined;
    return isKnown || !task.kernel.ask(fcntlCommandFirst) ? file : fail('EINVAL', fcntlCommandFirst);
  }
  const argument = toInt(given);
  switch (toInt(command)) {
    case numbers.F_GETFL:
      return getStatus(file);
    case numbers.F_SETFL:
      setStatus(task, file, argument);
      return 0;
    case numbers.F_GETFD:
      return Number(task.descriptors.closeOnExec.has(fd as number));
    case numbers.F_SETFD:
      return setCloseOnExec(task, fd, (argument & 1) !== 0);
    case numbers.F_DUPFD:
      return duplicate(task, fd, argument, false);
    case numbers.F_DUPFD_CLOEXEC:
      return duplicate(task, fd, argument, true);
    case numbers.F_GETOWN:
      return file.owner;
    case numbers.F_SETOWN:
      return setOwner(file, argument);
  }
  const unbound = abi.nameOf(toInt(command), /^F_(GET|SET|DUP)/);
  if (unbound) throw new NotReproducedError(unbound, personality.name);
  return file instanceof Socket ? decide(task.kernel, fcntlUnknown) : INVALID;
}

export function ioctl(task: Task, fd: unknown, request: unknown, argument?: unknown): Outcome<unknown> {
  const file = task.descriptors.file(fd);
  if (file instanceof Failure) return file;
  const { FIOCLEX, FIONCLEX } = task.kernel.abi.numbers;
  const number = toInt(request) >>> 0;
  if (number === FIOCLEX || number === FIONCLEX) return setCloseOnExec(task, fd, number === FIOCLEX);
  return controlFile(task, file, number, argument);
}

/** An ioctl on a file, whether or not it has a descriptor. */
export function controlFile(task: Task, file: OpenFile, request: number, argument: unknown): Outcome<unknown> {
  const { kernel } = task;
  const { abi, personality } = kernel;
  const isInet = file instanceof Socket && file.kind.family !== 'AF_UNIX';
  if (isInet && file.error && kernel.ask(ioctlTakesError))
    return fail((file.takeError() as Failure).code, ioctlTakesError);
  const isOn = toInt(argument) !== 0;
  if (request === abi.numbers.FIONBIO) {
    const flag = kernel.ask(nonblockTwoFlags) ? 'O_NDELAY' : 'O_NONBLOCK';
    if (flag === 'O_NONBLOCK' || file.nonblocking !== 'O_NONBLOCK') file.nonblocking = isOn && flag;
    return 0;
  }
  if (request === abi.numbers.FIOASYNC) {
    setSignalsIo(task, file, isOn);
    return 0;
  }
  if (!(file instanceof Socket)) return fail('ENOTTY');
  const carryOut = personality.index.ioctls.get(request);
  if (carryOut) return carryOut(file, argument, task);
  const unbound = abi.nameOf(request, /^(FIO|SIOC)/);
  if (unbound) throw new NotReproducedError(unbound, personality.name);
  return (isInet ? undefined : refusal(kernel, ioctlUnknownUnix)) ?? decide(kernel, ioctlUnknown);
}
