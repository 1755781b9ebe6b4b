// What shows only on a link or in the packets themselves. A recording is made on loopback, so these were read.
import type { QuirkTable } from '../../core/personality/build.js';
import { earlierSource } from './sources.js';

export const linkAnswers = {
  'connect-icmp-fails': earlierSource('after-four-retries', 'tcp_subr.c tcp_notify'),
  'icmp-error-tos': earlierSource('zero', 'ip_icmp.c icmp_error'),
  'multicast-needs-membership': earlierSource(true, 'udp_usrreq.c udp_multi_input'),
  'send-host-down': earlierSource(true, 'if_ether.c arpresolve_full'),
  'tcp-ack-at-once': earlierSource(false, 'tcp_input.c DELAY_ACK'),
  'tcp-ack-on-read': earlierSource(false, 'tcp_usrreq.c tcp_usr_rcvd'),
  'tcp-congestion-control': earlierSource('cubic', 'cc.c CC_DEFAULT'),
  'tcp-delays-fin-ack': earlierSource(false, 'tcp_input.c tcp_do_segment'),
  'tcp-icmp-mapping': earlierSource('by-class', 'ip_icmp.c icmp_errmap'),
  'tcp-nagle-waits-for': earlierSource('any-data', 'tcp_output.c tcp_default_output'),
  'tcp-path-mtu-discovery': earlierSource(true, 'tcp_output.c path_mtu_discovery: net.inet.tcp.path_mtu_discovery'),
  'tcp-soft-error-visible': earlierSource(false, 'tcp_subr.c tcp_notify'),
  'tcp-syn-backoff': earlierSource('doubles', 'tcp_timer.c tcp_timer_rexmt'),
  'tcp-syn-options': earlierSource(
    'all',
    'tcp_subr.c tcp_newtcpcb: net.inet.tcp.rfc1323 and net.inet.tcp.sack.enable are on',
  ),
  'tcp-tail-loss-probe': earlierSource(
    false,
    'tcp_timer.c tcp_timer_rexmt: the default stack has no other timer for loss',
  ),
  'udp-over-path-mtu': earlierSource('fragments', 'udp_usrreq.c udp_send; ip_output.c ip_output'),
  'dontroute-ttl': earlierSource('one', 'ip_output.c ip_output'),
  'broadcast-ttl': earlierSource('as-unicast', 'ip_output.c ip_output'),
  'udp-unsent-is-charged': earlierSource(false, 'uipc_socket.c sosend_dgram'),
  'network-unreachable': earlierSource('by-cause', 'ip_icmp.c icmp_errmap'),
  'no-route-connect-down': earlierSource(
    'EHOSTUNREACH',
    'in.c in_ifnet_event; ip_output.c ip_output: its routes are gone',
  ),
  'send-interface-down': earlierSource(
    'EHOSTUNREACH',
    'in.c in_ifnet_event; ip_output.c ip_output: its routes are gone',
  ),
  'connect-tcp-to-subnet-broadcast': earlierSource('EACCES', 'ip_output.c ip_output; tcp_output.c tcp_default_output'),
  'fragments-need-room': earlierSource(false, 'uipc_socket.c sosend_dgram; ip_output.c ip_fragment'),
  'multicast-all-hosts-heard': earlierSource(false, 'udp_usrreq.c udp_multi_input'),
  'loopback-source-outward': earlierSource('EADDRNOTAVAIL', 'ip_output.c ip_output'),
} satisfies QuirkTable;
