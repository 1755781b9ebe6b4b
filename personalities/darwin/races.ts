// A call holds the socket's lock, which keeps segments out. `sosend` gives it up to copy the data.
import { citing } from '../../core/base/evidence.js';
import type { Blueprint, QuirkTable } from '../../core/personality/build.js';
import { source } from './sources.js';

const macOs11 = citing('kernel-source', 'xnu-7195');

/** What it gives unless a segment is dealt with during the call. */
export const unracedAnswers = {
  'connect-loopback-nonblocking': source('EINPROGRESS', 'uipc_syscalls.c connectit'),
  'send-racing-reset': source('reset-first', 'uipc_socket.c sosendcheck'),
  'shutdown-racing-reset': source('reset-first', 'uipc_socket.c soshutdown'),
  'close-racing-reset': source('reset-first', 'uipc_socket.c soclose'),
} satisfies QuirkTable;

export const races: Blueprint['races'] = {
  'send-racing-reset': [
    macOs11('EPROTOTYPE', 'tcp_usrreq.c tcp_usr_send: macOS 11; from xnu-8019 on it gives ECONNRESET'),
    source('ECONNRESET', 'tcp_usrreq.c tcp_usr_send'),
  ],
};
