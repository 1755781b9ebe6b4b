// Who is at the other end of an AF_UNIX connection, in the structures of <sys/ucred.h>.
import type { Abi } from '../../../core/abi/abi.js';
import { decodeInts, encodeInts } from '../../../core/abi/numbers.js';
import { fail, Failure, INVALID, type Outcome } from '../../../core/base/step.js';
import type { Extension, OptionBinding } from '../../../core/kernel/parts.js';
import type { Task } from '../../../core/kernel/task.js';
import type { Credentials } from '../../../core/socket/message.js';
import { mechanism } from '../../../core/socket/option.js';
import type { Socket } from '../../../core/socket/socket.js';
import { isUnix } from '../../../core/unix/layer.js';

/** `struct xucred`, the value of LOCAL_PEERCRED. */
export interface Xucred {
  /** XUCRED_VERSION, which is 0. */
  version: number;
  /** The effective user. */
  uid: number;
  /** The effective group comes first. */
  groups: number[];
  /** On FreeBSD, the process. */
  pid?: number;
}

/** The calls that ask who the peer is. */
export interface CredentialCalls {
  /** The user and group of the peer of an AF_UNIX stream. Fails with ENOTCONN or EINVAL. */
  getpeereid(fd: number): { uid: number; gid: number };
}

const GROUP_SLOTS = 16;
const FIRST_GROUP_AT = 3;
/** After the groups and their padding comes a union of a pointer and the process id. */
const PID_AT = 20;

/** A count of groups, in a `short` and its padding, and the array that follows it. */
export function groupList(gid: number): number[] {
  return [1, gid, ...new Array<number>(GROUP_SLOTS - 1).fill(0)];
}

export function peerOf(socket: Socket): Outcome<Credentials> {
  if (!isUnix(socket) || !socket.takesConnections) return INVALID;
  const isStream = socket.kind.type === 'SOCK_STREAM';
  return (socket.phase !== 'listening' && socket.unix.peerCredentials) || (isStream ? fail('ENOTCONN') : INVALID);
}

function decodeCredentials(bytes: Uint8Array, abi: Abi): Xucred {
  const fields = decodeInts(abi, bytes).map((field) => field >>> 0);
  const [version, uid, count] = fields;
  const credentials = { version, uid, groups: fields.slice(FIRST_GROUP_AT, FIRST_GROUP_AT + count) };
  return fields.length > PID_AT ? { ...credentials, pid: fields[PID_AT] } : credentials;
}

/** LOCAL_PEERCRED. */
export function peerCredentialsOption({ withPid }: { readonly withPid: boolean }): OptionBinding {
  const get = (socket: Socket): Outcome<Uint8Array> => {
    const peer = peerOf(socket);
    if (peer instanceof Failure) return peer;
    return encodeInts(socket.kernel.abi, [0, peer.uid, ...groupList(peer.gid), ...(withPid ? [0, peer.pid, 0] : [])]);
  };
  return { level: 'SOL_LOCAL', mechanism: mechanism({ format: 'bytes', get }), struct: { decode: decodeCredentials } };
}

function getpeereid(task: Task, fd: unknown): Outcome<{ uid: number; gid: number }> {
  const socket = task.descriptors.socket(fd);
  const peer = socket instanceof Failure ? socket : peerOf(socket);
  return peer instanceof Failure ? peer : { uid: peer.uid, gid: peer.gid };
}

export const credentialCalls: Extension = { calls: { getpeereid: { blocks: false, step: getpeereid } } };
