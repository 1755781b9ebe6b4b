import { Msg, type SendRequest } from '../../core/socket/message.js';
import type { Socket } from '../../core/socket/socket.js';
import { TcpSocket } from '../../core/tcp/socket.js';
import { tcpSendSpace } from '../../core/tcp/transfer.quirks.js';

/** The tunables `tcp_recv_hiwat_minmss`, `tcp_maxpsz_multiplier` and `tcp_snd_lowat_fraction`. */
const FEWEST_WINDOW_SEGMENTS = 4;
const CHUNK_SEGMENTS = 10;
const LOW_WATER_FRACTION = 10;

/** TCP with the buffers of tcp.c: a window of whole segments, and a send queue that takes whole chunks. */
export class SolarisTcpSocket extends TcpSocket {
  private hasOverflowed = false;

  override get sendRoom(): number {
    if (!this.takesChunks) return super.sendRoom;
    return this.isFlowStopped ? 0 : Infinity;
  }

  override get isWritable(): boolean {
    return super.isWritable || (this.takesChunks && !this.isFlowStopped);
  }

  override enqueue(request: SendRequest, count: number): void {
    const { connection, options } = this;
    if (!connection || !this.takesChunks) return super.enqueue(request, count);
    const chunk = Math.min(CHUNK_SEGMENTS * connection.mss, this.inWholeSegments(options.sendBuffer / 2));
    do {
      const size = Math.min(count, request.flags & Msg.MSG_OOB ? count : chunk);
      super.enqueue(request, size);
      count -= size;
      this.hasOverflowed ||= connection.sender.unsent > options.sendBuffer;
    } while (count > 0 && !this.hasOverflowed);
  }

  override inherit(listener: Socket): void {
    super.inherit(listener);
    this.tcp.cork = false;
  }

  override noteEstablished(): void {
    this.roundReceiveBuffer();
    super.noteEstablished();
  }

  roundReceiveBuffer(): void {
    const { options } = this;
    options.receiveBuffer = Math.max(this.inWholeSegments(options.receiveBuffer), FEWEST_WINDOW_SEGMENTS * this.mss);
  }

  private get mss(): number {
    const { limits } = this.kernel;
    return this.connection?.mss ?? (this.inet.isV6 ? limits.defaultMssV6 : limits.defaultMss);
  }

  private get takesChunks(): boolean {
    return this.phase === 'connected' && this.kernel.ask(tcpSendSpace) === 'unsent-only';
  }

  /** From when the queue overflows until it has nearly drained. */
  private get isFlowStopped(): boolean {
    const unsent = this.liveConnection?.sender.unsent ?? 0;
    return (this.hasOverflowed &&= LOW_WATER_FRACTION * unsent > this.options.sendBuffer);
  }

  private inWholeSegments(size: number): number {
    return Math.ceil(size / this.mss) * this.mss;
  }
}
