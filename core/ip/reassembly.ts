import { BOUNDS } from '../base/bounds.js';
import type { Timer } from '../clock/timers.js';
import type { DropReason } from '../services/counters.js';
import { cloneBytes } from '../storage/bytes.js';
import { RangeSet } from '../storage/range-set.js';
import { isV4 } from '../wire/address.js';
import { write16 } from '../wire/fields.js';
import {
  type IpFragment,
  type IpPacket,
  IPV6_FRAGMENT_HEADER,
  IPV6_HEADER,
  LARGEST_LENGTH_FIELD,
  sealV4Header,
} from '../wire/ip.js';
import type { IpKernel } from './kernel.js';

interface Partial {
  readonly received: RangeSet;
  readonly pieces: { offset: number; data: Uint8Array }[];
  readonly timer: Timer;
  first?: IpPacket;
  length?: number;
}

/** Puts fragmented datagrams together again (RFC 791 section 3.2, RFC 8200 section 4.5). */
export class Reassembly {
  private readonly partials = new Map<string, Partial>();

  constructor(private readonly kernel: IpKernel) {}

  get size(): number {
    return this.partials.size;
  }

  /** @returns the whole packet, if this fragment completes it */
  add(packet: IpPacket, { id, offset, more }: IpFragment): Uint8Array | void {
    const { source, destination, protocol } = packet;
    const end = offset + packet.end - packet.start;
    if (end === offset || end > LARGEST_LENGTH_FIELD || (more && end % 8 !== 0)) {
      return this.kernel.counters.drop('malformed');
    }
    // An IPv6 fragment that is whole by itself has nothing to do with any other (RFC 6946).
    if (offset === 0 && !more)
      return join(packet, [{ offset, data: packet.bytes.subarray(packet.start, packet.end) }], end);
    const key = `${source} ${destination} ${id} ${isV4(source) ? protocol : ''}`;
    const partial = this.partials.get(key) ?? this.begin(key);
    const { received, pieces } = partial;

    const overlap = received.countWithin(offset, end);
    if (overlap === end - offset) return;
    const highest = Math.max(end, received.ranges.at(-1)?.end ?? 0);
    if (!more) partial.length ??= end;
    // Fragments that contradict each other spoil the whole datagram (RFC 5722).
    if (overlap > 0 || highest > (partial.length ?? Infinity) || (!more && end !== partial.length)) {
      return this.abandon(key, 'reassembly-overlap');
    }
    if (pieces.length === BOUNDS.reassemblyFragments) return this.abandon(key, 'reassembly-full');
    received.add(offset, end);
    if (offset === 0) partial.first = { ...packet, bytes: cloneBytes(packet.bytes, 0, packet.end) };
    pieces.push({ offset, data: cloneBytes(packet.bytes, packet.start, packet.end) });

    if (!partial.first || received.size !== partial.length) return;
    this.forget(key);
    return join(partial.first, pieces, partial.length) ?? this.kernel.counters.drop('malformed');
  }

  clear(): void {
    for (const key of this.partials.keys()) this.forget(key);
  }

  private begin(key: string): Partial {
    if (this.partials.size >= BOUNDS.reassemblyDatagrams) {
      const [oldest] = this.partials.keys();
      this.abandon(oldest, 'reassembly-full');
    }
    const timer = this.kernel.scheduler.timer(() => {
      this.abandon(key, 'reassembly-timeout');
      if (partial.first) this.kernel.icmp.sendError(partial.first, 'reassembly-timeout');
    });
    const partial: Partial = { received: new RangeSet(BOUNDS.reassemblyFragments), pieces: [], timer };
    timer.start(this.kernel.limits.reassemblyMs);
    this.partials.set(key, partial);
    return partial;
  }

  private abandon(key: string, reason: DropReason): void {
    this.forget(key);
    this.kernel.counters.drop(reason);
  }

  private forget(key: string): void {
    this.partials.get(key)?.timer.dispose();
    this.partials.delete(key);
  }
}

function join(first: IpPacket, pieces: Partial['pieces'], length: number): Uint8Array | undefined {
  const v4 = isV4(first.source);
  const headerLength = v4 ? first.start : first.start - IPV6_FRAGMENT_HEADER;
  const lengthField = headerLength + length - (v4 ? 0 : IPV6_HEADER);
  if (lengthField > LARGEST_LENGTH_FIELD) return undefined;
  const whole = new Uint8Array(headerLength + length);
  whole.set(first.bytes.subarray(0, headerLength));
  for (const { offset, data } of pieces) whole.set(data, headerLength + offset);
  write16(whole, v4 ? 2 : 4, lengthField);
  if (v4) {
    write16(whole, 6, 0);
    sealV4Header(whole);
  } else {
    // The header that named the fragment header now names what followed it.
    let namedAt = 6;
    for (let at = IPV6_HEADER; at < headerLength; at += (whole[at + 1] + 1) * 8) namedAt = at;
    whole[namedAt] = first.protocol;
  }
  return whole;
}
