import type { Step } from '../../core/base/step.js';
import type { ReceiveRequest, SendRequest } from '../../core/socket/message.js';
import type { Socket } from '../../core/socket/socket.js';
import { Fifo } from '../../core/storage/fifo.js';
import { TcpSocket } from '../../core/tcp/socket.js';
import { ControlBlock } from './control-block.js';

/** SOCK_STREAM. */
export class StreamEndpoint extends TcpSocket {
  readonly block: ControlBlock = new ControlBlock(this);
  /** Where in the stream each send ends that is still active, which it is until its last byte is acknowledged. */
  private sendEnds: Fifo<number> | undefined = undefined;

  override inherit(listener: Socket): void {
    super.inherit(listener);
    this.block.inherit((listener as StreamEndpoint).block);
  }

  override send(request: SendRequest): Step<number> {
    return this.block.refuseSend(request) ?? super.send(request);
  }

  override receive(request: ReceiveRequest): Step<number> {
    return this.block.refuseReceive(request) ?? this.block.moved(super.receive(request));
  }

  override get sendRoom(): number {
    return this.hasFreeRequest() ? super.sendRoom : 0;
  }

  override get isWritable(): boolean {
    return super.isWritable && (this.sendShut || this.hasFreeRequest());
  }

  override enqueue(request: SendRequest, count: number): void {
    const { block, connection, options } = this;
    block.moved(count);
    // A request takes at least one byte, so with more requests than bytes they cannot run out.
    if (connection && count > 0 && block.sendRequests < options.sendBuffer) {
      (this.sendEnds ??= new Fifo()).push(connection.sender.end + count);
    }
    super.enqueue(request, count);
  }

  private hasFreeRequest(): boolean {
    const { sendEnds, connection } = this;
    if (!sendEnds || !connection) return true;
    while ((sendEnds.peek() ?? Infinity) <= connection.sender.unacknowledged) sendEnds.shift();
    return sendEnds.length < this.block.sendRequests;
  }
}
