import { assumed } from '../../../core/base/evidence.js';
import type { LimitTable, QuirkTable } from '../../../core/personality/build.js';
import { ANSWERS } from '../answers.js';
import { OWN } from './abi.js';
import { asToday, commentary, lateSource, nearby, source } from './sources.js';
import { streamAnswers } from './stream-answers.js';

const CAME_LATER = 'the feature is taken to have come with a later release';
const MINUTES = 60_000;

export const quirks: QuirkTable = {
  ...Object.fromEntries(Object.entries(ANSWERS).map(([id, { value }]) => [id, asToday(value)])),
  ...streamAnswers,

  'socket-bad-flags': nearby('as-a-bad-type', 'inet_create'),
  'bind-af-unspec': nearby('family-ignored', 'inet_bind'),
  'bind-check-order': nearby('already-bound-first', 'inet_bind'),
  'ephemeral-port-order': source('sequential', 'tcp_good_socknum'),
  'reuseaddr-same-address': lateSource('if-both-set-it', 'tcp_v4_verify_bind'),
  'reuseaddr-time-wait': lateSource('both-sockets', 'tcp_v4_verify_bind'),
  'reuseaddr-wild-vs-specific': lateSource(false, 'tcp_v4_verify_bind'),
  'reuse-other-user': lateSource('unchecked', 'tcp_v4_verify_bind'),
  'udp-shared-port-delivery': lateSource('latest', 'udp_v4_lookup'),

  'sendmsg-iov-count': source('accepted/EINVAL', 'socket.c'),
  'recvmsg-iov-count': source('accepted/EINVAL', 'socket.c'),
  'send-unknown-flags': source('EINVAL', 'tcp_sendmsg and udp_sendto'),
  'send-udp-after-shutdown': nearby(true, 'inet_sendmsg'),
  'recvmsg-reports-flags': commentary(false, 'recvmsg'),
  'fionread-udp': lateSource('next-datagram', 'udp_ioctl'),
  'ioctl-unknown': lateSource('EINVAL', 'tcp_ioctl and udp_ioctl'),

  'udp-connect-any': commentary('disconnects', 'connect'),
  'udp-disconnect-local-name': assumed('port-and-chosen-address', 'the commentary speaks only of the peer'),
  'udp-send-check-order': nearby('state-first', 'inet_sendmsg'),
  'send-udp-no-peer': lateSource('EINVAL', 'udp_sendto'),
  'sendto-udp-connected': lateSource('sent', 'udp_sendto'),
  'sendto-udp-port-zero': lateSource('EINVAL', 'udp_sendto'),
  'send-udp-broadcast': lateSource('EACCES', 'udp_sendto'),
  'udp-icmp-refused': source('all', 'udp_err'),
  'udp-icmp-mapping': source('by-code', 'udp_err'),
  'udp-over-path-mtu': assumed('fragments', CAME_LATER),
  'udp-receive-overflow': assumed(
    'payload-and-address',
    "the kernel counts buffers, but far smaller ones than today's",
  ),

  'shutdown-bad-how': source('EINVAL', 'inet_shutdown'),
  'shutdown-unconnected-udp': nearby('no-effect', 'inet_shutdown'),

  'option-unknown': source('ENOPROTOOPT', 'sock_setsockopt'),
  'option-wrong-level': lateSource('EOPNOTSUPP', 'ip_setsockopt and ip_getsockopt'),

  'unix-abstract-names': assumed(false, CAME_LATER),
  'unix-no-autobind': assumed('EINVAL', CAME_LATER),
  'unix-seqpacket': assumed(false, CAME_LATER),
  'unix-oob': assumed(false, CAME_LATER),
};

const buffer = source(32_767, 'skbuff.h, without CONFIG_SKB_LARGE');
const bufferMax = source(65_534, 'sock_setsockopt');
const bufferMin = source(256, 'sock_setsockopt');
const ttl = source(64, 'inet_create');

export const limits: LimitTable = {
  descriptors: assumed(256, 'NR_OPEN of that time; the commentary gives only the size of an fd_set'),
  vectors: source(OWN.UIO_MAXIOV, 'uio.h'),
  addressMax: asToday(128),
  ephemeralPortFirst: source(1024, 'tcp_good_socknum'),
  ephemeralPortLast: source(32_767, 'tcp_good_socknum'),
  backlog: source(OWN.SOMAXCONN, 'inet_listen'),

  tcpSendBuffer: buffer,
  tcpReceiveBuffer: buffer,
  udpSendBuffer: buffer,
  udpReceiveBuffer: buffer,
  tcpBufferMax: bufferMax,
  bufferMax,
  sendBufferMin: bufferMin,
  receiveBufferMin: bufferMin,
  unixStreamBuffer: assumed(buffer.value, 'as for TCP'),
  unixStreamReceiveBuffer: assumed(buffer.value, 'as for TCP'),
  unixDatagramBuffer: assumed(buffer.value, 'as for UDP'),
  unixDatagramReceiveBuffer: assumed(buffer.value, 'as for UDP'),
  unixAddressMax: asToday(110),

  tcpTtl: ttl,
  udpTtl: ttl,
  icmpTtl: ttl,
  initialWindow: nearby(1, 'inet_create'),
  rtoInitialMs: nearby(3000, 'tcp.h'),
  rtoMinMs: asToday(200),
  rtoMaxMs: asToday(2 * MINUTES),
  retransmits: nearby(15, 'tcp.h'),
  timeWaitMs: nearby(MINUTES, 'tcp.h'),
  finWait2Ms: lateSource(3 * MINUTES, 'tcp_close_state'),
  keepaliveIdleMs: source(15 * MINUTES, 'tcp.h and tcp_timer.c'),
  keepaliveProbes: assumed(9, 'at 75 seconds each, about the 12 minutes of the commentary'),
};
