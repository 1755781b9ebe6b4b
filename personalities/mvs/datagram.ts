import { fail, type Failure, type Outcome, type Step } from '../../core/base/step.js';
import { RawSocket } from '../../core/inet/raw.js';
import type { Arrival } from '../../core/ip/input.js';
import type { Kernel } from '../../core/kernel/kernel.js';
import type { ReceiveRequest, SendRequest } from '../../core/socket/message.js';
import type { SocketName } from '../../core/socket/name.js';
import type { SocketKind } from '../../core/socket/socket.js';
import { UdpSocket } from '../../core/udp/socket.js';
import { Protocol } from '../../core/wire/ip.js';
import { DatagramFlow } from './datagram-flow.js';

/** SOCK_DGRAM. */
export class ConnectionlessSocket extends UdpSocket {
  readonly block = new DatagramFlow(this);

  override send(request: SendRequest): Step<number> {
    if (!request.to && this.phase !== 'connected') return fail('EDESTADDRREQ');
    return this.block.send(request, () => super.send(request));
  }

  override receive(request: ReceiveRequest): Step<number> {
    return this.block.receive(request, () => super.receive(request));
  }

  override deliver(arrival: Arrival, sourcePort: number, start: number, end: number): void {
    if (this.block.takesDatagram()) super.deliver(arrival, sourcePort, start, end);
  }

  override poll(): number {
    return this.block.poll(super.poll());
  }

  override takeError(): Failure | undefined {
    return this.block.translate(super.takeError());
  }

  protected override close(): void {
    this.block.close();
    super.close();
  }
}

/** SOCK_RAW. */
export class RawEndpoint extends RawSocket {
  readonly block = new DatagramFlow(this);

  /** Protocol 0 stands for IPPROTO_RAW, but only a program that names that one supplies its own header. */
  constructor(kernel: Kernel, kind: SocketKind, protocol: number) {
    super(kernel, kind, protocol || Protocol.RAW);
    this.inet.options.includesHeader = protocol === Protocol.RAW;
  }

  override connect(name: SocketName): Outcome<void> {
    return this.block.explainRoute(super.connect(name), name, 'connect');
  }

  override send(request: SendRequest): Step<number> {
    if (request.to && this.phase === 'connected') return fail('EISCONN');
    return this.block.send(request, () => super.send(request));
  }

  override receive(request: ReceiveRequest): Step<number> {
    return this.block.receive(request, () => super.receive(request));
  }

  override deliver(arrival: Arrival, sourcePort: number, start: number, end: number): void {
    if (this.block.takesDatagram()) super.deliver(arrival, sourcePort, start, end);
  }

  override poll(): number {
    return this.block.poll(super.poll());
  }

  override takeError(): Failure | undefined {
    return this.block.translate(super.takeError());
  }

  protected override close(): void {
    this.block.close();
    super.close();
  }
}
