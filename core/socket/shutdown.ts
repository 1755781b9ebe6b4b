import type { Outcome } from '../base/step.js';
import { refusal } from '../quirks/table.js';
import { shutdownAgain } from './close.quirks.js';
import type { Socket } from './socket.js';

/** Refuses a `shutdown` for a direction that has ended, where that is refused. Receiving is shut even if sending fails. */
export function refuseSecondShutdown(socket: Socket, receiving: boolean, sending: boolean): Outcome<void> {
  const isReceivingOver = receiving && socket.receiveShut;
  if (socket.phase !== 'connected' || !(isReceivingOver || (sending && socket.sendShut))) return undefined;
  const failure = refusal(socket.kernel, shutdownAgain[socket.kind.family === 'AF_UNIX' ? 'unix' : 'datagram']);
  if (failure && receiving && !isReceivingOver) socket.shutdown(true, false);
  return failure;
}
