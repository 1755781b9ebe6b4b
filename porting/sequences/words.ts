// The words of a script: numbers, constants, addresses and data, to values and back.
import type { Address, AddressArgument, OptionValue } from '../../core/abi/values.js';
import { UsageError } from '../../core/base/errors.js';
import type { Performer } from './dialect.js';

type Named = Pick<Performer, 'constants'>;

/** Ports from here up were chosen by the kernel, so their numbers say nothing. FreeBSD's begin lowest. */
const FIRST_EPHEMERAL = 10_000;
const AUTOMATIC_NAME = /^\0[0-9a-f]{5}$/;
const MOST_RUNS = 12;
const MOST_BYTES = 2 ** 24;
export const LETTERS = 'abcdefghijklmnopqrstuvwxyz';
const RUN = new RegExp(`${[...LETTERS, '\0'].join('+|')}+|[^]`, 'g');
const LEVELS: Readonly<Record<string, string>> = {
  SO: 'SOL_SOCKET',
  IP: 'IPPROTO_IP',
  IPV6: 'IPPROTO_IPV6',
  TCP: 'IPPROTO_TCP',
  UDP: 'IPPROTO_UDP',
  LOCAL: 'SOL_LOCAL',
};
/** Names that share their number with a commoner one. */
const SECOND_NAMES = ['EWOULDBLOCK', 'ENOTSUP', 'EDEADLOCK', 'ELAST'];

/** `5`, `0x10`, `MSG_PEEK` or `MSG_PEEK|MSG_OOB`. */
export function toNumber({ constants }: Named, word = '0'): number {
  return word.split('|').reduce((bits, part) => bits | (/^-?\d/.test(part) ? Number(part) : constants[part]), 0);
}

/** The names among `names` of the bits that are set, and the rest as a number. */
export function bitNames({ constants }: Named, bits: number, names: readonly string[]): string {
  const set = names.filter((name) => name in constants && bits & constants[name]);
  const rest = set.reduce((left, name) => left & ~constants[name], bits);
  return [...set, ...(rest ? [`0x${(rest >>> 0).toString(16)}`] : [])].join('|') || '0';
}

export function errorName({ constants }: Named, errno: number): string {
  if (errno === 0) return '0';
  const isError = (name: string): boolean => /^E(?!POLL)[A-Z0-9]+$/.test(name) && !SECOND_NAMES.includes(name);
  return Object.keys(constants).find((name) => constants[name] === errno && isError(name)) ?? String(errno);
}

/** `3+0+5` is three buffers, and `none` is no buffer. */
export function sizes(word: string): number[] {
  const each = word === 'none' ? [] : word.split('+').map(Number);
  if (each.every((size) => size >= 0) && each.reduce((sum, size) => sum + size, 0) <= MOST_BYTES) return each;
  throw new UsageError(`The buffers of one call hold from 0 to ${MOST_BYTES} bytes.`);
}

export const room = (word: string): Uint8Array[] => sizes(word).map((size) => new Uint8Array(size));
export const hex = (bytes: Uint8Array): string => Buffer.from(bytes).toString('hex');

/** `SO_LINGER`, or a level and a name such as `6:999`. */
export function optionOf(os: Named, word: string): [level: number, name: number] {
  const [level, name] = word.includes(':') ? word.split(':') : [LEVELS[word.split('_')[0]], word];
  return [toNumber(os, level), toNumber(os, name)];
}

/** A number, `onoff=1,linger=0`, `bytes:0100` or text in quotes. */
export function optionValue(os: Named, word: string): OptionValue {
  if (word.startsWith('bytes:')) return Uint8Array.from(Buffer.from(word.slice('bytes:'.length), 'hex'));
  if (word.startsWith('"')) return JSON.parse(word) as string;
  if (!word.includes('=')) return toNumber(os, word);
  const fields = word.split(',').map((field) => field.split('='));
  return Object.fromEntries(fields.map(([key, value]) => [key, Number.isNaN(Number(value)) ? value : Number(value)]));
}

/**
 * `127.0.0.1:2000`, `[::1]:2000`, `/path`, `@abstract`, `name:a` for that of the socket `a`, `unnamed` or `null`, and
 * then `,family=…` or `,length=…`.
 */
export function toAddress(os: Named, word: string, nameOf: (socket: string) => Address): AddressArgument {
  const [base, ...overrides] = word.split(',');
  const fields = overrides.map((field) => field.split('=')).map(([key, value]) => [key, toNumber(os, value)]);
  return base === 'null' ? null : { ...plainAddress(base, nameOf), ...Object.fromEntries(fields) };
}

function plainAddress(word: string, nameOf: (socket: string) => Address): Partial<Address> {
  if (word.startsWith('name:')) return nameOf(word.slice('name:'.length));
  if (word === 'unnamed') return { path: '' };
  if (/^[/@]/.test(word)) return { path: word.replace(/^@/, '\0') };
  const [, address, port] = /^\[?(.*?)\]?:(\d+)$/.exec(word) ?? [];
  if (!port) throw new UsageError(`${JSON.stringify(word)} is no address.`);
  return { address, port: Number(port) };
}

/** Shows addresses with the ports and names that the kernel chose numbered in the order of their first appearance. */
export class AddressBook {
  private readonly chosen: (number | string)[] = [];

  show(name: Address | undefined): string {
    if (!name) return 'nobody';
    const { path, address, port } = name;
    if (path === undefined) {
      return `${address.includes(':') ? `[${address}]` : address}:${port < FIRST_EPHEMERAL ? port : this.alias(port)}`;
    }
    if (AUTOMATIC_NAME.test(path)) return `@${this.alias(path)}`;
    return path.replaceAll('\0', '@').replace(/[^ -~]/g, '?') || 'unnamed';
  }

  private alias(value: number | string): string {
    if (!this.chosen.includes(value)) this.chosen.push(value);
    return `auto${this.chosen.indexOf(value) + 1}`;
  }
}

/** Bytes in the form `a3 b1`: three of `a`, then one of `b`. Memory that nothing was written to is left out. */
export function showData(buffers: readonly Uint8Array[]): string {
  const text = Buffer.concat(buffers).toString('latin1');
  const runs = Array.from(text.matchAll(RUN), ([run]) => run)
    .filter((run) => run[0] !== '\0')
    .map((run) => `${/[a-z]/.test(run[0]) ? run[0] : '?'}${run.length}`);
  return runs.length === 0
    ? ''
    : ` "${[...runs.slice(0, MOST_RUNS), ...(runs.length > MOST_RUNS ? ['…'] : [])].join(' ')}"`;
}
