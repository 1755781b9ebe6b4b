import { PortTable } from '../inet/ports.js';
import type { ErrorReport } from '../ip/icmp.js';
import { type Arrival, isIntact } from '../ip/input.js';
import { isV4 } from '../wire/address.js';
import { read16, sharedViewOf } from '../wire/fields.js';
import { udpPortsCycle } from './connect.quirks.js';
import type { UdpKernel } from './kernel.js';
import type { UdpSocket } from './socket.js';

export const UDP_HEADER = 8;
export const UDP_CHECKSUM_AT = 6;

const [FIRST_IN_CYCLE, PORTS_IN_CYCLE] = [1025, 1024];

/** A host's UDP (RFC 768): its ports, and which socket each datagram is for. */
export class UdpLayer {
  readonly ports: PortTable<UdpSocket>;
  /** What all queued datagrams count for. */
  memory = 0;
  private cursor = 0;

  constructor(private readonly kernel: UdpKernel) {
    this.ports = new PortTable(kernel);
  }

  /** Every socket that has a port. */
  sockets(): UdpSocket[] {
    return [...this.ports.bindings()].map(({ socket }) => socket as UdpSocket);
  }

  /** The next free port, where automatic ports go round in a cycle. Those above it are for when all of it is taken. */
  nextInCycle(): number | undefined {
    if (!this.kernel.ask(udpPortsCycle)) return undefined;
    for (let step = 0; FIRST_IN_CYCLE + step <= 0xffff; step++) {
      const offset = step < PORTS_IN_CYCLE ? (this.cursor + step) % PORTS_IN_CYCLE : step;
      if (this.ports.receiversOn(FIRST_IN_CYCLE + offset).length > 0) continue;
      this.cursor = offset + 1;
      return FIRST_IN_CYCLE + offset;
    }
    return undefined;
  }

  receive(arrival: Arrival): void {
    const { counters } = this.kernel;
    const { packet } = arrival;
    const { bytes, start } = packet;
    const available = packet.end - start;
    const view = sharedViewOf(bytes);
    const length = available < UDP_HEADER ? 0 : view.getUint16(start + 4);
    if (length < UDP_HEADER || length > available) return counters.drop('malformed');
    // Only IPv4 may go without a checksum (RFC 8200 section 8.1).
    const isUnsummed = view.getUint16(start + UDP_CHECKSUM_AT) === 0 && isV4(packet.source);
    if (!isUnsummed && !isIntact(arrival, length)) return counters.drop('bad-checksum');

    const sourcePort = view.getUint16(start);
    const port = view.getUint16(start + 2);
    if (arrival.cast !== 'unicast') return this.deliverToAll(arrival, sourcePort, port, length);
    const socket = this.ports.select(packet, port, sourcePort, (each) => each.matches(arrival, sourcePort));
    if (socket !== undefined) return socket.deliver(arrival, sourcePort, start + UDP_HEADER, start + length);
    counters.drop('no-socket');
    this.kernel.icmp.sendError(packet, 'port-unreachable');
  }

  private deliverToAll(arrival: Arrival, sourcePort: number, port: number, length: number): void {
    const { start } = arrival.packet;
    const receivers = this.ports.receiversOn(port).filter((socket) => socket.matches(arrival, sourcePort));
    for (const socket of receivers) socket.deliver(arrival, sourcePort, start + UDP_HEADER, start + length);
    if (receivers.length === 0) this.kernel.counters.drop('no-socket');
  }

  receiveError(report: ErrorReport): void {
    const { quoted } = report;
    const { bytes, start, source, destination } = quoted;
    const remotePort = read16(bytes, start + 2);
    const isSender = ({ inet, phase }: UdpSocket): boolean =>
      inet.covers(source) &&
      (phase !== 'connected' || (inet.remoteAddress === destination && [0, remotePort].includes(inet.remotePort)));
    const socket = this.ports.select({ ...quoted, source: destination }, read16(bytes, start), remotePort, isSender);
    if (!socket) return this.kernel.counters.drop('no-socket');
    if (report.condition === 'too-big') this.kernel.routes.lowerPathMtu(destination, report.detail);
    socket.deliverError(report, remotePort, start + UDP_HEADER);
  }
}
