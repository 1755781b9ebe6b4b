import { assumed, type Fact } from '../../core/base/evidence.js';
import type { QuirkTable } from '../../core/personality/build.js';
import type { Answer } from '../../core/quirks/quirk.js';
import { quirks as freebsd } from '../freebsd/answers.js';
import { earlierSource, reference, source } from './sources.js';

type Answers = Record<string, Fact<Answer>>;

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
  ...sameIn('accept_nocancel', 'accept-inherits-flags', 'accept-ignores-timeout'),
  ...sameIn('tcp_usr_listen', 'listen-unbound-tcp'),
  ...sameIn('soconnectlock', 'connect-again-after-success'),
  ...sameIn('tcp_connect', 'connect-duplicate-tuple'),
  ...sameIn('sosendcheck', 'send-never-connected', 'send-while-connecting', 'send-after-reset', 'tcp-send-space'),
  ...sameIn('soreceive', 'send-after-peer-close', 'recv-unconnected'),
  ...sameIn('soshutdown', 'shutdown-unconnected-stream'),
  ...sameIn('tcp_disconnect, soclose_locked', 'close-linger-zero', 'close-linger-nonblocking'),
  ...sameIn('udp_connect', 'udp-connect', 'udp-failed-reconnect', 'udp-duplicate-tuple'),
  ...sameIn('udp_disconnect, in_pcbdisconnect', 'udp-disconnect-local-name'),
  ...sameIn('udp_output', 'sendto-udp-connected'),
  ...sameIn('udp_ctlinput', 'udp-icmp-refused'),
  ...sameIn('sosend, sosendcheck', 'send-udp-size', 'send-msg-eor', 'send-blocking-short'),
  ...sameIn('sendit', 'send-udp-after-shutdown', 'sendmsg-short-control', 'signals-need-async'),
  ...sameIn('soreceive', 'recv-peek-keeps-error', 'recv-zero-length-empty', 'recv-low-water', 'udp-icmp-order'),
  ...sameIn('recvit', 'recvmsg-flags-echo'),
  ...sameIn('soioctl', 'fionread-as-flag'),
  ...sameIn('soshutdown', 'shutdown-bad-how'),
  ...sameIn('sorflush', 'shutdown-rd-discards', 'shutdown-rd-frees-buffer'),
  ...sameIn('sosetoptlock', 'sockbuf-exact', 'low-water-options', 'timeout-range', 'option-unknown'),
  ...sameIn('sogetoptlock', 'getsockopt-flag-bit'),
  ...sameIn('sooptcopyin, sooptcopyout', 'setsockopt-exact-length', 'getsockopt-short-buffer'),
  ...sameIn('soo_select', 'select-hangup'),
  ...sameIn('poll_callback', 'poll-reset-or-refused', 'poll-error-pending'),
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

  'listen-capacity': source('n', 'sonewconn_internal'),
  'listen-clamp': source('zero-is-maximum', 'solisten'),
  'accept-not-listening': source('EOPNOTSUPP', 'accept_nocancel'),
  'accept-inherits-options': source('not-timeouts', 'sonewconn_internal'),
  'accept-emfile': source('closed', 'accept_nocancel'),
  'close-wakes-blocked': source('ECONNABORTED-or-EBADF', 'soo_drain, sbwait'),

  'listen-overflow-tcp': source('drops-syn', 'sonewconn_internal, tcp_input'),
  'listen-counts-handshakes': source(true, 'sonewconn_internal, tcp_input'),
  'accept-reset-in-queue': source('succeeds', 'accept_nocancel, tcp_usr_accept'),
  'connect-after-failure': source('EINVAL', 'tcp_usr_connect'),
  'connect-after-reset': source('EINVAL', 'tcp_usr_connect'),
  'connect-while-connecting': source('EISCONN', 'connectit, soconnectlock'),
  'connect-to-self': source('EINVAL', 'tcp_connect'),
  'connect-on-listener': source('EOPNOTSUPP', 'soconnectlock'),
  'connect-tcp-multicast': source('EAFNOSUPPORT', 'tcp_usr_connect_common'),
  'udp-disconnect': source('EAFNOSUPPORT-or-EINVAL', 'udp_disconnect, in_pcbladdr'),

  'shutdown-listener': source('ENOTCONN', 'soshutdown'),
  'shutdown-repeat': source('ENOTCONN', 'soshutdownlock_final'),
  'shutdown-rd-later-data': source('resets', 'tcp_input'),
  'shutdown-while-connecting': source('abandons', 'tcp_usrclosed'),
  'close-unread-data': source('RST', 'tcp_disconnect'),
  'close-linger-expires': source('succeeds', 'soclose_locked'),
  'keepalive-always': source(false, 'tcp_timer.c'),
  'time-wait-local': assumed(true, 'the shortcut for local peers is particular to FreeBSD'),

  'sendto-tcp-implied-connect': source(false, 'sosendcheck'),
  'sendmsg-tcp-control': source('ignored', 'tcp_usr_send'),
  'sigpipe-suppression': source('to-process', 'sendit, soo_write'),
  'send-dontwait-blocks': source('always', 'sosendcheck'),
  'send-udp-oob': source('EOPNOTSUPP', 'sosend'),
  'recv-length-overflow': source('EINVAL-over-int-max', 'sosend, soreceive'),
  'sendmsg-iov-count': source('EMSGSIZE/EMSGSIZE', 'sendmsg_nocancel'),
  'recvmsg-iov-count': source('EMSGSIZE/EMSGSIZE', 'recvmsg_nocancel'),
  'readv-iov-count': source('EINVAL', 'sys_generic.c'),
  'sendmsg-long-control': source('EINVAL', 'sockargs'),
  'recv-trunc-datagram': source('bytes-copied', 'soreceive'),
  'recv-waitall-nonblocking': source('EAGAIN', 'so_should_wait'),
  'recv-peek-waitall': source('waits', 'so_should_wait'),
  'oob-mark-cleared': source(true, 'tcp_usr_rcvoob'),
  'fionread-udp': source('payloads-and-addresses', 'soioctl'),
  'fionread-listener': source('zero', 'soioctl'),
  'udp-icmp-mapping': source('by-class-ENETUNREACH', 'icmp_input, inetctlerrmap'),
  'shutdown-unconnected-udp': source('no-effect', 'soshutdown'),

  'linger-units': source('hundredths', 'sosetoptlock, soclose_locked'),
  'linger-range': source('cut-to-16-bits', 'sosetoptlock'),
  'linger-flag-bit': source(false, 'sogetoptlock'),
  'sockbuf-range': source('refused-at-ceiling', 'sbreserve'),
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
  'accept-pending-error': earlierSource(false, 'tcp_usr_accept'),
  'connect-again': earlierSource('EISCONN', 'soconnectlock'),
  'connect-tcp-unspec': earlierSource('nothing-special', 'soconnectlock'),
  'connect-timeout': earlierSource('ignored', 'connectit'),
  'send-concurrent': earlierSource('interleaved', 'sosendcheck'),
  'send-interrupted': earlierSource('timeout-per-wait', 'sbwait'),
  'udp-send-check-order': earlierSource('state-first', 'sosendcheck'),
  'tcp-keep-zero': earlierSource('restores-default', 'tcp_ctloutput'),
  'tcp-maxseg': earlierSource('only-lowered', 'tcp_ctloutput'),
  'tcp-soft-error-visible': earlierSource(false, 'sogetoptlock'),
  'option-not-on-udp': earlierSource('accepted', 'sosetoptlock'),
  'poll-urgent': earlierSource(true, 'poll_callback'),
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
  'tcp-congestion-control': assumed('cubic', 'the default of recent releases'),
  'tcp-syn-backoff': assumed('steady-at-first', 'recent releases send the first SYNs a second apart'),
  'tcp-backoff-ends': source('on-acknowledgment', 'tcp_input.c, tcp_input'),
  'tcp-times-retransmissions': source(true, 'tcp_input.c, tcp_compute_rtt'),
  'tcp-timeout-after-lost-syn': source('initial', 'tcp_input.c, tcp_input'),
  'tcp-tail-loss-probe': assumed(true, 'the default of recent releases'),
} satisfies QuirkTable;

const kpi = {
  'kpi-accept-flags': reference('inherits-callback', 'sock_accept'),
  'kpi-upcall-directions': reference('both', 'sock_upcall'),
  'kpi-mbuf-vectors': reference('ignored', 'sock_sendmbuf, sock_receivembuf'),
  'kpi-setpriv': reference('as-root', 'sock_setpriv'),
};

export const quirks: QuirkTable = { ...unchecked, ...same, ...different, ...earlier, ...likely, ...kpi };
