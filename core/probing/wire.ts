// Moves for probes that watch or forge packets.
import { checksum } from '../wire/checksum.js';
import { write16 } from '../wire/fields.js';
import { encodeIcmpError, ICMP_CHECKSUM_AT, type IcmpCondition, icmpError } from '../wire/icmp.js';
import { Protocol } from '../wire/ip.js';
import type { SeenPacket, Stage } from './stage.js';

export type SentSegment = SeenPacket & { readonly at: number };

/** Records each TCP segment that the host under test sends from now on, and loses those that `drops` picks. */
export function watchSegments({ os, network }: Stage, drops?: (packet: SeenPacket) => boolean): SentSegment[] {
  const sent: SentSegment[] = [];
  network.intercept((packet) => {
    if (packet.from !== os.host || !packet.tcp) return 'pass';
    sent.push({ ...packet, at: network.now() });
    return drops?.(packet) ? 'drop' : 'pass';
  });
  return sent;
}

/** Has the peer report, as a router would, that an IPv4 packet went no further. */
export async function reportUndeliverable(stage: Stage, packet: SeenPacket, condition: IcmpCondition): Promise<void> {
  const { os, peer } = stage;
  const message = encodeIcmpError(icmpError(condition, true), true, packet.bytes);
  write16(message, ICMP_CHECKSUM_AT, checksum(message, 0, message.length));
  const raw = peer.socket(peer.constants.AF_INET, peer.constants.SOCK_RAW, Protocol.ICMP);
  await peer.sendto(raw, message, 0, { address: os.host.address, port: 0 });
  await peer.close(raw);
}
