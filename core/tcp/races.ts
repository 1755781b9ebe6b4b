// No segment arrives in the middle of a call here, as one can in a real kernel. These give what would follow.
import type { Failure } from '../base/step.js';
import { type Cell, refusal } from '../quirks/table.js';
import type { SendRequest } from '../socket/message.js';
import { connectLoopbackNonblocking, sendRacingReset } from './race.quirks.js';
import type { TcpSocket } from './socket.js';

/** A reset that the program cannot know of yet, by the state in which it found the socket. */
export type UnseenReset = 'open' | 'shut';

/** Whether a handshake that takes no time is over before a non-blocking `connect` looks at it. */
export function finishesAtOnce({ kernel, connection }: TcpSocket): boolean {
  return connection?.path.device.isLoopback === true && kernel.ask(connectLoopbackNonblocking) === 'finishes-at-once';
}

/** Until a call has shown a reset, it may as well have arrived during this one. The error stays pending. */
export function raceReset(socket: TcpSocket, cell: Cell): Failure | undefined {
  const isUnseen = socket.unseenReset !== undefined && socket.phase === 'finished' && socket.error !== undefined;
  socket.unseenReset = undefined;
  return isUnseen ? refusal(socket.kernel, cell) : undefined;
}

/** A send that would have failed without the reset, or that the reset woke, does not race it. */
export function raceSend(socket: TcpSocket, { hasWaited }: SendRequest): Failure | undefined {
  if (socket.unseenReset === 'shut' || hasWaited) socket.unseenReset = undefined;
  return raceReset(socket, sendRacingReset);
}
