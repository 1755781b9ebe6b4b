import { assumed, type Fact } from '../../core/base/evidence.js';
import type { QuirkTable } from '../../core/personality/build.js';
import type { Answer } from '../../core/quirks/quirk.js';
import { UDP_SEND_ORDERS } from '../../core/udp/send-orders.js';
import { sendUnixSeqpacketChecks } from '../../core/unix/send.quirks.js';
import { quirks as freebsd } from '../freebsd/answers.js';
import { groupAnswers } from './group-answers.js';
import { interfaceAnswers } from './interface-answers.js';
import { unracedAnswers } from './races.js';
import { earlierSource, reference, source } from './sources.js';
import { streamAnswers } from './stream-answers.js';

type Answers = Record<string, Fact<Answer | readonly string[]>>;

/** The two socket layers are close kin, so where xnu was not read, FreeBSD's answer is the best guess. */
const unchecked: Answers = Object.fromEntries(
  Object.entries(freebsd).map(([id, { value }]) => [id, assumed(value, 'as on FreeBSD')]),
);

/** Answers that were checked in one place of xnu, and found to be FreeBSD's. */
function sameIn(place: string, ...ids: (keyof typeof freebsd)[]): Answers {
  return Object.fromEntries(ids.map((id) => [id, source(freebsd[id].value, place)]));
}

const same = {
  ...sameIn('socreate_internal', 'socket-bad-family', 'socket-type-range'),
  ...sameIn('getsockaddr', 'bind-length-extremes'),
  ...sameIn('in_pcbbind', 'bind-exact-length', 'bind-127-0-0-2', 'bind-specific-address', 'bind-port-classes'),
  ...sameIn(
    'in_pcbbind',
    'reuseaddr-wild-vs-specific',
    'reuseaddr-same-tcp',
    'reuseaddr-same-udp',
    'reuseport-one-side',
  ),
  ...sameIn('tcp_usr_bind', 'bind-tcp-multicast'),
  ...sameIn('in_pcbladdr', 'connect-port-zero'),
  ...sameIn('udp_connect', 'udp-connect', 'udp-failed-reconnect', 'udp-duplicate-tuple'),
  ...sameIn('udp_disconnect, in_pcbdisconnect', 'udp-disconnect-keeps-address', 'udp-disconnect-keeps-port'),
  ...sameIn('udp_output', 'sendto-udp-connected'),
  ...sameIn('udp_ctlinput', 'udp-icmp-refused'),
  ...sameIn('sosend, sosendcheck', 'send-udp-size'),
  ...sameIn('sendit', 'send-udp-after-shutdown', 'sendmsg-short-control'),
  ...sameIn('soreceive', 'recv-datagram-order'),
  ...sameIn('recvit', 'recvmsg-flags-echo'),
  ...sameIn('soshutdown', 'shutdown-bad-how'),
  ...sameIn('sosetoptlock', 'option-unknown'),
  ...sameIn('sooptcopyin, sooptcopyout', 'setsockopt-exact-length', 'getsockopt-short-buffer'),
  ...sameIn('soo_select', 'select-hangup'),
  ...sameIn('uipc_sockaddr', 'unix-unnamed-length'),
  ...sameIn('unp_connect', 'unix-connect-errors', 'unix-connect-stale', 'unix-backlog-full'),
  ...sameIn(
    'uipc_send',
    'sendto-unix-datagram',
    'sendto-unix-stream',
    'unix-oob',
    'unix-dgram-full',
    'unix-dgram-peer-closed',
  ),
  ...sameIn('sbappend_common', 'unix-peer-shut-rd'),
  ...sameIn('unp_internalize', 'sendmsg-unknown-control'),
  ...sameIn('uipc_usrreq.c, unp_bind', 'unix-foreign-family', 'bind-unix-bound-and-taken', 'bind-unix-accepted'),
  ...sameIn('uipc_socket.c, soconnectlock', 'unix-dgram-failed-reconnect'),
};

const different = {
  'socket-lacks-type': source('EPROTONOSUPPORT', 'socreate_internal'),
  'socket-lacks-type-with-protocol': source('EPROTONOSUPPORT', 'socreate_internal'),
  'socket-type-proto-mismatch': source('EPROTOTYPE', 'socreate_internal'),
  'short-name-buffer': source('full-length', 'getsockname, accept_nocancel, copyout_sa'),
  'bind-null-address': source('EDESTADDRREQ', 'bind'),
  'bind-inet-families': source('AF_UNSPEC', 'getsockaddr_s'),
  'connect-inet-unspec': source(true, 'getsockaddr_s'),
  'bind-low-port-wildcard': source('allowed', 'in_pcbbind'),
  'bind-nfs-ports': source('allowed', 'in_pcbbind'),
  'tcp-port-order': source('sequential', 'in_pcbbind'),
  'udp-port-order': source('random', 'in_pcbbind'),
  'reuse-other-user': source('needs-privilege-or-reuseport', 'in_pcbbind'),
  'ipv6-v6only-default': source(false, 'in6_proto.c'),
  'ipv6-mapped-v6only': source('EAFNOSUPPORT', 'tcp_usr_connect_common'),

  'close-under-transfer': source('EBADF', 'soo_drain, sbwait'),
  'close-under-connection': source('ECONNABORTED', 'soo_drain, sbwait'),

  'disconnect-udp-connected': source('EAFNOSUPPORT', 'udp_disconnect, in_pcbladdr'),
  'disconnect-udp-unconnected': source('EAFNOSUPPORT', 'udp_disconnect, in_pcbladdr'),
  'disconnect-udp-wrong-length': source('EINVAL', 'udp_disconnect, in_pcbladdr'),

  'send-udp-urgent-ipv4': source('EOPNOTSUPP', 'sosend'),
  'send-udp-urgent-ipv6': source('EOPNOTSUPP', 'sosend'),
  'recv-length-overflow': source('EINVAL-over-int-max', 'sosend, soreceive'),
  'iov-count-sendmsg-none': source('EMSGSIZE', 'sendmsg_nocancel'),
  'iov-count-sendmsg-too-many': source('EMSGSIZE', 'sendmsg_nocancel'),
  'iov-count-recvmsg-none': source('EMSGSIZE', 'recvmsg_nocancel'),
  'iov-count-recvmsg-too-many': source('EMSGSIZE', 'recvmsg_nocancel'),
  'readv-iov-count': source('EINVAL', 'sys_generic.c'),
  'sendmsg-long-control': source('EINVAL', 'sockargs'),
  'recv-trunc-datagram': source('bytes-copied', 'soreceive'),
  'fionread-datagram': source('payloads-and-addresses', 'soioctl'),
  'fionread-unix-datagram': source('payloads-and-addresses', 'soioctl'),
  'udp-icmp-mapping': source('by-class-ENETUNREACH', 'icmp_input, inetctlerrmap'),
  'shutdown-unconnected-udp': source('no-effect', 'soshutdown'),

  'option-when-both-shut': source('EINVAL', 'sosetoptlock'),
  'option-when-send-shut': source('allowed', 'sosetoptlock'),
  'option-when-tcp-over': assumed('allowed', 'taken to go with option-when-both-shut'),
  'wrong-level-unix': source('EOPNOTSUPP', 'uipc_ctloutput'),
  'wrong-level-local': source('EOPNOTSUPP', 'uipc_ctloutput'),
  'getpeername-after-shutdown': source('EINVAL-when-both-shut', 'getpeername'),

  'poll-peer-fin': source('by-direction', 'poll_callback'),
  'kqueue-low-water': source('only-raises', 'filt_soread_common'),
  'kqueue-listener-count': source('with-handshakes', 'filt_soread_common'),

  'unix-seqpacket': source(false, 'uipc_proto.c'),
  'unix-listen-unbound': source('EINVAL', 'uipc_listen'),
  'unix-dgram-size': source('send-buffer', 'uipc_send'),
  'rights-limit': source('EINVAL', 'unp_internalize'),
  'send-rights-twice': source('EINVAL', 'unp_internalize'),
  'send-rights-slack': source('EINVAL', 'unp_internalize'),
  'send-rights-unpassable': source('EINVAL', 'unp_internalize'),
  'rights-truncated': source('all-opened', 'soreceive_ctl, copyout_control'),
  'rights-table-full': source('EMSGSIZE', 'unp_externalize'),
  'connect-inaddr-any': source('first-address', 'in_pcbladdr'),
  'rights-peek': source('zeros', 'sopeek_scm_rights'),
  'bind-raw-port': source('ignored', 'raw_ip.c, rip_bind'),
  'sendto-raw-connected': source('sent', 'raw_ip.c, rip_send'),
  'connect-udp-pending-error': source('stays', 'uipc_socket.c, soconnectlock'),
  'connect-unix-clears-error': source(false, 'uipc_socket.c, soconnectlock'),
  'unix-refused-shutdown-acts': source(false, 'uipc_socket.c, soshutdown'),
  'unix-receives-after-shut-rd': source(false, 'uipc_socket2.c, sbappend_common'),
  'unix-queued-reset': source(false, 'uipc_usrreq.c, uipc_abort'),
  'unix-send-room': source('what-is-left', 'uipc_usrreq.c, uipc_send, uipc_rcvd'),
  'unix-dgram-queues': source('one', 'uipc_usrreq.c, uipc_send'),
} satisfies QuirkTable;

const earlier = {
  'name-before-descriptor': earlierSource(false, 'bind, connect_nocancel'),
  'control-before-descriptor': assumed(false, 'taken to go with name-before-descriptor'),
  'sendto-short-address': assumed('left-to-protocol', 'taken to go with name-before-descriptor'),
  'unix-unread-cost': earlierSource('bytes', 'uipc_send'),
  'connect-unix-checks': earlierSource(['state', 'address', 'take-name', 'listener', 'room'], 'soconnectlock'),
  'connect-unix-listening': earlierSource('EOPNOTSUPP', 'soconnectlock'),
  'unix-dgram-from-stranger': earlierSource('delivered', 'uipc_send'),
  'kqueue-closed-descriptor': earlierSource('ENOENT', 'kevent_register'),
  'kqueue-enable-and-disable': earlierSource('disables', 'kevent_register'),
  'kqueue-oneshot-recheck': earlierSource(true, 'knote_process'),
  'kqueue-reported-flags': earlierSource('echoed', 'kevent_register'),
} satisfies QuirkTable;

const UNLIKE_FREEBSD_14 = 'not examined; taken not to share what is peculiar to FreeBSD 14';

const likely = {
  'send-udp-checks': assumed(
    UDP_SEND_ORDERS.stateFirst,
    'the state comes before the arguments in sosendcheck; the rest of the order was not examined',
  ),
  'kqueue-receipt-without-room': assumed('goes-on', 'a receipt is only written while there is room'),
  'limited-broadcast': assumed('as-broadcast', UNLIKE_FREEBSD_14),
  'loopback-network': assumed('routed', UNLIKE_FREEBSD_14),
  'no-route-with-source': assumed('as-without', UNLIKE_FREEBSD_14),
  'sendto-ipv6-any': assumed('as-connect', UNLIKE_FREEBSD_14),
  'bind-v4-v6-same-port': assumed(false, UNLIKE_FREEBSD_14),
  'bind-v4-v6-any-order': assumed(true, UNLIKE_FREEBSD_14),
  'udp-disconnect-deafens': assumed(false, UNLIKE_FREEBSD_14),
  'unix-dgram-peek-keeps-error': assumed(true, UNLIKE_FREEBSD_14),
  'recv-unix-message-oob': assumed('EOPNOTSUPP', UNLIKE_FREEBSD_14),
  'recv-zero-length-trunc-waits': assumed(false, UNLIKE_FREEBSD_14),
  'recvmsg-echoes-trunc': assumed(true, UNLIKE_FREEBSD_14),
  'send-udp-urgent-room': assumed(false, UNLIKE_FREEBSD_14),
  'send-unix-dgram-checks': assumed(
    ['urgent', 'shut', 'error', 'peer', 'size', 'control', 'connected', 'address', 'take-name', 'room'],
    UNLIKE_FREEBSD_14,
  ),
  'udp-keeps-stale-route': assumed(false, UNLIKE_FREEBSD_14),
  'send-unix-seqpacket-checks': assumed(sendUnixSeqpacketChecks.answers[0], 'the question does not arise'),
  'control-cut-short': assumed(true, UNLIKE_FREEBSD_14),
} satisfies QuirkTable;

const kpi = {
  'kpi-accept-flags': reference('inherits-callback', 'sock_accept'),
  'kpi-upcall-directions': reference('both', 'sock_upcall'),
  'kpi-mbuf-vectors': reference('ignored', 'sock_sendmbuf, sock_receivembuf'),
  'kpi-setpriv': reference('as-root', 'sock_setpriv'),
};

export const quirks: QuirkTable = {
  ...unchecked,
  ...groupAnswers,
  ...interfaceAnswers,
  ...unracedAnswers,
  ...same,
  ...different,
  ...earlier,
  ...likely,
  ...kpi,
  ...streamAnswers,
};
