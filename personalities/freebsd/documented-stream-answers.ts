// Where `freebsd` parts from `freebsd-14` on TCP and streams: a manual is explicit, or the source of 14.2 differs.
import type { QuirkTable } from '../../core/personality/build.js';
import { TCP_SEND_ORDERS } from '../../core/tcp/transfer-orders.js';
import { manual, source } from './sources.js';

export const documentedStreamAnswers = {
  'recv-peek-waitall-tcp': manual('waits', 'recv(2)'),
  'recv-peek-waitall-unix': manual('waits', 'recv(2)'),
  'recv-waitall-rest': manual(false, 'recv(2)'),
  'accept-filter-holds': manual(true, 'accept(2), listen(2)'),
  'send-tcp-checks': source(TCP_SEND_ORDERS.listenerFirst, 'uipc_socket.c sosend_generic_locked'),
} satisfies QuirkTable;
