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

/** Sets options where programs do: before a socket is first used, so that a listener hands them on. */
function tuneNewSockets(draft) {
  for (const line of draft.lines.splice(0)) {
    draft.add(line);
    const [, name] = /^(\w) = (?:peer\.)?socket /.exec(line) ?? [];
    if (name) for (let left = draft.below(5); left > 0; left--) setSharedOption(draft, name);
  }
}

function sendControl(draft, name) {
  const control = draft.pick(...draft.vocabulary.controls.filter((type) => /TTL|TOS|HOPLIMIT|TCLASS/.test(type)));
  const to = draft.chance(0.5) ? draft.place(draft.below(2)) : 'null';
  if (control) draft.add('sendmsg', name, 5, to, 0, `${control}=${draft.pick(7, 7, 300)}`);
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
  draft.pick(...Object.values(OPENINGS[draft.type === 'SOCK_DGRAM' ? 'datagram' : 'connection']))(draft);
  if (draft.chance(0.5)) tuneNewSockets(draft);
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
