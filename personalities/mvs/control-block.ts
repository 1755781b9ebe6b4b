import { fail, Failure, type Step } from '../../core/base/step.js';
import type { InetSocket } from '../../core/inet/inet-socket.js';
import { Msg, type ReceiveRequest, type SendRequest } from '../../core/socket/message.js';
import type { SocketName } from '../../core/socket/name.js';
import { contains } from '../../core/wire/address.js';
import { Build } from './sockcfg.js';
import { recvOverBuffer, recvPeek, sendZeroLength, unreachableError } from './transfer.quirks.js';

/** A socket of this library. */
export type Endpoint = InetSocket & { readonly block: ControlBlock };

export function isEndpoint(file: unknown): file is Endpoint {
  return (file as Partial<Endpoint>).block instanceof ControlBlock;
}

/** What the network can report that the library has no name of its own for. */
const OTHER_UNREACHABLES = ['ENETUNREACH', 'EHOSTDOWN', 'ENONET', 'ENOPROTOOPT', 'EPROTO'];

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
    this.isDetached = true;
  }

  refuseSend({ data }: SendRequest): Failure | undefined {
    const isRefused = data.length === 0 && this.socket.kernel.ask(sendZeroLength) === 'EINVAL';
    return isRefused ? fail('EINVAL', sendZeroLength) : undefined;
  }

  refuseReceive(request: ReceiveRequest): Failure | undefined {
    const { kernel, options } = this.socket;
    if (request.flags & Msg.MSG_PEEK && kernel.ask(recvPeek) !== 'peeks') request.flags &= ~Msg.MSG_PEEK;
    const isRefused = request.data.length > options.receiveBuffer && kernel.ask(recvOverBuffer) === 'EINVAL';
    return isRefused ? fail('EINVAL', recvOverBuffer) : undefined;
  }

  /** Notes that a send or receive got somewhere. */
  moved(step: Step<number>): Step<number> {
    if (typeof step === 'number' && step > 0) this.hasMovedData = true;
    return step;
  }

  /** The library's name for an error from the network. */
  translate(error: Failure | undefined, peer = this.socket.remoteName()): Failure | undefined {
    const isRenamed =
      error && OTHER_UNREACHABLES.includes(error.code) && this.socket.kernel.ask(unreachableError) === 'EDESTUNREACH';
    if (!isRenamed) return error;
    return fail(this.isBehindDownInterface(peer) ? 'ENETDOWN' : 'EDESTUNREACH', unreachableError);
  }

  /** The library's name for the lack of a route to `peer`. */
  explainRoute<S>(step: S, peer: SocketName, call: 'connect' | 'send'): S | Failure {
    if (!(step instanceof Failure) || step.code !== 'ENETUNREACH') return step;
    return call === 'connect' && !this.isBehindDownInterface(peer) ? step : (this.translate(step, peer) as Failure);
  }

  private isBehindDownInterface({ address }: SocketName): boolean {
    const { interfaces, table } = this.socket.kernel.routes;
    return (
      interfaces.some((device) => !device.isUp && device.addresses.some((subnet) => contains(subnet, address))) ||
      table.some(({ device, destination }) => !device.isUp && contains(destination, address))
    );
  }
}
