// SCM_CREDS and the options that ask for it, of unix(4).
import { encodeInts } from '../../core/abi/numbers.js';
import { INVALID } from '../../core/base/step.js';
import type { Ancillary } from '../../core/socket/message.js';
import { type Mechanism, mechanism } from '../../core/socket/option.js';
import { filledInCredentials } from '../../core/unix/credentials.js';
import type { UnixEndpoint, UnixSocket } from '../../core/unix/endpoint.js';
import { groupList } from '../shared/bsd/credentials.js';

type Encloser = NonNullable<UnixEndpoint['enclose']>;

const SOCKCRED2_VERSION = 0;

/** `struct cmsgcred`: the process, its real and its effective user, its group, and its list of groups. */
export const senderCredentials = filledInCredentials(({ pid, uid, gid }, { abi }) => ({
  level: 'SOL_SOCKET',
  type: 'SCM_CREDS',
  data: encodeInts(abi, [pid, uid, uid, gid, ...groupList(gid)]),
}));

/** `struct sockcred` after `start`: the real and effective user and group, and a count of groups with the one group. */
function sockcred({ kernel }: UnixSocket, type: string, start: number[], uid: number, gid: number): Ancillary {
  return { level: 'SOL_SOCKET', type, data: encodeInts(kernel.abi, [...start, uid, uid, gid, gid, 1, gid]) };
}

/** It takes the place of the sender's own SCM_CREDS. A connection gets it with the first send only. */
const withFirstSend: Encloser = ({ task: { uid, gid }, enclosed = [] }, receiver) => {
  if (receiver.takesConnections) receiver.unix.enclose = undefined;
  return [sockcred(receiver, 'SCM_CREDS', [], uid, gid), ...enclosed.filter(({ type }) => type !== 'SCM_CREDS')];
};

const withEverySend: Encloser = ({ task: { pid, uid, gid }, enclosed = [] }, receiver) => [
  sockcred(receiver, 'SCM_CREDS2', [SOCKCRED2_VERSION, pid], uid, gid),
  ...enclosed,
];

/** The two options exclude each other. */
function askingFor(encloser: Encloser): Mechanism {
  return mechanism({
    format: 'flag',
    get: ({ unix }: UnixSocket) => unix.enclose === encloser,
    set({ unix }, isOn) {
      if (unix.enclose && unix.enclose !== encloser) return isOn ? INVALID : undefined;
      return void (unix.enclose = isOn ? encloser : undefined);
    },
  });
}

export const credentialOptions = {
  LOCAL_CREDS: askingFor(withFirstSend),
  LOCAL_CREDS_PERSISTENT: askingFor(withEverySend),
};
