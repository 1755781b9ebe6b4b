// The answers that no recording shows: their probes cannot run on a kernel, or give the same with every answer.
import { assumed } from '../../core/base/evidence.js';
import type { QuirkTable } from '../../core/personality/build.js';
import { source } from './sources.js';

const NO_ROUTE_WHEN_DOWN = 'fib_frontend.c fib_netdev_event; route.c ip_route_output_key_hash_rcu';

const internet = {
  'bind-v4-v6-any-order': source(true, 'inet_connection_sock.c inet_rcv_saddr_equal: the order makes no difference'),
  'out-of-ports-connect-udp': source('as-send', 'af_inet.c inet_dgram_connect'),
  'no-route-connect-down': source('ENETUNREACH', NO_ROUTE_WHEN_DOWN),
  'send-interface-down': source('ENETUNREACH', NO_ROUTE_WHEN_DOWN),
  'send-host-down': source(false, 'neighbour.c __neigh_event_send: a failed neighbour is asked for again'),
  'udp-keeps-stale-route': source(false, 'ipv4/datagram.c __ip4_datagram_connect'),
  'send-udp-urgent-room': source(false, 'ipv4/udp.c udp_sendmsg'),
  'send-raw-checks': source(
    ['connected', 'urgent', 'peer', 'route', 'error', 'shut', 'room'],
    'ipv4/raw.c raw_sendmsg; core/sock.c sock_alloc_send_pskb',
  ),
  'across-versions-to-ipv4': assumed('ENETUNREACH', 'only a raw socket comes to it, and none was tried'),
} satisfies QuirkTable;

const tcp = {
  'accept-emfile': source('stays-queued', 'net/socket.c __sys_accept4_file'),
  'listen-capacity-capped': source(false, 'net/socket.c __sys_listen_socket: only the backlog is cut'),
  'listen-tcp-disconnected': source('EINVAL', 'af_inet.c inet_listen'),
  'connect-sees-loopback-reset': assumed(false, 'it depends on whether the caller or the reset runs first'),
  'connect-tcp-error-listening': source('kept', 'af_inet.c __inet_stream_connect'),
  'send-concurrent': source('interleaved', 'ipv4/tcp.c tcp_sendmsg_locked: it lets go of the socket while it waits'),
  'send-tcp-checks': assumed(
    ['listener', 'record', 'shut', 'error', 'state', 'control', 'address'],
    'its sends ignore MSG_EOR and control messages, so that only the order of state and errors shows',
  ),
  'tcp-send-chunks': assumed(
    false,
    'the kernel counts memory, and its last allocation may overshoot, which is not reproduced',
  ),
  'tcp-send-buffer-grows': source('with-window', 'tcp_input.c tcp_new_space, tcp_sndbuf_expand'),
  'tcp-window-rounds-up': source(false, 'tcp_output.c __tcp_select_window: the free space is rounded down first'),
  'tcp-initial-window-capped': source(false, 'tcp_input.c tcp_init_cwnd'),
  'tcp-nagle-spares-tail': source(false, 'tcp_output.c tcp_nagle_check: only an earlier short segment holds it'),
  'tcp-urgency-lasts': source('until-acknowledged', 'tcp_output.c tcp_urg_mode, tcp_nagle_test'),
  'tcp-backoff-ends': source('on-sample', 'tcp_input.c tcp_ack_update_rtt'),
  'tcp-congestion-control': assumed('cubic', 'the default of most distributions; the kernel measured has BBR'),
  'poll-tcp-hangup-behind-error': source(false, 'ipv4/tcp.c tcp_poll'),
} satisfies QuirkTable;

const local = {
  'connect-unix-clears-error': source(false, 'af_unix.c unix_stream_connect, unix_dgram_connect'),
  'unix-queued-reset': source(true, 'af_unix.c unix_release_sock'),
  'unix-receives-after-shut-rd': source(false, 'af_unix.c unix_shutdown, unix_stream_sendmsg'),
  'unix-reusable': source(false, 'af_unix.c unix_release_sock, unix_stream_connect, unix_listen'),
  'unix-send-room': source('what-is-left', 'af_unix.c unix_stream_sendmsg'),
  'shutdown-wakes-both-ways': source(true, 'af_inet.c inet_shutdown; af_unix.c unix_shutdown'),
  'rights-table-full': source('MSG_CTRUNC', 'core/scm.c scm_detach_fds'),
} satisfies QuirkTable;

const calls = {
  'poll-woken-keeps-out': source(false, 'fs/select.c do_pollfd: every pass reports alike'),
  'recv-zero-length-trunc-waits': source(false, 'af_unix.c __unix_dgram_recvmsg: MSG_TRUNC has no part in waiting'),
  'recvmsg-echoes-unknown': source(false, 'net/socket.c ____sys_recvmsg'),
} satisfies QuirkTable;

/** Each cites what keeps its question from arising, and has the answer that changes least if an override lets it. */
const notAsked = {
  'connect-inet-unspec': source(false, 'af_inet.c __inet_stream_connect, inet_dgram_connect: AF_UNSPEC disconnects'),
  'inet-address-foreign-and-inexact': source(
    'EAFNOSUPPORT',
    'ipv4/datagram.c __ip4_datagram_connect: any longer length will do',
  ),
  'inet-address-excused-and-inexact': source(
    'EINVAL',
    'ipv4/datagram.c __ip4_datagram_connect: any longer length will do',
  ),
  'udp-lost-peer-hears-errors': source(false, 'ipv4/datagram.c __ip4_datagram_connect: a failure keeps the peer'),
  'sendto-tcp-own-peer': source(false, 'ipv4/tcp.c tcp_sendmsg_locked: no address is refused'),
  'tcp-data-rides-on-syn': source(false, 'ipv4/tcp.c tcp_sendmsg_locked: only MSG_FASTOPEN opens a connection'),
  'shutdown-rd-frees-buffer': source(false, 'af_inet.c inet_shutdown: SHUT_RD discards nothing'),
  'tcp-dropped-data-wakes': source(false, 'tcp_input.c tcp_data_queue: SHUT_RD discards nothing'),
  'oob-outlasts-shut-rd': source(false, 'tcp_input.c tcp_data_queue: SHUT_RD discards nothing'),
  'ioctl-listener-send-space': source('answered', 'ipv4/tcp.c tcp_ioctl: there is no such request'),
  'wrong-level-local': source('as-option-unknown', 'net/socket.c do_sock_getsockopt: AF_UNIX has no level of its own'),
  'getsockopt-unknown-local': source(
    'as-setsockopt',
    'net/socket.c do_sock_getsockopt: AF_UNIX has no level of its own',
  ),
  'send-rights-unpassable': source('EOPNOTSUPP', 'core/scm.c scm_fp_copy: it refuses only an io_uring'),
  'shared-address-delivery': source('as-on-wildcard', 'ipv4/udp.c udp4_lib_lookup2: one search serves both'),
  'unix-dgram-receiver-shut': source('lost', 'af_unix.c unix_dgram_sendmsg: not asked, as the sender gets EPIPE'),
  'unix-dgram-counts-all': source(false, 'af_unix.c unix_dgram_sendmsg: the sender is charged'),
  'multicast-all-hosts-heard': source(false, 'igmp.c ip_mc_sf_allow: only IP_MULTICAST_ALL lets it, as for any group'),
  'recvmsg-echoes-trunc': source(true, 'net/socket.c ____sys_recvmsg: not asked, as the flags are not echoed'),
  'unix-refused-shutdown-acts': source(false, 'af_unix.c unix_shutdown: no state refuses it'),
  'unix-dgram-close-wakes': source(true, 'af_unix.c unix_release_sock: not asked, as the peer gets no error'),
  'unix-dgram-peek-keeps-error': source(
    true,
    'core/datagram.c __skb_try_recv_datagram: not asked, as no peek keeps one',
  ),
} satisfies QuirkTable;

export const sourceAnswers = { ...internet, ...tcp, ...local, ...calls, ...notAsked };
