import type { Step } from '../../core/base/step.js';
import { ANY_EVENT, Poll, READABLE, WRITABLE } from '../../core/file/open-file.js';
import { Msg, type SendRequest } from '../../core/socket/message.js';
import { writeBand } from '../../core/socket/readiness.js';
import { pollErrorPending } from '../../core/socket/readiness.quirks.js';
import type { Socket } from '../../core/socket/socket.js';
import { TcpSocket } from '../../core/tcp/socket.js';
import { tcpSendSpace } from '../../core/tcp/transfer.quirks.js';

/** The tunables `tcp_recv_hiwat_minmss`, `tcp_maxpsz_multiplier` and `tcp_snd_lowat_fraction`. */
const FEWEST_WINDOW_SEGMENTS = 4;
const CHUNK_SEGMENTS = 10;
const LOW_WATER_FRACTION = 10;

/** TCP with the buffers of tcp.c: a window of whole segments, and a send queue that takes whole chunks. */
export class SolarisTcpSocket extends TcpSocket {
  /** The size of the send buffer when the queue outgrew it; 0 once sending may go on. */
  private overflowedAt = 0;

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
      if (connection.sender.unsent > options.sendBuffer) this.overflowedAt = options.sendBuffer;
    } while (count > 0 && this.overflowedAt === 0);
  }

  override poll(asked = ANY_EVENT): number {
    const { kernel, phase } = this;
    if (!this.error) return super.poll() | (phase === 'connected' ? writeBand(this) & asked : 0);
    // An error shows only to those who ask about reading or writing. The others see the hang-up behind it.
    const isHidden = phase === 'finished' && !(asked & (READABLE | WRITABLE));
    return isHidden && kernel.ask(pollErrorPending) === 'IN+OUT-only' ? Poll.POLLHUP | Poll.POLLRDHUP : super.poll();
  }

  override inherit(listener: Socket): void {
    super.inherit(listener);
    this.tcp.cork = false;
  }

  override noteEstablished(): void {
    this.roundReceiveBuffer();
    super.noteEstablished();
  }

  /** SO_EXCLBIND guards the port only until the connection starts to close. */
  override noteShut(events: number): void {
    if (this.connection && this.connection.state !== 'ESTABLISHED') this.options.exclusiveBind = false;
    super.noteShut(events);
  }

  /** Unread data is thrown away before TCP looks, but what TCP itself holds out of order still draws a reset. */
  protected override close(): Step<void> {
    this.options.exclusiveBind = false;
    if (this.liveConnection?.receiver.hasGaps) this.liveConnection.abort();
    return super.close();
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

  /** From when the queue overflows until it has nearly drained, or SO_SNDBUF is raised above it. */
  private get isFlowStopped(): boolean {
    const unsent = this.liveConnection?.sender.unsent ?? 0;
    const { sendBuffer } = this.options;
    const isRelieved =
      sendBuffer === this.overflowedAt ? LOW_WATER_FRACTION * unsent <= sendBuffer : unsent < sendBuffer;
    if (isRelieved) this.overflowedAt = 0;
    return this.overflowedAt > 0;
  }

  private inWholeSegments(size: number): number {
    return Math.ceil(size / this.mss) * this.mss;
  }
}
