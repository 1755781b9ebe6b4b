// The answers about AF_UNIX streams, and about passing descriptors.
import type { QuirkTable } from '../../core/personality/build.js';
import { connectUnixChecks } from '../../core/unix/connection.quirks.js';
import { sendUnixStreamChecks } from '../../core/unix/send.quirks.js';
import { source } from './sources.js';

const connecting = {
  'unix-listen-unbound': source('EINVAL', 'uipc_usrreq.c uipc_listen'),
  'listen-unix-connected': source('EINVAL', 'uipc_socket.c solisten'),
  'accept-unix-shut': source('ECONNABORTED', 'uipc_syscalls.c accept_nocancel'),
  'accept-unix-inherits-options': source(true, 'uipc_socket2.c sonewconn_internal'),
  'unix-closed-peer-named': source(false, 'uipc_usrreq.c uipc_accept'),
  'connect-unix-checks': source(connectUnixChecks.answers[0], 'uipc_socket.c soconnectlock; uipc_usrreq.c unp_connect'),
  'connect-unix-listening': source('EOPNOTSUPP', 'uipc_socket.c soconnectlock'),
  'connect-unix-connected': source('EISCONN', 'uipc_socket.c soconnectlock'),
  'connect-unix-peer-closed': source('EISCONN', 'uipc_socket.c soconnectlock: by unix-reusable it is not refused'),
  'connect-unix-clears-error': source(false, 'uipc_socket.c soconnectlock'),
  'unix-backlog-full': source('ECONNREFUSED', 'uipc_usrreq.c unp_connect'),
} satisfies QuirkTable;

const transfer = {
  'send-unix-stream-checks': source(
    sendUnixStreamChecks.answers[1],
    'uipc_socket.c sosend, sosendcheck; uipc_usrreq.c uipc_send',
  ),
  'sendto-unix-stream': source('ignored', 'uipc_usrreq.c uipc_send'),
  'sendto-unix-unconnected-stream': source('ignored', 'uipc_socket.c sosendcheck'),
  'unix-oob': source(false, 'uipc_usrreq.c uipc_send'),
  'unix-no-peer-recv': source('ENOTCONN', 'uipc_socket.c soreceive'),
  'unix-stream-sender': source(false, 'uipc_usrreq.c uipc_send'),
  'unix-unread-cost': source('bytes', 'uipc_usrreq.c uipc_send'),
  'unix-send-room': source('what-is-left', 'uipc_usrreq.c uipc_send, uipc_rcvd'),
  'unix-control-takes-room': source(true, 'uipc_socket.c sosend, sosendcheck; uipc_usrreq.c uipc_send'),
  'unix-discard-frees-room': source(false, 'uipc_socket.c sorflush; uipc_usrreq.c uipc_rcvd'),
  'unix-writable-heeds-receiver': source(true, 'uipc_socket2.c sowriteable; uipc_socket.c filt_sowrite_common'),
  'unix-waiting-send-breaks': source('as-a-new-send', 'uipc_socket.c sosendcheck'),
} satisfies QuirkTable;

const rights = {
  'rights-empty-payload': source(true, 'uipc_usrreq.c uipc_send; uipc_socket2.c sbappendcontrol_internal'),
  'rights-stream-boundary': source('starts-a-read', 'uipc_socket2.c sbappendcontrol_internal; uipc_socket.c soreceive'),
  'rights-no-buffer': source('silent', 'uipc_syscalls.c recvit'),
  'rights-limit': source('EINVAL', 'uipc_syscalls.c sockargs'),
  'send-rights-twice': source('EINVAL', 'uipc_usrreq.c unp_internalize'),
  'send-rights-slack': source('EINVAL', 'uipc_usrreq.c unp_internalize'),
  'send-rights-unpassable': source('EINVAL', 'uipc_usrreq.c unp_internalize'),
  'send-rights-to-deaf': source('EINVAL', 'uipc_socket2.c sbappendcontrol'),
  'rights-truncated': source('all-opened', 'uipc_socket.c soreceive_ctl; uipc_syscalls.c copyout_control'),
  'rights-table-full': source('EMSGSIZE', 'uipc_usrreq.c unp_externalize'),
  'rights-peek': source('zeros', 'uipc_socket.c soreceive_ctl, sopeek_scm_rights'),
} satisfies QuirkTable;

const closing = {
  'unix-no-peer-shutdown': source('ENOTCONN', 'uipc_socket.c soshutdown'),
  'unix-refused-shutdown-acts': source(false, 'uipc_socket.c soshutdown'),
  'unix-peer-shut-rd': source('succeeds', 'uipc_socket2.c sbappend_common'),
  'unix-receives-after-shut-rd': source(false, 'uipc_socket2.c sbappend_common'),
  'unix-close-unread': source('end-of-file', 'uipc_usrreq.c unp_disconnect'),
  'unix-peer-closed': source('disconnected', 'uipc_usrreq.c unp_disconnect'),
  'unix-queued-reset': source(false, 'uipc_usrreq.c uipc_abort, unp_drop'),
  'unix-reusable': source(true, 'uipc_socket.c soconnectlock, solisten'),
  'unix-pair-peer-name': source('unnamed', 'uipc_usrreq.c uipc_peeraddr'),
  'unix-use-binds': source(false, 'uipc_usrreq.c unp_bind'),
  'unix-listen-again': source('as-tcp', 'uipc_socket.c solisten'),
  'unix-refused-shuts': source(false, 'uipc_usrreq.c unp_connect; uipc_socket.c soconnectlock'),
  'recv-unix-stream-oob': source('EOPNOTSUPP', 'uipc_socket.c soreceive'),
  'bind-unix-shut': source('EINVAL', 'uipc_usrreq.c unp_bind'),
} satisfies QuirkTable;

export const unixStreamAnswers = { ...connecting, ...transfer, ...rights, ...closing };
