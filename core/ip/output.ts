import { fail, type Outcome } from '../base/step.js';
import { type Offload, USUAL_BAND } from '../link/driver.js';
import { NO_BYTES } from '../storage/bytes.js';
import { isV4 } from '../wire/address.js';
import { checksum, pseudoHeaderSum } from '../wire/checksum.js';
import { write16 } from '../wire/fields.js';
import { baseHeaderLength, type IpHeader, IPV4_HEADER, Protocol, sealV4Header, writeIpHeader } from '../wire/ip.js';
import { recordHop } from '../wire/ipv4-options.js';
import { fragment } from './fragmentation.js';
import type { IpKernel } from './kernel.js';
import type { Path } from './routes.js';

/** A packet on its way out. The transport fills `bytes` from `start`, and sets whichever fields it cares about. */
export class OutgoingPacket implements IpHeader {
  readonly source;
  readonly destination;
  ttl = 64;
  tos = 0;
  id = 0;
  band = USUAL_BAND;
  /** Refuses to be fragmented, here or on the way. */
  dontFragment = false;
  /** Whether this host's own members of a multicast group get a copy. */
  loops = false;
  /** Where the checksum that covers the pseudo-header is in the payload; -1 if there is none. */
  checksumAt = -1;
  /** Keeps a device from being left to finish that checksum. */
  isSummedHere = false;
  /** For a TCP packet that the device cuts up, the data in each piece. */
  segmentSize = 0;

  constructor(
    public path: Path,
    readonly protocol: number,
    readonly options: Uint8Array,
    readonly bytes: Uint8Array,
    readonly start: number,
  ) {
    this.source = path.source;
    this.destination = path.destination;
  }
}

export function newPacket(
  kernel: IpKernel,
  path: Path,
  protocol: number,
  payloadLength: number,
  options: Uint8Array = NO_BYTES,
): OutgoingPacket {
  const start = baseHeaderLength(path.destination) + options.length;
  return new OutgoingPacket(path, protocol, options, kernel.scheduler.arena.allocate(start + payloadLength), start);
}

const QUEUE_FULL = fail('ENOBUFS');

/** Finishes packets and puts them on their way. */
export class IpOutput {
  private nextId: number;

  constructor(private readonly kernel: IpKernel) {
    this.nextId = kernel.random.below(0x10000);
  }

  newId(): number {
    return (this.nextId = (this.nextId + 1) & 0x3fffffff);
  }

  send(packet: OutgoingPacket): Outcome<void> {
    const { path, bytes } = packet;
    const fits = bytes.length <= path.mtu || packet.segmentSize > 0;
    if (!fits && packet.dontFragment) return fail('EMSGSIZE');
    const offload = packet.checksumAt < 0 ? undefined : writeChecksum(packet, fits);
    packet.id = this.newId();
    if (path.isNarrowerThanMtu) packet.dontFragment = false;
    writeIpHeader(bytes, packet);
    if (packet.options.length > 0) this.recordFirstHop(packet);
    return this.dispatch(path, bytes, packet.loops, offload, packet.band);
  }

  /** Sends a packet whose header is complete, in fragments if need be. */
  dispatch(path: Path, bytes: Uint8Array, loops: boolean, offload?: Offload, band?: number): Outcome<void> {
    const { device, nextHop, cast } = path;
    const toAll = cast !== 'unicast';
    if (toAll && !device.isLoopback && !this.leavesHost(path, bytes, loops)) return undefined;
    if (bytes.length <= path.mtu || offload !== undefined)
      return device.send(bytes, nextHop, toAll, offload, band) ? undefined : QUEUE_FULL;
    return this.sendFragments(path, bytes, band);
  }

  private recordFirstHop({ bytes, start, source }: OutgoingPacket): void {
    if (!isV4(source)) return;
    recordHop(bytes.subarray(IPV4_HEADER, start), source, this.kernel.scheduler.epochTime());
    sealV4Header(bytes);
  }

  /** Gives this host its own copy of a broadcast or multicast. @returns whether others get one too */
  private leavesHost({ device, nextHop, cast }: Path, bytes: Uint8Array, loops: boolean): boolean {
    const { scheduler, ipInput } = this.kernel;
    if (loops || cast === 'broadcast') scheduler.deliver({ run: () => ipInput.receive(device, bytes, true, true) });
    // A multicast with no hops to live stays on this host (RFC 1112 section 6.1).
    return cast !== 'multicast' || bytes[isV4(nextHop) ? 8 : 7] !== 0;
  }

  private sendFragments(path: Path, bytes: Uint8Array, band?: number): Outcome<void> {
    const { device, nextHop } = path;
    const toAll = path.cast !== 'unicast';
    if (path.mtu < IPV4_HEADER + 8) return fail('EMSGSIZE');
    const pieces = fragment(bytes, path.mtu, this.newId());
    return pieces.every((piece) => device.send(piece, nextHop, toAll, undefined, band)) ? undefined : QUEUE_FULL;
  }
}

function writeChecksum(packet: OutgoingPacket, fits: boolean): Offload | undefined {
  const { bytes, start, checksumAt, protocol, path } = packet;
  const pseudo = pseudoHeaderSum(packet.source, packet.destination, protocol, bytes.length - start);
  if (!packet.isSummedHere && fits && path.cast === 'unicast' && path.device.driver.offloadsChecksums) {
    write16(bytes, start + checksumAt, pseudo);
    return { transportStart: start, checksumOffset: checksumAt, segmentSize: packet.segmentSize };
  }
  finishChecksum(packet, pseudo);
  return undefined;
}

function finishChecksum({ bytes, start, checksumAt, protocol }: OutgoingPacket, pseudo: number): void {
  write16(bytes, start + checksumAt, 0);
  const sum = checksum(bytes, start, bytes.length, pseudo);
  // To UDP, zero means that there is no checksum (RFC 768).
  write16(bytes, start + checksumAt, sum === 0 && protocol === Protocol.UDP ? 0xffff : sum);
}
