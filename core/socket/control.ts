import type { Outcome } from '../base/step.js';
import type { SendRequest } from './message.js';
import type { Socket } from './socket.js';

/** Applies one kind of control message to the send that carries it. */
export interface ControlBinding {
  readonly level: string;
  apply(request: SendRequest, data: Uint8Array, socket: Socket): Outcome<void>;
}
