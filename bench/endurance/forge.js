// Makes packets with right checksums, and mends those of packets that were tampered with.
import { checksum, pseudoHeaderSum } from '#dist/core/wire/checksum.js';
import { write16 } from '#dist/core/wire/fields.js';
import { baseHeaderLength, parseIp, Protocol, sealV4Header, writeIpHeader } from '#dist/core/wire/ip.js';
import { tcpHeaderLength, writeTcpHeader } from '#dist/core/wire/tcp.js';

const { ICMP, IGMP, TCP, UDP, ICMPV6 } = Protocol;
const CHECKSUM_AT = { [ICMP]: 2, [IGMP]: 2, [TCP]: 16, [UDP]: 6, [ICMPV6]: 2 };
const NO_OPTIONS = new Uint8Array(0);

/** Brings the length field up to date. */
export function mendLength(bytes) {
  if (bytes[0] >>> 4 === 4) write16(bytes, 2, bytes.length);
  else write16(bytes, 4, bytes.length - 40);
}

export function mendChecksums(bytes) {
  if (bytes[0] >>> 4 === 4 && (bytes[0] & 0xf) * 4 <= bytes.length) sealV4Header(bytes);
  const packet = parseIp(bytes);
  if (!packet || packet.fragment) return bytes;
  const { source, destination, protocol, start, end } = packet;
  const at = start + CHECKSUM_AT[protocol];
  if (!(at + 2 <= end)) return bytes;
  const pseudo =
    protocol === ICMP || protocol === IGMP ? 0 : pseudoHeaderSum(source, destination, protocol, end - start);
  write16(bytes, at, 0);
  write16(bytes, at, checksum(bytes, start, end, pseudo));
  return bytes;
}

export function ipPacket(source, destination, protocol, payload, id = 0) {
  const start = baseHeaderLength(destination);
  const bytes = new Uint8Array(start + payload.length);
  bytes.set(payload, start);
  writeIpHeader(bytes, {
    source,
    destination,
    protocol,
    ttl: 64,
    tos: 0,
    id,
    dontFragment: false,
    options: NO_OPTIONS,
  });
  return mendChecksums(bytes);
}

export function tcpPacket(source, destination, header, dataLength = 0) {
  const segment = new Uint8Array(tcpHeaderLength(header) + dataLength);
  writeTcpHeader(segment, 0, header);
  return ipPacket(source, destination, TCP, segment);
}
