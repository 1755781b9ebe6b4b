// `tcp_connect` works off the packets that are queued for the connection as it returns, so a local handshake can be over.
import type { Blueprint, QuirkTable } from '../../core/personality/build.js';
import { source2023 } from './sources.js';

/** What it gives unless a segment is dealt with during the call. */
export const unracedAnswers = {
  'connect-loopback-nonblocking': source2023('EINPROGRESS', 'sockfs/sockcommon_subr.c so_wait_connected_locked'),
} satisfies QuirkTable;

export const races: Blueprint['races'] = {
  'connect-loopback-nonblocking': [
    source2023('finishes-at-once', 'tcp/tcp_socket.c tcp_connect, sockfs/sockcommon_subr.c so_wait_connected_locked'),
  ],
};
