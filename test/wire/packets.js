// Builds and reads packets straight from the RFCs' diagrams. It shares no code with the stack, so it can judge it.
import ipaddr from 'ipaddr.js';

export const ICMP = 1;
export const IGMP = 2;
export const TCP = 6;
export const UDP = 17;
export const ICMPV6 = 58;

export const hex = (text) => Buffer.from(text.replace(/[\s:]/g, ''), 'hex');
export const u16 = (value) => [(value >>> 8) & 0xff, value & 0xff];
export const u32 = (value) => [...u16(value >>> 16), ...u16(value)];
export const join = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));
export const addressBytes = (text) => ipaddr.parse(text).toByteArray();
export const isV6 = (text) => text.includes(':');
const addressText = (bytes) => ipaddr.fromByteArray([...bytes]).toString();

/** Bytes that differ from their neighbours, so that a misplaced piece shows. */
export const pattern = (length) => Buffer.from(Array.from({ length }, (_, at) => (at * 7 + (at >> 8)) & 0xff));

/** RFC 1071. */
export function checksum(bytes) {
  let sum = 0;
  for (let at = 0; at < bytes.length; at += 2) sum += bytes[at] * 256 + (bytes[at + 1] ?? 0);
  while (sum > 0xffff) sum = (sum & 0xffff) + (sum >>> 16);
  return sum ^ 0xffff;
}

export function withChecksum(message, at, pseudoHeader = []) {
  const copy = Buffer.from(message).fill(0, at, at + 2);
  copy.writeUInt16BE(checksum(join(pseudoHeader, copy)), at);
  return copy;
}

export function pseudoHeader({ from, to }, protocol, length) {
  return join(addressBytes(from), addressBytes(to), [0, protocol], u16(length));
}

/** An IP packet of the version that its addresses have. */
export function ip({ from, to, ttl = 64, tos = 0, id = 1, flags = 0, options = [] }, protocol, payload) {
  const addresses = join(addressBytes(from), addressBytes(to));
  if (isV6(from)) return join(u32(0x60000000 | (tos << 20)), u16(payload.length), [protocol, ttl], addresses, payload);
  const length = 20 + options.length;
  const fields = join([0x40 | (length / 4), tos], u16(length + payload.length), u16(id), u16(flags));
  return join(withChecksum(join(fields, [ttl, protocol, 0, 0], addresses, options), 10), payload);
}

export function udpDatagram(route, sourcePort, port, data) {
  const message = join(u16(sourcePort), u16(port), u16(8 + data.length), [0, 0], data);
  return withChecksum(message, 6, pseudoHeader(route, UDP, message.length));
}

export const udp = (route, sourcePort, port, data) => ip(route, UDP, udpDatagram(route, sourcePort, port, data));

export function icmp(route, type, code, body) {
  const message = join([type, code, 0, 0], body);
  if (!isV6(route.from)) return ip(route, ICMP, withChecksum(message, 2));
  return ip(route, ICMPV6, withChecksum(message, 2, pseudoHeader(route, ICMPV6, message.length)));
}

export const echo = (route, data = 'ping') => icmp(route, isV6(route.from) ? 128 : 8, 0, join(u16(7), u16(1), data));

export function fragment(route, protocol, { id = 9, offset, more }, data) {
  if (!isV6(route.from)) return ip({ ...route, id, flags: (more ? 0x2000 : 0) | (offset / 8) }, protocol, data);
  return ip(route, 44, join([protocol, 0], u16(offset | (more ? 1 : 0)), u32(id), data));
}

export const frame = (to, from, type, payload) => join(hex(to), hex(from), u16(type), payload);

export function arp(operation, senderMac, sender, targetMac, target) {
  const addresses = [hex(senderMac), addressBytes(sender), hex(targetMac), addressBytes(target)];
  return join(hex('0001 0800 06 04'), u16(operation), ...addresses);
}

function readIp(bytes) {
  if (bytes[0] >> 4 === 4) {
    const start = (bytes[0] & 15) * 4;
    return {
      from: addressText(bytes.subarray(12, 16)),
      to: addressText(bytes.subarray(16, 20)),
      protocol: bytes[9],
      ttl: bytes[8],
      tos: bytes[1],
      flags: bytes.readUInt16BE(6),
      options: bytes.subarray(20, start),
      payload: bytes.subarray(start),
    };
  }
  const start = bytes[6] === 0 ? 48 : 40;
  return {
    from: addressText(bytes.subarray(8, 24)),
    to: addressText(bytes.subarray(24, 40)),
    protocol: bytes[start > 40 ? 40 : 6],
    ttl: bytes[7],
    options: bytes.subarray(40, start),
    payload: bytes.subarray(start),
  };
}

/** Reads one record of a capture. */
export function readRecord(record) {
  const whole = Buffer.from(record).subarray(16);
  const bytes = whole.subarray(14);
  const type = whole.readUInt16BE(12);
  const link = { toMac: whole.toString('hex', 0, 6), fromMac: whole.toString('hex', 6, 12), type, bytes };
  return type === 0x0800 || type === 0x86dd ? { ...link, ...readIp(bytes) } : link;
}
