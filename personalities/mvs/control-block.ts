import type { Failure, Step } from '../../core/base/step.js';
import type { InetSocket } from '../../core/inet/inet-socket.js';
import { refusal } from '../../core/quirks/table.js';
import { Msg, type ReceiveRequest, type SendRequest } from '../../core/socket/message.js';
import { Build } from './sockcfg.js';
import { peekIsIgnored, recvOverBuffer, sendZeroLength } from './transfer.quirks.js';

/** A socket of this library. */
export type Endpoint = InetSocket & { readonly block: ControlBlock };

export function isEndpoint(file: unknown): file is Endpoint {
  return (file as Partial<Endpoint>).block instanceof ControlBlock;
}

/** What the library keeps about each of its sockets, and the rules that hold for every type. */
export class ControlBlock {
  debugs = false;
  usesLoopback = false;
  readsFragments = false;
  keepaliveMode = 0;
  sendRequests: number;
  receiveRequests: number;
  /** The buffer options that have had their one turn. */
  readonly fixed = new Set<string>();
  hasMovedData = false;
  /** Whether its endpoint was taken away, so that only the descriptor is left. */
  isDetached = false;

  constructor(private readonly socket: InetSocket) {
    const { sockcfg } = socket.kernel.state(Build);
    this.sendRequests = sockcfg.sendRequests;
    this.receiveRequests = sockcfg.receiveRequests;
  }

  inherit(listener: ControlBlock): void {
    this.debugs = listener.debugs;
    this.usesLoopback = listener.usesLoopback;
    this.readsFragments = listener.readsFragments;
    this.keepaliveMode = listener.keepaliveMode;
    this.sendRequests = listener.sendRequests;
    this.receiveRequests = listener.receiveRequests;
  }

  /** Ends the endpoint abruptly, while a descriptor may still refer to it. */
  detach(): void {
    if (this.isDetached) return;
    this.socket.abort();
    // The program is not to hear of an end that the library itself brought about.
    this.socket.error = undefined;
    this.isDetached = true;
  }

  refuseSend({ data }: SendRequest): Failure | undefined {
    return data.length === 0 ? refusal(this.socket.kernel, sendZeroLength) : undefined;
  }

  refuseReceive(request: ReceiveRequest): Failure | undefined {
    const { kernel, options } = this.socket;
    if (request.flags & Msg.MSG_PEEK && kernel.ask(peekIsIgnored)) request.flags &= ~Msg.MSG_PEEK;
    return request.data.length > options.receiveBuffer ? refusal(kernel, recvOverBuffer) : undefined;
  }

  /** Notes that a send or receive got somewhere. */
  moved(step: Step<number>): Step<number> {
    if (typeof step === 'number' && step > 0) this.hasMovedData = true;
    return step;
  }
}
