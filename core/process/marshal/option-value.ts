// Option values in three forms: the program's, the platform's bytes, and the core's.
import type { Abi } from '../../abi/abi.js';
import { encodeInts, INT_SIZE, isObject, readSized, toInt } from '../../abi/numbers.js';
import { asBytes, withoutPrefixes, wrongShape } from '../../abi/shapes.js';
import type { Linger, OptionValue, Timeval } from '../../abi/values.js';
import type { OptionBinding } from '../../kernel/parts.js';
import type { OptionFormat, OptionValues } from '../../socket/option.js';
import { concatBytes, NO_BYTES } from '../../storage/bytes.js';
import { addressBytes, formatAddress, parseAddress, readV6 } from '../../wire/address.js';
import { read32 } from '../../wire/fields.js';
import { decodeGroupRequest, encodeGroupRequest } from './group-request.js';

type CoreValue = OptionValues[OptionFormat];
/** The parts of a binding that decide how its value is laid out. */
export type OptionShape = Pick<OptionBinding, 'size' | 'struct'>;

const V4_SIZE = 4;
const V6_SIZE = 16;
const STRUCTURES = {
  linger: 'linger',
  timeval: 'timeval',
  address: 'in_addr',
  membership: 'ip_mreq',
  membership6: 'ipv6_mreq',
  sourceMembership: 'ip_mreq_source',
  group: 'group_req',
  groupSource: 'group_source_req',
} as const;
const SHAPES: Readonly<Record<OptionFormat, string>> = {
  int: 'a number',
  flag: 'a number',
  linger: '{ onoff, linger }',
  timeval: '{ sec, usec }',
  address: "an address such as '10.0.0.1'",
  membership: '{ multiaddr, interface }',
  membership6: '{ multiaddr, interface }',
  sourceMembership: '{ multiaddr, source, interface }',
  group: '{ multiaddr, interface }',
  groupSource: '{ multiaddr, source, interface }',
  bytes: 'bytes, or the fields of its C structure,',
};

/** The size of the C type; undefined where it varies. */
export function optionSize(abi: Abi, format: OptionFormat, { size }: OptionShape): number | undefined {
  if (format === 'int' || format === 'flag') return size === 'byte' ? 1 : INT_SIZE;
  return format === 'bytes' ? undefined : abi.headers.structure(STRUCTURES[format]).size;
}

/** The bytes that a C program would pass. @returns undefined for what is no value at all */
export function encodeOption(
  abi: Abi,
  format: OptionFormat,
  shape: OptionShape,
  value: unknown,
): Uint8Array | undefined {
  if (value instanceof Uint8Array) return value;
  if (value === null) return NO_BYTES;
  if (typeof value === 'number' || typeof value === 'boolean') {
    return shape.size === 'byte' ? Uint8Array.of(toInt(value)) : encodeInts(abi, [toInt(value)]);
  }
  if (typeof value === 'string') {
    if (format === 'address') return addressBytes(parseAddress(value));
    if (format === 'bytes') return new TextEncoder().encode(value);
    throw wrongShape(`${SHAPES[format]} for this option`, value);
  }
  if (!isObject(value)) return undefined;
  const bytes = asBytes(value) ?? encodeFields(abi, format, shape, withoutPrefixes(value));
  if (bytes) return bytes;
  throw wrongShape(`${SHAPES[format]} for this option`, value);
}

function encodeFields(
  abi: Abi,
  format: OptionFormat,
  { struct }: OptionShape,
  value: Record<string, unknown>,
): Uint8Array | undefined {
  if (struct) return struct.encode?.(value, abi);
  if (format === 'sourceMembership' || format === 'group' || format === 'groupSource')
    return encodeGroupRequest(abi, format, value);
  if ('onoff' in value) {
    return abi.headers.structure('linger').pack({ l_onoff: toInt(value.onoff), l_linger: toInt(value.linger) });
  }
  if ('sec' in value || 'usec' in value) return encodeTimeval(abi, value);
  return typeof value.multiaddr === 'string' ? encodeGroup(abi, value.multiaddr, value.interface) : undefined;
}

function encodeTimeval(abi: Abi, { sec = 0, usec = 0 }: Record<string, unknown>): Uint8Array {
  const [tv_sec, tv_usec] = [sec, usec].map((part) =>
    Number.isFinite(part) ? BigInt(Math.trunc(part as number)) : -1,
  );
  return abi.headers.structure('timeval').pack({ tv_sec, tv_usec });
}

function encodeGroup(abi: Abi, multiaddr: string, via: unknown): Uint8Array {
  const group = addressBytes(parseAddress(multiaddr));
  const index = encodeInts(abi, [typeof via === 'number' ? via : 0]);
  if (group.length === V6_SIZE) return concatBytes([group, index]);
  const local = addressBytes(typeof via === 'string' ? parseAddress(via) : 0);
  // With an index it is the longer `ip_mreqn`.
  return concatBytes(typeof via === 'number' ? [group, local, index] : [group, local]);
}

/** Reads bytes whose length the caller has checked. */
export function decodeOption(abi: Abi, format: OptionFormat, { size }: OptionShape, bytes: Uint8Array): CoreValue {
  const int = (at: number): number => readSized(abi, bytes, at, INT_SIZE);
  switch (format) {
    case 'int':
    case 'flag': {
      const number = size === 'byte' || bytes.length < INT_SIZE ? (bytes[0] ?? 0) : int(0);
      return format === 'flag' ? number !== 0 : number;
    }
    case 'linger': {
      const { l_onoff, l_linger } = abi.headers.structure('linger').fields;
      return { onoff: l_onoff.get(bytes), linger: l_linger.get(bytes) };
    }
    case 'timeval': {
      const { tv_sec, tv_usec } = abi.headers.structure('timeval').fields;
      return { sec: tv_sec.get(bytes), usec: tv_usec.get(bytes) };
    }
    case 'address':
      return read32(bytes, 0);
    case 'membership':
      return { group: read32(bytes, 0), via: read32(bytes, V4_SIZE), index: bytes.length >= 12 ? int(8) : 0 };
    case 'membership6':
      return { group: readV6(bytes, 0), via: 0n, index: int(V6_SIZE) };
    case 'sourceMembership':
    case 'group':
    case 'groupSource':
      return decodeGroupRequest(abi, format, bytes);
    case 'bytes':
      return bytes;
  }
}

/** A value that was read, as the program gets it. A flag has already become a number. */
export function toOptionValue(abi: Abi, format: OptionFormat, { struct }: OptionShape, value: CoreValue): OptionValue {
  if (format === 'address') return formatAddress(value as number);
  return struct && value instanceof Uint8Array ? struct.decode(value, abi) : (value as number | Linger | Timeval);
}
