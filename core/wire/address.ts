import ipaddr from 'ipaddr.js';
import { UsageError } from '../base/errors.js';
import { read32, viewOf, write32 } from './fields.js';

/** An IPv4 address as a number, or an IPv6 address as a bigint. Both compare by value and serve as map keys. */
export type IpAddress = number | bigint;

export interface Subnet {
  readonly address: IpAddress;
  readonly prefix: number;
}

export const LOOPBACK_V4 = 0x7f000001;
export const LOOPBACK_V6 = 1n;
export const BROADCAST = 0xffffffff;
export const ALL_HOSTS_V4 = 0xe0000001;
export const ALL_NODES_V6 = (0xff02n << 112n) | 1n;
const MAPPED_PREFIX = 0xffffn;

export function isV4(address: IpAddress): address is number {
  return typeof address === 'number';
}

export function isUnspecified(address: IpAddress): boolean {
  return isV4(address) ? address === 0 : address === 0n;
}

export function isMulticast(address: IpAddress): boolean {
  return isV4(address) ? address >>> 28 === 0xe : address >> 120n === 0xffn;
}

export function isLoopback(address: IpAddress): boolean {
  return isV4(address) ? address >>> 24 === 127 : address === LOOPBACK_V6;
}

/** Whether an IPv6 address means something on one link only (RFC 4291 sections 2.5.6 and 2.7). */
export function isLinkScoped(address: IpAddress): boolean {
  return !isV4(address) && (address >> 118n === 0x3fan || ((address >> 112n) & 0xff0fn) === 0xff02n);
}

/** The IPv4 address inside an IPv4-mapped one (RFC 4291 section 2.5.5.2); any other address unchanged. */
export function unmap(address: IpAddress): IpAddress {
  return !isV4(address) && address >> 32n === MAPPED_PREFIX ? Number(address & 0xffffffffn) : address;
}

export function toV6(address: IpAddress): bigint {
  return isV4(address) ? (MAPPED_PREFIX << 32n) | BigInt(address) : address;
}

export function contains({ address, prefix }: Subnet, candidate: IpAddress): boolean {
  if (isV4(address)) return isV4(candidate) && (prefix === 0 || (address ^ candidate) >>> (32 - prefix) === 0);
  return !isV4(candidate) && (address ^ candidate) >> BigInt(128 - prefix) === 0n;
}

/** A subnet's first address. */
export function networkOf({ address, prefix }: Subnet): IpAddress {
  return isV4(address) ? address - (address % 2 ** (32 - prefix)) : address - (address % (1n << BigInt(128 - prefix)));
}

/** A subnet's directed broadcast address. Point-to-point subnets have none (RFC 3021). */
export function broadcastOf({ address, prefix }: Subnet): number | undefined {
  return isV4(address) && prefix < 31 ? (address | (BROADCAST >>> prefix)) >>> 0 : undefined;
}

export function hashAddress(address: IpAddress): number {
  return isV4(address) ? address | 0 : hashV6(address);
}

function hashV6(address: bigint): number {
  return Number(BigInt.asIntN(32, address ^ (address >> 32n) ^ (address >> 64n)));
}

export function readV6(bytes: Uint8Array, at: number): bigint {
  const view = viewOf(bytes);
  return (view.getBigUint64(at) << 64n) | view.getBigUint64(at + 8);
}

export function writeAddress(bytes: Uint8Array, at: number, address: IpAddress): void {
  if (isV4(address)) return write32(bytes, at, address);
  const view = viewOf(bytes);
  view.setBigUint64(at, address >> 64n);
  view.setBigUint64(at + 8, address);
}

export function addressBytes(address: IpAddress): Uint8Array {
  const bytes = new Uint8Array(isV4(address) ? 4 : 16);
  writeAddress(bytes, 0, address);
  return bytes;
}

const REMEMBERED_ADDRESSES = 1024;
const LONGEST_ADDRESS_TEXT = 45;

/** Programs pass the same few addresses on every call. */
function remembering<K, V>(compute: (key: K) => V): (key: K) => V {
  const known = new Map<K, V>();
  return (key) => {
    let value = known.get(key);
    if (value === undefined) {
      if (known.size === REMEMBERED_ADDRESSES) known.clear();
      known.set(key, (value = compute(key)));
    }
    return value;
  };
}

export const parseAddress = remembering((text: string): IpAddress => {
  const plausible = typeof text === 'string' && text.length <= LONGEST_ADDRESS_TEXT && !text.includes('%');
  if (!plausible || !(ipaddr.IPv4.isValidFourPartDecimal(text) || ipaddr.IPv6.isValid(text))) {
    const shown = JSON.stringify(String(text).slice(0, 2 * LONGEST_ADDRESS_TEXT));
    throw new UsageError(`Malformed IP address ${shown}. Write it like "10.0.0.1" or "fd00::1".`);
  }
  // ipaddr.js would read "::1.2.3.4" as "::ffff:1.2.3.4".
  const bytes = Uint8Array.from(ipaddr.parse(text.replace(/^::(?=\d+\.)/, '0::')).toByteArray());
  return bytes.length === 4 ? read32(bytes, 0) : readV6(bytes, 0);
});

export const formatAddress = remembering((address: IpAddress): string => {
  const text = ipaddr.fromByteArray([...addressBytes(unmap(address))]).toString();
  return unmap(address) === address ? text : `::ffff:${text}`;
});

/** Reads `10.0.0.1/24`. Without a prefix length, the subnet is a /24 or a /64. */
export function parseSubnet(text: string): Subnet {
  const [host, length, ...extra] = text.split('/');
  const address = parseAddress(host);
  const longest = isV4(address) ? 32 : 128;
  if (length === undefined) return { address, prefix: isV4(address) ? 24 : 64 };
  if (extra.length > 0 || !/^\d{1,3}$/.test(length) || Number(length) > longest) {
    throw new UsageError(`Malformed subnet ${JSON.stringify(text)}. The prefix length runs from 0 to ${longest}.`);
  }
  return { address, prefix: Number(length) };
}
