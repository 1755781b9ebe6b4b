// The `msghdr` of 4.3BSD, which has a bare array of descriptors where later ones have control messages and flags.
import { toInt } from '../../abi/numbers.js';
import type { MessageResult } from '../../abi/values.js';
import { NotOnPlatformError } from '../../base/errors.js';
import { fail, Failure, type Outcome } from '../../base/step.js';
import type { Services } from '../../services/services.js';
import type { Socket } from '../../socket/socket.js';
import { msghdrFlavour } from '../control.quirks.js';
import { controlLength } from '../marshal/control.js';

type Header = Record<string, unknown>;

const LATER_FIELDS = { control: 'msg_control', controlLength: 'msg_controllen' };

/** Throws for a field of the other flavour of `msghdr`, which would not compile. @param fields C names, by ours */
export function refuseFields(kernel: Services, header: Header, fields: Readonly<Record<string, string>>): void {
  for (const [field, name] of Object.entries(fields)) {
    const value = header[field];
    const isUsed = Array.isArray(value) ? value.length > 0 : Boolean(value);
    if (isUsed) throw new NotOnPlatformError(name, kernel.personality.name);
  }
}

export function hasAccessRights(kernel: Services, header: Header): boolean {
  if (kernel.ask(msghdrFlavour) !== 'msg_accrights') return false;
  refuseFields(kernel, header, LATER_FIELDS);
  return true;
}

/** The header of a send, with its descriptors in a control message. */
export function toSendHeader({ abi }: Services, socket: Outcome<Socket>, header: Header): Outcome<Header> {
  const { accrights: fds } = header;
  if (!Array.isArray(fds) || fds.length === 0) return header;
  if (!(socket instanceof Failure) && socket.kind.family !== 'AF_UNIX') return fail('EOPNOTSUPP', msghdrFlavour);
  return { ...header, control: [{ level: abi.numbers.SOL_SOCKET, type: abi.numbers.SCM_RIGHTS, fds }] };
}

/** The header of a receive, with its room for descriptors as that of a control message. */
export function toReceiveHeader({ abi }: Services, header: Header): Header {
  const { accrightsLength: room } = header;
  return { ...header, controlLength: room === undefined ? undefined : controlLength(abi, toInt(room) >>> 0) };
}

/** Nothing tells the program of what was cut off or left out. */
export function withAccessRights(result: MessageResult): MessageResult & { accrights: number[] } {
  return { ...result, flags: 0, control: [], accrights: result.control.flatMap(({ fds }) => fds ?? []) };
}
