// Makes a script that two platforms can both run: the differential tester's, with moves for all else that they share.
import { getPersonality } from '#dist/personalities/registry.js';
import { Draft } from '#dist/porting/sequences/draft.js';
import { dialectOfModel } from '#dist/porting/sequences/model.js';
import { MOVES } from '#dist/porting/sequences/moves.js';
import { OPENINGS } from '#dist/porting/sequences/openings.js';

/** The vocabulary rewrites what the two platforms do not share. */
const LINUX = dialectOfModel(getPersonality('linux-6'));
const [FEWEST_MOVES, MOST_MOVES] = [15, 35];
/** Past delayed acknowledgments, past a retransmission, and past a connect's patience. */
const PAUSES_MS = [500, 500, 4000, 200_000];
const FORGED = ['host-unreachable', 'net-unreachable', 'port-unreachable', 'protocol-unreachable', 'drop'];

const VALUES = {
  flag: [1, 1, 1, 0],
  int: [1, 1, 0, 5, 100, 1300, 20_000, -1],
  linger: ['onoff=1,linger=0', 'onoff=1,linger=2', 'onoff=0,linger=0'],
  timeval: ['sec=1,usec=0', 'sec=0,usec=0'],
  address: ['"0.0.0.0"', '"127.0.0.1"'],
  membership: ['multiaddr=224.1.1.1,interface=127.0.0.1'],
  membership6: ['multiaddr=ff05::5,interface=1'],
  sourceMembership: ['multiaddr=232.1.1.1,source=127.0.0.1,interface=127.0.0.1'],
  group: ['multiaddr=224.1.1.1,interface=1'],
  groupSource: ['multiaddr=232.1.1.1,source=127.0.0.1,interface=1'],
  bytes: ['bytes:', 'bytes:01010101'],
};

const LEVELS = {
  tcp: ['IPPROTO_TCP', 'IPPROTO_TCP', 'SOL_SOCKET', 'IPPROTO_IP', 'IPPROTO_IPV6'],
  udp: ['IPPROTO_UDP', 'SOL_SOCKET', 'IPPROTO_IP', 'IPPROTO_IPV6'],
  unix: ['SOL_SOCKET', 'SOL_SOCKET', 'SOL_LOCAL'],
};

function setSharedOption(draft, name) {
  const wanted = draft.pick(...LEVELS[draft.protocol]);
  const option = draft.pick(...draft.vocabulary.options.filter(({ level }) => level === wanted));
  if (option) draft.add('setsockopt', name, option.name, draft.pick(...VALUES[option.format]));
}

/** Sets options where programs do: before a socket is first used. */
function tuneNewSockets(draft) {
  for (const line of draft.lines.splice(0)) {
    draft.add(line);
    const [, name] = /^(\w) = (?:peer\.)?socket /.exec(line) ?? [];
    if (name) for (let left = draft.below(5); left > 0; left--) setSharedOption(draft, name);
  }
}

/** An opening in which a listener with many options hands them on to a connection, which then carries data. */
function inheriting(draft) {
  const listener = draft.socket();
  for (let left = 12; left > 0; left--) setSharedOption(draft, listener);
  draft.add('bind', listener, draft.place(0));
  draft.add('listen', listener, 5);
  const client = draft.socket({ onPeer: true });
  draft.add('connect', client, draft.place(0));
  const server = draft.name();
  draft.add(server, '= accept', listener, `0${draft.mode()}`);
  draft.add('options', server);
  draft.add('send', client, 10);
  draft.add('recv', server, 4);
}

function sendControl(draft, name) {
  const control = draft.pick('IP_TTL', 'IP_TOS', 'IPV6_HOPLIMIT', 'IPV6_TCLASS');
  const to = draft.chance(0.5) ? draft.place(draft.below(2)) : 'null';
  draft.add('sendmsg', name, 5, to, 0, `${control}=${draft.pick(7, 7, 300)}`);
}

function watchWithKqueue(draft, name) {
  const flags = draft.pick(
    'EV_ADD',
    'EV_ADD|EV_CLEAR',
    'EV_ADD|EV_CLEAR',
    'EV_ADD|EV_ONESHOT',
    'EV_DISABLE',
    'EV_DELETE',
  );
  draft.add('kevent', name, draft.pick('EVFILT_READ', 'EVFILT_WRITE'), flags);
}

function openRaw(draft) {
  const protocol = draft.pick(0, 'IPPROTO_UDP', 253);
  if (draft.protocol === 'udp') draft.add(draft.name(), '= socket', draft.family, 'SOCK_RAW|SOCK_NONBLOCK', protocol);
}

/** Leaves an error pending: a send meets a forged answer, or a port that is closed. */
function provokeError(draft, name) {
  if (draft.hasLink) draft.add('forge', draft.pick(...FORGED));
  else if (draft.protocol === 'udp' && draft.chance(0.7)) draft.add('connect', name, draft.place(draft.pick(2, 3)));
  draft.add(...(draft.chance(0.6) ? ['send', name, 3] : ['sendto', name, 3, draft.place(3)]));
}

const SHARED_MOVES = [
  [6, setSharedOption],
  [1, (draft, name) => draft.add('options', name)],
  [3, (draft, name) => draft.add('ioctl', name, draft.pick(...draft.vocabulary.ioctls), draft.pick(0, undefined))],
  [1, (draft, name) => draft.add('ioctl', name, 'FIONBIO', draft.pick(0, 1, 1))],
  [1, (draft, name) => draft.add(draft.pick('bind', 'connect'), name, 'null')],
  [1, (draft, name) => draft.add('bind', name, draft.place(0).replace(/\d+$/, '0'))],
  [1, (draft, name) => draft.add('send', name, draft.pick(3000, 40_000, 200_000), 'MSG_DONTWAIT')],
  [1, (draft, name) => draft.add('setsockopt', name, 'SO_REUSEADDR', `bytes:${'01'.repeat(draft.pick(8, 9000))}`)],
  [1, (draft, name) => draft.add('setsockopt', name, `${draft.pick('IPPROTO_UDP', 'IPPROTO_IPV6')}:999`, 1)],
  [1, (draft, name) => draft.add(draft.pick('own', 'getpeereid'), name)],
  [1, (draft, name) => draft.add('recvmmsg', name, '10+10', draft.pick(0, 'MSG_WAITFORONE'), draft.pick(0, 100))],
  [1, openRaw],
  [4, watchWithKqueue],
  [2, sendControl],
  [4, provokeError],
  [2, (draft) => draft.add('pause', draft.pick(...PAUSES_MS))],
  [1, (draft) => draft.hasLink && draft.add('link', draft.pick('slow', 'slow', 'down', 'up'))],
].map(([weight, make]) => ({ weight, make }));

/** @returns {{ lines: string[], protocol: string }} */
export function generate(seed, vocabulary) {
  const draft = Object.assign(new Draft(seed, LINUX, 'link'), { vocabulary });
  if (!vocabulary.constants.has(draft.family)) draft.family = 'AF_INET';
  draft.hasLink ||= draft.protocol !== 'unix' && draft.chance(0.15);
  if (draft.type !== 'SOCK_DGRAM' && draft.chance(0.3)) {
    inheriting(draft);
  } else {
    draft.pick(...Object.values(OPENINGS[draft.type === 'SOCK_DGRAM' ? 'datagram' : 'connection']))(draft);
    if (draft.chance(0.5)) tuneNewSockets(draft);
  }
  const moves = [...MOVES, ...SHARED_MOVES].filter(({ isBasic }) => isBasic || draft.chance(0.5));
  const deck = moves.flatMap((move) => Array(move.weight).fill(move));
  const length = draft.lines.length + FEWEST_MOVES + draft.below(MOST_MOVES - FEWEST_MOVES);
  while (draft.lines.length < length) {
    if (draft.sockets.length === 0) draft.socket();
    draft.pick(...deck).make(draft, draft.pick(...draft.sockets));
  }
  for (const name of draft.sockets.slice(0, 4)) {
    draft.add('getsockname', name);
    draft.add('recvmsg', name, 5000, 'MSG_DONTWAIT');
    draft.add('options', name);
  }
  return { lines: draft.lines.flatMap((line) => vocabulary.rewrite(line)), protocol: draft.protocol };
}
