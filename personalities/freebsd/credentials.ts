// SCM_CREDS, of unix(4).
import { encodeInts } from '../../core/abi/numbers.js';
import { filledInCredentials } from '../../core/unix/credentials.js';
import { groupList } from '../shared/bsd/credentials.js';

/** `struct cmsgcred`: the process, its real and its effective user, its group, and its list of groups. */
export const senderCredentials = filledInCredentials(({ pid, uid, gid }, { abi }) => ({
  level: 'SOL_SOCKET',
  type: 'SCM_CREDS',
  data: encodeInts(abi, [pid, uid, uid, gid, ...groupList(gid)]),
}));
