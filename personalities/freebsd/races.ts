// Its socket layer tests the state of a socket without the lock that TCP's input holds.
import type { Blueprint, QuirkTable } from '../../core/personality/build.js';
import { earlierSource } from './sources.js';

/** What it gives unless a segment is dealt with during the call. */
export const unracedAnswers = {
  'connect-loopback-nonblocking': earlierSource('EINPROGRESS', 'kern/uipc_syscalls.c kern_connectat'),
  'send-racing-reset': earlierSource('reset-first', 'kern/uipc_socket.c sosend_generic'),
  'shutdown-racing-reset': earlierSource('reset-first', 'kern/uipc_socket.c soshutdown'),
  'close-racing-reset': earlierSource('reset-first', 'kern/uipc_socket.c soclose'),
  'recv-oob-tcp-listening': earlierSource('EINVAL', 'tcp_usrreq.c tcp_usr_rcvoob'),
} satisfies QuirkTable;

export const races: Blueprint['races'] = {
  // The thread that delivers loopback packets can run before SS_ISCONNECTING is tested.
  'connect-loopback-nonblocking': [earlierSource('finishes-at-once', 'kern/uipc_syscalls.c kern_connectat')],
  // Each of these finds INP_DROPPED on a socket that its caller found connected.
  'send-racing-reset': [earlierSource('ECONNRESET', 'netinet/tcp_usrreq.c tcp_usr_send')],
  'shutdown-racing-reset': [earlierSource('ECONNRESET', 'netinet/tcp_usrreq.c tcp_usr_shutdown')],
  'close-racing-reset': [earlierSource('ECONNRESET', 'netinet/tcp_usrreq.c tcp_usr_disconnect')],
  // A listener keeps a pointer where SBS_RCVATMARK would be, so a bit of its own address decides.
  'recv-oob-tcp-listening': [earlierSource('EAGAIN', 'tcp_usrreq.c tcp_usr_rcvoob; uipc_socket.c solisten_proto')],
};
