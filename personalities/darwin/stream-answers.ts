// The answers of the socket layer about streams of any family. Those of their protocols are in the files beside this.
import type { QuirkTable } from '../../core/personality/build.js';
import { readinessAnswers } from './readiness-answers.js';
import { source } from './sources.js';
import { tcpAnswers } from './tcp-answers.js';
import { unixStreamAnswers } from './unix-stream-answers.js';

const accepting = {
  'listen-again': source('changes-backlog', 'uipc_socket.c solisten'),
  'listen-backlog-negative': source('maximum', 'uipc_socket.c solisten'),
  'listen-backlog-zero': source('maximum', 'uipc_socket.c solisten'),
  'listen-capacity-formula': source('n', 'uipc_socket2.c sonewconn_internal'),
  'listen-capacity-capped': source(false, 'uipc_socket2.c sonewconn_internal'),
  'listen-clears-shutdown': source(false, 'uipc_socket.c solisten'),
  'accept-not-listening': source('EOPNOTSUPP', 'uipc_syscalls.c accept_nocancel'),
  'accept-inherits-flags': source(true, 'uipc_syscalls.c accept_nocancel'),
  'accept-inherits-binding-flags': source(true, 'uipc_socket2.c sonewconn_internal'),
  'accept-inherits-timeouts': source(false, 'uipc_socket2.c sonewconn_internal'),
  'accept-inherits-keepidle': source(false, 'tcp_input.c tcp_input'),
  'accept-ignores-timeout': source(true, 'uipc_syscalls.c accept_nocancel'),
  'accept-emfile': source('closed', 'uipc_syscalls.c accept_nocancel'),
  'accept-is-edge': source(false, 'uipc_syscalls.c accept_nocancel'),
  'accept4-flags': source('replace', 'uipc_syscalls.c accept_nocancel: it takes no flags, and there is no accept4'),
} satisfies QuirkTable;

const sending = {
  'send-msg-eor': source('EINVAL', 'uipc_socket.c sosend'),
  'send-msg-eof': source('ignored', 'uipc_socket.c sosend: no protocol has PR_IMPLOPCL'),
  'send-blocking-short': source(false, 'uipc_socket.c sosend, sosendcheck'),
  'send-dontwait-waits': source(true, 'uipc_socket.c sosendcheck'),
  'send-dontwait-waits-unix': source(true, 'uipc_socket.c sosendcheck'),
  'send-timeout-unix': source(true, 'uipc_socket.c sosendcheck'),
  'send-interrupted': source('timeout-per-wait', 'uipc_socket2.c sbwait'),
  'send-concurrent': source('interleaved', 'uipc_socket.c sosendcheck'),
  'send-partial-then-error': source('error', 'uipc_syscalls.c sendit'),
  'sigpipe-suppression': source('to-process', 'uipc_syscalls.c sendit; sys_socket.c soo_write'),
  'signals-need-async': source(false, 'uipc_syscalls.c sendit; uipc_socket.c sohasoutofband'),
} satisfies QuirkTable;

const receiving = {
  'recv-zero-length-empty': source('returns-0', 'uipc_socket.c soreceive'),
  'recv-peek-keeps-error': source(true, 'uipc_socket.c soreceive'),
  'recv-peek-waitall-tcp': source('waits', 'uipc_socket.c so_should_wait'),
  'recv-peek-waitall-unix': source('waits', 'uipc_socket.c so_should_wait'),
  'recv-waitall-part': source('EAGAIN', 'uipc_socket.c so_should_wait'),
  'recv-timeout-renewed': source(true, 'uipc_socket2.c sbwait'),
  'timed-call-restarts': source(true, 'uipc_socket2.c sbwait; kern_synch.c _sleep'),
  'recv-waitall-blocking': source('waits-before-reading', 'uipc_socket.c so_should_wait'),
  'recv-waitall-rest': source(true, 'uipc_socket.c soreceive'),
  'waitall-reset': source('count', 'uipc_socket.c soreceive'),
  'recv-low-water': source('waits-before-reading', 'uipc_socket.c so_should_wait'),
  'recv-concurrent': source('behind-waitall', 'uipc_socket.c soreceive: it unlocks the buffer for its first wait'),
  'recv-trunc-stream': source('copies', 'uipc_socket.c soreceive'),
  'fionread-listener': source('zero', 'sys_socket.c soioctl'),
  'fionread-as-flag': source(false, 'sys_socket.c soioctl'),
} satisfies QuirkTable;

const urgent = {
  'oob-always-inline': source(false, 'tcp_input.c tcp_input, tcp_pulloutofband'),
  'oob-replaced': source('lost', 'tcp_input.c tcp_input, tcp_pulloutofband'),
  'oob-truncated': source(false, 'uipc_socket.c soreceive'),
  'oob-poll-sticky': source(true, 'sys_socket.c soo_select'),
  'oob-mark-cleared': source(true, 'tcp_usrreq.c tcp_usr_rcvoob'),
  'oob-awaited-shut': source('EAGAIN', 'tcp_usrreq.c tcp_usr_rcvoob'),
  'oob-peek-passes-mark': source(true, 'uipc_socket.c soreceive'),
  'oob-outlasts-shut-rd': source(true, 'uipc_socket.c sorflush'),
  'fionread-stops-at-mark': source(false, 'sys_socket.c soioctl'),
  'send-oob-empty': source(true, 'tcp_usrreq.c tcp_usr_send'),
  'send-oob-full': source('ENOBUFS', 'uipc_socket.c sosendcheck; tcp_usrreq.c tcp_usr_send'),
  'tcp-urgency-lasts': source('for-one-segment', 'tcp_output.c tcp_output'),
  'tcp-urgent-before-reset': source(false, 'tcp_input.c tcp_input'),
} satisfies QuirkTable;

const closing = {
  'shutdown-rd-discards': source(true, 'uipc_socket.c sorflush'),
  'shutdown-rd-frees-buffer': source(true, 'uipc_socket.c sorflush'),
  'shutdown-rd-clears-options': source(true, 'uipc_socket.c sorflush'),
  'shutdown-again-unix': source('ENOTCONN', 'uipc_socket.c soshutdownlock_final'),
  'shutdown-again-datagram': source('ENOTCONN', 'uipc_socket.c soshutdownlock_final'),
  'shutdown-wakes-both-ways': source(false, 'uipc_socket2.c socantrcvmore, socantsendmore'),
  'close-reports-error': source(false, 'uipc_socket.c soclose_locked, soshutdown'),
  'close-under-transfer': source('EBADF', 'sys_socket.c soo_drain; uipc_socket2.c sbwait'),
  'close-under-connection': source(
    'ECONNABORTED',
    'sys_socket.c soo_drain; uipc_syscalls.c accept_nocancel, connectit',
  ),
} satisfies QuirkTable;

export const streamAnswers = {
  ...accepting,
  ...sending,
  ...receiving,
  ...urgent,
  ...closing,
  ...readinessAnswers,
  ...tcpAnswers,
  ...unixStreamAnswers,
};
