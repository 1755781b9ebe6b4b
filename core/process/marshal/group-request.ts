// The structures of RFC 3678 that name a group, an interface and a source.
import type { Abi } from '../../abi/abi.js';
import { UsageError } from '../../base/errors.js';
import type { SourceMembership } from '../../socket/option.js';
import { type IpAddress, isV4, parseAddress, readV6, writeAddress } from '../../wire/address.js';
import { read32 } from '../../wire/fields.js';

export type GroupFormat = 'group' | 'groupSource' | 'sourceMembership';

/** The address in a `sockaddr_storage`. It has no family if that is no Internet one, or its length field is wrong. */
export function readStored(
  { headers, numbers, layout }: Abi,
  bytes: Uint8Array,
  at: number,
): { family?: string; address: IpAddress } {
  const [v4, v6] = [headers.structure('sockaddr_in'), headers.structure('sockaddr_in6')];
  const number = v4.fields.sin_family.get(bytes, at);
  const is = (family: string, size: number): boolean =>
    number === numbers[family] && (!layout.sockaddrHasLength || bytes[at] === size);
  if (is('AF_INET', v4.size)) return { family: 'AF_INET', address: read32(bytes, at + v4.fields.sin_addr.offset) };
  return {
    family: is('AF_INET6', v6.size) ? 'AF_INET6' : undefined,
    address: readV6(bytes, at + v6.fields.sin6_addr.offset),
  };
}

export function writeStored(
  { headers, numbers, layout }: Abi,
  bytes: Uint8Array,
  at: number,
  address: IpAddress,
): void {
  const [v4, v6] = [headers.structure('sockaddr_in'), headers.structure('sockaddr_in6')];
  v4.fields.sin_family.set(bytes, at, numbers[isV4(address) ? 'AF_INET' : 'AF_INET6']);
  if (layout.sockaddrHasLength) bytes[at] = (isV4(address) ? v4 : v6).size;
  writeAddress(bytes, at + (isV4(address) ? v4.fields.sin_addr : v6.fields.sin6_addr).offset, address);
}

function addressIn(fields: Record<string, unknown>, name: string): IpAddress {
  const text = fields[name];
  if (typeof text !== 'string') throw new UsageError(`This option needs "${name}", an address as text.`);
  return parseAddress(text);
}

function encodeByAddress({ headers }: Abi, given: Record<string, unknown>): Uint8Array {
  const { size, fields } = headers.structure('ip_mreq_source');
  const bytes = new Uint8Array(size);
  const named = { multiaddr: fields.imr_multiaddr, source: fields.imr_sourceaddr, interface: fields.imr_interface };
  for (const [name, { offset }] of Object.entries(named)) {
    const address = name === 'interface' && given.interface === undefined ? 0 : addressIn(given, name);
    if (!isV4(address)) throw new UsageError(`This option needs an IPv4 address as "${name}".`);
    writeAddress(bytes, offset, address);
  }
  return bytes;
}

export function encodeGroupRequest(abi: Abi, format: GroupFormat, given: Record<string, unknown>): Uint8Array {
  if (format === 'sourceMembership') return encodeByAddress(abi, given);
  const { interface: index = 0 } = given;
  if (typeof index !== 'number') throw new UsageError('This option needs "interface" as an index, such as 2.');
  // A `group_req` is the start of a `group_source_req`.
  const structure = abi.headers.structure('group_source_req');
  const bytes = structure.pack({ gsr_interface: index });
  writeStored(abi, bytes, structure.fields.gsr_group.offset, addressIn(given, 'multiaddr'));
  if (format === 'group') return bytes.slice(0, abi.headers.structure('group_req').size);
  writeStored(abi, bytes, structure.fields.gsr_source.offset, addressIn(given, 'source'));
  return bytes;
}

export function decodeGroupRequest(abi: Abi, format: GroupFormat, bytes: Uint8Array): SourceMembership {
  if (format === 'sourceMembership') {
    const { imr_multiaddr, imr_sourceaddr, imr_interface } = abi.headers.structure('ip_mreq_source').fields;
    const [group, source, via] = [imr_multiaddr, imr_sourceaddr, imr_interface].map(({ offset }) =>
      read32(bytes, offset),
    );
    return { family: 'AF_INET', group, source, via, index: 0 };
  }
  const { gsr_interface, gsr_group, gsr_source } = abi.headers.structure('group_source_req').fields;
  const group = readStored(abi, bytes, gsr_group.offset);
  const source = format === 'group' ? group : readStored(abi, bytes, gsr_source.offset);
  const family = group.family === source.family ? group.family : undefined;
  return { family, group: group.address, source: source.address, via: 0, index: gsr_interface.get(bytes) };
}
