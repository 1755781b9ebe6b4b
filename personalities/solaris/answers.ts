// What illumos does at each point where platforms differ, in the XPG flavour.
import { assumed } from '../../core/base/evidence.js';
import type { QuirkTable } from '../../core/personality/build.js';
import { manual, source } from './sources.js';
import { libsocketStreamAnswers, streamAnswers } from './stream-answers.js';

const likeBsd = <const T>(answer: T): ReturnType<typeof assumed<T>> => assumed(answer, 'not examined; as in BSD');

const CALLS = {
  'socket-bad-family': source('EAFNOSUPPORT', 'solookup'),
  'socket-bad-type': source('EPROTOTYPE', 'solookup'),
  'socket-bad-flags': source('EINVAL-above-16-bits', 'so_socket'),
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
  'sendmsg-iov-count': source('EMSGSIZE/EMSGSIZE', 'sendmsg in socksyscalls.c'),
  'recvmsg-iov-count': source('EMSGSIZE/EMSGSIZE', 'recvmsg in socksyscalls.c'),
  'readv-iov-count': source('EINVAL', 'readv in rw.c'),
  'nonblock-two-flags': source(true, 'ioctl.c and fcntl.c'),
  'ioctl-takes-error': source(true, 'so_ioctl'),
  'ioctl-unknown': assumed('EINVAL', 'what a STREAMS driver gives for a request that it does not know'),
  'close-wakes-blocked': assumed('EBADF', 'close interrupts the other threads that use the descriptor'),
} as const;

const BINDING = {
  'bind-exact-length': source(true, 'so_bind and proto_verify_ip_addr'),
  'bind-af-unspec': source('EAFNOSUPPORT', 'so_bind'),
  'bind-null-unbinds': source(true, 'tcp_bind and udp_bind'),
  'bind-specific-address': source('allowed', 'tcp_bind_check'),
  'bind-tcp-multicast': source('EADDRNOTAVAIL', 'tcp_bind_check'),
  'bind-reserved-port': source('low-and-nfs', 'tcp_bind_select_lport and udp_do_bind'),
  'bind-ephemeral': source('EADDRNOTAVAIL', 'tcp_bindi'),
  'ephemeral-port-order': source('random', 'tcp_update_next_port'),
  'bind-port-classes': source(false, 'tcp_bindi'),
  'bind-v4-v6-same-port': source(true, 'tcp_bindi and udp_do_bind'),
  'reuseaddr-same-address': source('datagrams-only', 'tcp_bindi and udp_do_bind'),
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
  'fionread-udp': source('all-payloads', 'socket_ioctl_common'),
} as const;

const DATAGRAMS = {
  'udp-connect': source('allowed', 'udp_connect'),
  'udp-unbound-io': source('binds', 'udp_send'),
  'udp-disconnect': source('EINVAL-if-unconnected', 'udp_connect and udp_disconnect'),
  'udp-disconnect-local-name': source('port-and-chosen-address', 'udp_disconnect'),
  'udp-failed-reconnect': source('loses-peer', 'udp_connect'),
  'udp-duplicate-tuple': source('EADDRNOTAVAIL', 'udp_do_connect'),
  'sendto-udp-connected': source('EISCONN', 'udp_send'),
  'sendto-udp-port-zero': source('sent', 'udp_send and udp_output_newdst'),
  'udp-send-check-order': source('arguments-first', 'so_sendmsg'),
  'send-udp-size': source('ip-length', 'so_sendmsg and udp_activate'),
  'udp-max-size': source('65487', 'udp_activate'),
  'send-udp-oob': source('EOPNOTSUPP', 'so_sendmsg'),
  'recv-udp-oob': source('EOPNOTSUPP', 'so_recvmsg'),
  'send-udp-broadcast': source('sent', 'conn_opt.c, the only user of the flag'),
  'broadcast-ttl': source('one', 'ip_tunables.c'),
  'broadcast-fragments': assumed(true, 'not examined'),
  'send-udp-never-blocks': assumed('dropped', 'not examined'),
  'udp-receive-overflow': source('payload-until-drained', 'so_queue_msg_impl and so_check_flow_control'),
  'udp-icmp-refused': source('connected-only', 'udp_icmp_input and udp_connect'),
  'udp-icmp-mapping': source('refusals-only', 'udp_icmp_input'),
  'udp-icmp-order': source('data-first', 'so_dequeue_msg'),
  'multicast-needs-membership': assumed(true, 'IP looks through the groups of each socket before it delivers'),
  'ip-ancillary': likeBsd('byte-named-as-option'),
} as const;

const CLOSING = {
  'shutdown-unconnected-udp': source('no-effect', 'so_shutdown'),
} as const;

const OPTIONS = {
  'option-unknown': source('ENOPROTOOPT', 'proto_opt_check'),
  'option-wrong-level': source('ENOPROTOOPT', 'proto_opt_check'),
  'option-after-reset': source('EINVAL-when-send-shut', 'so_setsockopt'),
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
  'unix-no-autobind': source('EISDIR', 'sotpi_bindlisten'),
  'unix-address-length': source('ENAMETOOLONG', 'sotpi_bindlisten and so_addr_verify'),
  'unix-unnamed-length': source('16-once-connected', 'sotpi_getsockname and sotpi_bindlisten'),
  'unix-connect-errors': source('ENOTSOCK', 'so_ux_lookup'),
  'unix-connect-stale': source('EDESTADDRREQ', 'so_ux_lookup'),
  'unix-connect-permission': source('read-and-write', 'sotpi_connect and so_ux_lookup'),
  'unix-listen-unbound': source('EINVAL', 'sotpi_listen'),
  'unix-backlog-full': source('ECONNREFUSED', 'tl_conn_req'),
  'unix-unconnected': source('ENOTCONN', 'sotpi_recvmsg, sotpi_sendmsg and sotpi_shutdown'),
  'unix-sendto-connected': source('datagram-EISCONN', 'sotpi_sendmsg'),
  'unix-oob': source(false, 'tl.c and copy_tinfo'),
  'unix-buffers': source('fixed', 'tl.c and sosend_dgram'),
  'unix-dgram-full': assumed('waits', 'STREAMS flow control, as for a stream'),
  'unix-dgram-peer-closed': assumed('ECONNREFUSED', 'not examined'),
  'unix-seqpacket': source(true, 'socksyscalls.c'),
  'implicit-eor': source('as-sent', 'sendto and sendmsg in socksyscalls.c'),
  'unix-rights-errors': source('EINVAL', 'so_getfdopt'),
  'rights-truncated': source('as-many-as-fit', 'recvit'),
  'rights-no-buffer': source('MSG_CTRUNC', 'recvit and so_recvmsg'),
  'sendmsg-long-control': source('EINVAL', 'sendit'),
  'msghdr-flavour': source('msg_control', '<sys/socket.h>'),
} as const;

export const XPG_ANSWERS = {
  ...CALLS,
  ...BINDING,
  ...streamAnswers,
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
  'socket-bad-type': source('EPROTONOSUPPORT', '_socket_create in libsocket'),
  'socket-type-proto-mismatch': source('EPROTONOSUPPORT', '_socket_create in libsocket'),
  'bind-af-unspec': source('family-ignored', 'so_bind'),
  'xpg-rcvbuf-echo': source(false, 'socket_getopt_common'),
  'unix-connect-permission': source(false, 'sotpi_connect and so_ux_lookup'),
  'implicit-eor': source('always', 'sendto and sendmsg in socksyscalls.c'),
  'sendmsg-iov-count': source('accepted/EMSGSIZE', 'sendmsg in socksyscalls.c'),
  'rights-empty-payload': manual(true, 'recv(3SOCKET)'),
  'msghdr-flavour': manual('msg_accrights', 'recv(3SOCKET)'),
  'recvmsg-iov-count': manual('EINVAL/EINVAL', 'recv(3SOCKET)'),
  'recv-length-overflow': manual('EINVAL', 'recv(3SOCKET)'),
  'iov-length-overflow': manual('EINVAL', 'recv(3SOCKET)'),
} satisfies QuirkTable;
