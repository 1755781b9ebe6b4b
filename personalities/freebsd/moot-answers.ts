// Questions that cannot arise here. Each cites the function that rules it out.
import type { QuirkTable } from '../../core/personality/build.js';
import { earlierSource } from './sources.js';

const NO_SECOND_ATTEMPT = 'tcp_usrreq.c tcp_usr_connect: a socket whose attempt has ended is refused first';
const NO_DISCONNECT = 'uipc_socket.c soconnectat: no connect takes a connection away';
const NO_CORK = 'tcp_usrreq.c tcp_default_ctloutput: it has no TCP_CORK';
const NO_MORE = 'udp_usrreq.c udp_send: each datagram leaves at once';
const NEVER_WAITS = 'uipc_usrreq.c uipc_sosend_dgram: it never waits for room';

export const mootAnswers = {
  'accept-inherits-shutdown': earlierSource(false, 'uipc_socket.c soshutdown: it shuts no unconnected stream'),
  'accept-unix-shut': earlierSource('EINVAL', 'uipc_socket.c soshutdown: a listener gets an error, and is not shut'),
  'connect-failure-mapped-wildcard': earlierSource(false, NO_SECOND_ATTEMPT),
  'connect-tcp-abandoned': earlierSource('EINVAL', NO_SECOND_ATTEMPT),
  'connect-tcp-disconnected': earlierSource('unnoticed', NO_DISCONNECT),
  'connect-tcp-failed-without-error': earlierSource('ECONNABORTED', NO_SECOND_ATTEMPT),
  'connect-unix-peer-closed': earlierSource('EISCONN', 'uipc_usrreq.c unp_disconnect: the socket may connect again'),
  'cork-with-nodelay': earlierSource('allowed', NO_CORK),
  'getpeername-port-zero': earlierSource('ENOTCONN', 'in_pcb.c in_pcbconnect_setup: it refuses port 0'),
  'outq-udp': earlierSource('allocation', NO_MORE),
  'poll-tcp-hangup-behind-error': earlierSource(false, 'uipc_socket.c sopoll_generic: an error hides no other event'),
  'recv-tcp-disconnected': earlierSource('unnoticed', NO_DISCONNECT),
  'recv-zero-length-wakes': earlierSource(true, 'uipc_socket.c soreceive_generic: such a receive returns at once'),
  'recvmsg-echoes-cloexec': earlierSource(true, 'uipc_socket.c soreceive_generic: the other flags come back too'),
  'send-eor-ends-segment': earlierSource(false, 'uipc_socket.c sosend_generic: a stream refuses MSG_EOR'),
  'send-udp-more': earlierSource('ignored', NO_MORE),
  'sendto-tcp-own-peer': earlierSource(false, 'tcp_usrreq.c tcp_usr_send: a connected socket refuses no address'),
  'tcp-role-change': earlierSource('allowed', 'tcp_usrreq.c tcp_usr_listen, tcp_usr_connect: only the state counts'),
  'tcp-urgent-before-reset': earlierSource(false, 'tcp_input.c tcp_do_segment: data after a shutdown draws no reset'),
  'tcp-window-after-shut-rd': earlierSource(true, 'uipc_socket.c sorflush: nothing is left to read'),
  'udp-disconnect-keeps-filter': earlierSource(false, 'in6_pcb.c in6_pcbdisconnect'),
  'udp-keeps-first-source': earlierSource(false, 'in_pcb.c in_pcbconnect_setup: a bound address is the source'),
  'unix-dgram-wait-ends': earlierSource('room-or-shutdown', NEVER_WAITS),
  'unix-passcred-autobinds': earlierSource(false, 'uipc_usrreq.c uipc_ctloutput: it has no SO_PASSCRED'),
  'connect-datagram-ends-with-error': earlierSource(false, 'uipc_socket.c soconnectat: it has cleared the error'),
  'unix-dgram-receiver-shut': earlierSource(
    'lost',
    'uipc_usrreq.c uipc_sosend_dgram: it queues the datagram or has no room',
  ),
  'tcp-own-reset-error': earlierSource(
    'ECONNRESET',
    'tcp_input.c tcp_do_segment: data after a shutdown draws no reset',
  ),
  'close-counts-urgent-byte': earlierSource(true, 'tcp_usrreq.c tcp_disconnect: unread data draws no reset'),
  'poll-hangup-after-data': earlierSource(true, 'uipc_socket.c sopoll_generic: it goes by the state'),
  'tcp-watches-for-dialogues': earlierSource(false, 'tcp_input.c DELAY_ACK: it has no quick acknowledgments'),
  'unix-control-takes-room': earlierSource(false, 'uipc_usrreq.c uipc_send: a sender has all of its buffer, or none'),
  'unix-discard-frees-room': earlierSource(true, 'uipc_usrreq.c uipc_send: a sender has all of its buffer, or none'),
  'unix-writable-heeds-receiver': earlierSource(
    false,
    'uipc_usrreq.c uipc_send: a sender has all of its buffer, or none',
  ),
} satisfies QuirkTable;
