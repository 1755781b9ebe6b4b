// The answers about TCP, streams, readiness and the options of the socket level.
import { assumed } from '../../core/base/evidence.js';
import type { QuirkTable } from '../../core/personality/build.js';
import { manual, source, source2023 } from './sources.js';

const accepting = {
  'listen-capacity-formula': source('3n/2+1', 'socket_listen and tcp_do_listen'),
  'listen-capacity-capped': source(true, 'socket_listen and tcp_do_listen'),
  'listen-backlog-negative': source('zero', 'socket_listen'),
  'listen-backlog-zero': source('zero', 'socket_listen'),
  'listen-again': source('changes-backlog', 'tcp_do_listen'),
  'accept-not-listening': source('EOPNOTSUPP', 'so_accept'),
  'accept-inherits-flags': source(true, 'accept in socksyscalls.c, and socket_init_common'),
  'accept4-flags': source('add-to-inherited', 'accept in socksyscalls.c'),
  'accept-inherits-binding-flags': source(true, 'conn_inherit_parent and tcp_init_values'),
  'accept-inherits-timeouts': source(true, 'conn_inherit_parent and tcp_init_values'),
  'accept-inherits-keepidle': source(true, 'conn_inherit_parent and tcp_init_values'),
  'accept-ignores-timeout': source(true, 'so_acceptq_dequeue_locked'),
  'accept-emfile': source('stays-queued', 'accept in socksyscalls.c'),
  'listen-overflow-tcp': source('drops-syn', 'tcp_input_listener'),
  'listen-unbound-tcp': source('binds', 'tcp_do_listen'),
  'accept-inherits-cork': source2023(false, 'tcp_init_values'),
  'accept-reset-in-queue': source('ECONNABORTED', 'tcp_clean_death and tcp_accept'),
  'accept-inherits-v6only': source(true, 'conn_inherit_parent'),
  'accept-inherits-ip-flags': source(true, 'conn_inherit_parent'),
} satisfies QuirkTable;

const connecting = {
  'connect-tcp-checks': assumed(
    ['unspec', 'state', 'listener', 'address', 'group', 'port-zero', 'port-class', 'route', 'role', 'endpoints'],
    'the kernel differs, which is not reproduced: tcp_connect looks at the address and the port before the state',
  ),
  'connect-tcp-listening': source('EOPNOTSUPP', 'tcp_do_connect'),
  'connect-tcp-listening-v6': source('EOPNOTSUPP', 'tcp_do_connect'),
  'connect-tcp-connecting': source('EALREADY', 'tcp_connect'),
  'connect-tcp-connecting-nonblocking': source2023('EALREADY', 'tcp_connect'),
  'connect-again-after-success': source('EISCONN', 'tcp_connect'),
  'connect-tcp-connected': source2023('EISCONN', 'tcp_connect'),
  'connect-again': source('EINVAL', 'tcp_connect'),
  'connect-tcp-failed': source('connects-but-stays-shut', 'soisdisconnected, soisconnected and tcp_clean_death'),
  'connect-tcp-reset': assumed('connects-but-stays-shut', 'a reset ends in tcp_clean_death, as a refusal does'),
  'connect-tcp-error-failed': source2023('reported', 'so_connect'),
  'connect-tcp-error-reset': source2023('reported', 'so_connect'),
  'bind-tcp-spent': assumed('EINVAL', 'not examined'),
  'listen-tcp-spent': assumed('EINVAL', 'not examined'),
  'connect-timeout': source('ignored', 'so_wait_connected_locked'),
  'connect-failure-io': source('end-of-file', 'soisdisconnected'),
  'connect-failure-keeps-port': source(false, 'tcp_clean_death and tcp_do_unbind'),
  'connect-failure-keeps-name': source(false, 'tcp_clean_death and tcp_do_unbind'),
  'connect-tcp-unspec': source('EINVAL', 'socket_connect and proto_verify_ip_addr'),
  'connect-tcp-to-group': assumed('ENETUNREACH', 'not examined'),
  'connect-tcp-to-broadcast': assumed('ENETUNREACH', 'not examined'),
  'connect-to-self': source('EADDRNOTAVAIL', 'tcp_connect_ipv4'),
  'connect-icmp-fails': source('at-timeout', 'tcp_icmp_input and tcp_timer'),
  'tcp-icmp-mapping': source('refusals-only', 'tcp_icmp_input and tcp_timer'),
  'xpg-connect-unreach': source('ENETUNREACH', 'socket_connect'),
  'connect-tcp-no-port': source2023('EADDRNOTAVAIL', 'tcp_connect_ipv4'),
  'connect-tcp-error-listening': assumed('kept', 'the kernel differs, which is not reproduced: so_connect reports it'),
  'connect-tcp-failed-without-error': assumed(
    'ECONNABORTED',
    'the kernel differs, which is not reproduced: so_wait_connected_locked gives ECONNREFUSED',
  ),
} satisfies QuirkTable;

const transfer = {
  'send-dontwait-waits': source2023(false, 'so_sendmsg'),
  'send-dontwait-waits-unix': source(true, 'sotpi_sendmsg'),
  'send-timeout-unix': source(false, 'sotpi_sendmsg'),
  'send-interrupted': source('timeout-per-wait', 'so_snd_wait_qnotfull_locked'),
  'send-partial-then-error': source('error', 'socket_sendmsg and sendit'),
  'send-concurrent': assumed('interleaved', 'so_sendmsg holds no lock while it waits'),
  'signals-need-async': source(false, 'socket_sendsig'),
  'recv-zero-length-empty': source('returns-0', 'so_dequeue_msg'),
  'recv-peek-keeps-error': source(true, 'so_dequeue_msg'),
  'recv-peek-waitall-tcp': source('returns-part', 'so_recvmsg'),
  'recv-peek-waitall-unix': assumed('returns-part', 'as on TCP'),
  'waitall-reset': source('error', 'so_recvmsg, socket_recvmsg and recvit'),
  'recv-trunc-stream': source('copies', 'recvit'),
  'fionread-listener': source('zero', 'socket_ioctl_common'),
  'fionread-as-flag': source(false, 'socket_ioctl_common'),
  'send-tcp-checks': assumed(
    ['listener', 'record', 'shut', 'error', 'state', 'control', 'address'],
    'the kernel differs, which is not reproduced: tcp_sendmsg looks at control messages before the state',
  ),
  'send-never-connected': source('ENOTCONN', 'tcp_sendmsg'),
  'send-while-connecting': source('ENOTCONN', 'tcp_sendmsg'),
  'send-tcp-shut': source2023('EPIPE', 'so_sendmsg'),
  'send-after-reset': source('EPIPE', 'so_sendmsg and soisdisconnected'),
  'sendto-tcp-implied-connect': source(false, 'tcp_sendmsg'),
  'sendto-tcp-connected': source('ignored', 'tcp_sendmsg'),
  'sendmsg-tcp-control': source('EOPNOTSUPP', 'tcp_sendmsg'),
  'recv-oob-tcp-checks': source2023(['state', 'urgent'], 'so_recvmsg'),
  'recv-tcp-unconnected': source2023('ENOTCONN', 'so_recvmsg'),
  'recv-tcp-listening': source2023('ENOTCONN', 'so_recvmsg'),
  'recv-unconnected': source('ENOTCONN', 'so_recvmsg'),
  'recv-tcp-error-after-fin': source('pending-error', 'tcp_input_data'),
  'recv-oob-tcp-finished': source('as-connected', 'sorecvoob'),
  'tcp-reset-after-fin': source('ECONNRESET', 'tcp_input_data'),
  'oob-always-inline': source(false, 'sorecvoob'),
  'oob-poll-sticky': source(true, 'so_poll and sorecvoob'),
  'oob-replaced': source('lost', 'so_signal_oob'),
  'atmark-datagram-ip': source('EINVAL', 'socket_ioctl_common'),
  'atmark-datagram-unix': assumed('EINVAL', 'as on UDP'),
} satisfies QuirkTable;

const readiness = {
  'poll-fresh-stream': source('nothing', 'so_poll'),
  'poll-both-closed': source('OUT', 'so_poll and tcp_clean_death'),
  'poll-reset-or-refused': source('HUP', 'so_poll and so_notify_disconnected'),
  'poll-error-pending': source('IN+OUT-only', 'so_poll'),
  'poll-urgent': source(true, 'so_poll'),
  'poll-write-band': source(true, 'so_poll'),
  'tcp-send-buffer-counts': source('unsent', 'tcp_sendmsg and tcp_opt_set'),
  'tcp-writable-when': source('tenth-filled', 'tcp_sendmsg and tcp_opt_set'),
  'tcp-send-chunks': source2023(true, 'so_sendmsg, tcp_sendmsg and tcp_maxpsz_set'),
  'tcp-receive-window-rounds': source2023(true, 'tcp_rwnd_set and its callers'),
  'poll-write-band-tcp': source2023(true, 'so_poll'),
  'poll-tcp-hangup-behind-error': source2023(true, 'so_poll'),
} satisfies QuirkTable;

const closing = {
  'exclbind-ends-at-closing': source2023(true, 'tcp_bindi'),
  'shutdown-rd-discards': source(true, 'so_shutdown'),
  'close-unread-data': source('FIN', 'so_close and tcp_close_output'),
  'close-out-of-order-data': source2023('RST', 'tcp_close_output'),
  'close-linger-zero': source('RST', 'tcp_close_output'),
  'close-linger-expires': source('succeeds', 'tcp_close_common and so_close'),
  'close-linger-nonblocking': source('returns-at-once', 'tcp_close_output'),
  'shutdown-unconnected-stream': source('no-effect', 'so_shutdown'),
  'shutdown-tcp-unconnected': source2023('ENOTCONN', 'so_shutdown'),
  'shutdown-listener': source('ENOTCONN', 'so_shutdown'),
  'shutdown-while-connecting': source('ENOTCONN', 'so_shutdown'),
  'tcp-data-after-shut-rd': source('dropped', 'so_queue_msg_impl'),
  'tcp-data-after-shut-both': source('dropped', 'so_queue_msg_impl'),
} satisfies QuirkTable;

const options = {
  'getsockopt-flag-bit': source(true, 'conn_opt_get and socket_getopt_common'),
  'linger-flag-bit': source(true, 'conn_opt_get'),
  'linger-units': source('seconds', 'tcp_close_output'),
  'sockbuf-exact': source(true, 'tcp_opt_set and udp_do_opt_set'),
  'sockbuf-size-too-large': source('ENOBUFS', 'tcp_opt_set and udp_do_opt_set'),
  'sockbuf-size-zero': source('ignored', 'tcp_opt_set and udp_do_opt_set'),
  'sockbuf-size-negative': source('ENOBUFS', 'tcp_opt_set and udp_do_opt_set'),
  'timeout-field-microseconds': source('accepted', 'so_setsockopt'),
  'timeout-field-seconds': source('accepted', 'so_setsockopt'),
  'option-not-on-udp': source('ENOPROTOOPT', 'udp_opt_data.c'),
  'tcp-keep-zero': source('EINVAL', 'tcp_opt_set'),
  'linger-off-keeps-time': source2023(false, 'conn_opt_set_socket'),
  'multicast-option-on-tcp': source('by-option', 'tcp_opt_arr'),
  'tcp-nodelay-sends': source(false, 'tcp_opt_set'),
  'tcp-maxseg-counts-options': source(false, 'tcp_opt_get'),
} satisfies QuirkTable;

const onTheWire = {
  'tcp-backoff-ends': source2023('on-sample', 'tcp_input.c, tcp_set_rto'),
  'tcp-times-retransmissions': source2023(false, 'tcp_input.c, tcp_input_data'),
  'tcp-timeout-after-lost-syn': source2023('backed-off', 'tcp_timers.c, tcp_timer'),
} satisfies QuirkTable;

export const streamAnswers = {
  ...accepting,
  ...connecting,
  ...transfer,
  ...readiness,
  ...closing,
  ...options,
  ...onTheWire,
};

/** What changes in a plain build that is linked with libsocket, and where recv(3SOCKET) is explicit. */
export const libsocketStreamAnswers = {
  'xpg-connect-unreach': source('EHOSTUNREACH', 'socket_connect'),
  'recv-peek-waitall-tcp': manual('returns-part', 'recv(3SOCKET)'),
  'recv-peek-waitall-unix': manual('returns-part', 'recv(3SOCKET)'),
  'recv-oob-tcp-finished': manual('as-connected', 'recv(3SOCKET)'),
} satisfies QuirkTable;
