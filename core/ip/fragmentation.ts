import { concatBytes } from '../storage/bytes.js';
import { read16, write16, write32 } from '../wire/fields.js';
import { IPV4_HEADER, IPV6_FRAGMENT_HEADER, IPV6_HEADER, MORE_FRAGMENTS, Protocol, sealV4Header } from '../wire/ip.js';
import { isCopiedToFragments, joinOptions, splitOptions } from '../wire/ipv4-options.js';

/**
 * Cuts a whole packet into ones that fit `mtu`.
 * @param id for IPv6, whose packets have none of their own
 */
export function fragment(packet: Uint8Array, mtu: number, id: number): Uint8Array[] {
  return packet[0] >>> 4 === 4 ? fragmentV4(packet, mtu) : fragmentV6(packet, mtu, id);
}

/** RFC 791 section 3.2. The packet may itself be a fragment. */
function fragmentV4(packet: Uint8Array, mtu: number): Uint8Array[] {
  const headerLength = (packet[0] & 0xf) * 4;
  const payload = packet.subarray(headerLength);
  const copied = splitOptions(packet.subarray(IPV4_HEADER, headerLength))?.filter(isCopiedToFragments) ?? [];
  const laterHeader = concatBytes([packet.subarray(0, IPV4_HEADER), joinOptions(copied)]);
  const flags = read16(packet, 6);
  const pieces: Uint8Array[] = [];
  for (let offset = 0; offset < payload.length;) {
    const header = offset === 0 ? packet.subarray(0, headerLength) : laterHeader;
    const end = Math.min(payload.length, offset + Math.max(8, (mtu - header.length) & ~7));
    const piece = concatBytes([header, payload.subarray(offset, end)]);
    piece[0] = 0x40 | (header.length >>> 2);
    write16(piece, 2, piece.length);
    write16(piece, 6, (flags + offset / 8) | (end < payload.length ? MORE_FRAGMENTS : 0));
    sealV4Header(piece);
    pieces.push(piece);
    offset = end;
  }
  return pieces;
}

/** RFC 8200 section 4.5. */
function fragmentV6(packet: Uint8Array, mtu: number, id: number): Uint8Array[] {
  const payload = packet.subarray(IPV6_HEADER);
  const size = (mtu - IPV6_HEADER - IPV6_FRAGMENT_HEADER) & ~7;
  const pieces: Uint8Array[] = [];
  for (let offset = 0; offset < payload.length; offset += size) {
    const extension = new Uint8Array(IPV6_FRAGMENT_HEADER);
    extension[0] = packet[6];
    write16(extension, 2, offset | (offset + size < payload.length ? 1 : 0));
    write32(extension, 4, id);
    const piece = concatBytes([packet.subarray(0, IPV6_HEADER), extension, payload.subarray(offset, offset + size)]);
    write16(piece, 4, piece.length - IPV6_HEADER);
    piece[6] = Protocol.FRAGMENT;
    pieces.push(piece);
  }
  return pieces;
}
