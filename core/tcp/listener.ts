// The passive open: a listening socket's unfinished handshakes, and the way into its accept queue.
import { BOUNDS } from '../base/bounds.js';
import type { Binding } from '../inet/ports.js';
import type { Path } from '../ip/routes.js';
import type { AcceptQueue } from '../socket/accept-queue.js';
import type { TcpHeader } from '../wire/tcp.js';
import { Connection } from './connection.js';
import { answerSyn, handshakeAge } from './handshake.js';
import { listenCountsHandshakes, listenOverflowTcp } from './listen.quirks.js';
import type { TcpSocket } from './socket.js';

export class Listener {
  /** Oldest first. */
  readonly handshakes = new Set<Connection>();

  constructor(
    private readonly socket: TcpSocket,
    private readonly binding: Binding,
  ) {}

  /** An accept filter may put another in its place at any time. */
  private get queue(): AcceptQueue {
    return this.socket.acceptQueue as AcceptQueue;
  }

  /** RFC 9293 section 3.10.7.2. */
  receiveSyn(header: TcpHeader, path: Path): void {
    const { socket, queue, handshakes } = this;
    const { kernel } = socket;
    if (queue.isFull && kernel.ask(listenOverflowTcp) !== 'resets') return kernel.counters.drop('accept-queue-full');
    const isCrowded = handshakes.size > 0 && queue.length + handshakes.size >= queue.backlog;
    // The oldest makes way, so that a flood cannot lock out a client that answers promptly (RFC 4987 section 3.4).
    const bound = Math.min(kernel.limits.halfOpen, BOUNDS.halfOpenPerListener);
    if (handshakes.size >= bound || (isCrowded && kernel.ask(listenCountsHandshakes))) {
      kernel.counters.drop('half-open-full');
      handshakes.values().next().value?.end();
    }

    const child = new (socket.constructor as typeof TcpSocket)(kernel, socket.kind);
    child.inherit(socket);
    const connection = new Connection(child, this.binding, path, header.sourcePort, 'SYN_RECEIVED');
    connection.listener = this;
    handshakes.add(connection);
    child.attach(connection);
    answerSyn(connection, header);
  }

  /** Whether the last segment of a handshake completes it. If not, the peer will be asked again. */
  admits(connection: Connection, hasData: boolean): boolean {
    const { kernel, tcp } = this.socket;
    connection.isDeferred = !hasData && tcp.deferAcceptMs > 0 && handshakeAge(connection) < tcp.deferAcceptMs;
    if (connection.isDeferred) return false;
    if (!this.queue.isFull) return true;
    kernel.counters.drop('accept-queue-full');
    if (kernel.ask(listenOverflowTcp) === 'resets') connection.abort();
    return false;
  }

  enqueue(child: TcpSocket): void {
    this.queue.add(child);
  }

  close(): void {
    for (const connection of [...this.handshakes]) connection.end();
  }
}
