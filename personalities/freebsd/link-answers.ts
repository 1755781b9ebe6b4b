// What shows only on a link or in the packets themselves. A recording is made on loopback, so these were read.
import type { QuirkTable } from '../../core/personality/build.js';
import { earlierSource } from './sources.js';

export const linkAnswers = {
  'connect-icmp-fails': earlierSource('after-four-retries', 'tcp_notify'),
  'icmp-error-tos': earlierSource('zero', 'icmp_error'),
  'multicast-needs-membership': earlierSource(true, 'udp_multi_input'),
  'send-host-down': earlierSource(true, 'arpresolve_full'),
  'tcp-ack-at-once': earlierSource(false, 'tcp_input.c, DELAY_ACK'),
  'tcp-ack-on-read': earlierSource(false, 'tcp_usr_rcvd'),
  'tcp-congestion-control': earlierSource('cubic', 'cc.c, CC_DEFAULT'),
  'tcp-delays-fin-ack': earlierSource(false, 'tcp_do_segment'),
  'tcp-icmp-mapping': earlierSource('by-class', 'icmp_errmap'),
  'tcp-nagle-waits-for': earlierSource('any-data', 'tcp_default_output'),
  'tcp-path-mtu-discovery': earlierSource(true, 'net.inet.tcp.path_mtu_discovery'),
  'tcp-soft-error-visible': earlierSource(false, 'tcp_notify'),
  'tcp-syn-backoff': earlierSource('doubles', 'tcp_timer_rexmt'),
  'tcp-syn-options': earlierSource('all', 'net.inet.tcp.rfc1323, net.inet.tcp.sack.enable'),
  'tcp-tail-loss-probe': earlierSource(false, 'tcp_timer.c'),
  'udp-over-path-mtu': earlierSource('fragments', 'udp_send, ip_output'),
} satisfies QuirkTable;
