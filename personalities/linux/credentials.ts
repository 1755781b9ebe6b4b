// `struct ucred`, in SO_PEERCRED, SO_PASSCRED and SCM_CREDENTIALS (unix(7)).
import type { Abi } from '../../core/abi/abi.js';
import { decodeInts, encodeInts } from '../../core/abi/numbers.js';
import { INVALID } from '../../core/base/step.js';
import type { StructCodec } from '../../core/kernel/parts.js';
import type { Credentials } from '../../core/socket/message.js';
import { claimedCredentials, passCredentials, peerCredentials } from '../../core/unix/credentials.js';
import { NO_SENDER, UNKNOWN_SENDER } from '../../core/unix/endpoint.js';

const UCRED_SIZE = 12;
const NOBODY: Credentials = { pid: 0, uid: -1, gid: -1 };
const STAND_INS = new Map<Credentials, Credentials>([
  // The overflow user and group.
  [UNKNOWN_SENDER, { pid: 0, uid: 65_534, gid: 65_534 }],
  [NO_SENDER, { pid: 0, uid: 0, gid: 0 }],
]);

function encode({ pid, uid, gid }: Credentials, abi: Abi): Uint8Array {
  return encodeInts(abi, [pid, uid, gid]);
}

function decode(bytes: Uint8Array, abi: Abi): Credentials {
  const [pid, uid, gid] = decodeInts(abi, bytes);
  return { pid, uid: uid >>> 0, gid: gid >>> 0 };
}

export const ucred: StructCodec = { decode };

export const peerUcred = peerCredentials((peer, { kernel }) => encode(peer ?? NOBODY, kernel.abi));

export const passUcred = passCredentials((sender, { abi }) => ({
  level: 'SOL_SOCKET',
  type: 'SCM_CREDENTIALS',
  data: encode(STAND_INS.get(sender) ?? sender, abi),
}));

export const claimedUcred = claimedCredentials((data, { abi }) =>
  data.length === UCRED_SIZE ? decode(data, abi) : INVALID,
);
