import { controlSpace } from '../abi/control-size.js';
import type { Arrival } from '../ip/input.js';
import type { Cast } from '../ip/routes.js';
import type { NetworkInterface } from '../link/interface.js';
import type { Message } from '../socket/message-queue.js';
import type { Ancillary } from '../socket/message.js';
import { SOCKADDR_IN_SIZE, type SocketName } from '../socket/name.js';
import { timestamp } from '../socket/timestamp.js';
import type { Store } from '../storage/store.js';
import { type IpAddress, unmap } from '../wire/address.js';
import { write16 } from '../wire/fields.js';
import { baseHeaderLength } from '../wire/ip.js';
import type { InetSocket, Reporter } from './inet-socket.js';
import { ipAncillaryDecided } from './inet.quirks.js';
import type { DatagramMemory } from './kernel.js';

/** A datagram that waits to be received, with as much of its headers as control messages can tell of. */
export class QueuedDatagram implements Message {
  ancillary: Ancillary[] | undefined = undefined;
  private readonly udp: DatagramMemory;
  private reporters: readonly Reporter[];
  private readonly onArrival: readonly Reporter[];
  private stamp: Ancillary | undefined = undefined;
  private readonly destination: IpAddress;
  private readonly ttl: number;
  private readonly tos: number;
  private readonly device: NetworkInterface;
  private readonly cast: Cast;

  constructor(
    socket: InetSocket,
    arrival: Arrival,
    readonly data: Uint8Array,
    /** Where `data` is, if that is borrowed. */
    private readonly store: Store | undefined,
    readonly from: SocketName,
    readonly cost: number,
  ) {
    const { packet } = arrival;
    this.udp = socket.kernel.udp;
    this.reporters = this.onArrival = socket.inet.options.reporters;
    this.destination = packet.destination;
    this.ttl = packet.ttl;
    this.tos = packet.tos;
    this.device = arrival.device;
    this.cast = arrival.cast;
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

  describeFor({ kernel, inet, options }: InetSocket, arrival: Arrival): void {
    this.reporters = inet.options.reporters;
    this.stamp = options.timestamps ? (this.stamp ?? timestamp(kernel)) : undefined;
    const reports = this.reporters.flatMap(
      (report) => report(arrival, kernel, this.onArrival.includes(report) ? 'all' : 'nothing') ?? [],
    );
    this.ancillary = this.stamp ? [this.stamp, ...reports] : reports;
  }
}

const IN_ADDR_SIZE = 4;
const IN6_PKTINFO_SIZE = 20;

/** The bytes of the sender's address and of the control messages, where those are kept in the receive buffer. */
export function sizeOfDescription(socket: InetSocket & { readonly hasTraffic: boolean }, arrival: Arrival): number {
  const { kernel, inet, options } = socket;
  const { abi } = kernel;
  let size = inet.isV6 ? abi.layout.sockaddrIn6Size : SOCKADDR_IN_SIZE;
  let hidesDestination = socket.hasTraffic;
  for (const report of inet.options.reporters) {
    const message = report(arrival, kernel, 'all');
    if (message) size += controlSpace(abi, message.data.length);
    if (message?.type === 'IP_RECVDSTADDR' || message?.type === 'IPV6_PKTINFO') hidesDestination = false;
  }
  if (options.timestamps) size += controlSpace(abi, abi.headers.structure('timeval').size);
  return hidesDestination ? size + controlSpace(abi, inet.isV6 ? IN6_PKTINFO_SIZE : IN_ADDR_SIZE) : size;
}
