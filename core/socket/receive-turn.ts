// Where receives take turns, one that waits keeps all others off its socket.
import { type Held, type Step, WOULD_BLOCK } from '../base/step.js';
import { Msg, type ReceiveRequest } from './message.js';
import { receivesTakeTurns } from './receive.quirks.js';
import type { Socket } from './socket.js';

/** What the first receive that waits on a socket holds. */
export class ReceiveTurn implements Held {
  /** Whether another receive waits for it to end. */
  isWanted = false;
  private waits = 0;

  constructor(
    private readonly socket: Socket,
    readonly request: ReceiveRequest,
  ) {}

  retain(): void {
    if (this.waits++ === 0) this.socket.receiveTurn ??= this;
  }

  release(): void {
    const { socket } = this;
    if (--this.waits > 0 || socket.receiveTurn !== this) return;
    socket.receiveTurn = undefined;
    if (this.isWanted) socket.waiters.wake(0);
  }
}

/** What a receive that is about to wait holds meanwhile. */
export function turnOf(socket: Socket, request: ReceiveRequest): ReceiveTurn | undefined {
  if (isPlainDatagramReceive(socket, request) && socket.kernel.ask(receivesTakeTurns) === 'but-for-datagrams') return;
  const turn = socket.receiveTurn ?? new ReceiveTurn(socket, request);
  return turn.request === request ? turn : undefined;
}

/** Undefined if the receive may go on. The wait for a turn does not heed SO_RCVTIMEO, nor O_NONBLOCK as a rule. */
export function awaitTurn(socket: Socket, request: ReceiveRequest): Step<number> | undefined {
  const { receiveTurn: turn, kernel } = socket;
  if (turn === undefined || turn.request === request) return undefined;
  const rule = kernel.ask(receivesTakeTurns);
  if (rule === 'behind-waitall' && !hasTakenPart(turn.request)) return undefined;
  if (rule === 'side-by-side' || (rule === 'but-for-datagrams' && isPlainDatagramReceive(socket, request))) {
    return undefined;
  }
  if (request.flags & Msg.MSG_DONTWAIT || (rule === 'blocking-only' && socket.nonblocking)) return WOULD_BLOCK;
  turn.isWanted = true;
  return socket.wait(() => socket.receive(request), { kindOn: () => 'turn to receive' });
}

function isPlainDatagramReceive({ kind }: Socket, { flags }: ReceiveRequest): boolean {
  return kind.type === 'SOCK_DGRAM' && kind.family !== 'AF_UNIX' && !(flags & (Msg.MSG_PEEK | Msg.MSG_TRUNC));
}

function hasTakenPart({ data, flags }: ReceiveRequest): boolean {
  return data.done > 0 && !(flags & Msg.MSG_PEEK);
}
