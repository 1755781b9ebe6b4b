// What illumos does at each point where platforms differ, and what changes for Solaris.
import type { QuirkTable } from '../../core/personality/build.js';
import { callAnswers } from './call-answers.js';
import { datagramAnswers } from './datagram-answers.js';
import { groupAnswers } from './group-answers.js';
import { inetAnswers } from './inet-answers.js';
import { unracedAnswers } from './races.js';
import { socketAnswers } from './socket-answers.js';
import { allAsRelative, manual, source } from './sources.js';
import { streamAnswers } from './stream-answers.js';
import { unixAnswers } from './unix-answers.js';

export const XPG_ANSWERS = {
  ...callAnswers,
  ...socketAnswers,
  ...inetAnswers,
  ...groupAnswers,
  ...streamAnswers,
  ...datagramAnswers,
  ...unixAnswers,
  ...unracedAnswers,
} satisfies QuirkTable;

const CREATE = 'socket/socket.c _socket_create';

/** What changes in a plain build that is linked with libsocket. */
const LIBSOCKET = {
  'socket-bad-family': source('EPROTONOSUPPORT', CREATE),
  'socket-lacks-type': source('EPROTONOSUPPORT', CREATE),
  'socket-lacks-type-with-protocol': source('EPROTONOSUPPORT', CREATE),
  'socket-type-proto-mismatch': source('EPROTONOSUPPORT', CREATE),
  'bind-inet-families': source('any', 'sockcommon_sops.c so_bind'),
  'xpg-connect-unreach': source('EHOSTUNREACH', 'sockcommon.c socket_connect'),
  'xpg-rcvbuf-echo': source(false, 'sockcommon_subr.c socket_getopt_common'),
  'unix-connect-permission': source(false, 'socktpi.c sotpi_connect; socksubr.c so_ux_lookup'),
  'implicit-eor': source('always', 'socksyscalls.c sendto, sendmsg'),
  'iov-count-sendmsg-none': source('accepted', 'socksyscalls.c sendmsg'),
} satisfies QuirkTable;

const RECV = 'recv(3SOCKET)';

/** Where the one page of Solaris's own manual that was read is explicit. */
const DOCUMENTED = {
  'rights-empty-payload': manual(true, RECV),
  'msghdr-flavour': manual('msg_accrights', RECV),
  'iov-count-recvmsg-none': manual('EINVAL', RECV),
  'iov-count-recvmsg-too-many': manual('EINVAL', RECV),
  'recv-length-overflow': manual('EINVAL', RECV),
  'iov-length-overflow': manual('EINVAL', RECV),
  'recv-peek-waitall-tcp': manual('returns-part', RECV),
  'recv-peek-waitall-unix': manual('returns-part', RECV),
  'recv-oob-tcp-finished': manual('as-connected', RECV),
} satisfies QuirkTable;

export const LIBSOCKET_ANSWERS = {
  ...allAsRelative({ ...XPG_ANSWERS, ...LIBSOCKET }),
  ...DOCUMENTED,
} satisfies QuirkTable;
