// What illumos does at each point where platforms differ, in the XPG flavour.
import { assumed } from '../../core/base/evidence.js';
import type { QuirkTable } from '../../core/personality/build.js';
import { UDP_SEND_ORDERS } from '../../core/udp/send-orders.js';
import { groupAnswers } from './group-answers.js';
import { interfaceAnswers } from './interface-answers.js';
import { unracedAnswers } from './races.js';
import { manual, source } from './sources.js';
import { libsocketStreamAnswers, streamAnswers } from './stream-answers.js';

const likeBsd = <const T>(answer: T): ReturnType<typeof assumed<T>> => assumed(answer, 'not examined; as in BSD');

const CALLS = {
  'socket-bad-family': source('EAFNOSUPPORT', 'solookup'),
  'socket-lacks-type': source('EPROTOTYPE', 'solookup'),
  'socket-lacks-type-with-protocol': source('EPROTONOSUPPORT', 'solookup'),
  'socket-type-range': source('up-to-65535', 'so_socket'),
  'socket-type-proto-mismatch': source('EPROTOTYPE', 'solookup'),
  'socket-raw-protocol-zero': source(true, 'icmp.c and the sock2path.d tables'),
  'socket-raw-unprivileged': source('EACCES', 'secpolicy_net_icmpaccess'),
  'close-wakes-poll': assumed(true, 'close takes the descriptor out of the poll cache, and wakes its owner'),
  'bind-length-extremes': source('EINVAL', 'copyin_name'),
  'vectors-before-descriptor': source(true, 'recvmsg in socksyscalls.c'),
  'short-name-buffer': source('full-length-unless-zero', 'copyout_name'),
  'getpeername-after-shutdown': source('EINVAL-when-send-shut', 'so_getpeername'),
  'shutdown-bad-how': source('shuts-both', 'tcp_shutdown and udp_shutdown'),
  'recv-length-overflow': source('EINVAL', 'recv and send in socksyscalls.c'),
  'iov-length-overflow': source('EINVAL', 'recvmsg and sendmsg in socksyscalls.c'),
  'iov-count-sendmsg-none': source('EMSGSIZE', 'sendmsg in socksyscalls.c'),
  'iov-count-sendmsg-too-many': source('EMSGSIZE', 'sendmsg in socksyscalls.c'),
  'iov-count-recvmsg-none': source('EMSGSIZE', 'recvmsg in socksyscalls.c'),
  'iov-count-recvmsg-too-many': source('EMSGSIZE', 'recvmsg in socksyscalls.c'),
  'readv-iov-count': source('EINVAL', 'readv in rw.c'),
  'nonblock-two-flags': source(true, 'ioctl.c and fcntl.c'),
  'ioctl-takes-error': source(true, 'so_ioctl'),
  'ioctl-unknown': assumed('EINVAL', 'what a STREAMS driver gives for a request that it does not know'),
  'close-under-transfer': assumed('EBADF', 'close interrupts the other threads that use the descriptor'),
  'close-under-connection': assumed('EBADF', 'close interrupts the other threads that use the descriptor'),
} as const;

const BINDING = {
  'bind-exact-length': source(true, 'so_bind and proto_verify_ip_addr'),
  'bind-inet-families': source('none', 'so_bind'),
  'bind-null-unbinds': source(true, 'tcp_bind and udp_bind'),
  'bind-after-shutdown': source('EINVAL', 'so_bind'),
  'inet-address-foreign-and-inexact': source('EAFNOSUPPORT', 'so_bind'),
  'inet-address-excused-and-inexact': source('EAFNOSUPPORT', 'so_bind'),
  'connect-null-address': source('disconnects', 'socket_connect and udp_connect'),
  'bind-specific-address': source('allowed', 'tcp_bind_check'),
  'bind-tcp-multicast': source('EADDRNOTAVAIL', 'tcp_bind_check'),
  'bind-low-port-wildcard': source('EACCES', 'tcp_bind_select_lport and udp_do_bind'),
  'bind-nfs-ports': source('EACCES', 'tcp_bind_select_lport and udp_do_bind'),
  'out-of-ports-bind': source('EADDRNOTAVAIL', 'tcp_bindi'),
  'tcp-port-order': source('random', 'tcp_update_next_port'),
  'udp-port-order': assumed('random', 'taken to go with tcp-port-order'),
  'bind-port-classes': source(false, 'tcp_bindi'),
  'bind-v4-v6-same-port': source(true, 'tcp_bindi and udp_do_bind'),
  'reuseaddr-same-tcp': source('never', 'tcp_bindi and udp_do_bind'),
  'reuseaddr-same-udp': source('if-second-sets-it', 'tcp_bindi and udp_do_bind'),
  'reuseaddr-time-wait': source('new-socket', 'tcp_bindi'),
  'reuseaddr-wild-vs-specific': source(true, 'tcp_bindi'),
  'reuse-other-user': source('unchecked', 'tcp_bindi'),
  'udp-shared-port-delivery': source('earliest', 'ipcl_bind_insert_v4'),
} as const;

const CONNECTING = {
  'connect-inaddr-any': source('loopback', 'tcp_connect_ipv4 and udp_send'),
  'connect-port-zero': source('EADDRNOTAVAIL', 'tcp_do_connect and udp_do_connect'),
} as const;

const TRANSFER = {
  'send-udp-after-shutdown': source(true, 'socket_sendmsg'),
  'send-dontroute': source(false, 'so_sendmsg'),
  'recv-trunc-datagram': source('bytes-copied', 'recvit'),
  'fionread-datagram': source('all-payloads', 'socket_ioctl_common'),
} as const;

const DATAGRAMS = {
  'udp-connect': source('allowed', 'udp_connect'),
  'udp-unbound-io': source('binds', 'udp_send'),
  'disconnect-udp-connected': source('succeeds', 'udp_connect and udp_disconnect'),
  'disconnect-udp-unconnected': source('EINVAL', 'udp_connect and udp_disconnect'),
  'disconnect-udp-wrong-length': source('as-usual', 'udp_connect and udp_disconnect'),
  'udp-disconnect-keeps-address': source(true, 'udp_disconnect'),
  'udp-disconnect-keeps-port': source(true, 'udp_disconnect'),
  'udp-failed-reconnect': source('loses-peer', 'udp_connect'),
  'udp-duplicate-tuple': source('EADDRNOTAVAIL', 'udp_do_connect'),
  'sendto-udp-connected': source('EISCONN', 'udp_send'),
  'sendto-port-zero-wildcard': source('sent', 'udp_send and udp_output_newdst'),
  'sendto-port-zero-bound': source('sent', 'udp_send and udp_output_newdst'),
  'send-udp-checks': assumed(
    UDP_SEND_ORDERS.sizeThenState,
    'so_sendmsg has the size, the state and then the flags; the rest of the order was not examined',
  ),
  'connect-udp-pending-error': source('reported', 'so_connect'),
  'udp-lost-peer-hears-errors': source(true, 'udp_connect, udp_icmp_input and udp_send'),
  'send-udp-size': source('ip-length', 'so_sendmsg and udp_activate'),
  'udp-max-size': source('65487', 'udp_activate'),
  'send-udp-urgent-ipv4': source('EOPNOTSUPP', 'so_sendmsg'),
  'send-udp-urgent-ipv6': source('EOPNOTSUPP', 'so_sendmsg'),
  'recv-udp-oob': source('EOPNOTSUPP', 'so_recvmsg'),
  'send-udp-broadcast': source('sent', 'conn_opt.c, the only user of the flag'),
  'broadcast-ttl': source('one', 'ip_tunables.c'),
  'broadcast-fragments': assumed(true, 'not examined'),
  'send-udp-queue-full': assumed('dropped', 'not examined'),
  'udp-receive-overflow': source('payload-until-drained', 'so_queue_msg_impl and so_check_flow_control'),
  'udp-icmp-refused': source('connected-only', 'udp_icmp_input and udp_connect'),
  'udp-icmp-mapping': source('refusals-only', 'udp_icmp_input'),
  'recv-datagram-order': source('data-first', 'so_dequeue_msg'),
  'multicast-needs-membership': assumed(true, 'IP looks through the groups of each socket before it delivers'),
  'ip-ancillary': likeBsd('byte-named-as-option'),
} as const;

const CLOSING = {
  'shutdown-unconnected-udp': source('no-effect', 'so_shutdown'),
} as const;

const OPTIONS = {
  'option-unknown': source('ENOPROTOOPT', 'proto_opt_check'),
  'udp-has-option-level': source(true, 'udp_opt_data.c'),
  'sendmsg-unknown-ip-control': assumed('EINVAL', 'not examined; as on Linux'),
  'wrong-level-usual': source('ENOPROTOOPT', 'proto_opt_check'),
  'wrong-level-get-ipv4': source('ENOPROTOOPT', 'proto_opt_check'),
  'wrong-level-unix': source('ENOPROTOOPT', 'proto_opt_check'),
  'option-when-both-shut': source('EINVAL', 'so_setsockopt'),
  'option-when-send-shut': source('EINVAL', 'so_setsockopt'),
  'ip-level-on-v6': source('EINVAL', 'conn_opt_set_ip and conn_opt_get'),
  'setsockopt-exact-length': source(true, 'proto_opt_check'),
  'getsockopt-short-buffer': source('EINVAL', 'socket_getopt_common'),
  'xpg-rcvbuf-echo': source(true, 'so_setsockopt and socket_getopt_common'),
} as const;

const READINESS = {
  'poll-peer-fin': source('by-state', 'so_poll'),
  'select-hangup': source('read+write+except', 'select.c in libc'),
} as const;

const LOCAL_SOCKETS = {
  'unix-abstract-names': source(false, 'sotpi_bindlisten'),
  'bind-unix-family-only': source('EISDIR', 'sotpi_bindlisten'),
  'bind-unix-empty-path': source('EISDIR', 'sotpi_bindlisten'),
  'unix-address-length': source('ENAMETOOLONG', 'sotpi_bindlisten and so_addr_verify'),
  'unix-unnamed-length': source('16-once-connected', 'sotpi_getsockname and sotpi_bindlisten'),
  'unix-connect-errors': source('ENOTSOCK', 'so_ux_lookup'),
  'unix-connect-stale': source('EDESTADDRREQ', 'so_ux_lookup'),
  'unix-connect-permission': source('read-and-write', 'sotpi_connect and so_ux_lookup'),
  'unix-listen-unbound': source('EINVAL', 'sotpi_listen'),
  'unix-backlog-full': source('ECONNREFUSED', 'tl_conn_req'),
  'unix-no-peer-recv': source('ENOTCONN', 'sotpi_recvmsg, sotpi_sendmsg and sotpi_shutdown'),
  'unix-no-peer-shutdown': source('ENOTCONN', 'sotpi_recvmsg, sotpi_sendmsg and sotpi_shutdown'),
  'unix-no-peer-datagram': source('EDESTADDRREQ', 'sotpi_recvmsg, sotpi_sendmsg and sotpi_shutdown'),
  'sendto-unix-datagram': source('EISCONN', 'sotpi_sendmsg'),
  'sendto-unix-stream': source('ignored', 'sotpi_sendmsg'),
  'unix-oob': source(false, 'tl.c and copy_tinfo'),
  'unix-dgram-size': source('fixed', 'tl.c and sosend_dgram'),
  'unix-dgram-full': assumed('waits', 'STREAMS flow control, as for a stream'),
  'unix-dgram-peer-closed': assumed('ECONNREFUSED', 'not examined'),
  'unix-seqpacket': source(true, 'socksyscalls.c'),
  'implicit-eor': source('as-sent', 'sendto and sendmsg in socksyscalls.c'),
  'plain-send-ends-record': assumed(
    true,
    'socket_vop_write adds MSG_EOR, and so does send in socksyscalls.c unless the caller is XPG',
  ),
  'send-unix-seqpacket-checks': assumed(
    ['peer', 'error', 'control', 'urgent', 'take-name', 'size', 'shut', 'deaf', 'room'],
    'not examined; as on Linux',
  ),
  'send-rights-twice': source('EINVAL', 'so_getfdopt'),
  'send-rights-slack': source('EINVAL', 'so_getfdopt'),
  'send-rights-unpassable': assumed('EINVAL', 'taken to go with send-rights-twice'),
  'rights-truncated': source('as-many-as-fit', 'recvit'),
  'rights-no-buffer': source('MSG_CTRUNC', 'recvit and so_recvmsg'),
  'sendmsg-long-control': source('EINVAL', 'sendit'),
  'msghdr-flavour': source('msg_control', '<sys/socket.h>'),
} as const;

export const XPG_ANSWERS = {
  ...CALLS,
  ...BINDING,
  ...streamAnswers,
  ...groupAnswers,
  ...interfaceAnswers,
  ...unracedAnswers,
  ...CONNECTING,
  ...TRANSFER,
  ...DATAGRAMS,
  ...CLOSING,
  ...OPTIONS,
  ...READINESS,
  ...LOCAL_SOCKETS,
} satisfies QuirkTable;

/** What changes in a plain build that is linked with libsocket, and where recv(3SOCKET) is explicit. */
export const LIBSOCKET_ANSWERS = {
  ...XPG_ANSWERS,
  ...libsocketStreamAnswers,
  'socket-bad-family': source('EPROTONOSUPPORT', '_socket_create in libsocket'),
  'socket-lacks-type': source('EPROTONOSUPPORT', '_socket_create in libsocket'),
  'socket-lacks-type-with-protocol': source('EPROTONOSUPPORT', '_socket_create in libsocket'),
  'socket-type-proto-mismatch': source('EPROTONOSUPPORT', '_socket_create in libsocket'),
  'bind-inet-families': source('any', 'so_bind'),
  'xpg-rcvbuf-echo': source(false, 'socket_getopt_common'),
  'unix-connect-permission': source(false, 'sotpi_connect and so_ux_lookup'),
  'implicit-eor': source('always', 'sendto and sendmsg in socksyscalls.c'),
  'iov-count-sendmsg-none': source('accepted', 'sendmsg in socksyscalls.c'),
  'iov-count-sendmsg-too-many': source('EMSGSIZE', 'sendmsg in socksyscalls.c'),
  'rights-empty-payload': manual(true, 'recv(3SOCKET)'),
  'msghdr-flavour': manual('msg_accrights', 'recv(3SOCKET)'),
  'iov-count-recvmsg-none': manual('EINVAL', 'recv(3SOCKET)'),
  'iov-count-recvmsg-too-many': manual('EINVAL', 'recv(3SOCKET)'),
  'recv-length-overflow': manual('EINVAL', 'recv(3SOCKET)'),
  'iov-length-overflow': manual('EINVAL', 'recv(3SOCKET)'),
} satisfies QuirkTable;
