// A host's TCP: its ports and connections, and which of them each segment is for.
import { Failure } from '../base/step.js';
import { type Binding, type Holder, PortTable } from '../inet/ports.js';
import type { ErrorReport } from '../ip/icmp.js';
import { type Arrival, isIntact } from '../ip/input.js';
import { newPacket } from '../ip/output.js';
import type { Path } from '../ip/routes.js';
import { isLinkScoped, isUnspecified, isV4 } from '../wire/address.js';
import { read16 } from '../wire/fields.js';
import { type IpPacket, Protocol } from '../wire/ip.js';
import {
  ACK,
  FIN,
  parseTcp,
  RST,
  SYN,
  TCP_CHECKSUM_AT,
  TcpHeader,
  tcpHeaderLength,
  type TcpSegment,
  writeTcpHeader,
} from '../wire/tcp.js';
import { ConnectionTable } from './connection-table.js';
import type { Connection } from './connection.js';
import { receiveWhileSynSent } from './handshake.js';
import { receiveIcmpError } from './icmp-input.js';
import { describeConnection, describeTimeWait, describeUnconnected, type TcpRow } from './info.js';
import { InitialSequences } from './initial-sequence.js';
import { receiveSegment } from './input.js';
import type { TcpKernel } from './kernel.js';
import { tcpBoundShadowsListener } from './listen.quirks.js';
import { tcpSynToBoundPort } from './reset.quirks.js';
import type { TcpSocket } from './socket.js';
import { TimeWaits } from './time-wait.js';

export class TcpLayer {
  readonly ports: PortTable<TcpSocket>;
  readonly connections: ConnectionTable<Connection>;
  readonly timeWaits: TimeWaits;
  readonly sequences: InitialSequences;

  constructor(
    private readonly kernel: TcpKernel,
    secret: Uint8Array,
    initialSequence: number | undefined,
  ) {
    this.ports = new PortTable(kernel, (bindings) => this.connectionsOn(bindings));
    const salt = kernel.random.below(2 ** 30);
    this.connections = new ConnectionTable(salt);
    this.timeWaits = new TimeWaits(kernel, salt);
    this.sequences = new InitialSequences(kernel.scheduler, secret, initialSequence);
  }

  add(connection: Connection): void {
    this.connections.add(connection);
    connection.binding.connections++;
  }

  remove(connection: Connection): void {
    this.connections.remove(connection);
    connection.binding.connections--;
    this.ports.dropIfUnused(connection.binding);
  }

  receive(arrival: Arrival): void {
    const { counters } = this.kernel;
    const { packet } = arrival;
    const segment = parseTcp(packet.bytes, packet.start, packet.end);
    if (segment === undefined) return counters.drop('malformed');
    if (!isIntact(arrival)) return counters.drop('bad-checksum');
    // RFC 1122 section 4.2.3.10.
    if (arrival.cast !== 'unicast') return counters.drop('not-for-us');
    const { header } = segment;
    const connection = this.connections.find(
      packet.destination,
      header.destinationPort,
      packet.source,
      header.sourcePort,
    );
    if (connection === undefined) return this.receiveUnexpected(arrival, segment);
    connection.segmentsIn++;
    if (connection.state === 'SYN_SENT') return receiveWhileSynSent(connection, segment);
    receiveSegment(connection, segment);
  }

  /** RFC 9293 sections 3.10.7.1 and 3.10.7.2. */
  private receiveUnexpected({ packet, device }: Arrival, segment: TcpSegment): void {
    const { routes, counters } = this.kernel;
    const { source, destination } = packet;
    const { header } = segment;
    const record = this.timeWaits.table.find(destination, header.destinationPort, source, header.sourcePort);
    if (record && !this.timeWaits.givesWay(record, header)) {
      const answer = this.timeWaits.receive(record, segment);
      const back =
        answer && routes.find(source, { source: destination, device: isLinkScoped(source) ? device : undefined });
      return back && !(back instanceof Failure) ? this.sendBare(back, answer) : undefined;
    }
    if (header.flags & RST || isUnspecified(source)) return counters.drop('no-socket');
    const addressee = this.findAddressee(packet, header, ({ inet }) => {
      const { boundDevice = device } = inet.options;
      return inet.covers(destination) && (boundDevice === device || boundDevice === routes.ownerOf(destination));
    });
    if (addressee && !addressee.listener && this.kernel.ask(tcpSynToBoundPort) === 'dropped')
      return counters.drop('no-socket');
    const listening = addressee?.listener && addressee;
    const via = isLinkScoped(source) ? device : listening?.inet.options.boundDevice;
    const path = routes.find(source, { source: destination, device: via });
    if (path instanceof Failure || path.cast !== 'unicast') return counters.drop('no-route');
    if (listening?.listener && (header.flags & (SYN | ACK | FIN)) === SYN) {
      return listening.listener.receiveSyn(header, path);
    }
    counters.drop('no-socket');
    if (!listening || header.flags & ACK) this.refuse(path, segment);
  }

  /** The listener that a segment is for, or else a socket that is only bound to its port. */
  private findAddressee(
    packet: IpPacket,
    header: TcpHeader,
    covers: (socket: TcpSocket) => boolean,
  ): TcpSocket | undefined {
    const { ports, kernel } = this;
    const listening = ports.select(packet, header.destinationPort, header.sourcePort, covers);
    const bindings = ports.bindingsOn(header.destinationPort);
    if (!bindings || (listening && bindings.size === 1)) return listening;
    const rivals = [...bindings]
      .flatMap(({ socket, heldBySocket }) => (heldBySocket ? [socket as TcpSocket] : []))
      .filter((socket) => (socket.listener || socket.attempt === 'none') && covers(socket));
    if (!listening) return rivals.find(({ listener }) => !listener);
    if (rivals.every(({ listener }) => listener) || !kernel.ask(tcpBoundShadowsListener)) return listening;
    return ports.choose(rivals, packet, header.sourcePort);
  }

  /** Answers a segment that belongs to no connection with a reset (RFC 9293 section 3.5.2). */
  refuse(path: Path, { header, start, end }: TcpSegment): void {
    const { flags, sourcePort, destinationPort } = header;
    if (flags & RST) return;
    const after = header.sequence + end - start + (flags & SYN ? 1 : 0) + (flags & FIN ? 1 : 0);
    const reset =
      flags & ACK
        ? new TcpHeader(destinationPort, sourcePort, header.acknowledgment, 0, RST, 0)
        : new TcpHeader(destinationPort, sourcePort, 0, after >>> 0, RST | ACK, 0);
    this.sendBare(path, reset);
  }

  /** Sends a segment that no socket is behind. */
  private sendBare(path: Path, header: TcpHeader): void {
    const { kernel } = this;
    const packet = newPacket(kernel, path, Protocol.TCP, tcpHeaderLength(header));
    writeTcpHeader(packet.bytes, packet.start, header);
    packet.ttl = isV4(path.source) ? kernel.limits.tcpTtl : kernel.limits.hopLimit;
    packet.checksumAt = TCP_CHECKSUM_AT;
    kernel.ipOutput.send(packet);
  }

  receiveError(report: ErrorReport): void {
    const { bytes, start, source, destination } = report.quoted;
    const connection = this.connections.find(source, read16(bytes, start), destination, read16(bytes, start + 2));
    if (connection) receiveIcmpError(connection, report);
    else this.kernel.counters.drop('no-socket');
  }

  /** Forgets every connection, as a host does when its power fails. */
  clear(): void {
    for (const connection of this.connections.all()) connection.end();
    for (const record of this.timeWaits.table.all()) this.timeWaits.end(record);
  }

  /** Every listener, bound socket and connection. */
  describe(): TcpRow[] {
    const held = [...this.ports.bindings()].filter(({ heldBySocket }) => heldBySocket);
    const unconnected = held.map(({ socket }) => socket as TcpSocket).filter(({ liveConnection }) => !liveConnection);
    return [
      ...unconnected.map(describeUnconnected),
      ...this.connections.all().map(describeConnection),
      ...this.timeWaits.table.all().map(describeTimeWait),
    ];
  }

  private *connectionsOn(bindings: ReadonlySet<Binding>): Iterable<Holder> {
    for (const connection of this.connections.all()) if (bindings.has(connection.binding)) yield connection;
    for (const record of this.timeWaits.table.all()) {
      if (bindings.has(record.binding)) yield { binding: record.binding, socket: record.holder(this.kernel) };
    }
  }
}
