import type { Call, Extension } from '../../../core/kernel/parts.js';
import { asCalls } from '../../../core/process/calls/table.js';
import { toErrno } from './arguments.js';
import * as connections from './connections.js';
import { closeAllAfterCrash } from './handle.js';
import * as quirks from './kpi.quirks.js';
import { takeChain } from './mbuf.js';
import * as properties from './properties.js';
import * as transfer from './transfer.js';

/** Makes `sock_` functions of steps, with the error number as their return value. */
function returningErrno(blocks: boolean, steps: Readonly<Record<string, Call['step']>>): Record<string, Call> {
  const calls = Object.entries(steps).map(([name, step]): [string, Call] => [
    `sock_${name}`,
    { blocks, step: (task, ...parameters) => toErrno(task.kernel, step(task, ...parameters)) },
  ]);
  return Object.fromEntries(calls);
}

const { socket, bind, listen, accept, connect, connectwait, shutdown, close } = connections;
const { isconnected, isnonblocking, ...queries } = properties;

/** The kernel's socket interface, `kpi_socket.h`. */
export const kernelSockets: Extension = {
  calls: {
    ...returningErrno(false, { socket, bind, listen, shutdown, ...queries }),
    ...returningErrno(true, { accept, connect, connectwait, ...transfer }),
    ...asCalls(true, { sock_close: close }),
    ...asCalls(false, {
      sock_isconnected: isconnected,
      sock_isnonblocking: isnonblocking,
      mbuf_freem: (_task, chain: unknown) => void takeChain(chain),
    }),
  },
  quirks: Object.values(quirks),
  beforeExit: closeAllAfterCrash,
};
