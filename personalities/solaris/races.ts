// `tcp_connect` works off the packets that are queued for the connection as it returns, so a local handshake can be over.
import type { Blueprint, QuirkTable } from '../../core/personality/build.js';
import { source } from './sources.js';

/** What it gives unless a segment is dealt with during the call. */
export const unracedAnswers = {
  'connect-loopback-nonblocking': source('EINPROGRESS', 'sockcommon_subr.c so_wait_connected_locked'),
} satisfies QuirkTable;

export const races: NonNullable<Blueprint['races']> = {
  'connect-loopback-nonblocking': [
    source('finishes-at-once', 'tcp_socket.c tcp_connect; sockcommon_subr.c so_wait_connected_locked'),
  ],
};
