// ICMP (RFC 792, RFC 1812 section 5.2.7.1) and ICMPv6 (RFC 4443), in one vocabulary.
import { read16, read32, write32 } from './fields.js';

export const ICMP_HEADER = 8;
export const ICMP_CHECKSUM_AT = 2;

export const IcmpType = { ECHO_REPLY: 0, ECHO: 8 } as const;
export const Icmpv6Type = {
  ECHO: 128,
  ECHO_REPLY: 129,
  LISTENER_QUERY: 130,
  LISTENER_REPORT: 131,
  LISTENER_DONE: 132,
  NEIGHBOUR_SOLICITATION: 135,
  NEIGHBOUR_ADVERTISEMENT: 136,
} as const;

/** Each error's type and code in ICMP, then in ICMPv6. Where codes are shared, the first row names them. */
const ERRORS = {
  'net-unreachable': [3, 0, 1, 0],
  'host-unreachable': [3, 1, 1, 3],
  'protocol-unreachable': [3, 2, 4, 1],
  'port-unreachable': [3, 3, 1, 4],
  'too-big': [3, 4, 2, 0],
  prohibited: [3, 13, 1, 1],
  'source-route-failed': [3, 5, 1, 7],
  'net-unknown': [3, 6, 1, 0],
  'host-unknown': [3, 7, 1, 3],
  'host-isolated': [3, 8, 1, 3],
  'net-prohibited': [3, 9, 1, 1],
  'host-prohibited': [3, 10, 1, 1],
  'net-unreachable-for-service': [3, 11, 1, 0],
  'host-unreachable-for-service': [3, 12, 1, 3],
  'time-exceeded': [11, 0, 3, 0],
  'reassembly-timeout': [11, 1, 3, 1],
  'parameter-problem': [12, 0, 4, 0],
} as const;

/** What an ICMP or ICMPv6 error reports. */
export type IcmpCondition = keyof typeof ERRORS;

export const ICMP_CONDITIONS = Object.keys(ERRORS) as IcmpCondition[];

export interface IcmpError {
  readonly condition: IcmpCondition;
  readonly type: number;
  readonly code: number;
  /** The next hop's MTU, or the offset of a bad parameter. */
  readonly detail: number;
}

export function isIcmpError(type: number, v4: boolean): boolean {
  return v4 ? type === 3 || type === 4 || type === 5 || type === 11 || type === 12 : type < 128;
}

export function icmpError(condition: IcmpCondition, v4: boolean, detail = 0): IcmpError {
  const row = ERRORS[condition];
  return { condition, type: row[v4 ? 0 : 2], code: row[v4 ? 1 : 3], detail };
}

export function parseIcmpError(bytes: Uint8Array, at: number, v4: boolean): IcmpError | undefined {
  const [type, code] = [bytes[at], bytes[at + 1]];
  const column = v4 ? 0 : 2;
  const sameType = ICMP_CONDITIONS.filter((name) => ERRORS[name][column] === type);
  if (sameType.length === 0) return undefined;
  const otherwise = sameType.includes('prohibited') ? 'prohibited' : sameType[sameType.length - 1];
  const condition = sameType.find((name) => ERRORS[name][column + 1] === code) ?? otherwise;
  const detail = !v4 ? read32(bytes, at + 4) : condition === 'too-big' ? read16(bytes, at + 6) : bytes[at + 4];
  return { condition, type, code, detail };
}

/** An error message with a zero checksum, quoting the start of the packet that caused it. */
export function encodeIcmpError(error: IcmpError, v4: boolean, quoted: Uint8Array): Uint8Array {
  const message = new Uint8Array(ICMP_HEADER + quoted.length);
  message[0] = error.type;
  message[1] = error.code;
  write32(message, 4, v4 && error.condition === 'parameter-problem' ? error.detail << 24 : error.detail);
  message.set(quoted, ICMP_HEADER);
  return message;
}
