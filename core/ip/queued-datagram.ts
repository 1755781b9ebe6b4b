import type { NetworkInterface } from '../link/interface.js';
import type { Message, MessageSocket } from '../socket/message-queue.js';
import type { Ancillary } from '../socket/message.js';
import type { SocketName } from '../socket/name.js';
import { timestamp } from '../socket/timestamp.js';
import { cloneBytes } from '../storage/bytes.js';
import { Store } from '../storage/store.js';
import type { UdpLayer } from '../udp/layer.js';
import { type IpAddress, unmap } from '../wire/address.js';
import { write16 } from '../wire/fields.js';
import { baseHeaderLength } from '../wire/ip.js';
import type { InetSocket, Reporter } from './inet-socket.js';
import { ipAncillaryDecided } from './inet.quirks.js';
import type { Arrival } from './input.js';
import type { Cast } from './routes.js';

/** A datagram that waits to be received, with as much of its headers as control messages can tell of. */
export class QueuedDatagram implements Message {
  ancillary: Ancillary[] | undefined = undefined;
  readonly data: Uint8Array;
  private readonly store: Store | undefined;
  private readonly udp: UdpLayer;
  private reporters: readonly Reporter[];
  private readonly onArrival: readonly Reporter[];
  private stamp: Ancillary | undefined = undefined;
  private readonly destination: IpAddress;
  private readonly ttl: number;
  private readonly tos: number;
  private readonly device: NetworkInterface;
  private readonly cast: Cast;

  constructor(
    socket: InetSocket & MessageSocket,
    arrival: Arrival,
    start: number,
    end: number,
    readonly from: SocketName,
    readonly cost: number,
  ) {
    const { packet } = arrival;
    // One that finds the queue empty is mostly read at once, so it only borrows its memory.
    const store = (this.store = socket.inbox.length === 0 ? Store.atLeast(packet.bytes.length) : undefined);
    store?.bytes.set(packet.bytes);
    this.data = store === undefined ? cloneBytes(packet.bytes, start, end) : store.view(start, end - start);
    this.udp = socket.kernel.udp;
    this.udp.memory += cost;
    this.reporters = this.onArrival = socket.inet.options.reporters;
    this.stamp = undefined;
    this.destination = packet.destination;
    this.ttl = packet.ttl;
    this.tos = packet.tos;
    this.device = arrival.device;
    this.cast = arrival.cast;
    if (this.reporters.length > 0 || socket.options.timestamps) this.describeFor(socket, arrival);
  }

  removed(): void {
    this.udp.memory -= this.cost;
    this.store?.giveBack();
  }

  /** Follows options that were set since it arrived, where they count. */
  bringUpToDate(socket: InetSocket): void {
    const { inet, options } = socket;
    if (this.reporters === inet.options.reporters && options.timestamps === (this.stamp !== undefined)) return;
    if (socket.kernel.ask(ipAncillaryDecided) !== 'on-arrival') this.describeAgain(socket);
  }

  private describeAgain(socket: InetSocket): void {
    const { inet, protocol } = socket;
    const { destination, ttl, tos, device, cast } = this;
    const start = baseHeaderLength(destination);
    const bytes = new Uint8Array(start + 4);
    write16(bytes, start + 2, inet.localPort);
    const known = {
      bytes,
      start,
      end: bytes.length,
      source: unmap(this.from.address),
      destination,
      protocol,
      ttl,
      tos,
    };
    const packet = { ...known, protocolAt: 0, dontFragment: false, fragment: undefined };
    this.describeFor(socket, { packet, device, cast, verified: true });
  }

  private describeFor({ kernel, inet, options }: InetSocket, arrival: Arrival): void {
    this.reporters = inet.options.reporters;
    this.stamp = options.timestamps ? (this.stamp ?? timestamp(kernel)) : undefined;
    const reports = this.reporters.flatMap(
      (report) => report(arrival, kernel, this.onArrival.includes(report) ? 'all' : 'nothing') ?? [],
    );
    this.ancillary = this.stamp ? [this.stamp, ...reports] : reports;
  }
}
