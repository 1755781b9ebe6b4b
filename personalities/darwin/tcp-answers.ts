// The answers about TCP. A connection that ends takes the socket's control block with it, which most calls then refuse.
import type { QuirkTable } from '../../core/personality/build.js';
import { TCP_CONNECT_ORDERS } from '../../core/tcp/connect-orders.js';
import { sendTcpChecks } from '../../core/tcp/transfer.quirks.js';
import { source } from './sources.js';

const INPUT = 'tcp_input.c tcp_input';
const OUTPUT = 'tcp_output.c tcp_output';
const OPTIONS = 'tcp_usrreq.c tcp_ctloutput';

const listening = {
  'listen-unbound-tcp': source('binds', 'tcp_usrreq.c tcp_usr_listen'),
  'listen-tcp-no-port': source('EADDRNOTAVAIL', 'tcp_usrreq.c tcp_usr_listen; in_pcb.c in_pcbbind'),
  'listen-tcp-spent': source('EINVAL', 'tcp_usrreq.c tcp_usr_listen'),
  'listen-tcp-disconnected': source('in-vain', 'uipc_socket.c solisten; tcp_usrreq.c tcp_usr_listen'),
  'listen-overflow-tcp': source('drops-syn', `uipc_socket2.c sonewconn_internal; ${INPUT}`),
  'listen-counts-handshakes': source(true, 'uipc_socket2.c sonewconn_internal; tcp_input.c tcp_dropdropablreq'),
  'tcp-bound-shadows-listener': source(true, 'in_pcb.c in_pcblookup_hash_locked'),
  'tcp-syn-to-bound-port': source('dropped', INPUT),
  'accept-reset-in-queue': source('succeeds', 'uipc_syscalls.c accept_nocancel; tcp_usrreq.c tcp_usr_accept'),
  'accept-pending-error': source(false, 'tcp_usrreq.c tcp_usr_accept'),
  'accept-inherits-v6only': source(false, INPUT),
  'accept-inherits-ip-flags': source(false, INPUT),
  'accept-inherits-cork': source(true, `${INPUT}: it has TCP_NOPUSH in place of TCP_CORK`),
  'accept-inherits-shutdown': source(false, 'uipc_socket.c soshutdown: an unconnected socket cannot be shut'),
  'accept-linger-zero': source('two-minutes', 'tcp_usrreq.c tcp_usr_attach'),
  'tcp-role-change': source('allowed', 'uipc_socket.c soconnectlock, solisten: only the present state counts'),
} satisfies QuirkTable;

const connectingByState = {
  'connect-tcp-checks': source(
    TCP_CONNECT_ORDERS.portBeforeLength,
    'uipc_socket.c soconnectlock; tcp_usrreq.c tcp_usr_connect_common, tcp_connect',
  ),
  'connect-tcp-listening': source('EOPNOTSUPP', 'uipc_socket.c soconnectlock'),
  'connect-tcp-listening-v6': source('EOPNOTSUPP', 'uipc_socket.c soconnectlock'),
  'connect-tcp-connecting': source('EISCONN', 'uipc_syscalls.c connectit; uipc_socket.c soconnectlock'),
  'connect-tcp-connecting-nonblocking': source('EALREADY', 'uipc_syscalls.c connectit'),
  'connect-again-after-success': source('EISCONN', 'uipc_socket.c soconnectlock'),
  'connect-tcp-connected': source('EISCONN', 'uipc_socket.c soconnectlock'),
  'connect-again': source('EISCONN', 'uipc_socket.c soconnectlock'),
  'connect-tcp-winding-down': source(
    'connects-but-stays-shut',
    'uipc_socket.c soconnectlock; tcp_usrreq.c tcp_connect',
  ),
  'connect-tcp-failed': source('EINVAL', 'tcp_usrreq.c tcp_usr_connect'),
  'connect-tcp-reset': source('EINVAL', 'tcp_usrreq.c tcp_usr_connect'),
  'connect-tcp-abandoned': source('EINVAL', 'tcp_usrreq.c tcp_usr_connect'),
  'connect-tcp-error-failed': source('reported', 'tcp_usrreq.c tcp_usr_connect'),
  'connect-tcp-error-reset': source('reported', 'tcp_usrreq.c tcp_usr_connect'),
  'connect-tcp-error-listening': source('kept', 'uipc_socket.c soconnectlock'),
  'connect-tcp-unspec': source('nothing-special', 'uipc_socket.c soconnectlock'),
} satisfies QuirkTable;

const connectingByDestination = {
  'connect-tcp-to-group': source('EAFNOSUPPORT', 'tcp_usrreq.c tcp_usr_connect_common'),
  'connect-tcp-to-broadcast': source('EAFNOSUPPORT', 'tcp_usrreq.c tcp_usr_connect_common'),
  'connect-tcp-to-subnet-broadcast': source('EACCES', 'tcp_usrreq.c tcp_connect_complete; ip_output.c ip_output_list'),
  'connect-to-self': source('EINVAL', 'tcp_usrreq.c tcp_connect'),
  'connect-to-self-ipv6': source('connects', 'tcp_usrreq.c tcp6_connect'),
  'connect-duplicate-tuple': source('EADDRINUSE', 'tcp_usrreq.c tcp_connect'),
  'connect-tcp-to-time-wait': source('EADDRINUSE', 'tcp_usrreq.c tcp_connect'),
  'connect-tcp-no-port': source('EADDRNOTAVAIL', 'tcp_usrreq.c tcp_connect; in_pcb.c in_pcbbind'),
} satisfies QuirkTable;

const connectingInVain = {
  'connect-restarts': source(false, 'uipc_syscalls.c connect_nocancel'),
  'connect-timeout': source('ignored', 'uipc_syscalls.c connectit'),
  'connect-sees-loopback-reset': source(false, `${INPUT}: a full queue drops the SYN`),
  'connect-tcp-disconnected': source('unnoticed', 'uipc_socket.c soconnectlock: connect disconnects no stream'),
  'connect-tcp-failed-without-error': source(
    'succeeds',
    'uipc_syscalls.c connectit: after a shutdown by another thread',
  ),
  'connect-icmp-fails': source('after-four-retries', 'tcp_subr.c tcp_ctlinput, tcp_notify'),
  'tcp-icmp-mapping': source('by-class-ENETUNREACH', 'ip_icmp.c icmp_input; tcp_subr.c tcp_ctlinput'),
  'xpg-connect-unreach': source('EHOSTUNREACH', 'uipc_syscalls.c connectit'),
  'tcp-soft-error-visible': source(false, 'tcp_subr.c tcp_notify'),
  'connect-failure-io': source('end-of-file', 'tcp_subr.c tcp_close; uipc_socket.c soreceive'),
  'connect-failure-keeps-port': source(false, 'tcp_subr.c tcp_close; in_pcb.c in_pcbdetach'),
  'connect-failure-keeps-name': source(true, 'in_pcb.c in_pcbdetach, in_getsockaddr'),
  'connect-failure-mapped-wildcard': source(false, 'tcp_usrreq.c tcp6_usr_connect: such a socket cannot connect again'),
  'tcp-ended-name-mapped': source(false, 'in6_pcb.c in6_pcbdetach, in6_mapped_sockaddr'),
  'bind-tcp-spent': source('EINVAL', 'tcp_usrreq.c tcp_usr_bind'),
} satisfies QuirkTable;

const transfer = {
  'send-tcp-checks': source(sendTcpChecks.answers[1], 'uipc_socket.c sosend, sosendcheck'),
  'send-never-connected': source('ENOTCONN', 'uipc_socket.c sosendcheck'),
  'send-while-connecting': source('ENOTCONN', 'uipc_socket.c sosendcheck'),
  'send-tcp-shut': source('EPIPE', 'uipc_socket.c sosendcheck'),
  'send-after-reset': source('EPIPE', 'uipc_socket.c sosendcheck'),
  'sendto-tcp-implied-connect': source(false, 'uipc_socket.c sosendcheck'),
  'sendto-tcp-connected': source('ignored', 'tcp_usrreq.c tcp_usr_send'),
  'sendto-tcp-own-peer': source(false, 'tcp_usrreq.c tcp_usr_send: it refuses no address'),
  'sendmsg-tcp-control': source('ignored', 'tcp_usrreq.c tcp_usr_send'),
  'send-eor-ends-segment': source(false, 'uipc_socket.c sosend: it refuses MSG_EOR'),
  'recv-tcp-unconnected': source('ENOTCONN', 'uipc_socket.c soreceive'),
  'recv-tcp-listening': source('ENOTCONN', 'uipc_socket.c soreceive'),
  'recv-unconnected': source('waits', 'uipc_socket.c soreceive'),
  'recv-tcp-disconnected': source('unnoticed', 'uipc_socket.c soconnectlock: connect disconnects no stream'),
  'recv-tcp-error-after-fin': source('pending-error', 'uipc_socket.c soreceive'),
  'recv-tcp-timestamp': source(false, `${INPUT}: it queues no control message`),
  'recv-zero-length-wakes': source(true, 'uipc_socket.c soreceive: such a receive never waits'),
  'recv-oob-tcp-checks': source(['urgent', 'state'], 'uipc_socket.c soreceive'),
  'recv-oob-tcp-listening': source('EINVAL', 'tcp_usrreq.c tcp_usr_rcvoob'),
  'recv-oob-tcp-finished': source('EINVAL', 'tcp_usrreq.c tcp_usr_rcvoob'),
  'recv-oob-tcp-reset-unread': source('as-finished', 'tcp_usrreq.c tcp_usr_rcvoob'),
} satisfies QuirkTable;

const buffers = {
  'sockbuf-defaults': source('whole-segments', 'tcp_input.c tcp_mss'),
  'tcp-receive-window-rounds': source(false, 'tcp_input.c tcp_mss'),
  'tcp-receive-buffer-grows': source('ahead-of-need', 'tcp_subr.c tcp_sbrcv_grow_rwin; tcp_input.c tcp_sbrcv_trim'),
  'tcp-loopback-raises-buffers': source(true, 'if_loop.c lo_rtrequest; tcp_input.c tcp_mss'),
  'tcp-buffer-grows-on-arrival': source(true, 'tcp_input.c tcp_sbrcv_grow: its steps are larger'),
  'tcp-send-buffer-grows': source('when-full', OUTPUT),
  'tcp-send-buffer-counts': source('unacknowledged', 'uipc_socket2.c sbspace'),
  'tcp-writable-when': source('low-water', 'uipc_socket2.c sowriteable'),
  'tcp-send-chunks': source(false, 'uipc_socket.c sosend, sosendcheck'),
} satisfies QuirkTable;

const closing = {
  'close-unread-data': source('RST', 'tcp_usrreq.c tcp_disconnect'),
  'close-counts-urgent-byte': source(false, 'tcp_input.c tcp_pulloutofband; tcp_usrreq.c tcp_disconnect'),
  'close-out-of-order-data': source('RST', 'tcp_usrreq.c tcp_disconnect'),
  'close-linger-zero': source('RST', 'tcp_usrreq.c tcp_disconnect'),
  'close-linger-expires': source('succeeds', 'uipc_socket.c soclose_locked'),
  'close-linger-nonblocking': source('returns-at-once', 'uipc_socket.c soclose_locked'),
  'shutdown-unconnected-stream': source('no-effect', 'uipc_socket.c soshutdown'),
  'shutdown-tcp-unconnected': source('ENOTCONN', 'uipc_socket.c soshutdown'),
  'shutdown-listener': source('ENOTCONN', 'uipc_socket.c soshutdown'),
  'shutdown-while-connecting': source('abandons', 'tcp_usrreq.c tcp_usrclosed'),
  'shutdown-repeat': source('ENOTCONN', 'uipc_socket.c soshutdownlock_final'),
  'tcp-disconnects-early': source(true, `tcp_usrreq.c tcp_usrclosed; ${INPUT}`),
  'tcp-connected-after-fins': source(false, `uipc_socket.c soshutdown; ${INPUT}`),
  'tcp-data-after-shut-rd': source('resets', INPUT),
  'tcp-data-after-shut-both': source('resets', INPUT),
  'tcp-own-reset-error': source('none', INPUT),
  'tcp-window-after-shut-rd': source(true, 'tcp_usrreq.c tcp_usr_rcvd: SHUT_RD leaves nothing to read'),
  'tcp-reset-after-fin': source('ECONNRESET', INPUT),
  'tcp-reset-when-closing': source('none', INPUT),
  'tcp-fin-wait-ends': source('reset', 'tcp_timer.c tcp_timers'),
  'time-wait-local': source(true, INPUT),
  'keepalive-always': source(false, 'tcp_timer.c tcp_timers'),
} satisfies QuirkTable;

const options = {
  'option-when-tcp-over': source('allowed', `${OPTIONS}: option-when-both-shut refuses to set them`),
  'tcp-maxseg': source('only-lowered', OPTIONS),
  'tcp-maxseg-counts-options': source(false, 'tcp_input.c tcp_mss'),
  'tcp-maxseg-survives-handshake': source(false, 'tcp_input.c tcp_mss'),
  'tcp-mss-within-send-buffer': source(true, 'tcp_input.c tcp_mss'),
  'tcp-keep-zero': source('restores-default', OPTIONS),
  'tcp-nodelay-sends': source(false, OPTIONS),
  'tcp-nopush-off-sends': source(false, OPTIONS),
  'cork-with-nodelay': source('allowed', `${OPTIONS}: it has TCP_NOPUSH in place of TCP_CORK`),
} satisfies QuirkTable;

const onTheWire = {
  'tcp-syn-options': source('all', 'tcp_subr.c tcp_newtcpcb'),
  'tcp-syn-backoff': source('steady-at-first', 'tcp_timer.c tcp_timers, tcp_syn_backoff'),
  'tcp-data-rides-on-syn': source(false, OUTPUT),
  'tcp-path-mtu-discovery': source(true, OUTPUT),
  'tcp-congestion-control': source('cubic', 'tcp_subr.c tcp_newtcpcb'),
  'tcp-initial-window-capped': source(false, 'tcp_cc.h tcp_initial_cwnd'),
  'tcp-tail-loss-probe': source(true, OUTPUT),
  'tcp-backoff-ends': source('on-acknowledgment', INPUT),
  'tcp-times-retransmissions': source(true, 'tcp_input.c tcp_compute_rtt'),
  'tcp-timeout-after-lost-syn': source('initial', INPUT),
  'tcp-nagle-waits-for': source('short-segment', OUTPUT),
  'tcp-nagle-spares-tail': source(true, OUTPUT),
  'tcp-window-rounds-up': source(true, OUTPUT),
  'tcp-ack-at-once': source(true, `tcp_cc.c tcp_cc_delay_ack; ${INPUT}`),
  'tcp-watches-for-dialogues': source(false, `tcp_cc.c tcp_cc_delay_ack; ${OUTPUT}; tcp_timer.c tcp_timers`),
  'tcp-ack-second-segment': source('full-sized', 'tcp_cc.c tcp_cc_delay_ack: while the window is within 192 KiB'),
  'tcp-ack-on-read': source(true, `tcp_usrreq.c tcp_usr_rcvd; ${OUTPUT}`),
  'tcp-ack-carries-data': source(true, OUTPUT),
  'tcp-delays-fin-ack': source(false, INPUT),
} satisfies QuirkTable;

export const tcpAnswers = {
  ...listening,
  ...connectingByState,
  ...connectingByDestination,
  ...connectingInVain,
  ...transfer,
  ...buffers,
  ...closing,
  ...options,
  ...onTheWire,
};
