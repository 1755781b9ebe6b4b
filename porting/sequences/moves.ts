// The random calls of a script. Each move adds a line or two about one socket.
import type { Draft, Word } from './draft.js';
import { getOption, setOption } from './options.js';
import { address, maybeAddress } from './places.js';

export interface Move {
  readonly weight: number;
  readonly make: (draft: Draft, socket: string) => unknown;
  /** Whether every script has it. */
  readonly isBasic?: boolean;
}

type Draw = (draft: Draft) => Word;

const SEND_FLAGS = ['MSG_OOB', 'MSG_OOB', 'MSG_MORE', 'MSG_NOSIGNAL', 'MSG_DONTWAIT', 'MSG_EOR', 'MSG_DONTROUTE'];
const ODD_SEND_FLAGS = ['MSG_PEEK', 'MSG_TRUNC', 'MSG_WAITALL', 'MSG_CONFIRM', 'MSG_EOF', '0x1000000'];
const EVERYDAY_SEND_FLAGS = ['MSG_NOSIGNAL', 'MSG_NOSIGNAL', 'MSG_DONTWAIT'];
const EVERYDAY_RECEIVE_FLAGS = ['MSG_PEEK', 'MSG_PEEK', 'MSG_DONTWAIT'];
const RECEIVE_FLAGS = ['MSG_PEEK', 'MSG_PEEK', 'MSG_OOB', 'MSG_TRUNC', 'MSG_WAITALL', 'MSG_DONTWAIT'];
const ODD_RECEIVE_FLAGS = ['MSG_ERRQUEUE', 'MSG_ERRQUEUE', 'MSG_EOR', 'MSG_NOSIGNAL', 'MSG_CMSG_CLOEXEC', '0x1000000'];
const POLL_EVENTS = [
  'POLLIN',
  'POLLOUT',
  'POLLPRI',
  'POLLRDHUP',
  'POLLRDNORM',
  'POLLWRNORM',
  'POLLRDBAND',
  'POLLWRBAND',
];
const EPOLL_EVENTS = ['EPOLLIN', 'EPOLLIN', 'EPOLLOUT', 'EPOLLPRI', 'EPOLLRDHUP', 'EPOLLET', 'EPOLLET', 'EPOLLONESHOT'];
const KEVENT_CHANGES = [
  ...['EV_ADD', 'EV_ADD', 'EV_ADD', 'EV_ADD|EV_CLEAR', 'EV_ADD|EV_CLEAR', 'EV_ADD|EV_ONESHOT', 'EV_ADD|EV_DISPATCH'],
  ...['EV_DELETE', 'EV_DISABLE', 'EV_ENABLE'],
];
const IOCTLS = ['FIONREAD', 'FIONREAD', 'SIOCATMARK'];

function someOf(draft: Draft, choices: readonly string[], most: number): string {
  return [...new Set(Array.from({ length: 1 + draft.below(most) }, () => draft.pickKnown(...choices) ?? 0))].join('|');
}

function flags(draft: Draft, everyday: string[], usual: string[], odd: string[]): Word {
  if (draft.chance(0.55)) return undefined;
  return someOf(draft, draft.isEveryday ? everyday : draft.chance(0.2) ? [...usual, ...odd] : usual, 2);
}

const sendFlags: Draw = (draft) => flags(draft, EVERYDAY_SEND_FLAGS, SEND_FLAGS, ODD_SEND_FLAGS);
const receiveFlags: Draw = (draft) => flags(draft, EVERYDAY_RECEIVE_FLAGS, RECEIVE_FLAGS, ODD_RECEIVE_FLAGS);

/** TCP gets no more than its first window takes at once. */
function size(draft: Draft): number {
  if (draft.protocol !== 'tcp' && draft.chance(0.06)) {
    return draft.isEveryday ? draft.pick(4096, 9000) : draft.pick(9000, 65_507, 65_508, 65_528, 70_000, 300_000);
  }
  return draft.pick(...(draft.isEveryday ? [] : [0]), 1, 1, 2, 5, 10, 10, 100, 1000);
}

const room: Draw = (draft) => draft.pick(...(draft.isEveryday ? [] : [0]), 1, 1, 3, 10, 100, 100, 5000);

function several(draft: Draft, one: Draw): string {
  const length = draft.isEveryday ? 1 + draft.below(3) : draft.below(4);
  return Array.from({ length }, () => one(draft)).join('+') || 'none';
}

function another(draft: Draft): string | undefined {
  if (draft.sockets.length > 5) return undefined;
  const family = draft.family !== 'AF_UNIX' && draft.wildly(0.2) ? draft.inetFamily() : draft.family;
  const type = draft.wildly(0.1) ? draft.pick('SOCK_STREAM', 'SOCK_DGRAM') : draft.type;
  // Large sends are not for TCP, so only AF_UNIX mixes types.
  return draft.socket({ family, type: draft.family === 'AF_UNIX' ? type : draft.type, onPeer: draft.chance(0.5) });
}

function rebind(draft: Draft): void {
  const name = another(draft);
  if (!name) return;
  if (draft.chance(0.6)) draft.add('setsockopt', name, 'SO_REUSEADDR', 1);
  draft.add('bind', name, address(draft));
}

function redial(draft: Draft): void {
  const name = another(draft);
  if (name) draft.add('connect', name, address(draft));
}

function accept(draft: Draft, name: string): void {
  const mode =
    draft.wildly(0.05) && draft.dialect.has('accept4')
      ? draft.pick('SOCK_CLOEXEC|SOCK_NONBLOCK', 1)
      : `0${draft.mode()}`;
  const accepted = draft.name();
  // Most sockets have nothing to accept.
  if (!draft.lines.some((line) => line.startsWith(`listen ${name} `))) draft.sockets.pop();
  draft.add(accepted, '= accept', name, mode);
}

function passRights(draft: Draft, name: string): void {
  if (!draft.dialect.has('SCM_RIGHTS') || (draft.family !== 'AF_UNIX' && (draft.isEveryday || draft.chance(0.9))))
    return;
  if (!draft.hasFile) draft.add('file = open /dev/null');
  draft.hasFile = true;
  const passed = draft.pick('file', 'file', 'file,file,file', draft.isEveryday ? 'file' : 'closed');
  draft.add('sendmsg', name, several(draft, size), maybeAddress(draft), sendFlags(draft) ?? 0, passed);
}

function epoll(draft: Draft, name: string): void {
  if (!draft.watched) draft.add('watcher = epoll_create1 0');
  draft.watched ??= new Set();
  if (draft.watched.size > 0 && draft.chance(0.6)) return draft.add('epoll_wait watcher 8');
  const operation = draft.watched.has(name) || draft.chance(0.1) ? draft.pick('MOD', 'MOD', 'DEL', 'ADD') : 'ADD';
  draft.watched.add(name);
  draft.add('epoll_ctl watcher', `EPOLL_CTL_${operation}`, name, someOf(draft, EPOLL_EVENTS, 4));
}

function kqueue(draft: Draft, name: string): void {
  if (!draft.watched) draft.add(draft.kqueue, '= kqueue');
  draft.watched ??= new Set();
  if (draft.watched.size > 0 && draft.chance(0.5)) return draft.add('kevent', draft.kqueue);
  const changes = KEVENT_CHANGES.filter((change) => draft.watched?.has(name) || change.includes('ADD'));
  draft.watched.add(name);
  draft.add(
    'kevent',
    draft.kqueue,
    name,
    draft.pick('EVFILT_READ', 'EVFILT_READ', 'EVFILT_WRITE'),
    draft.pickKnown(...changes),
  );
}

function watch(draft: Draft, name: string): void {
  // A descriptor means nothing to the other host.
  if (draft.hasLink) return;
  if (draft.dialect.has('epoll_create1')) epoll(draft, name);
  else if (draft.dialect.has('kqueue')) kqueue(draft, name);
}

/** Each platform has its own way to ask how much is yet to be sent. */
function queueSize(draft: Draft): Word {
  if (draft.isEveryday) return 'FIONREAD';
  const unsent = draft.dialect.has('SIOCOUTQNSD') ? ['TIOCOUTQ', 'SIOCOUTQNSD'] : ['FIONWRITE', 'FIONSPACE'];
  return draft.pickKnown(...IOCTLS, ...unsent);
}

function oddSocket(draft: Draft): void {
  const family = draft.pickKnown('AF_INET', 'AF_INET6', 'AF_UNIX', 'AF_UNSPEC', 99, -1);
  const type = draft.pick('SOCK_STREAM', 'SOCK_DGRAM', 'SOCK_RDM', 0, 9, 11, 'SOCK_STREAM|0x100');
  const protocol = draft.pick(0, 0, 'IPPROTO_TCP', 'IPPROTO_UDP', 99, -1, 300);
  draft.add(draft.pick('odd = socket', 'odd, even = socketpair'), family, type, protocol);
}

function abort(draft: Draft, name: string): void {
  draft.add('setsockopt', name, 'SO_LINGER', 'onoff=1,linger=0');
  draft.close(name);
}

/** A move that is one call on the socket, with a function to draw each further word. */
const call =
  (name: string, ...words: Draw[]): Move['make'] =>
  (draft, socket) =>
    draft.dialect.has(name === 'drain' ? 'recv' : name) && draft.add(name, socket, ...words.map((word) => word(draft)));
/** @param odd the choices that an everyday script goes without */
const oneOf =
  (usual: Word[], odd: Word[] = []): Draw =>
  (draft) =>
    draft.pickKnown<Word>(...usual, ...(draft.isEveryday ? [] : odd));
const vectors =
  (one: Draw): Draw =>
  (draft) =>
    several(draft, one);
const orZero =
  (draw: Draw): Draw =>
  (draft) =>
    draw(draft) ?? 0;
const wild =
  (make: Move['make']): Move['make'] =>
  (draft, socket) =>
    draft.isEveryday || make(draft, socket);
/** For a TCP socket on Linux, which is told by a constant that only it has. */
const onLinuxTcp = (make: Move['make']): Move['make'] =>
  wild((draft, socket) => draft.protocol === 'tcp' && draft.dialect.has('MSG_FASTOPEN') && make(draft, socket));
const nameLength = oneOf([undefined, undefined, undefined], [0, 4, 128]);

const controlRoom: Draw = (draft) =>
  draft.dialect.has('SCM_RIGHTS') ? oneOf([undefined, undefined], [0, 8, 16, 20, 24])(draft) : undefined;

const basic = (weight: number, make: Move['make']): Move => ({ weight, make, isBasic: true });
const extra = (weight: number, make: Move['make']): Move => ({ weight, make });

export const MOVES: readonly Move[] = [
  basic(8, call('send', size, sendFlags)),
  basic(8, call('recv', room, receiveFlags)),
  extra(5, call('sendto', size, address, sendFlags)),
  extra(3, call('sendmsg', vectors(size), maybeAddress, sendFlags)),
  extra(1, call('sendmmsg', vectors(size), maybeAddress, sendFlags)),
  extra(2, call('write', size)),
  extra(1, call('writev', vectors(size))),
  extra(3, passRights),
  extra(3, call('recvfrom', room, receiveFlags)),
  extra(4, call('recvmsg', vectors(room), orZero(receiveFlags), controlRoom)),
  extra(1, call('recvmmsg', vectors(room), receiveFlags)),
  extra(1, call('drain')),
  extra(2, call('read', room)),
  extra(1, call('readv', vectors(room))),
  extra(3, call('bind', address)),
  extra(5, call('connect', address)),
  extra(2, wild(call('connect', (draft) => `${draft.place(0)},family=AF_UNSPEC`))),
  extra(2, call('listen', oneOf([0, 1, 5, -1]))),
  extra(3, accept),
  extra(4, call('shutdown', oneOf(['SHUT_RD', 'SHUT_WR', 'SHUT_WR', 'SHUT_RDWR', 'SHUT_RD', 'SHUT_WR'], [3, -1]))),
  extra(2, (draft, name) => draft.close(name)),
  extra(1, abort),
  extra(1, (draft, name) => draft.add(draft.name(), '= dup', name)),
  extra(1, another),
  extra(2, rebind),
  extra(2, redial),
  extra(1, (draft) => draft.family === 'AF_UNIX' && draft.add('unlink', draft.pick('/one', '/three'))),
  extra(2, call('getsockname', nameLength)),
  extra(2, call('getpeername', nameLength)),
  extra(2, call('getsockopt', oneOf(['SO_ERROR']))),
  extra(2, onLinuxTcp(call('getsockopt', () => 'TCP_INFO'))),
  extra(3, getOption),
  extra(6, setOption),
  extra(3, call('ioctl', queueSize)),
  extra(1, call('fcntl', oneOf(['F_GETFL', 'F_GETFD', 'F_SETFL O_NONBLOCK', 'F_SETFD 1'], [999]))),
  extra(1, call('select')),
  extra(
    1,
    call('poll', (draft) => someOf(draft, POLL_EVENTS, 5)),
  ),
  extra(
    1,
    (draft, name) =>
      draft.blocks && draft.dialect.has('poll') && draft.add('poll', name, someOf(draft, POLL_EVENTS, 2), -1),
  ),
  extra(1, onLinuxTcp(call('sendto', size, address, () => 'MSG_FASTOPEN'))),
  extra(6, watch),
  extra(1, (draft) => draft.wildly(0.3) && oddSocket(draft)),
];
