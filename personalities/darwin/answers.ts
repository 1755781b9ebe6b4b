import { assumed, type Fact } from '../../core/base/evidence.js';
import type { QuirkTable } from '../../core/personality/build.js';
import type { Answer } from '../../core/quirks/quirk.js';
import { quirks as freebsd } from '../freebsd/answers.js';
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
  ...sameIn('socreate_internal', 'socket-bad-family', 'socket-bad-flags'),
  ...sameIn('getsockaddr', 'bind-length-extremes'),
  ...sameIn('in_pcbbind', 'bind-exact-length', 'bind-127-0-0-2', 'bind-specific-address', 'bind-port-classes'),
  ...sameIn('in_pcbbind', 'reuseaddr-wild-vs-specific', 'reuseaddr-same-address', 'reuseport-one-side'),
  ...sameIn('tcp_usr_bind', 'bind-tcp-multicast'),
  ...sameIn('in_pcbladdr', 'connect-inaddr-any', 'connect-port-zero'),
  ...sameIn('udp_connect', 'udp-connect', 'udp-failed-reconnect', 'udp-duplicate-tuple'),
  ...sameIn('udp_disconnect, in_pcbdisconnect', 'udp-disconnect-local-name'),
  ...sameIn('udp_output', 'sendto-udp-connected'),
  ...sameIn('udp_ctlinput', 'udp-icmp-refused'),
  ...sameIn('sosend, sosendcheck', 'send-udp-size'),
  ...sameIn('sendit', 'send-udp-after-shutdown', 'sendmsg-short-control'),
  ...sameIn('soreceive', 'udp-icmp-order'),
  ...sameIn('recvit', 'recvmsg-flags-echo'),
  ...sameIn('soshutdown', 'shutdown-bad-how'),
  ...sameIn('sosetoptlock', 'option-unknown'),
  ...sameIn('sooptcopyin, sooptcopyout', 'setsockopt-exact-length', 'getsockopt-short-buffer'),
  ...sameIn('soo_select', 'select-hangup'),
  ...sameIn('uipc_sockaddr', 'unix-unnamed-length'),
  ...sameIn('unp_connect', 'unix-connect-errors', 'unix-connect-stale', 'unix-backlog-full'),
  ...sameIn('uipc_send', 'unix-sendto-connected', 'unix-oob', 'unix-dgram-full', 'unix-dgram-peer-closed'),
  ...sameIn('sbappend_common', 'unix-peer-shut-rd'),
  ...sameIn('unp_internalize', 'sendmsg-unknown-control'),
  ...sameIn('sopeek_scm_rights', 'rights-peek'),
};

const different = {
  'socket-bad-type': source('EPROTONOSUPPORT', 'socreate_internal'),
  'socket-type-proto-mismatch': source('EPROTOTYPE', 'socreate_internal'),
  'short-name-buffer': source('full-length', 'getsockname, accept_nocancel, copyout_sa'),
  'bind-null-address': source('EDESTADDRREQ', 'bind'),
  'bind-af-unspec': source('means-AF_INET', 'getsockaddr_s'),
  'bind-reserved-port': source('low-on-specific-address', 'in_pcbbind'),
  'ephemeral-port-order': source('sequential-for-tcp', 'in_pcbbind'),
  'reuse-other-user': source('needs-privilege-or-reuseport', 'in_pcbbind'),
  'ipv6-v6only-default': source(false, 'in6_proto.c'),
  'ipv6-mapped-v6only': source('EAFNOSUPPORT', 'tcp_usr_connect_common'),

  'close-wakes-blocked': source('ECONNABORTED-or-EBADF', 'soo_drain, sbwait'),

  'udp-disconnect': source('EAFNOSUPPORT-or-EINVAL', 'udp_disconnect, in_pcbladdr'),

  'send-udp-oob': source('EOPNOTSUPP', 'sosend'),
  'recv-length-overflow': source('EINVAL-over-int-max', 'sosend, soreceive'),
  'sendmsg-iov-count': source('EMSGSIZE/EMSGSIZE', 'sendmsg_nocancel'),
  'recvmsg-iov-count': source('EMSGSIZE/EMSGSIZE', 'recvmsg_nocancel'),
  'readv-iov-count': source('EINVAL', 'sys_generic.c'),
  'sendmsg-long-control': source('EINVAL', 'sockargs'),
  'recv-trunc-datagram': source('bytes-copied', 'soreceive'),
  'fionread-udp': source('payloads-and-addresses', 'soioctl'),
  'udp-icmp-mapping': source('by-class-ENETUNREACH', 'icmp_input, inetctlerrmap'),
  'shutdown-unconnected-udp': source('no-effect', 'soshutdown'),

  'option-after-reset': source('EINVAL-when-both-shut', 'sosetoptlock'),
  'option-wrong-level': source('EINVAL-but-EOPNOTSUPP-on-unix', 'uipc_ctloutput'),
  'getpeername-after-shutdown': source('EINVAL-when-both-shut', 'getpeername'),

  'poll-peer-fin': source('by-direction', 'poll_callback'),
  'kqueue-low-water': source('only-raises', 'filt_soread_common'),
  'kqueue-listener-count': source('with-handshakes', 'filt_soread_common'),

  'unix-seqpacket': source(false, 'uipc_proto.c'),
  'unix-listen-unbound': source('EINVAL', 'uipc_listen'),
  'unix-buffers': source('send-buffer', 'uipc_send'),
  'rights-limit': source('EINVAL', 'unp_internalize'),
  'unix-rights-errors': source('EINVAL', 'unp_internalize'),
  'rights-truncated': source('all-opened', 'soreceive_ctl, copyout_control'),
  'rights-table-full': source('EMSGSIZE', 'unp_externalize'),
} satisfies QuirkTable;

const earlier = {
  'address-before-descriptor': earlierSource(false, 'bind, connect_nocancel'),
  'udp-send-check-order': earlierSource('state-first', 'sosendcheck'),
  'unix-buffer-accounting': earlierSource('bytes', 'uipc_send'),
  'unix-connect-order': earlierSource('state-first', 'soconnectlock'),
  'unix-dgram-stranger': earlierSource('delivered', 'uipc_send'),
  'kqueue-closed-descriptor': earlierSource('ENOENT', 'kevent_register'),
  'kqueue-enable-and-disable': earlierSource('disables', 'kevent_register'),
  'kqueue-oneshot-recheck': earlierSource(true, 'knote_process'),
  'kqueue-reported-flags': earlierSource('echoed', 'kevent_register'),
} satisfies QuirkTable;

const likely = {
  'kqueue-receipt-without-room': assumed('goes-on', 'a receipt is only written while there is room'),
} satisfies QuirkTable;

const kpi = {
  'kpi-accept-flags': reference('inherits-callback', 'sock_accept'),
  'kpi-upcall-directions': reference('both', 'sock_upcall'),
  'kpi-mbuf-vectors': reference('ignored', 'sock_sendmbuf, sock_receivembuf'),
  'kpi-setpriv': reference('as-root', 'sock_setpriv'),
};

export const quirks: QuirkTable = {
  ...unchecked,
  ...streamAnswers,
  ...same,
  ...different,
  ...earlier,
  ...likely,
  ...kpi,
};
