import { assumed } from '../../../core/base/evidence.js';
import type { LimitTable, QuirkTable } from '../../../core/personality/build.js';
import { UDP_SEND_ORDERS } from '../../../core/udp/send-orders.js';
import { ANSWERS } from '../answers.js';
import { OWN } from './abi.js';
import { asToday, commentary, lateSource, nearby, source } from './sources.js';
import { streamAnswers } from './stream-answers.js';

const CAME_LATER = 'the feature is taken to have come with a later release';
const MINUTES = 60_000;

export const quirks: QuirkTable = {
  ...Object.fromEntries(Object.entries(ANSWERS).map(([id, { value }]) => [id, asToday(value)])),
  ...streamAnswers,

  'socket-type-range': nearby('any', 'inet_create'),
  'socket-protocol-range': assumed('any', 'taken to go with socket-type-range'),
  'bind-inet-families': nearby('any', 'inet_bind'),
  'bind-inet-checks': nearby(['name', 'bound', 'scope', 'address', 'group', 'port'], 'inet_bind'),
  'tcp-port-order': source('sequential', 'tcp_good_socknum'),
  'udp-port-order': assumed('sequential', 'taken to go with tcp-port-order'),
  'reuseaddr-same-tcp': lateSource('if-both-set-it', 'tcp_v4_verify_bind'),
  'reuseaddr-time-wait': lateSource('both-sockets', 'tcp_v4_verify_bind'),
  'reuseaddr-wild-vs-specific': lateSource(false, 'tcp_v4_verify_bind'),
  'reuse-other-user': lateSource('unchecked', 'tcp_v4_verify_bind'),
  'udp-shared-port-delivery': lateSource('latest', 'udp_v4_lookup'),

  'iov-count-sendmsg-none': source('accepted', 'socket.c'),
  'iov-count-sendmsg-too-many': source('EINVAL', 'socket.c'),
  'iov-count-recvmsg-none': source('accepted', 'socket.c'),
  'iov-count-recvmsg-too-many': source('EINVAL', 'socket.c'),
  'send-unknown-flags': source('EINVAL', 'tcp_sendmsg and udp_sendto'),
  'send-udp-after-shutdown': nearby(true, 'inet_sendmsg'),
  'recvmsg-reports-flags': commentary(false, 'recvmsg'),
  'fionread-datagram': lateSource('next-datagram', 'udp_ioctl'),
  'ioctl-unknown': lateSource('EINVAL', 'tcp_ioctl and udp_ioctl'),

  'udp-connect-any': commentary('disconnects', 'connect'),
  'udp-disconnect-keeps-address': assumed(true, 'the commentary speaks only of the peer'),
  'udp-disconnect-keeps-port': assumed(true, 'the commentary speaks only of the peer'),
  'send-udp-checks': nearby(UDP_SEND_ORDERS.peerThenState, 'inet_sendmsg'),
  'send-unix-seqpacket-checks': assumed(
    ['control', 'peer', 'shut', 'error', 'urgent', 'take-name', 'size', 'deaf', 'room'],
    'it has no SOCK_SEQPACKET; as for UDP',
  ),
  'connect-udp-checks': assumed(
    ['take-port', 'disconnect', 'leave-peer', 'address', 'port-zero', 'route', 'duplicate'],
    'every connect is taken to bind first, as a send does',
  ),
  'connect-udp-unspec': assumed('means-AF_INET', 'a family of 0 is taken to stand for AF_INET, as it does for TCP'),
  'udp-disconnect-keeps-filter': assumed(false, CAME_LATER),
  'udp-send-is-edge': assumed(false, CAME_LATER),
  'udp-has-option-level': assumed(false, CAME_LATER),
  'sendmsg-unknown-ip-control': assumed('ignored', CAME_LATER),
  'udp-ports-cycle': source(true, 'udp_good_socknum'),
  'send-udp-no-peer': lateSource('EINVAL', 'udp_sendto'),
  'sendto-udp-connected': lateSource('sent', 'udp_sendto'),
  'sendto-port-zero-wildcard': lateSource('EINVAL', 'udp_sendto'),
  'sendto-port-zero-bound': lateSource('EINVAL', 'udp_sendto'),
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
  'wrong-level-usual': lateSource('EOPNOTSUPP', 'ip_setsockopt and ip_getsockopt'),
  'wrong-level-get-ipv4': lateSource('EOPNOTSUPP', 'ip_setsockopt and ip_getsockopt'),

  'unix-abstract-names': assumed(false, CAME_LATER),
  'bind-unix-family-only': assumed('EINVAL', CAME_LATER),
  'unix-passcred-autobinds': assumed(false, 'taken to go with bind-unix-family-only'),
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
