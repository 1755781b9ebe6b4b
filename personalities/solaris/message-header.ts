// The two flavours of `struct msghdr`. Both reach one system call, which tells them apart by a flag that libc adds.
import { isObject, toInt } from '../../core/abi/numbers.js';
import type { MessageResult } from '../../core/abi/values.js';
import { NotOnPlatformError } from '../../core/base/errors.js';
import { fail, Failure, mapStep, type Step } from '../../core/base/step.js';
import type { Extension } from '../../core/kernel/parts.js';
import type { Task } from '../../core/kernel/task.js';
import * as receiving from '../../core/process/calls/receive.js';
import * as sending from '../../core/process/calls/send.js';
import { asCalls } from '../../core/process/calls/table.js';
import { controlLength } from '../../core/process/marshal/control.js';
import { msghdrFlavour } from './solaris.quirks.js';

const FIELDS = {
  msg_control: { control: 'msg_control', controlLength: 'msg_controllen' },
  msg_accrights: { accrights: 'msg_accrights', accrightsLength: 'msg_accrightslen' },
};

/** Whether the header is the 4.3BSD one. A field of the other flavour would not compile. */
function hasAccessRights({ kernel }: Task, header: Record<string, unknown>): boolean {
  const isOld = kernel.ask(msghdrFlavour) === 'msg_accrights';
  for (const [field, name] of Object.entries(FIELDS[isOld ? 'msg_control' : 'msg_accrights'])) {
    const value = header[field];
    const isUsed = Array.isArray(value) ? value.length > 0 : Boolean(value);
    if (isUsed) throw new NotOnPlatformError(name, kernel.personality.name);
  }
  return isOld;
}

function sendmsg(task: Task, fd: unknown, header: unknown, flags?: unknown): Step<number> {
  const isPlain = !isObject(header) || !(header.control || header.accrights);
  if (isPlain || !hasAccessRights(task, header)) return sending.sendmsg(task, fd, header, flags);
  const { accrights: fds } = header;
  if (!Array.isArray(fds) || fds.length === 0) return sending.sendmsg(task, fd, header, flags);

  const socket = task.descriptors.socket(fd);
  if (!(socket instanceof Failure) && socket.kind.family !== 'AF_UNIX') return fail('EOPNOTSUPP', msghdrFlavour);
  const { SOL_SOCKET: level, SCM_RIGHTS: type } = task.kernel.abi.numbers;
  return sending.sendmsg(task, fd, { ...header, control: [{ level, type, fds }] }, flags);
}

function recvmsg(task: Task, fd: unknown, header: unknown, flags?: unknown): Step<MessageResult> {
  if (!isObject(header) || !hasAccessRights(task, header)) return receiving.recvmsg(task, fd, header, flags);
  const { accrightsLength } = header;
  const room = accrightsLength === undefined ? undefined : controlLength(task.kernel.abi, toInt(accrightsLength) >>> 0);
  // Nothing tells the program of what was cut off or left out.
  return mapStep(receiving.recvmsg(task, fd, { ...header, controlLength: room }, flags), (result) => ({
    ...result,
    flags: 0,
    control: [],
    accrights: result.control.flatMap(({ fds }) => fds ?? []),
  }));
}

/** The calls that have no way to ask for the end of a record always end it. */
function endingRecords(
  call: (task: Task, fd: unknown, data: unknown, flags?: unknown) => Step<number>,
  isVectored = false,
): typeof call {
  return (task, fd, data, flags) => {
    const socket = task.descriptors.socket(fd);
    if (socket instanceof Failure || socket.kind.type !== 'SOCK_SEQPACKET') return call(task, fd, data, flags);
    const ending = toInt(flags) | task.kernel.abi.numbers.MSG_EOR;
    return isVectored ? sending.sendmsg(task, fd, { iov: data }, ending) : sending.send(task, fd, data, ending);
  };
}

export const messageHeaders: Extension = {
  calls: asCalls(true, {
    sendmsg,
    recvmsg,
    send: endingRecords(sending.send),
    write: endingRecords(sending.write),
    writev: endingRecords(sending.writev, true),
  }),
  quirks: [msghdrFlavour],
};
