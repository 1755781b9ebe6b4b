// What each call of a script takes, and how its result is shown. `run` is the `Performance` that it is part of.
import { statSync } from 'node:fs';
import { attempt } from '#dist/core/probing/kit.js';
import { bitNames, showData, toNumber } from './words.js';

const MESSAGE_FLAGS = ['MSG_OOB', 'MSG_CTRUNC', 'MSG_TRUNC', 'MSG_EOR', 'MSG_ERRQUEUE', 'MSG_CMSG_CLOEXEC'];
const EPOLL_EVENTS = ['EPOLLIN', 'EPOLLPRI', 'EPOLLOUT', 'EPOLLERR', 'EPOLLHUP', 'EPOLLRDHUP'];
const LEVELS = { SO: 'SOL_SOCKET', IP: 'IPPROTO_IP', IPV6: 'IPPROTO_IPV6', TCP: 'IPPROTO_TCP', UDP: 'IPPROTO_UDP' };
const TCP_STATES = [
  ...['', 'ESTABLISHED', 'SYN_SENT', 'SYN_RECV', 'FIN_WAIT1', 'FIN_WAIT2'],
  ...['TIME_WAIT', 'CLOSE', 'CLOSE_WAIT', 'LAST_ACK', 'LISTEN', 'CLOSING'],
];
const BULK = 2 ** 18;
const SINK = new Uint8Array(BULK);
const MOST_ROUNDS = 5000;

/** `3+0+5` is three buffers, and `none` is no buffer. */
export const sizes = (word) => (word === 'none' ? [] : word.split('+').map(Number));
export const room = (word) => sizes(word).map((size) => new Uint8Array(size));
export const hex = (bytes) => Buffer.from(bytes).toString('hex');

/** `SO_LINGER`, or a level and a name such as `6:999`. */
export function optionOf(os, word) {
  const words = word.includes(':') ? word.split(':') : [LEVELS[word.split('_')[0]], word];
  return words.map((part) => toNumber(os, part));
}

/** A number, `onoff=1,linger=0`, `bytes:0100` or text in quotes. */
function optionValue(os, word) {
  if (word.startsWith('bytes:')) return Uint8Array.from(Buffer.from(word.slice('bytes:'.length), 'hex'));
  if (word.startsWith('"')) return JSON.parse(word);
  if (!word.includes('=')) return toNumber(os, word);
  const fields = word.split(',').map((field) => field.split('='));
  return Object.fromEntries(fields.map(([key, value]) => [key, Number.isNaN(Number(value)) ? value : Number(value)]));
}

export const errorName = (os, errno) => (errno === 0 ? '0' : os.personality.abi.nameOf(errno, /^E[A-Z0-9]+$/));

function showControl(run, os, { level, type, data, fds }) {
  const { SOL_SOCKET, SCM_CREDENTIALS, SO_TIMESTAMP, IPPROTO_IP, IP_ORIGDSTADDR } = os.constants;
  if (fds) return `rights:${fds.map((fd) => run.adopt(os, fd))}`;
  // Process ids, times and ports differ by nature.
  if (level === SOL_SOCKET && type === SCM_CREDENTIALS) return `credentials:${hex(data.subarray(4))}`;
  if (level === SOL_SOCKET && type === SO_TIMESTAMP) return `time:${data.length}`;
  if (level === IPPROTO_IP && type === IP_ORIGDSTADDR) return `destination:${hex(data.subarray(4))}`;
  return `${level}:${type}:${hex(data)}`;
}

// The end of a stream carries the ids of the machine's root. A user's namespace lacks those, and shows 65534.
const lacksMachineRoot = process.platform === 'linux' && statSync('/proc/version').uid !== 0;

function showMessage(run, os, iov, { bytes, address, flags, control }) {
  const parts = [`${bytes}${showData(iov)} from ${run.addresses.show(address)}`];
  if (flags) parts.push(bitNames(os, flags, MESSAGE_FLAGS));
  const shown = [...parts, ...control.map((message) => showControl(run, os, message))].join(' ');
  return bytes === 0 && lacksMachineRoot ? shown.replace(':feff0000feff0000', ':0000000000000000') : shown;
}

const dontWait = ({ constants }) => ('MSG_DONTWAIT' in constants ? constants.MSG_DONTWAIT : 0);

/** Repeats a call until it gives 0 or fails. */
async function repeat(call) {
  for (let round = 0; round < MOST_ROUNDS; round++) {
    const result = await attempt(call);
    if (result === 0 || typeof result === 'string') return result;
  }
  return 'no end';
}

function askName(call) {
  return (run, { os, fd }, size) =>
    size === undefined ? run.addresses.show(os[call](fd)) : `length ${os[call](fd, new Uint8Array(Number(size)))}`;
}

/** The calls that make descriptors from nothing. Each takes a process. */
export const OPENERS = {
  socket: (os, ...words) => [os.socket(...words.map((word) => toNumber(os, word)))],
  socketpair: (os, ...words) => os.socketpair(...words.map((word) => toNumber(os, word))),
  epoll_create1: (os, flags) => [os.epoll_create1(toNumber(os, flags))],
  open: (os, path) => [os.open(path, os.constants.O_RDWR)],
};

/** The calls whose first word is a descriptor. They take it as `{ os, fd, name, targets }`. */
export const CALLS = {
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

  send: (run, { os, fd }, size, flags) => os.send(fd, run.data(Number(size)), toNumber(os, flags)),
  sendto: (run, { os, fd }, size, address, flags) =>
    os.sendto(fd, run.data(Number(size)), toNumber(os, flags), run.address(os, address)),
  sendmsg(run, { os, fd }, vectors, address, flags, passed) {
    const { SOL_SOCKET: level, SCM_RIGHTS: type } = os.constants;
    const control = passed && [{ level, type, fds: passed.split(',').map((name) => run.descriptor(name).fd) }];
    const header = { iov: sizes(vectors).map((size) => run.data(size)), address: run.address(os, address), control };
    return os.sendmsg(fd, header, toNumber(os, flags));
  },
  async sendmmsg(run, { os, fd }, messages, address, flags) {
    const headers = sizes(messages).map((size) => ({ iov: [run.data(size)], address: run.address(os, address) }));
    return `[${await os.sendmmsg(fd, headers, toNumber(os, flags))}]`;
  },
  write: (run, { os, fd }, size) => os.write(fd, run.data(Number(size))),
  writev: (run, { os, fd }, vectors) =>
    os.writev(
      fd,
      sizes(vectors).map((size) => run.data(size)),
    ),

  /** Sends until not one more byte is taken. How many that is depends on the kernel's bookkeeping, so it is not shown. */
  async fill(run, { os, fd }) {
    const data = run.data(BULK);
    let ending;
    for (const size of [BULK, 1000, 1]) {
      ending = await repeat(() => os.send(fd, data.subarray(0, size), dontWait(os)));
    }
    return ending;
  },
  /** Reads all that comes, and shows only how that ends. */
  drain: (run, { os, fd }) => repeat(() => os.recv(fd, SINK, dontWait(os))),

  async recv(run, { os, fd }, size, flags) {
    const iov = room(size);
    return `${await os.recv(fd, iov[0], toNumber(os, flags))}${showData(iov)}`;
  },
  async recvfrom(run, { os, fd }, size, flags) {
    const iov = room(size);
    return showMessage(run, os, iov, { ...(await os.recvfrom(fd, iov[0], toNumber(os, flags))), control: [] });
  },
  async recvmsg(run, { os, fd }, vectors, flags, controlLength) {
    const header = { iov: room(vectors), controlLength: controlLength && Number(controlLength) };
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
      const bytes = new Uint8Array(Number(size ?? 1));
      const length = os.getsockopt(fd, ...optionOf(os, option), bytes);
      return size === undefined ? TCP_STATES[bytes[0]] : `bytes:${hex(bytes.subarray(0, length))}`;
    }
    const value = os.getsockopt(fd, ...optionOf(os, option));
    if (option === 'SO_ERROR') return errorName(os, value);
    if (value instanceof Uint8Array) return `bytes:${hex(value)}`;
    if (typeof value !== 'object') return value;
    const shown = option === 'SO_PEERCRED' ? { ...value, pid: value.pid === os.getpid() ? 'own' : value.pid } : value;
    return Object.entries(shown)
      .map(([key, field]) => `${key}=${field}`)
      .join();
  },
  ioctl: (run, { os, fd }, request, value) => os.ioctl(fd, toNumber(os, request), toNumber(os, value)),
  fcntl: (run, { os, fd }, command, value) => os.fcntl(fd, toNumber(os, command), toNumber(os, value)),

  async poll(run, { os, fd }, events, timeout = '0') {
    const entry = { fd, events: toNumber(os, events) };
    await os.poll([entry], Number(timeout));
    return run.showEvents(os, entry.revents);
  },
  async select(run, { os, fd }) {
    const ready = await os.select([fd], [fd], [fd], 0);
    return ['read', 'write', 'except'].filter((set) => ready[set].length > 0).join('+') || 'none';
  },
  epoll_ctl: (run, { os, fd }, operation, name, events) =>
    os.epoll_ctl(fd, toNumber(os, operation), run.descriptor(name).fd, { events: toNumber(os, events), data: name }),
  async epoll_wait(run, { os, fd }, most, timeout = '0') {
    const events = await os.epoll_wait(fd, Number(most), Number(timeout));
    return `[${events
      .map(({ data, events }) => `${data} ${bitNames(os, events, EPOLL_EVENTS)}`)
      .sort()
      .join(', ')}]`;
  },
};
