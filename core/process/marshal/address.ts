// Socket addresses in three forms: the program's object, the platform's bytes, and the core's name.
import type { Abi } from '../../abi/abi.js';
import { encodeInts, isObject, toInt } from '../../abi/numbers.js';
import { decodePath, encodePath } from '../../abi/path.js';
import { asBytes, wrongShape } from '../../abi/shapes.js';
import type { Address } from '../../abi/values.js';
import { UsageError } from '../../base/errors.js';
import type { Personality } from '../../kernel/personality.js';
import { FAMILY_SIZE, inetName, SOCKADDR_IN_SIZE, type SocketName, unixName } from '../../socket/name.js';
import { cloneBytes } from '../../storage/bytes.js';
import { formatAddress, type IpAddress, isV4, parseAddress, readV6, writeAddress } from '../../wire/address.js';
import { read16, read32, viewOf, write16 } from '../../wire/fields.js';

/** A name as the program's bytes had it. Sockets of a family that the core does not know deal only in these. */
export interface ForeignName extends SocketName {
  readonly bytes: Uint8Array;
}

const PORT_AT = 2;
const V4_ADDRESS_AT = 4;
const V6_ADDRESS_AT = 8;
const SCOPE_AT = 24;
const SHORTEST_WITH_SCOPE = 28;
/** Past every platform's limit, so a longer length argument needs no memory behind it. */
const LONGEST_STATED = 65_536;
const AN_ADDRESS = "an address such as { address: '10.0.0.1', port: 80 } or { path }, or its bytes";
/** What an address may have if it names no host. */
const WILDCARD_FIELDS = ['port', 'family', 'length'];

export function foreignName(family: string, bytes: Uint8Array): ForeignName {
  return { family, length: bytes.length, address: 0, port: 0, scopeId: 0, path: '', bytes };
}

/** @returns undefined for what is no address at all, as with a bad pointer */
export function toName(personality: Personality, given: unknown): SocketName | undefined {
  if (typeof given === 'string') throw wrongShape(AN_ADDRESS, given);
  if (!isObject(given)) return undefined;
  const raw = asBytes(given);
  if (raw) return decodeName(personality, raw);
  if (typeof given.family === 'string') throw wrongShape('a family such as os.constants.AF_INET', given.family);
  const name = plainName(personality, given);
  const hasOverrides = given.family !== undefined || given.length !== undefined;
  if (!name && !(hasOverrides && namesNoHost(given))) throw wrongShape(AN_ADDRESS, given);
  if (!hasOverrides) return name;
  const natural = name ? encodeName(personality, name) : new Uint8Array(SOCKADDR_IN_SIZE);
  if (given.family !== undefined) writeFamily(personality.abi, natural, toInt(given.family));
  const bytes = new Uint8Array(
    given.length === undefined ? natural.length : Math.min(toInt(given.length) >>> 0, LONGEST_STATED),
  );
  bytes.set(natural.subarray(0, bytes.length));
  return decodeName(personality, bytes);
}

function plainName({ abi, index }: Personality, given: Record<string, unknown>): SocketName | undefined {
  const { address, path } = given;
  if (typeof address === 'string') return ipName(abi, parseAddress(address), given);
  // An `in_addr`, which is in network byte order whatever the platform's own is.
  if (Number.isInteger(address)) return ipName(abi, read32(encodeInts(abi, [address as number]), 0), given);
  if (typeof path === 'string') {
    const terminator = path === '' || path[0] === '\0' ? 0 : 1;
    return unixName(path, FAMILY_SIZE + encodePath(path).length + terminator);
  }
  for (const family of index.addressFamilies) {
    const bytes = family.encode(given, abi);
    if (bytes) return foreignName(family.family, bytes);
  }
  if (given.port === undefined || !namesNoHost(given)) return undefined;
  return ipName(abi, index.families.get(given.family as number) === 'AF_INET6' ? 0n : 0, given);
}

function namesNoHost(given: Record<string, unknown>): boolean {
  return !Array.isArray(given) && Object.keys(given).every((field) => WILDCARD_FIELDS.includes(field));
}

function ipName(abi: Abi, ip: IpAddress, { port = 0, scopeId }: Record<string, unknown>): SocketName {
  if (port !== (toInt(port) & 0xffff)) {
    throw new UsageError('Malformed address. A port is a whole number from 0 to 65535.');
  }
  return isV4(ip) ? inetName(ip, port) : inetName(ip, port, abi.layout.sockaddrIn6Size, toInt(scopeId));
}

function writeFamily(abi: Abi, bytes: Uint8Array, family: number): void {
  if (abi.layout.sockaddrHasLength) bytes.set([bytes.length, family]);
  else viewOf(bytes).setUint16(0, family, abi.littleEndian);
}

/** Reads a `sockaddr`. Its own length byte, where there is one, counts for nothing. */
export function decodeName({ abi, index }: Personality, given: Uint8Array): ForeignName {
  const { length } = given;
  const bytes = new Uint8Array(Math.max(length, SHORTEST_WITH_SCOPE));
  bytes.set(given);
  const number = abi.layout.sockaddrHasLength ? bytes[1] : viewOf(bytes).getUint16(0, abi.littleEndian);
  const name = foreignName(index.families.get(number) ?? '', bytes.subarray(0, length));
  if (name.family === 'AF_UNIX') return { ...name, path: pathIn(name.bytes.subarray(FAMILY_SIZE)) };
  const port = read16(bytes, PORT_AT);
  // Only the socket knows what an address without a family is.
  const path = name.family === 'AF_UNSPEC' ? pathIn(name.bytes.subarray(FAMILY_SIZE)) : '';
  if (name.family !== 'AF_INET6') return { ...name, path, port, address: read32(bytes, V4_ADDRESS_AT) };
  const scopeId = length < SHORTEST_WITH_SCOPE ? 0 : viewOf(bytes).getUint32(SCOPE_AT, abi.littleEndian);
  return { ...name, port, address: readV6(bytes, V6_ADDRESS_AT), scopeId };
}

/** An abstract name starts with a zero byte and runs to the end; any other stops at its first. */
function pathIn(bytes: Uint8Array): string {
  const end = bytes.indexOf(0);
  return decodePath(end > 0 ? bytes.subarray(0, end) : bytes);
}

export function encodeName({ abi }: { readonly abi: Abi }, name: SocketName): Uint8Array {
  const isUnix = name.family === 'AF_UNIX';
  if (!isUnix && !name.family.startsWith('AF_INET')) return cloneBytes((name as ForeignName).bytes);
  const bytes = new Uint8Array(name.length);
  if (name.length < FAMILY_SIZE) return bytes;
  writeFamily(abi, bytes, abi.numbers[name.family]);
  if (isUnix) {
    // A name that was kept as it was given still has whatever followed its terminator.
    const path = 'bytes' in name ? (name as ForeignName).bytes.subarray(FAMILY_SIZE) : encodePath(name.path);
    bytes.set(path.subarray(0, bytes.length - FAMILY_SIZE), FAMILY_SIZE);
    return bytes;
  }
  write16(bytes, PORT_AT, name.port);
  writeAddress(bytes, isV4(name.address) ? V4_ADDRESS_AT : V6_ADDRESS_AT, name.address);
  if (!isV4(name.address)) viewOf(bytes).setUint32(SCOPE_AT, name.scopeId, abi.littleEndian);
  return bytes;
}

export function toAddress({ abi, index }: Personality, name: SocketName): Address {
  const { family, port, scopeId } = name;
  if (family === 'AF_UNIX') return { path: name.path } as Address;
  const foreign = index.addressFamilies.find((candidate) => candidate.family === family);
  if (foreign) return foreign.decode((name as ForeignName).bytes, abi) as Address;
  const address = formatAddress(name.address);
  return (scopeId > 0 ? { address, port, scopeId } : { address, port }) as Address;
}
