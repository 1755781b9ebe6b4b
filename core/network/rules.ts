// Faults that look at each packet: the user's own functions, and partitions.
import { UsageError } from '../base/errors.js';
import { validate } from '../base/validate.js';
import { cloneBytes } from '../storage/bytes.js';
import { UDP_HEADER } from '../udp/layer.js';
import { formatAddress } from '../wire/address.js';
import { ETHERNET_HEADER, EtherType } from '../wire/ethernet.js';
import { read16 } from '../wire/fields.js';
import { type IpPacket, parseIp, Protocol } from '../wire/ip.js';
import { ACK, FIN, parseTcp, PSH, RST, SYN, type TcpFlag, URG } from '../wire/tcp.js';
import { ICMP_FAULT, type Refusal } from './forgery.js';
import type { Host } from './host.js';

/** A packet on its way across one link. It is a copy, so it may be kept. */
export interface Packet {
  /** The host that put it on the link, which may be a router. */
  readonly from: Host;
  /** The host that is about to get it, which may be a router. */
  readonly to: Host;
  /** The IP packet; for `'arp'` and `'other'`, whatever follows the Ethernet header. */
  readonly bytes: Uint8Array;
  /** What it carries. `'icmp'` includes ICMPv6. */
  readonly protocol: 'tcp' | 'udp' | 'icmp' | 'igmp' | 'arp' | 'other';
  /** The IP source address. */
  readonly source?: string;
  /** The IP destination address. */
  readonly destination?: string;
  /** For TCP and UDP, unless this is a later fragment. */
  readonly sourcePort?: number;
  /** For TCP and UDP, unless this is a later fragment. */
  readonly destinationPort?: number;
  /** The fields of a TCP header. */
  readonly tcp?: {
    /** The flags that are set. */
    readonly flags: readonly TcpFlag[];
    /** The sequence number. */
    readonly sequence: number;
    /** The acknowledgment number. */
    readonly acknowledgment: number;
    /** The window, not scaled. */
    readonly window: number;
  };
  /** What follows the TCP or UDP header, or else the IP header. */
  readonly payload: Uint8Array;
}

/**
 * What becomes of a packet. `delay` is in milliseconds, on top of the link's latency. A {@link Refusal} drops the
 * packet and answers its sender, as a firewall does.
 */
export type Verdict = 'pass' | 'drop' | { readonly delay: number } | Refusal;

/** Decides what becomes of each packet. Returning nothing passes it. */
export type PacketRule = (packet: Packet) => Verdict | void;

const TCP_FLAGS = Object.entries({ SYN, FIN, RST, PSH, ACK, URG }) as [TcpFlag, number][];
const BAD_VERDICT =
  "A packet rule must return 'pass', 'drop', 'reset', { delay: milliseconds }, { icmp: condition } or nothing. It cannot be async.";
const PROTOCOL_NAMES: Record<number, Packet['protocol'] | undefined> = {
  [Protocol.TCP]: 'tcp',
  [Protocol.UDP]: 'udp',
  [Protocol.ICMP]: 'icmp',
  [Protocol.ICMPV6]: 'icmp',
  [Protocol.IGMP]: 'igmp',
};

export function carriesIp(frame: Uint8Array): boolean {
  const type = read16(frame, 12);
  return type === EtherType.IPV4 || type === EtherType.IPV6;
}

function describeTransport({ bytes, start, end, protocol, fragment }: IpPacket): Partial<Packet> {
  if (fragment?.offset) return {};
  const ports = { sourcePort: read16(bytes, start), destinationPort: read16(bytes, start + 2) };
  if (protocol === Protocol.UDP && end - start >= UDP_HEADER) {
    return { ...ports, payload: bytes.subarray(start + UDP_HEADER, end) };
  }
  const segment = protocol === Protocol.TCP ? parseTcp(bytes, start, end) : undefined;
  if (!segment) return {};
  const { sequence, acknowledgment, window } = segment.header;
  const flags = TCP_FLAGS.filter(([, bit]) => segment.header.flags & bit).map(([name]) => name);
  return { ...ports, tcp: { flags, sequence, acknowledgment, window }, payload: bytes.subarray(segment.start, end) };
}

function describePacket(from: Host, to: Host, carried: Uint8Array, isFrame: boolean): Packet {
  const bytes = cloneBytes(carried, isFrame ? ETHERNET_HEADER : 0);
  const ip = !isFrame || carriesIp(carried) ? parseIp(bytes) : undefined;
  if (!ip) {
    const isArp = isFrame && read16(carried, 12) === EtherType.ARP;
    return { from, to, bytes, protocol: isArp ? 'arp' : 'other', payload: bytes };
  }
  return {
    from,
    to,
    bytes,
    protocol: PROTOCOL_NAMES[ip.protocol] ?? 'other',
    source: formatAddress(ip.source),
    destination: formatAddress(ip.destination),
    payload: bytes.subarray(ip.start, ip.end),
    ...describeTransport(ip),
  };
}

/** The rules of one network, in the order in which they were added. */
export class Rules {
  private readonly entries = new Set<{ rule: PacketRule }>();

  get isEmpty(): boolean {
    return this.entries.size === 0;
  }

  /** @returns a function that takes the rule away again */
  add(rule: PacketRule): () => void {
    const entry = { rule };
    this.entries.add(entry);
    return () => void this.entries.delete(entry);
  }

  /** @returns the packet's extra delay, or what stops it */
  judge(from: Host, to: Host, bytes: Uint8Array, isFrame: boolean): number | 'drop' | Refusal {
    const packet = describePacket(from, to, bytes, isFrame);
    let total = 0;
    for (const { rule } of [...this.entries]) {
      const verdict = rule(packet) ?? 'pass';
      if (verdict === 'drop' || verdict === 'reset') return verdict;
      if (verdict === 'pass') continue;
      if (typeof verdict === 'object' && 'icmp' in verdict) return validate('verdict', ICMP_FAULT, verdict);
      if (!(Number.isFinite(verdict.delay) && verdict.delay >= 0)) throw new UsageError(BAD_VERDICT);
      total += verdict.delay;
    }
    return total;
  }
}

/** Drops whatever comes from one side to the other, directly or through routers. */
export function cutOff(senders: readonly Host[], receivers: readonly Host[]): PacketRule {
  const addresses = new Set<string | undefined>(senders.flatMap((host) => host.addresses));
  const [sending, receiving] = [new Set(senders), new Set(receivers)];
  return ({ from, to, source }) =>
    receiving.has(to) && (sending.has(from) || addresses.has(source)) ? 'drop' : 'pass';
}
