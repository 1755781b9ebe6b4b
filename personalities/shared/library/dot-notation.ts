// Addresses in the dot notation of 4.3BSD inet(3), and their classful parts (RFC 791 section 3.2). All in host order.
import ipaddr from 'ipaddr.js';
import { read32 } from '../../../core/wire/fields.js';

/** Reads one to four parts in decimal, octal or hex. The last part fills all the bytes that remain. */
export function parseDotted(text: string): number | undefined {
  return ipaddr.IPv4.isValid(text) ? read32(Uint8Array.from(ipaddr.IPv4.parse(text).octets), 0) : undefined;
}

/** Reads a network number: one to four parts of one byte each, packed to the right. */
export function parseNetworkNumber(text: string): number | undefined {
  const parts = text.split('.', 5).map((part) => parseDotted(part) ?? Infinity);
  if (parts.length > 4 || parts.some((part) => part > 0xff)) return undefined;
  return parts.reduce((number, part) => number * 256 + part, 0);
}

/** How many addresses a network of this address's class has. */
function networkSize(address: number): number {
  return address < 0x80000000 ? 2 ** 24 : address < 0xc0000000 ? 2 ** 16 : 2 ** 8;
}

export function networkOf(address: number): number {
  return Math.floor(address / networkSize(address));
}

export function localPartOf(address: number): number {
  return address % networkSize(address);
}

/** The size of a network number tells its class. */
export function joinAddress(network: number, localPart: number): number {
  if (network >= 2 ** 24) return (network | localPart) >>> 0;
  const size = network < 128 ? 2 ** 24 : network < 2 ** 16 ? 2 ** 16 : 2 ** 8;
  return network * size + (localPart % size);
}
