// What each call of a script takes, and how its result is shown. `run` is the performance that it is part of.
import type { AddressArgument, ControlMessage, MessageResult, OptionValue } from '../../core/abi/values.js';
import { attempt } from '../../core/probing/kit.js';
import type { AnyPerformer } from './dialect.js';
import {
  type AddressBook,
  bitNames,
  errorName,
  hex,
  optionOf,
  optionValue,
  room,
  showData,
  sizes,
  toNumber,
} from './words.js';

export interface Descriptor {
  readonly os: AnyPerformer;
  readonly fd: number;
}

/** What a call needs of the performance. */
export interface Names {
  readonly addresses: AddressBook;
  descriptor(name: string): Descriptor;
  adopt(os: AnyPerformer, fd: number, name?: string): string;
  forget(name: string): void;
  address(os: AnyPerformer, word?: string): AddressArgument;
  data(size: number): Uint8Array;
  /** Repeats a call until it gives 0 or fails, but only so often. */
  repeat(call: () => Promise<number>): Promise<number>;
}

/** The descriptor that a line names first, and the names that the line gives to new ones. */
type Subject = Descriptor & { readonly name: string; readonly targets: readonly string[] };
export type Call = (run: Names, subject: Subject, ...words: string[]) => unknown;

export const POLL_BITS = ['POLLIN', 'POLLPRI', 'POLLOUT', 'POLLERR', 'POLLHUP', 'POLLRDHUP', 'POLLNVAL'];
const MESSAGE_FLAGS = [
  ...['MSG_OOB', 'MSG_PEEK', 'MSG_EOR', 'MSG_TRUNC', 'MSG_CTRUNC'],
  ...['MSG_WAITALL', 'MSG_DONTWAIT', 'MSG_ERRQUEUE'],
];
const EPOLL_EVENTS = ['EPOLLIN', 'EPOLLPRI', 'EPOLLOUT', 'EPOLLERR', 'EPOLLHUP', 'EPOLLRDHUP'];
const KEVENT_FLAGS = [
  ...['EV_ADD', 'EV_DELETE', 'EV_ENABLE', 'EV_DISABLE', 'EV_ONESHOT'],
  ...['EV_CLEAR', 'EV_DISPATCH', 'EV_ERROR', 'EV_EOF'],
];
/** The first byte of Linux's TCP_INFO. */
const TCP_STATES = [
  ...['', 'ESTABLISHED', 'SYN_SENT', 'SYN_RECV', 'FIN_WAIT1', 'FIN_WAIT2'],
  ...['TIME_WAIT', 'CLOSE', 'CLOSE_WAIT', 'LAST_ACK', 'LISTEN', 'CLOSING'],
];
const BULK = 2 ** 18;
const SINK = new Uint8Array(BULK);
const MOST_EVENTS = 16;

export const showEvents = (os: AnyPerformer, events = 0): string =>
  bitNames(os, events, POLL_BITS).replaceAll('POLL', '');

/** What any ordinary user and group are shown as, so that a recording names none, and replays whoever made it. */
export const ORDINARY_USER = 1000;
/** Root, and what stands for an unknown sender. */
const SPECIAL_IDS = [0, 65_534, 2 ** 32 - 1];

const anonymous = (id: number): number => (SPECIAL_IDS.includes(id >>> 0) ? id : ORDINARY_USER);

/** @param ids a user's and a group's, which may have been cut short */
function withoutUser(ids: Uint8Array): Uint8Array {
  const words = new Uint32Array(Math.ceil(ids.length / 4));
  new Uint8Array(words.buffer).set(ids);
  return new Uint8Array(words.map(anonymous).buffer, 0, ids.length);
}

function showControl(run: Names, os: AnyPerformer, { level, type, data, fds }: ControlMessage): string {
  const { constants } = os;
  const is = (levelName: string, name: string): boolean =>
    name in constants && level === constants[levelName] && type === constants[name];
  if (fds) return `rights:${fds.map((fd) => run.adopt(os, fd)).join()}`;
  // Process ids, times and ports differ by nature.
  if (is('SOL_SOCKET', 'SCM_CREDENTIALS')) return `credentials:${hex(withoutUser(data.subarray(4)))}`;
  if (is('SOL_SOCKET', 'SCM_TIMESTAMP')) return `time:${data.length}`;
  if (is('IPPROTO_IP', 'IP_ORIGDSTADDR')) return `destination:${hex(data.subarray(4))}`;
  return `${level}:${type}:${hex(data)}`;
}

function showMessage(run: Names, os: AnyPerformer, iov: readonly Uint8Array[], message: MessageResult): string {
  const { bytes, address, flags, control } = message;
  const parts = [`${bytes}${showData(iov)} from ${run.addresses.show(address)}`];
  if (flags) parts.push(bitNames(os, flags, MESSAGE_FLAGS));
  return [...parts, ...control.map((each) => showControl(run, os, each))].join(' ');
}

function showOption(os: AnyPerformer, value: OptionValue): unknown {
  if (value instanceof Uint8Array) return `bytes:${hex(value)}`;
  if (typeof value !== 'object' || value === null) return value;
  const whose = (pid: unknown): unknown => (pid === os.getpid() ? 'own' : 'other');
  return Object.entries(value)
    .map(
      ([key, field]) =>
        `${key}=${String(key === 'pid' ? whose(field) : /^[ug]id$/.test(key) ? anonymous(field as number) : field)}`,
    )
    .join();
}

const dontWait = ({ constants }: AnyPerformer): number => ('MSG_DONTWAIT' in constants ? constants.MSG_DONTWAIT : 0);

async function ending(run: Names, call: () => Promise<number>): Promise<number | string> {
  const result = await attempt(() => run.repeat(call));
  return result === 0 || typeof result === 'string' ? result : 'no end';
}

function askName(call: 'getsockname' | 'getpeername'): Call {
  return (run, { os, fd }, size) =>
    size === undefined ? run.addresses.show(os[call](fd)) : `length ${os[call](fd, room(size)[0])}`;
}

const kindOfSocket = (os: AnyPerformer, [family, type, protocol]: string[]): [number, number, number] => [
  toNumber(os, family),
  toNumber(os, type),
  toNumber(os, protocol),
];

/** The calls that make descriptors from nothing. */
export const OPENERS: Readonly<Record<string, (os: AnyPerformer, ...words: string[]) => number[]>> = {
  socket: (os, ...words) => [os.socket(...kindOfSocket(os, words))],
  socketpair: (os, ...words) => os.socketpair(...kindOfSocket(os, words)),
  epoll_create1: (os, flags) => [os.epoll_create1(toNumber(os, flags))],
  kqueue: (os) => [os.kqueue()],
  open: (os, path) => [os.open(path, os.constants.O_RDWR)],
};

/** The sets of `select` that each descriptor is in. */
export async function selected(os: AnyPerformer, fds: number[]): Promise<string[]> {
  const ready = await os.select(fds, fds, fds, 0);
  const sets = ['read', 'write', 'except'] as const;
  return fds.map((fd) => sets.filter((set) => ready[set].includes(fd)).join('+') || 'none');
}

/** The calls whose first word is a descriptor. */
export const CALLS: Readonly<Record<string, Call>> = {
  bind: (run, { os, fd }, address) => os.bind(fd, run.address(os, address)),
  listen: (run, { os, fd }, backlog) => os.listen(fd, Number(backlog)),
  connect: (run, { os, fd }, address) => os.connect(fd, run.address(os, address)),
  async accept(run, { os, fd, targets }, flags) {
    const accepted = await (flags === undefined ? os.accept(fd) : os.accept4(fd, toNumber(os, flags)));
    run.adopt(os, accepted.fd, targets[0]);
    return run.addresses.show(accepted.address);
  },
  shutdown: (run, { os, fd }, how) => os.shutdown(fd, toNumber(os, how)),
  close(run, { os, fd, name }) {
    run.forget(name);
    return os.close(fd);
  },
  dup: (run, { os, fd, targets }) => void run.adopt(os, os.dup(fd), targets[0]),
  getsockname: askName('getsockname'),
  getpeername: askName('getpeername'),

  send: (run, { os, fd }, size, flags) => os.send(fd, run.data(sizes(size)[0]), toNumber(os, flags)),
  sendto: (run, { os, fd }, size, address, flags) =>
    os.sendto(fd, run.data(sizes(size)[0]), toNumber(os, flags), run.address(os, address)),
  sendmsg(run, { os, fd }, vectors, address, flags, passed) {
    const fds = passed?.split(',').map((name) => run.descriptor(name).fd);
    const control = fds && [{ level: os.constants.SOL_SOCKET, type: os.constants.SCM_RIGHTS, fds }];
    const header = { iov: sizes(vectors).map((size) => run.data(size)), address: run.address(os, address), control };
    return os.sendmsg(fd, header, toNumber(os, flags));
  },
  async sendmmsg(run, { os, fd }, messages, address, flags) {
    const headers = sizes(messages).map((size) => ({ iov: [run.data(size)], address: run.address(os, address) }));
    return `[${(await os.sendmmsg(fd, headers, toNumber(os, flags))).join()}]`;
  },
  write: (run, { os, fd }, size) => os.write(fd, run.data(sizes(size)[0])),
  writev: (run, { os, fd }, vectors) =>
    os.writev(
      fd,
      sizes(vectors).map((size) => run.data(size)),
    ),

  /** Sends until not one more byte is taken. How many that is depends on the kernel's bookkeeping, so it is not shown. */
  async fill(run, { os, fd }) {
    const data = run.data(BULK);
    let last;
    for (const size of [BULK, 1000, 1]) {
      last = await ending(run, () => os.send(fd, data.subarray(0, size), dontWait(os)));
    }
    return last;
  },
  /** Reads all that comes, and shows only how that ends. */
  drain: (run, { os, fd }) => ending(run, () => os.recv(fd, SINK, dontWait(os))),

  async recv(run, { os, fd }, size, flags) {
    const iov = room(size);
    return `${await os.recv(fd, iov[0], toNumber(os, flags))}${showData(iov)}`;
  },
  async recvfrom(run, { os, fd }, size, flags) {
    const iov = room(size);
    const result = await os.recvfrom(fd, iov[0], toNumber(os, flags));
    return showMessage(run, os, iov, { flags: 0, ...result, control: [] });
  },
  async recvmsg(run, { os, fd }, vectors, flags, controlLength) {
    const header = {
      iov: room(vectors),
      controlLength: controlLength === undefined ? undefined : sizes(controlLength)[0],
    };
    return showMessage(run, os, header.iov, await os.recvmsg(fd, header, toNumber(os, flags)));
  },
  async recvmmsg(run, { os, fd }, messages, flags) {
    const headers = room(messages).map((buffer) => ({ iov: [buffer] }));
    const results = await os.recvmmsg(fd, headers, toNumber(os, flags));
    return `[${results.map((result, at) => showMessage(run, os, headers[at].iov, result)).join(', ')}]`;
  },
  async read(run, { os, fd }, size) {
    const iov = room(size);
    return `${await os.read(fd, iov[0])}${showData(iov)}`;
  },
  async readv(run, { os, fd }, vectors) {
    const iov = room(vectors);
    return `${await os.readv(fd, iov)}${showData(iov)}`;
  },

  setsockopt: (run, { os, fd }, option, value) => os.setsockopt(fd, ...optionOf(os, option), optionValue(os, value)),
  getsockopt(run, { os, fd }, option, size) {
    if (size !== undefined || option === 'TCP_INFO') {
      const bytes = room(size ?? '1')[0];
      const length = os.getsockopt(fd, ...optionOf(os, option), bytes);
      return size === undefined ? TCP_STATES[bytes[0]] : `bytes:${hex(bytes.subarray(0, length))}`;
    }
    const value = os.getsockopt(fd, ...optionOf(os, option));
    return option === 'SO_ERROR' ? errorName(os, value) : showOption(os, value);
  },
  ioctl: (run, { os, fd }, request, value) => os.ioctl(fd, toNumber(os, request), toNumber(os, value)),
  fcntl: (run, { os, fd }, command, value) => os.fcntl(fd, toNumber(os, command), toNumber(os, value)),

  async poll(run, { os, fd }, events, timeout = '0') {
    const entry = { fd, events: toNumber(os, events), revents: 0 };
    await os.poll([entry], Number(timeout));
    return showEvents(os, entry.revents);
  },
  async select(run, { os, fd }) {
    return (await selected(os, [fd]))[0];
  },
  epoll_ctl: (run, { os, fd }, operation, name, events) =>
    os.epoll_ctl(fd, toNumber(os, operation), run.descriptor(name).fd, { events: toNumber(os, events), data: name }),
  async epoll_wait(run, { os, fd }, most, timeout = '0') {
    const events = await os.epoll_wait<string>(fd, Number(most), Number(timeout));
    return `[${events
      .map(({ data, events }) => `${data} ${bitNames(os, events, EPOLL_EVENTS)}`)
      .sort()
      .join(', ')}]`;
  },
  /** `kevent kq a EVFILT_READ EV_ADD` makes one change. `kevent kq` fetches the events, without waiting. */
  async kevent(run, { os, fd }, name, filter, flags) {
    if (name) {
      const change = { ident: run.descriptor(name).fd, filter: toNumber(os, filter), flags: toNumber(os, flags) };
      return void (await os.kevent(fd, [{ ...change, udata: name }], 0, 0));
    }
    const shown = (await os.kevent<string>(fd, [], MOST_EVENTS, 0)).map((event) => {
      const side = event.filter === os.constants.EVFILT_READ ? 'READ' : 'WRITE';
      const error = event.fflags ? ` ${errorName(os, event.fflags)}` : '';
      return `${event.udata} ${side} ${bitNames(os, event.flags, KEVENT_FLAGS)} data=${event.data}${error}`;
    });
    return `[${shown.sort().join(', ')}]`;
  },
};
