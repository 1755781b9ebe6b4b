import type { Held } from '../base/step.js';
import { Chain } from '../storage/chain.js';
import type { SendRequest } from './message.js';
import type { Socket } from './socket.js';

/** What a send keeps while it waits: its turn on the socket, and the files that it is to pass. */
export class WaitingSend implements Held {
  earlier: WaitingSend | undefined = undefined;
  later: WaitingSend | undefined = undefined;
  /** Another each time that it goes to the back. */
  turn = Symbol();
  private waits = 0;

  constructor(
    private readonly socket: Socket,
    readonly request: SendRequest,
  ) {}

  get isWaiting(): boolean {
    return this.waits > 0;
  }

  passTurn(): void {
    this.socket.waitingSends?.delete(this);
    this.socket.waitingSends?.add(this);
    this.turn = Symbol();
  }

  retain(): void {
    if (this.waits++ > 0) return;
    (this.socket.waitingSends ??= new Chain()).add(this);
    this.request.rights?.forEach((file) => file.retain());
  }

  release(): void {
    const { socket, request } = this;
    if (--this.waits > 0) return;
    socket.kernel.unix.discard(request.rights);
    socket.waitingSends?.delete(this);
    if (socket.waitingSends?.first) socket.waiters.wake(0);
    else socket.waitingSends = undefined;
  }
}
