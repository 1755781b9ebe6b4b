// Where `freebsd` parts from `freebsd-14`, outside TCP and streams: a manual is explicit, or the source of 14.2 differs.
import type { QuirkTable } from '../../core/personality/build.js';
import { UNIX_STREAM_SEND_ORDERS } from '../../core/unix/orders.js';
import { manual, source } from './sources.js';

export const documentedAnswers = {
  'udp-disconnect-deafens': manual(false, 'connect(2)'),
  'send-unix-stream-checks': source(UNIX_STREAM_SEND_ORDERS.listenerFirst, 'uipc_socket.c sosend_generic_locked'),
  'send-interface-down': manual('ENETDOWN', 'send(2)'),
  'limited-broadcast': manual('as-broadcast', 'send(2)'),
} satisfies QuirkTable;
