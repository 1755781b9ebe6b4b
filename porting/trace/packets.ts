import type { Network } from '../../core/network/network.js';
import { UDP_HEADER } from '../../core/udp/layer.js';
import { formatAddress, isV4 } from '../../core/wire/address.js';
import { ETHERNET_HEADER } from '../../core/wire/ethernet.js';
import { read16 } from '../../core/wire/fields.js';
import { isIcmpError, parseIcmpError } from '../../core/wire/icmp.js';
import { type IpPacket, parseIp, Protocol } from '../../core/wire/ip.js';
import { ACK, FIN, parseTcp, PSH, RST, SYN, URG } from '../../core/wire/tcp.js';
import type { PacketSummary } from '../outcome.js';
import { counted } from '../text.js';

const TCP_FLAGS = Object.entries({ SYN, FIN, RST, PSH, URG, ACK });

const MOST_KEPT_PACKETS = 200;

/** Keeps a summary of a network's first IP packets, and counts the rest. */
export function logPackets(network: Network): { packets: PacketSummary[]; packetCount: number } {
  const log = { packets: [] as PacketSummary[], packetCount: 0 };
  network.fabric.taps.listeners.add((bytes, isFrame) => {
    if (log.packets.length < MOST_KEPT_PACKETS) {
      const summary = summarisePacket(bytes, isFrame, network);
      if (!summary) return;
      log.packets.push(summary);
    }
    log.packetCount++;
  });
  return log;
}

function summarisePacket(bytes: Uint8Array, isFrame: boolean, network: Network): PacketSummary | undefined {
  const packet = parseIp(isFrame ? bytes.subarray(ETHERNET_HEADER) : bytes);
  if (!packet) return undefined;
  const [from, to] = [packet.source, packet.destination].map((address) => formatAddress(address));
  return {
    time: network.now(),
    from,
    to,
    hosts: [hostWith(from, network), hostWith(to, network)],
    text: contentOf(packet),
  };
}

/** Every host has a loopback, and a packet does not say whose it is on. */
function hostWith(address: string, { hosts }: Network): string | undefined {
  if (address.startsWith('127.') || address === '::1') return 'loopback';
  return hosts.find(({ addresses }) => addresses.includes(address))?.name;
}

function contentOf({ bytes, start, end, protocol, fragment, source }: IpPacket): string {
  const size = (from: number): string => counted(end - from, 'byte');
  if (fragment) return `fragment at ${fragment.offset}, ${size(start)}`;
  const segment = protocol === Protocol.TCP && parseTcp(bytes, start, end);
  if (segment) {
    const { flags, sourcePort, destinationPort } = segment.header;
    const names = TCP_FLAGS.filter(([, bit]) => flags & bit).map(([name]) => name);
    return `${sourcePort} → ${destinationPort} ${names.join(' ')}${segment.start < end ? `, ${size(segment.start)}` : ''}`;
  }
  if (end - start < UDP_HEADER) return `protocol ${protocol}, ${size(start)}`;
  if (protocol === Protocol.UDP) {
    return `${read16(bytes, start)} → ${read16(bytes, start + 2)} UDP, ${size(start + UDP_HEADER)}`;
  }
  if (protocol !== Protocol.ICMP && protocol !== Protocol.ICMPV6) return `protocol ${protocol}, ${size(start)}`;
  const error = isIcmpError(bytes[start], isV4(source)) && parseIcmpError(bytes, start, isV4(source));
  return `ICMP ${error ? error.condition : `type ${bytes[start]}`}`;
}
