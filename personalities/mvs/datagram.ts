import type { Failure, Step, Wait } from '../../core/base/step.js';
import { RawSocket } from '../../core/inet/raw.js';
import type { Arrival } from '../../core/ip/input.js';
import type { Kernel } from '../../core/kernel/kernel.js';
import type { ReceiveRequest, SendRequest } from '../../core/socket/message.js';
import type { SocketKind } from '../../core/socket/socket.js';
import { UdpSocket } from '../../core/udp/socket.js';
import { Protocol } from '../../core/wire/ip.js';
import { DatagramFlow } from './datagram-flow.js';
import { rawProtocolZero } from './transfer.quirks.js';

/** SOCK_DGRAM. */
export class ConnectionlessSocket extends UdpSocket {
  readonly block = new DatagramFlow(this);

  override send(request: SendRequest): Step<number> {
    return this.block.sent(request, super.send(request));
  }

  override receive(request: ReceiveRequest): Step<number> {
    return this.block.receive(request, () => super.receive(request));
  }

  override deliver(arrival: Arrival, sourcePort: number, start: number, end: number): void {
    if (this.block.takesDatagram()) super.deliver(arrival, sourcePort, start, end);
  }

  override takesAtOnce(length: number): boolean {
    return this.block.takesAtOnce(length) && super.takesAtOnce(length);
  }

  override waitForRoom(request: SendRequest): Failure | Wait<number> | undefined {
    return this.block.waitForRoom(request) ?? super.waitForRoom(request);
  }

  protected override get isWritable(): boolean {
    return this.block.isWritable && super.isWritable;
  }

  protected override close(): void {
    this.block.close();
    super.close();
  }
}

/** SOCK_RAW. */
export class RawEndpoint extends RawSocket {
  readonly block = new DatagramFlow(this);

  /** Only a program that names IPPROTO_RAW itself supplies its own header. */
  constructor(kernel: Kernel, kind: SocketKind, protocol: number) {
    super(kernel, kind, protocol === 0 && kernel.ask(rawProtocolZero) === 'IPPROTO_RAW' ? Protocol.RAW : protocol);
    this.inet.options.includesHeader = protocol === Protocol.RAW;
  }

  override send(request: SendRequest): Step<number> {
    return this.block.sent(request, super.send(request));
  }

  override receive(request: ReceiveRequest): Step<number> {
    return this.block.receive(request, () => super.receive(request));
  }

  override deliver(arrival: Arrival, sourcePort: number, start: number, end: number): void {
    if (this.block.takesDatagram()) super.deliver(arrival, sourcePort, start, end);
  }

  override takesAtOnce(length: number): boolean {
    return this.block.takesAtOnce(length) && super.takesAtOnce(length);
  }

  override waitForRoom(request: SendRequest): Failure | Wait<number> | undefined {
    return this.block.waitForRoom(request) ?? super.waitForRoom(request);
  }

  protected override get isWritable(): boolean {
    return this.block.isWritable && super.isWritable;
  }

  protected override close(): void {
    this.block.close();
    super.close();
  }
}
