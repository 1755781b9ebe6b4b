import { assumed } from '../../../core/base/evidence.js';
import type { LimitTable, QuirkTable } from '../../../core/personality/build.js';
import { UDP_SEND_ORDERS } from '../../../core/udp/send-orders.js';
import { ANSWERS } from '../answers.js';
import { OWN } from './abi.js';
import { asToday, commentary, source } from './sources.js';
import { streamAnswers } from './stream-answers.js';

const CAME_LATER = 'the feature is taken to have come with a later release';
const MINUTES = 60_000;

export const quirks: QuirkTable = {
  ...Object.fromEntries(Object.entries(ANSWERS).map(([id, { value }]) => [id, asToday(value)])),
  ...streamAnswers,

  'socket-type-range': assumed('any', 'sys_socket gives EINVAL for a type that it does not list, which no answer has'),
  'socket-protocol-range': assumed('any', 'taken to go with socket-type-range'),
  'bind-inet-families': source('any', 'af_inet.c inet_bind'),
  'bind-inet-checks': source(['name', 'bound', 'scope', 'address', 'group', 'port'], 'af_inet.c inet_bind'),
  'tcp-port-order': source('sequential', 'ipv4/tcp.c tcp_good_socknum'),
  'udp-port-order': assumed('sequential', 'taken to go with tcp-port-order'),
  'reuseaddr-same-tcp': source('if-both-set-it', 'ipv4/tcp.c tcp_v4_verify_bind'),
  'reuseaddr-time-wait': source('both-sockets', 'ipv4/tcp.c tcp_v4_verify_bind'),
  'reuseaddr-wild-vs-specific': source(false, 'ipv4/tcp.c tcp_v4_verify_bind'),
  'reuse-other-user': source('unchecked', 'ipv4/tcp.c tcp_v4_verify_bind'),
  'udp-shared-port-delivery': source('latest', 'ipv4/udp.c udp_v4_lookup'),

  'iov-count-sendmsg-none': source('accepted', 'net/socket.c sys_sendmsg, sys_recvmsg'),
  'iov-count-sendmsg-too-many': source('EINVAL', 'net/socket.c sys_sendmsg, sys_recvmsg'),
  'iov-count-recvmsg-none': source('accepted', 'net/socket.c sys_sendmsg, sys_recvmsg'),
  'iov-count-recvmsg-too-many': source('EINVAL', 'net/socket.c sys_sendmsg, sys_recvmsg'),
  'send-unknown-flags': source('EINVAL', 'ipv4/tcp.c tcp_sendmsg; ipv4/udp.c udp_sendto'),
  'send-udp-after-shutdown': source(true, 'af_inet.c inet_sendmsg'),
  'recvmsg-reports-flags': commentary(false, 'recvmsg'),
  'fionread-datagram': source('next-datagram', 'ipv4/udp.c udp_ioctl'),
  'ioctl-unknown': source('EINVAL', 'ipv4/tcp.c tcp_ioctl; ipv4/udp.c udp_ioctl'),

  'udp-connect-any': commentary('disconnects', 'connect'),
  'udp-disconnect-keeps-address': assumed(true, 'the commentary speaks only of the peer'),
  'udp-disconnect-keeps-port': assumed(true, 'the commentary speaks only of the peer'),
  'send-udp-checks': source(UDP_SEND_ORDERS.peerThenState, 'af_inet.c inet_sendmsg'),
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
  'udp-ports-cycle': source(true, 'ipv4/udp.c udp_good_socknum'),
  'send-udp-no-peer': source('EINVAL', 'ipv4/udp.c udp_sendto'),
  'sendto-udp-connected': source('sent', 'ipv4/udp.c udp_sendto'),
  'sendto-port-zero-wildcard': source('EINVAL', 'ipv4/udp.c udp_sendto'),
  'sendto-port-zero-bound': source('EINVAL', 'ipv4/udp.c udp_sendto'),
  'send-udp-broadcast': source('EACCES', 'ipv4/udp.c udp_sendto'),
  'udp-icmp-refused': source('all', 'ipv4/udp.c udp_err'),
  'udp-icmp-mapping': source('by-code', 'ipv4/udp.c udp_err'),
  'udp-over-path-mtu': assumed('fragments', CAME_LATER),
  'udp-receive-overflow': assumed(
    'payload-and-address',
    "the kernel counts buffers, but far smaller ones than today's",
  ),

  'shutdown-bad-how': source('EINVAL', 'af_inet.c inet_shutdown'),
  'shutdown-unconnected-udp': source('no-effect', 'af_inet.c inet_shutdown'),

  'option-unknown': source('ENOPROTOOPT', 'core/sock.c sock_setsockopt'),
  'wrong-level-usual': source('EOPNOTSUPP', 'ip_sockglue.c ip_setsockopt, ip_getsockopt'),
  'wrong-level-get-ipv4': source('EOPNOTSUPP', 'ip_sockglue.c ip_setsockopt, ip_getsockopt'),

  'unix-abstract-names': assumed(false, CAME_LATER),
  'bind-unix-family-only': assumed('EINVAL', CAME_LATER),
  'unix-passcred-autobinds': assumed(false, 'taken to go with bind-unix-family-only'),
  'unix-seqpacket': assumed(false, CAME_LATER),
  'unix-oob': assumed(false, CAME_LATER),
};

const buffer = source(32_767, 'skbuff.h SK_WMEM_MAX, SK_RMEM_MAX: without CONFIG_SKB_LARGE');
const bufferMax = source(65_534, 'core/sock.c sock_setsockopt');
const bufferMin = source(256, 'core/sock.c sock_setsockopt');
const ttl = source(64, 'af_inet.c inet_create');

export const limits: LimitTable = {
  descriptors: assumed(256, 'NR_OPEN of that time; the commentary gives only the size of an fd_set'),
  vectors: source(OWN.UIO_MAXIOV, 'uio.h UIO_MAXIOV'),
  addressMax: asToday(128),
  ephemeralPortFirst: source(1024, 'ipv4/tcp.c tcp_good_socknum'),
  ephemeralPortLast: source(32_767, 'ipv4/tcp.c tcp_good_socknum'),
  backlog: source(OWN.SOMAXCONN, 'af_inet.c inet_listen'),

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
  initialWindow: source(1, 'af_inet.c inet_create'),
  rtoInitialMs: source(3000, 'net/tcp.h TCP_TIMEOUT_INIT'),
  rtoMinMs: asToday(200),
  rtoMaxMs: asToday(2 * MINUTES),
  retransmits: source(15, 'net/tcp.h TCP_RETR2'),
  timeWaitMs: source(MINUTES, 'net/tcp.h TCP_TIMEWAIT_LEN'),
  finWait2Ms: source(3 * MINUTES, 'ipv4/tcp.c tcp_close_state'),
  keepaliveIdleMs: source(15 * MINUTES, 'net/tcp.h TCP_TIMEOUT_LEN'),
  keepaliveProbes: assumed(9, 'at 75 seconds each, about the 12 minutes of the commentary'),
};
