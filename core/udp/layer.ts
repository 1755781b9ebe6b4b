import type { ErrorReport } from '../ip/icmp.js';
import { type Arrival, isIntact } from '../ip/input.js';
import { PortTable } from '../ip/ports.js';
import type { Kernel } from '../kernel.js';
import type { Message } from '../socket/message-queue.js';
import { isV4 } from '../wire/address.js';
import { read16 } from '../wire/fields.js';
import type { UdpSocket } from './socket.js';

export const UDP_HEADER = 8;
export const UDP_CHECKSUM_AT = 6;

/** A host's UDP (RFC 768): its ports, and which socket each datagram is for. */
export class UdpLayer {
  readonly ports: PortTable<UdpSocket>;
  /** What all queued datagrams count for. */
  memory = 0;

  constructor(private readonly kernel: Kernel) {
    this.ports = new PortTable(kernel);
  }

  readonly refund = (message: Message): void => {
    this.memory -= message.cost;
  };

  /** Every socket that has a port. */
  sockets(): UdpSocket[] {
    return [...this.ports.bindings()].map(({ socket }) => socket as UdpSocket);
  }

  receive(arrival: Arrival): void {
    const { counters } = this.kernel;
    const { packet } = arrival;
    const { bytes, start } = packet;
    const available = packet.end - start;
    const length = available < UDP_HEADER ? 0 : read16(bytes, start + 4);
    if (length < UDP_HEADER || length > available) return counters.drop('malformed');
    // Only IPv4 may go without a checksum (RFC 8200 section 8.1).
    const isUnsummed = read16(bytes, start + UDP_CHECKSUM_AT) === 0 && isV4(packet.source);
    if (!isUnsummed && !isIntact(arrival, length)) return counters.drop('bad-checksum');

    const sourcePort = read16(bytes, start);
    const port = read16(bytes, start + 2);
    const matches = (socket: UdpSocket): boolean => socket.matches(arrival, sourcePort);
    if (arrival.cast !== 'unicast') {
      const receivers = this.ports.receiversOn(port).filter(matches);
      for (const socket of receivers) socket.deliver(arrival, sourcePort, start + UDP_HEADER, start + length);
      return receivers.length === 0 ? counters.drop('no-socket') : undefined;
    }
    const socket = this.ports.select(packet, port, sourcePort, matches);
    if (socket) return socket.deliver(arrival, sourcePort, start + UDP_HEADER, start + length);
    counters.drop('no-socket');
    this.kernel.icmp.sendError(packet, 'port-unreachable');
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
