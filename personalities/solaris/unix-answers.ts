// AF_UNIX, which is a STREAMS socket over the `tl` driver, and shares little code with the other families.
import type { QuirkTable } from '../../core/personality/build.js';
import { assumed } from '../../core/base/evidence.js';
import { source } from './sources.js';

export const unixAnswers = {
  'unix-dgram-size': source('fixed', 'tl.c tl_copy_info; socktpi.c sosend_dgram'),
  'unix-unread-cost': source('bytes', 'tl.c tl_wput_data_ser; streamio.c strput'),
  'unix-dgram-queues': source('one', 'tl.c tl_unitdata'),
  'unix-dgram-wait-ends': source('room-or-shutdown', 'socktpi.c sotpi_shutdown; strsubr.c strsetwerror'),
  'unix-waiting-send-breaks': source(
    'as-a-new-send',
    'strsubr.c strwaitq; sockstr.c sogetwrerr; sockcommon.c socket_sendmsg',
  ),
  'unix-message-described': source('on-send', 'socktpi.c sosend_dgram; tl.c tl_unitdata'),
  'unix-dgram-full': source('waits', 'tl.c tl_unitdata; streamio.c kstrputmsg'),

  'unix-listen-unbound': source('EINVAL', 'socktpi.c sotpi_listen'),
  'unix-backlog-full': source('ECONNREFUSED', 'tl.c tl_conn_req'),
  'listen-unix-connected': source('EINVAL', 'socktpi.c sotpi_listen'),
  'connect-unix-checks': source(
    ['state', 'address', 'take-name', 'listener', 'room'],
    'socktpi.c sotpi_connect; tl.c tl_conn_req',
  ),
  'connect-unix-listening': source('EOPNOTSUPP', 'socktpi.c sotpi_connect'),
  'connect-unix-connected': source('EISCONN', 'socktpi.c sotpi_connect'),
  'connect-unix-peer-closed': source('EISCONN', 'socktpi.c sotpi_connect; sockstr.c strsock_proto'),
  'unix-no-peer-recv': source('ENOTCONN', 'socktpi.c sotpi_recvmsg, sotpi_sendmsg, sotpi_shutdown'),
  'unix-no-peer-shutdown': source('ENOTCONN', 'socktpi.c sotpi_recvmsg, sotpi_sendmsg, sotpi_shutdown'),
  'unix-no-peer-datagram': source('EDESTADDRREQ', 'socktpi.c sotpi_recvmsg, sotpi_sendmsg, sotpi_shutdown'),
  'unix-poll-low-water': source(false, 'streamio.c strpoll'),
  'unix-close-unread': source('end-of-file', 'tl.c tl_co_unconnect'),
  'unix-peer-closed': source('still-connected', 'sockstr.c strsock_proto; tl.c tl_co_unconnect'),
  'unix-reusable': source(false, 'socktpi.c sotpi_connect, sotpi_listen'),
  'connect-unix-clears-error': source(false, 'socktpi.c sotpi_connect'),
  'unix-refused-shutdown-acts': source(false, 'socktpi.c sotpi_shutdown'),

  'connect-unix-dgram-unspec': source('disconnects', 'socktpi.c sotpi_connect'),
  'unix-dgram-failed-reconnect': source('keeps-peer', 'socktpi.c sotpi_connect'),
  'unix-dgram-peer-closed': source('ECONNRESET', 'socktpi.c so_unix_close; sockstr.c strsock_proto'),
  'unix-dgram-close-wakes': source(true, 'sockstr.c strsock_proto'),
  'unix-dgram-peek-keeps-error': source(true, 'sockstr.c sogetrderr'),
  'unix-dgram-from-stranger': source('delivered', 'tl.c tl_unitdata; sockstr.c strsock_proto'),
  'unix-dgram-reconnect-purges': source(false, 'socktpi.c sotpi_connect'),

  'unix-abstract-names': source(false, 'socktpi.c sotpi_bindlisten'),
  'bind-unix-family-only': source('EISDIR', 'socktpi.c sotpi_bindlisten'),
  'bind-unix-empty-path': source('EISDIR', 'socktpi.c sotpi_bindlisten'),
  'bind-unix-bound-and-taken': source('EINVAL', 'socktpi.c sotpi_bindlisten'),
  'bind-unix-accepted': source(false, 'socktpi.c sotpi_accept, sotpi_bindlisten'),
  'unix-passcred-autobinds': source(false, 'tl.c tl_set_opt: does not arise, as there is no SO_PASSCRED'),
  'unix-foreign-family': source('EAFNOSUPPORT', 'socktpi.c sotpi_bindlisten; socksubr.c so_addr_verify'),
  'unix-address-length': source('ENAMETOOLONG', 'socktpi.c sotpi_bindlisten; socksubr.c so_addr_verify'),
  'unix-bound-length': source('as-given', 'socktpi.c sotpi_bindlisten, sotpi_getsockname'),
  'unix-unnamed-length': source('16-once-connected', 'socktpi.c sotpi_getsockname, sotpi_bindlisten'),
  'unix-closed-peer-named': source(true, 'socktpi.c sotpi_connect, sotpi_accept'),
  'unix-connect-errors': source('ENOTSOCK', 'socksubr.c so_ux_lookup'),
  'unix-connect-stale': source('EDESTADDRREQ', 'socksubr.c so_ux_lookup'),
  'unix-connect-permission': source('read-and-write', 'socktpi.c sotpi_connect; socksubr.c so_ux_lookup'),

  'rights-limit': source('EINVAL', 'socksyscalls.c sendit'),
  'send-rights-twice': source('EINVAL', 'socksubr.c so_getfdopt'),
  'send-rights-unpassable': source(
    'EINVAL',
    'socksubr.c fdbuf_create: does not arise, as it refuses no open descriptor',
  ),
  'send-rights-slack': source('accepted', 'socksubr.c so_getfdopt'),
  'rights-empty-payload': source(true, 'socktpi.c sosend_svccmsg; sockstr.c strsock_proto'),

  'sendto-unix-datagram': source('EISCONN', 'socktpi.c sotpi_sendmsg'),
  'sendto-unix-stream': source('ignored', 'socktpi.c sotpi_sendmsg'),
  'sendto-unix-unconnected-stream': source('ignored', 'socktpi.c sotpi_sendmsg'),

  'unix-seqpacket': source(true, 'sockstr.c copy_tinfo; socktpi.c sosend_svc'),
  'implicit-eor': source('as-sent', 'socksyscalls.c sendto, sendmsg'),
  'plain-send-ends-record': source(true, 'socksyscalls.c send; sockcommon_vnops.c socket_vop_write'),
  'recv-unix-message-oob': source('EOPNOTSUPP', 'socktpi.c sotpi_recvmsg'),
  'unix-oob': source(false, 'sockstr.c copy_tinfo; socktpi.c sotpi_sendmsg, sotpi_recvmsg'),
  'unix-stream-sender': source(false, 'socktpi.c sotpi_recvmsg'),
  'recv-unix-record-oob': source('goes-on', 'socktpi.c sotpi_recvmsg'),
  'send-unix-seqpacket-checks': assumed(
    ['peer', 'error', 'control', 'urgent', 'take-name', 'size', 'shut', 'deaf', 'room'],
    'the closest of the known orders',
  ),
} satisfies QuirkTable;
