// Writes calls and their results as text, with constants by name, so that traces of two platforms can be compared.
import { isObject } from '../../core/abi/numbers.js';
import { counted, shorten } from '../text.js';
import type { CallEnd } from './call.js';
import { type ConstantNames, namesOf } from './constants.js';

/** Any process, virtual or native. */
export interface Traceable {
  readonly constants: Readonly<Record<string, number>>;
  readonly signals?: readonly string[];
}

type Show = (value: unknown, names: ConstantNames, all: readonly unknown[]) => string;
type Fields = Readonly<Record<string, unknown>>;

const LONGEST_TEXT = 32;
const LONGEST_DATA = 16;
const ESCAPES: Readonly<Record<string, string>> = { '\n': '\\n', '\r': '\\r', '\0': '\\0', '"': '\\"', '\\': '\\\\' };
const MOST_ITEMS = 6;
const DEEPEST = 3;

function list(items: readonly unknown[], show: (item: unknown) => string): string {
  const rest = items.length > MOST_ITEMS ? [`… ${items.length - MOST_ITEMS} more`] : [];
  return [...items.slice(0, MOST_ITEMS).map(show), ...rest].join(', ');
}

/** @param vague leaves out descriptor numbers and ports */
function plain(value: unknown, vague = false, depth = 0): string {
  if (typeof value === 'string') return JSON.stringify(shorten(value, LONGEST_TEXT));
  if (typeof value === 'function') return 'function';
  if (!isObject(value)) return String(value);
  if (value instanceof Promise) return 'a promise';
  if (ArrayBuffer.isView(value)) return counted(value.byteLength, 'byte');
  if (depth === DEEPEST) return '…';
  if (Array.isArray(value) || value instanceof Set) return `[${list([...value], (x) => plain(x, vague, depth + 1))}]`;
  const { address, port } = value;
  if (typeof address === 'string' && typeof port === 'number') {
    return `${address.includes(':') ? `[${address}]` : address}:${vague && port !== 0 ? '*' : port}`;
  }
  const fields = Object.keys(value).filter((key) => value[key] !== undefined);
  const isNumbering = (key: unknown): boolean => vague && /^(fds?|ident|port|level|type)$/.test(String(key));
  return `{${list(fields, (key) => `${key}: ${isNumbering(key) ? '*' : plain(value[key as string], vague, depth + 1)}`)}}`;
}

const asIs: Show = (value) => plain(value);
const named =
  (pattern: RegExp): Show =>
  (value, names) =>
    names.one(value, pattern) ?? plain(value);
const flags =
  (pattern: RegExp): Show =>
  (value, names) =>
    typeof value === 'number' ? names.flags(value, pattern) : plain(value);

const FAMILY = named(/^AF_/);
const SOCKET_TYPE = flags(/^SOCK_/);
const MESSAGE_FLAGS = flags(/^MSG_/);
const FILE_FLAGS = flags(/^(O_|FASYNC$|FNDELAY$)/);
const POLL_FLAGS = flags(/^POLL/);
const SIGNAL = named(/^SIG[A-Z0-9]+$/);
const FCNTL = named(/^F_(GET|SET|DUP)/);
const PROTOCOL: Show = (value, names) => (value ? named(/^IPPROTO_/)(value, names, []) : '0');
const LEVEL: Show = (value, names) => names.level(value) ?? plain(value);
const OPTION: Show = (value, names, [, level]) => names.option(level, value) ?? plain(value);
const FCNTL_ARGUMENT: Show = (value, names, all) =>
  (FCNTL(all[1], names, all) === 'F_SETFL' ? FILE_FLAGS : asIs)(value, names, all);

function pollEntries(entries: unknown, field: string, names: ConstantNames, vague = false): string {
  if (!Array.isArray(entries)) return plain(entries);
  const entry = (each: unknown): string =>
    isObject(each) ? `${vague ? '' : `${plain(each.fd)} `}${POLL_FLAGS(each[field] ?? 0, names, [])}` : plain(each);
  return `[${list(entries, entry)}]`;
}

const KEVENT_FILTER = named(/^EVFILT_/);
const KEVENT_FLAGS = flags(/^EV_(?!SYSFLAGS|FLAG\d|DISPATCH2)/);

/** Such as `[4 EVFILT_READ EV_EOF data 3]`. */
function kevents(events: unknown, names: ConstantNames, vague = false): string {
  if (!Array.isArray(events)) return plain(events);
  const describe = ({ ident, filter, flags: bits, fflags, data, udata }: Fields): unknown[] => [
    vague ? '*' : plain(ident),
    KEVENT_FILTER(filter, names, []),
    bits && KEVENT_FLAGS(bits, names, []),
    ...Object.entries({ fflags, data, udata }).map(([name, value]) => value && `${name} ${plain(value, vague, 2)}`),
  ];
  return `[${list(events, (each) => (isObject(each) ? describe(each).filter(Boolean).join(' ') : plain(each)))}]`;
}

/** How to write each argument, for the calls that take constants. */
const SIGNATURES: Readonly<Record<string, readonly Show[]>> = {
  socket: [FAMILY, SOCKET_TYPE, PROTOCOL],
  socketpair: [FAMILY, SOCKET_TYPE, PROTOCOL],
  accept4: [asIs, SOCKET_TYPE],
  ...Object.fromEntries(
    ['send', 'sendto', 'sendmsg', 'sendmmsg', 'recv', 'recvfrom', 'recvmsg', 'recvmmsg'].map((name) => [
      name,
      [asIs, asIs, MESSAGE_FLAGS],
    ]),
  ),
  shutdown: [asIs, named(/^SHUT_/)],
  getsockopt: [asIs, LEVEL, OPTION],
  setsockopt: [asIs, LEVEL, OPTION],
  fcntl: [asIs, FCNTL, FCNTL_ARGUMENT],
  ioctl: [asIs, named(/^(FIO|SIOC|TIOC)/)],
  poll: [(entries, names) => pollEntries(entries, 'events', names)],
  kevent: [asIs, (changes, names) => kevents(changes, names)],
  port_associate: [asIs, named(/^PORT_SOURCE_/), asIs, POLL_FLAGS],
  port_dissociate: [asIs, named(/^PORT_SOURCE_/)],
  raise: [SIGNAL],
  open: [asIs, FILE_FLAGS],
  signal: [SIGNAL],
  kill: [asIs, SIGNAL],
};

/** The arguments of a call, as they would stand between its brackets. */
export function describeParameters(process: Traceable, call: string, parameters: readonly unknown[]): string {
  const names = namesOf(process.constants);
  const signature = Object.hasOwn(SIGNATURES, call) ? SIGNATURES[call] : [];
  const given = parameters.slice(0, parameters.findLastIndex((parameter) => parameter !== undefined) + 1);
  return given.map((parameter, at) => (signature[at] ?? asIs)(parameter, names, parameters)).join(', ');
}

/** Calls whose result is a descriptor or a process id, which any platform may number as it likes. */
const GIVES_NUMBERING = /^(socket|socketpair|dup[23]?|open|openold|getpid|kqueue[x1]?|epoll_create1?|port_create)$/;
const OPTION_VALUES: Readonly<Record<string, Show>> = {
  SO_ERROR: named(/^E(?!POLL|VFILT|V_)[A-Z0-9]+$/),
  SO_TYPE: SOCKET_TYPE,
  SO_DOMAIN: FAMILY,
};

export function describeResult(
  process: Traceable,
  call: string,
  parameters: readonly unknown[],
  value: unknown,
): Omit<CallEnd, 'order'> {
  const names = namesOf(process.constants);
  const both = (write: (vague: boolean) => string): Omit<CallEnd, 'order'> => ({
    shown: write(false),
    gist: write(true),
  });
  if (value === undefined) return both(() => '0');
  if (isProcess(value)) return both(() => 'a process');
  const command = call === 'fcntl' ? FCNTL(parameters[1], names, parameters) : '';
  if (GIVES_NUMBERING.test(call) || /^F_(DUPFD|GETOWN)/.test(command)) {
    return both((vague) => (vague && value !== 0 ? '*' : plain(value)));
  }
  if (command === 'F_GETFL') return both(() => FILE_FLAGS(value, names, parameters));
  if (call === 'getsockopt' && parameters[3] === undefined && value !== 0) {
    const show = OPTION_VALUES[OPTION(parameters[2], names, parameters)] ?? asIs;
    return both(() => show(value, names, parameters));
  }
  if (call === 'poll' && value !== 0) {
    return both((vague) => `${plain(value)} ${pollEntries(parameters[0], 'revents', names, vague)}`);
  }
  if (call === 'kevent') return both((vague) => kevents(value, names, vague));
  if (isObject(value) && call === 'select') return both((vague) => selection(value, vague));
  if (isObject(value) && /^(accept|recv)/.test(call) && !Array.isArray(value)) {
    return both((vague) => reception(value, names, vague));
  }
  return both((vague) => plain(value, vague));
}

/** The start of what a receive into one buffer got, quoted as C would. */
export function describeData(call: string, [, buffer]: readonly unknown[], value: unknown): string | undefined {
  const count = isObject(value) ? value.bytes : value;
  if (!/^(read|recv|recvfrom)$/.test(call) || !(buffer instanceof Uint8Array) || !count) return undefined;
  const received = buffer.subarray(0, Number(count));
  const escape = (character: string): string =>
    ESCAPES[character] ?? `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`;
  const text = String.fromCharCode(...received.subarray(0, LONGEST_DATA)).replace(/[^ -~]|["\\]/g, escape);
  return `"${text}"${received.length > LONGEST_DATA ? '…' : ''}`;
}

export function isProcess(value: unknown): value is Traceable {
  return isObject(value) && 'constants' in value && 'host' in value;
}

function selection(result: Fields, vague: boolean): string {
  const sets = ['read', 'write', 'except'].flatMap((name) => {
    const fds = result[name];
    return Array.isArray(fds) && fds.length > 0 ? [`${name} ${vague ? fds.length : plain(fds)}`] : [];
  });
  return [plain(result.count), ...sets].join(' ');
}

function reception({ fd, bytes, address, flags: bits, control }: Fields, names: ConstantNames, vague: boolean): string {
  return [
    bytes === undefined && vague ? '*' : plain(bytes ?? fd),
    address && `from ${plain(address, vague)}`,
    bits && MESSAGE_FLAGS(bits, names, []),
    Array.isArray(control) && control.length > 0 && `with ${counted(control.length, 'control message')}`,
  ]
    .filter(Boolean)
    .join(' ');
}
