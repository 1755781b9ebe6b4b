// The answers about the names of AF_UNIX sockets, and about its sockets that keep message boundaries.
import type { QuirkTable } from '../../core/personality/build.js';
import { sendUnixSeqpacketChecks } from '../../core/unix/send.quirks.js';
import { readIn, source } from './sources.js';

const names = {
  ...readIn('uipc_usrreq.c unp_bind', {
    'bind-unix-family-only': 'EINVAL',
    'bind-unix-empty-path': 'as-any-name',
    'bind-unix-bound-and-taken': 'EINVAL',
    'bind-unix-accepted': true,
    'unix-abstract-names': false,
    'unix-bound-length': 'as-given',
  }),
  ...readIn('uipc_usrreq.c unp_bind, unp_connect', {
    'unix-foreign-family': 'EAFNOSUPPORT',
    'unix-takes-unspec': true,
  }),
  ...readIn('uipc_usrreq.c unp_connect', {
    'unix-connect-errors': 'ENOTSOCK',
    'unix-connect-stale': 'ECONNREFUSED',
    'unix-connect-permission': true,
    'unix-passcred-autobinds': false,
  }),
  'unix-address-length': source('ENAMETOOLONG', 'uipc_syscalls.c getsockaddr: unp_bind takes all that passes there'),
  'unix-unnamed-length': source('16', 'uipc_usrreq.c uipc_sockaddr'),
} satisfies QuirkTable;

const datagrams = {
  'connect-unix-dgram-unspec': source(
    'EAFNOSUPPORT',
    'uipc_usrreq.c unp_connect: it means AF_UNIX, and never a disconnect',
  ),
  ...readIn('uipc_socket.c soconnectlock; uipc_usrreq.c unp_disconnect', {
    'unix-dgram-failed-reconnect': 'loses-peer',
    'unix-dgram-reconnect-purges': false,
  }),
  ...readIn('uipc_usrreq.c unp_detach, unp_drop', {
    'unix-dgram-peer-closed': 'ECONNRESET',
    'unix-dgram-close-wakes': false,
  }),
  'send-unix-dgram-checks': source(
    ['urgent', 'shut', 'error', 'peer', 'size', 'control', 'connected', 'address', 'take-name', 'room'],
    'uipc_socket.c sosend, sosendcheck; uipc_usrreq.c uipc_send',
  ),
  ...readIn('uipc_socket.c sosendcheck', { 'unix-no-peer-datagram': 'EDESTADDRREQ', 'unix-dgram-size': 'send-buffer' }),
  ...readIn('uipc_usrreq.c uipc_send', {
    'sendto-unix-datagram': 'EISCONN',
    'unix-dgram-from-stranger': 'delivered',
    'unix-dgram-queues': 'one',
    'unix-message-described': 'on-send',
    'unix-message-timestamps': false,
  }),
  ...readIn('uipc_socket2.c sbappendaddr, sbconcat_mbufs', {
    'unix-dgram-full': 'ENOBUFS',
    'unix-dgram-counts-all': true,
    'unix-dgram-queue-limit': 'receive-buffer',
    'unix-dgram-receiver-shut': 'EINVAL',
  }),
  'unix-dgram-wait-ends': source('room-or-shutdown', 'uipc_usrreq.c uipc_send: no send waits for its receiver'),
  'unix-dgram-keeps-eor': source(true, 'uipc_socket.c sosend, soreceive'),
  'unix-dgram-counts-discarded': source(false, 'uipc_socket.c sorflush'),
  'unix-dgram-peek-keeps-error': source(true, 'uipc_socket.c soreceive'),
  'recv-unix-message-oob': source('EOPNOTSUPP', 'uipc_socket.c soreceive; uipc_socket2.c pru_rcvoob_notsupp'),
} satisfies QuirkTable;

const records = {
  'unix-seqpacket': source(false, 'uipc_proto.c localsw'),
  ...readIn('uipc_proto.c localsw: there is no SOCK_SEQPACKET, so the question does not arise', {
    'send-unix-seqpacket-checks': sendUnixSeqpacketChecks.answers[0],
    'implicit-eor': 'as-sent',
    'plain-send-ends-record': false,
    'recv-unix-record-oob': 'EOPNOTSUPP',
    'unix-record-sender': false,
    'unix-empty-record': 'delivered',
    'unix-record-size': 'send-buffer',
  }),
} satisfies QuirkTable;

export const unixAnswers = { ...names, ...datagrams, ...records };
