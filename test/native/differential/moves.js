// The random calls of a script. Each move adds a line or two about one socket.
import { getOption, setOption } from './options.js';

const SEND_FLAGS = ['MSG_OOB', 'MSG_OOB', 'MSG_MORE', 'MSG_NOSIGNAL', 'MSG_DONTWAIT', 'MSG_EOR', 'MSG_DONTROUTE'];
const ODD_SEND_FLAGS = ['MSG_PEEK', 'MSG_TRUNC', 'MSG_WAITALL', 'MSG_CONFIRM', '0x1000000'];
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

/** None of these leaves the namespace: it has no route out. */
const HOSTS = {
  AF_INET: [
    '0.0.0.0',
    '0.0.0.0',
    '127.0.0.1',
    '127.0.0.2',
    '127.255.255.255',
    '255.255.255.255',
    '224.0.0.1',
    '192.0.2.1',
  ],
  AF_INET6: ['[::]', '[::]', '[::1]', '[::ffff:127.0.0.1]', '[::ffff:127.0.0.1]', '[::ffff:0.0.0.0]', '[2001:db8::1]'],
};
const LINK_HOSTS = {
  AF_INET: ['10.0.0.2', '10.0.0.2', '10.0.0.3', '10.0.0.255'],
  AF_INET6: ['[fd00::2]', '[fd00::3]'],
};

function someOf(draft, choices, most) {
  return [...new Set(Array.from({ length: 1 + draft.below(most) }, () => draft.pick(...choices)))].join('|');
}

function flags(draft, usual, odd) {
  if (draft.chance(0.55)) return undefined;
  return someOf(draft, draft.chance(0.2) ? [...usual, ...odd] : usual, 2);
}

const sendFlags = (draft) => flags(draft, SEND_FLAGS, ODD_SEND_FLAGS);
const receiveFlags = (draft) => flags(draft, RECEIVE_FLAGS, ODD_RECEIVE_FLAGS);

/** TCP gets no more than its first window takes at once. */
function size(draft) {
  if (draft.protocol !== 'tcp' && draft.chance(0.06)) return draft.pick(9000, 65_507, 65_508, 65_528, 70_000, 300_000);
  return draft.pick(0, 1, 1, 2, 5, 10, 10, 100, 1000);
}

const room = (draft) => draft.pick(0, 1, 1, 3, 10, 100, 100, 5000);
const several = (draft, one) => Array.from({ length: draft.below(4) }, () => one(draft)).join('+') || 'none';

function address(draft) {
  if (draft.chance(0.55)) return draft.place(draft.pick(0, 0, 0, 1, 1, 2));
  if (draft.chance(0.2)) return `name:${draft.pick(...draft.sockets)}`;
  if (draft.chance(0.3)) return badAddress(draft);
  if (draft.family === 'AF_UNIX') return draft.pick('unnamed', '/one', '@one', '/missing', '@');
  const family = draft.chance(0.85) ? draft.family : draft.pick('AF_INET', 'AF_INET6');
  return `${draft.pick(...HOSTS[family], ...(draft.hasLink ? LINK_HOSTS[family] : []))}:${draft.pick(2000, 2000, 2001, 0)}`;
}

function badAddress(draft) {
  const place = draft.place(draft.below(2));
  return draft.pick(
    `${place},family=AF_UNSPEC`,
    `${place},family=${draft.pick('AF_INET', 'AF_INET6', 'AF_UNIX', 99)}`,
    `${place},length=${draft.pick(0, 1, 2, 8, 15, 16, 23, 24, 110, 111, 128, 129, -1)}`,
    draft.pick('null', '/one', '127.0.0.1:2000', '0.0.0.0:2000,family=AF_UNSPEC'),
  );
}

const maybeAddress = (draft) => (draft.chance(draft.type === 'SOCK_DGRAM' ? 0.5 : 0.1) ? address(draft) : 'null');

function another(draft) {
  if (draft.sockets.length > 5) return undefined;
  const family = draft.family !== 'AF_UNIX' && draft.chance(0.2) ? draft.pick('AF_INET', 'AF_INET6') : draft.family;
  const type = draft.chance(0.1) ? draft.pick('SOCK_STREAM', 'SOCK_DGRAM') : draft.type;
  // Large sends are not for TCP, so only AF_UNIX mixes types.
  return draft.socket({ family, type: draft.family === 'AF_UNIX' ? type : draft.type, onPeer: draft.chance(0.5) });
}

function rebind(draft) {
  const name = another(draft);
  if (!name) return;
  if (draft.chance(0.6)) draft.add('setsockopt', name, 'SO_REUSEADDR', 1);
  draft.add('bind', name, address(draft));
}

function redial(draft) {
  const name = another(draft);
  if (name) draft.add('connect', name, address(draft));
}

function accept(draft, name) {
  const mode = draft.chance(0.05) ? draft.pick('SOCK_CLOEXEC|SOCK_NONBLOCK', 1) : `0${draft.mode()}`;
  const accepted = draft.name();
  // Most sockets have nothing to accept.
  if (!draft.lines.some((line) => line.startsWith(`listen ${name} `))) draft.sockets.pop();
  draft.add(accepted, '= accept', name, mode);
}

function passRights(draft, name) {
  if (draft.family !== 'AF_UNIX' && draft.chance(0.9)) return;
  if (!draft.hasFile) draft.add('file = open /dev/null');
  draft.hasFile = true;
  const passed = draft.pick('file', 'file', 'file,file,file', 'closed');
  draft.add('sendmsg', name, several(draft, size), maybeAddress(draft), sendFlags(draft) ?? 0, passed);
}

function epoll(draft, name) {
  // A descriptor means nothing to the other host.
  if (draft.hasLink) return;
  if (!draft.watched) draft.add('watcher = epoll_create1 0');
  draft.watched ??= new Set();
  if (draft.watched.size > 0 && draft.chance(0.6)) return draft.add('epoll_wait watcher 8');
  const operation = draft.watched.has(name) || draft.chance(0.1) ? draft.pick('MOD', 'MOD', 'DEL', 'ADD') : 'ADD';
  draft.watched.add(name);
  draft.add('epoll_ctl watcher', `EPOLL_CTL_${operation}`, name, someOf(draft, EPOLL_EVENTS, 4));
}

function oddSocket(draft) {
  const family = draft.pick('AF_INET', 'AF_INET6', 'AF_UNIX', 'AF_UNSPEC', 99, -1);
  const type = draft.pick('SOCK_STREAM', 'SOCK_DGRAM', 'SOCK_RDM', 0, 9, 11, 'SOCK_STREAM|0x100');
  const protocol = draft.pick(0, 0, 'IPPROTO_TCP', 'IPPROTO_UDP', 99, -1, 300);
  draft.add(draft.pick('odd = socket', 'odd, even = socketpair'), family, type, protocol);
}

function abort(draft, name) {
  draft.add('setsockopt', name, 'SO_LINGER', 'onoff=1,linger=0');
  draft.close(name);
}

/** A move that is one call on the socket, with a function to draw each further word. */
const call =
  (name, ...words) =>
  (draft, socket) =>
    draft.add(name, socket, ...words.map((word) => word(draft)));
const oneOf =
  (...choices) =>
  (draft) =>
    draft.pick(...choices);
const vectors = (one) => (draft) => several(draft, one);
const orZero = (draw) => (draft) => draw(draft) ?? 0;

const basic = (weight, make) => ({ weight, make, isBasic: true });
const extra = (weight, make) => ({ weight, make });

export const MOVES = [
  basic(8, call('send', size, sendFlags)),
  basic(8, call('recv', room, receiveFlags)),
  extra(5, call('sendto', size, address, sendFlags)),
  extra(3, call('sendmsg', vectors(size), maybeAddress, sendFlags)),
  extra(1, call('sendmmsg', vectors(size), maybeAddress, sendFlags)),
  extra(2, call('write', size)),
  extra(1, call('writev', vectors(size))),
  extra(3, passRights),
  extra(3, call('recvfrom', room, receiveFlags)),
  extra(4, call('recvmsg', vectors(room), orZero(receiveFlags), oneOf(undefined, undefined, 0, 8, 16, 20, 24))),
  extra(1, call('recvmmsg', vectors(room), receiveFlags)),
  extra(1, call('drain')),
  extra(2, call('read', room)),
  extra(1, call('readv', vectors(room))),
  extra(3, call('bind', address)),
  extra(5, call('connect', address)),
  extra(
    2,
    call('connect', (draft) => `${draft.place(0)},family=AF_UNSPEC`),
  ),
  extra(2, call('listen', oneOf(0, 1, 5, -1))),
  extra(3, accept),
  extra(4, call('shutdown', oneOf('SHUT_RD', 'SHUT_WR', 'SHUT_WR', 'SHUT_RDWR', 'SHUT_RD', 'SHUT_WR', 3, -1))),
  extra(2, (draft, name) => draft.close(name)),
  extra(1, abort),
  extra(1, (draft, name) => draft.add(draft.name(), '= dup', name)),
  extra(1, another),
  extra(2, rebind),
  extra(2, redial),
  extra(1, (draft) => draft.family === 'AF_UNIX' && draft.add('unlink', draft.pick('/one', '/three'))),
  extra(2, call('getsockname', oneOf(undefined, undefined, undefined, 0, 4, 128))),
  extra(2, call('getpeername', oneOf(undefined, undefined, undefined, 0, 4, 128))),
  extra(2, call('getsockopt', oneOf('SO_ERROR'))),
  extra(2, (draft, name) => draft.protocol === 'tcp' && draft.add('getsockopt', name, 'TCP_INFO')),
  extra(3, getOption),
  extra(6, setOption),
  extra(3, call('ioctl', oneOf('FIONREAD', 'FIONREAD', 'SIOCATMARK', 'TIOCOUTQ', 'SIOCOUTQNSD'))),
  extra(1, call('fcntl', oneOf('F_GETFL', 'F_GETFD', 'F_SETFL O_NONBLOCK', 'F_SETFD 1', 999))),
  extra(1, call('select')),
  extra(
    1,
    call('poll', (draft) => someOf(draft, POLL_EVENTS, 5)),
  ),
  extra(1, (draft, name) => draft.blocks && draft.add('poll', name, someOf(draft, POLL_EVENTS, 2), -1)),
  extra(
    1,
    (draft, name) => draft.protocol === 'tcp' && draft.add('sendto', name, size(draft), address(draft), 'MSG_FASTOPEN'),
  ),
  extra(6, epoll),
  extra(1, (draft) => draft.chance(0.3) && oddSocket(draft)),
];
