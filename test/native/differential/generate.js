// Makes a script from a seed: an opening that brings sockets into some state, and then calls drawn at random.
import { Random } from '#dist/core/clock/random.js';
import { MOVES } from './moves.js';
import { OPENINGS } from './openings.js';
import { setOption } from './options.js';

export const PROTOCOLS = ['tcp', 'udp', 'unix'];
const [FEWEST_MOVES, MOST_MOVES] = [20, 40];
/** Past the timers of delayed acknowledgments and corks, and short of a SYN's retransmission. */
const PAUSE_MS = 500;
const NAMES = 'abcdefghijklmnopqstuvwxyz';

/** A script in the making, and the choices that hold for all of it. */
export class Draft {
  lines = [];
  /** The names of the sockets that are probably open. */
  sockets = [];
  #named = 0;

  constructor(seed) {
    this.random = new Random(seed);
    this.protocol = PROTOCOLS[seed % PROTOCOLS.length];
    const isUnix = this.protocol === 'unix';
    this.family = isUnix ? 'AF_UNIX' : this.pick('AF_INET', 'AF_INET', 'AF_INET6');
    const unixType = this.pick('SOCK_STREAM', 'SOCK_STREAM', 'SOCK_DGRAM', 'SOCK_DGRAM', 'SOCK_SEQPACKET');
    this.type = { tcp: 'SOCK_STREAM', udp: 'SOCK_DGRAM', unix: unixType }[this.protocol];
    this.blocks = this.chance(0.15);
    this.hasLink = !isUnix && this.chance(0.15);
  }

  below(count) {
    return Math.floor(this.random.fraction() * count);
  }

  chance(probability) {
    return this.random.fraction() < probability;
  }

  pick(...choices) {
    return choices[this.below(choices.length)];
  }

  add(...words) {
    this.lines.push(words.filter((word) => word !== undefined).join(' '));
  }

  /** Names a new descriptor. */
  name() {
    const name = NAMES[this.#named++ % NAMES.length];
    this.sockets.push(name);
    return name;
  }

  mode() {
    return this.blocks && this.chance(0.6) ? '' : '|SOCK_NONBLOCK';
  }

  socket({ family = this.family, type = this.type, onPeer = false } = {}) {
    const name = this.name();
    this.add(name, '=', `${onPeer && this.hasLink ? 'peer.' : ''}socket`, family, type + this.mode());
    return name;
  }

  close(name) {
    this.sockets = this.sockets.filter((other) => other !== name);
    this.add('close', name);
  }

  /** One of a few addresses on the first host, so that sockets find and hinder each other. */
  place(number) {
    if (this.family === 'AF_UNIX') return ['/one', '@two', '/three'][number];
    const hosts = this.family === 'AF_INET' ? ['127.0.0.1', '10.0.0.1'] : ['[::1]', '[fd00::1]'];
    return `${hosts[Number(this.hasLink)]}:${2000 + number}`;
  }
}

/** Sets options where programs do: before a socket is first used. */
function tuneNewSockets(draft) {
  for (const line of draft.lines.splice(0)) {
    draft.add(line);
    const [, name] = /^(\w) = (?:peer\.)?socket /.exec(line) ?? [];
    if (name) for (let left = draft.below(4); left > 0; left--) setOption(draft, name);
  }
}

/** @returns {{ lines: string[], protocol: string, opening: string }} */
export function generate(seed) {
  const draft = new Draft(seed);
  const openings = OPENINGS[draft.type === 'SOCK_DGRAM' ? 'datagram' : 'connection'];
  const opening = draft.pick(...Object.keys(openings));
  openings[opening](draft);
  // Swarm testing (Groce and others, 2012): leaving some moves out lets the rest go deeper.
  const moves = MOVES.filter(({ isBasic }) => isBasic || draft.chance(0.5));
  const deck = moves.flatMap((move) => Array(move.weight).fill(move));
  const length = draft.lines.length + FEWEST_MOVES + draft.below(MOST_MOVES - FEWEST_MOVES);
  while (draft.lines.length < length) {
    if (draft.sockets.length === 0) draft.socket();
    draft.pick(...deck).make(draft, draft.pick(...draft.sockets));
  }
  if (draft.protocol === 'tcp' && draft.chance(0.08)) {
    draft.lines.splice(length - draft.below(FEWEST_MOVES), 0, `pause ${PAUSE_MS}`);
  }
  for (const name of draft.sockets.slice(0, 4)) {
    draft.add('getsockname', name);
    draft.add(draft.isBackedUp ? `drain ${name}` : `recvmsg ${name} 70000 MSG_DONTWAIT`);
    draft.add('getsockopt', name, 'SO_ERROR');
  }
  if (draft.chance(0.25)) tuneNewSockets(draft);
  return { lines: draft.lines, protocol: draft.protocol, opening };
}
