// The answers about TCP, streams, readiness and the options of the socket level.
import { assumed } from '../../core/base/evidence.js';
import type { QuirkTable } from '../../core/personality/build.js';
import { earlierSource, source } from './sources.js';

const accepting = {
  'listen-capacity-formula': source('n', 'sonewconn_internal'),
  'listen-capacity-capped': source(false, 'sonewconn_internal'),
  'listen-backlog-negative': source('maximum', 'solisten'),
  'listen-backlog-zero': source('maximum', 'solisten'),
  'accept-not-listening': source('EOPNOTSUPP', 'accept_nocancel'),
  'accept-inherits-flags': source(true, 'accept_nocancel'),
  'accept-inherits-binding-flags': source(true, 'sonewconn_internal'),
  'accept-inherits-timeouts': source(false, 'sonewconn_internal'),
  'accept-inherits-keepidle': source(false, 'tcp_input'),
  'accept-ignores-timeout': source(true, 'accept_nocancel'),
  'accept-emfile': source('closed', 'accept_nocancel'),
  'listen-overflow-tcp': source('drops-syn', 'sonewconn_internal, tcp_input'),
  'listen-counts-handshakes': source(true, 'sonewconn_internal, tcp_input'),
  'listen-unbound-tcp': source('binds', 'tcp_usr_listen'),
  'accept-reset-in-queue': source('succeeds', 'accept_nocancel, tcp_usr_accept'),
  'accept-pending-error': earlierSource(false, 'tcp_usr_accept'),
  'tcp-soft-error-visible': earlierSource(false, 'sogetoptlock'),
  'listen-tcp-no-port': assumed(
    'EADDRINUSE',
    'the kernel differs, which is not reproduced: in_pcbbind gives EADDRNOTAVAIL',
  ),
} satisfies QuirkTable;

const connecting = {
  'connect-tcp-checks': assumed(
    ['unspec', 'state', 'listener', 'address', 'group', 'port-zero', 'port-class', 'route', 'role', 'endpoints'],
    'the kernel differs, which is not reproduced: tcp_connect takes a port before it looks at the destination',
  ),
  'connect-tcp-listening': source('EOPNOTSUPP', 'soconnectlock'),
  'connect-tcp-listening-v6': source('EOPNOTSUPP', 'soconnectlock'),
  'connect-tcp-connecting': source('EISCONN', 'connectit, soconnectlock'),
  'connect-tcp-connecting-nonblocking': source('EALREADY', 'connectit'),
  'connect-again-after-success': source('EISCONN', 'soconnectlock'),
  'connect-tcp-connected': source('EISCONN', 'soconnectlock'),
  'connect-again': earlierSource('EISCONN', 'soconnectlock'),
  'connect-tcp-failed': source('EINVAL', 'tcp_usr_connect'),
  'connect-tcp-reset': source('EINVAL', 'tcp_usr_connect'),
  'connect-tcp-error-failed': source('reported', 'tcp_usr_connect'),
  'connect-tcp-error-reset': source('reported', 'tcp_usr_connect'),
  'connect-tcp-error-listening': source('kept', 'soconnectlock'),
  'bind-tcp-spent': source('EINVAL', 'tcp_usr_bind'),
  'listen-tcp-spent': source('EINVAL', 'tcp_usr_listen'),
  'connect-restarts': assumed(false, 'the kernel differs, which is not reproduced: connectit lets the call restart'),
  'connect-timeout': earlierSource('ignored', 'connectit'),
  'connect-tcp-unspec': earlierSource('nothing-special', 'soconnectlock'),
  'connect-tcp-to-group': source('EAFNOSUPPORT', 'tcp_usr_connect_common'),
  'connect-tcp-to-broadcast': source('EAFNOSUPPORT', 'tcp_usr_connect_common'),
  'connect-to-self': source('EINVAL', 'tcp_connect'),
  'connect-duplicate-tuple': source('EADDRINUSE', 'tcp_connect'),
  'connect-tcp-to-time-wait': assumed(
    'takes-over',
    'the kernel differs, which is not reproduced: tcp_connect gives EADDRINUSE',
  ),
  'connect-tcp-no-port': source('EADDRNOTAVAIL', 'tcp_connect, in_pcbbind'),
} satisfies QuirkTable;

const transfer = {
  'send-msg-eor': source('EINVAL', 'sosend, sosendcheck'),
  'send-blocking-short': source(false, 'sosend, sosendcheck'),
  'send-dontwait-waits': source(true, 'sosendcheck'),
  'send-dontwait-waits-unix': source(true, 'sosendcheck'),
  'send-timeout-unix': source(true, 'sosendcheck'),
  'send-interrupted': earlierSource('timeout-per-wait', 'sbwait'),
  'send-concurrent': earlierSource('interleaved', 'sosendcheck'),
  'sigpipe-suppression': source('to-process', 'sendit, soo_write'),
  'signals-need-async': source(false, 'sendit'),
  'recv-zero-length-empty': source('returns-0', 'soreceive'),
  'recv-peek-keeps-error': source(true, 'soreceive'),
  'recv-peek-waitall-tcp': source('waits', 'so_should_wait'),
  'recv-peek-waitall-unix': source('waits', 'so_should_wait'),
  'recv-waitall-part': source('EAGAIN', 'so_should_wait'),
  'recv-waitall-rest': source(true, 'soreceive'),
  'recv-low-water': source('waits-before-reading', 'soreceive'),
  'fionread-listener': source('zero', 'soioctl'),
  'fionread-as-flag': source(false, 'soioctl'),
  'send-never-connected': source('ENOTCONN', 'sosendcheck'),
  'send-while-connecting': source('ENOTCONN', 'sosendcheck'),
  'send-tcp-shut': source('EPIPE', 'sosendcheck'),
  'send-after-reset': source('EPIPE', 'sosendcheck'),
  'sendto-tcp-implied-connect': source(false, 'sosendcheck'),
  'sendmsg-tcp-control': source('ignored', 'tcp_usr_send'),
  'recv-oob-tcp-checks': source(['urgent', 'state'], 'soreceive'),
  'recv-unconnected': source('waits', 'soreceive'),
  'recv-tcp-error-after-fin': source('pending-error', 'soreceive'),
  'recv-oob-tcp-finished': assumed(
    'ECONNRESET',
    'the kernel differs, which is not reproduced: tcp_usr_rcvoob gives EINVAL',
  ),
  'tcp-reset-after-fin': source('ECONNRESET', 'soreceive'),
  'oob-mark-cleared': source(true, 'tcp_usr_rcvoob'),
  'recv-tcp-unconnected': source('ENOTCONN', 'soreceive'),
  'recv-tcp-listening': source('ENOTCONN', 'soreceive'),
  'oob-awaited-shut': assumed(
    'end-of-file',
    'the kernel differs, which is not reproduced: tcp_usr_rcvoob gives EWOULDBLOCK',
  ),
} satisfies QuirkTable;

const readiness = {
  'poll-reset-or-refused': source('HUP', 'poll_callback'),
  'poll-error-pending': source('IN', 'poll_callback'),
  'poll-urgent': earlierSource(true, 'poll_callback'),
  'tcp-send-buffer-counts': source('unacknowledged', 'sosendcheck'),
  'tcp-writable-when': source('low-water', 'sosendcheck'),
  'tcp-send-chunks': source(false, 'sosendcheck'),
  'tcp-ack-wakes-writers': source(true, 'tcp_input.c'),
  'poll-write-band-tcp': assumed(
    false,
    'the kernel differs, which is not reproduced: poll_callback sets POLLWRBAND along with POLLOUT',
  ),
} satisfies QuirkTable;

const closing = {
  'shutdown-rd-discards': source(true, 'sorflush'),
  'shutdown-rd-frees-buffer': source(true, 'sorflush'),
  'close-unread-data': source('RST', 'tcp_disconnect'),
  'close-out-of-order-data': assumed(
    'FIN',
    'the kernel differs, which is not reproduced: tcp_disconnect resets the connection',
  ),
  'close-linger-zero': source('RST', 'tcp_disconnect, soclose_locked'),
  'close-linger-expires': source('succeeds', 'soclose_locked'),
  'close-linger-nonblocking': source('returns-at-once', 'tcp_disconnect, soclose_locked'),
  'shutdown-unconnected-stream': source('no-effect', 'soshutdown'),
  'shutdown-tcp-unconnected': source('ENOTCONN', 'soshutdown'),
  'shutdown-listener': source('ENOTCONN', 'soshutdown'),
  'shutdown-while-connecting': source('abandons', 'tcp_usrclosed'),
  'shutdown-repeat': source('ENOTCONN', 'soshutdownlock_final'),
  'tcp-data-after-shut-rd': source('resets', 'tcp_input'),
  'tcp-data-after-shut-both': source('resets', 'tcp_input'),
  'time-wait-local': assumed(true, 'the shortcut for local peers is particular to FreeBSD'),
  'keepalive-always': source(false, 'tcp_timer.c'),
} satisfies QuirkTable;

const options = {
  'linger-off-keeps-time': assumed(false, 'the kernel differs, which is not reproduced: sosetoptlock keeps the time'),
  'getsockopt-flag-bit': source(true, 'sogetoptlock'),
  'linger-flag-bit': source(false, 'sogetoptlock'),
  'linger-range': source('cut-to-16-bits', 'sosetoptlock'),
  'linger-units': source('hundredths', 'sosetoptlock, soclose_locked'),
  'sockbuf-exact': source(true, 'sosetoptlock'),
  'sockbuf-size-too-large': source('clamped-once', 'sbreserve'),
  'sockbuf-size-zero': source('EINVAL', 'sbreserve'),
  'sockbuf-size-negative': source('EINVAL', 'sbreserve'),
  'low-water-below-one': source('EINVAL', 'sosetoptlock'),
  'low-water-within-buffer': source(true, 'sosetoptlock'),
  'timeout-field-microseconds': source('EDOM', 'sosetoptlock'),
  'timeout-field-seconds': source('EDOM', 'sosetoptlock'),
  'option-not-on-udp': earlierSource('accepted', 'sosetoptlock'),
  'tcp-maxseg': earlierSource('only-lowered', 'tcp_ctloutput'),
  'tcp-keep-zero': earlierSource('restores-default', 'tcp_ctloutput'),
} satisfies QuirkTable;

const onTheWire = {
  'tcp-syn-backoff': assumed('steady-at-first', 'recent releases send the first SYNs a second apart'),
  'tcp-congestion-control': assumed('cubic', 'the default of recent releases'),
  'tcp-tail-loss-probe': assumed(true, 'the default of recent releases'),
  'tcp-backoff-ends': source('on-acknowledgment', 'tcp_input.c, tcp_input'),
  'tcp-times-retransmissions': source(true, 'tcp_input.c, tcp_compute_rtt'),
  'tcp-timeout-after-lost-syn': source('initial', 'tcp_input.c, tcp_input'),
} satisfies QuirkTable;

export const streamAnswers = {
  ...accepting,
  ...connecting,
  ...transfer,
  ...readiness,
  ...closing,
  ...options,
  ...onTheWire,
};
