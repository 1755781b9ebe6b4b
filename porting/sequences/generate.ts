// Makes a script from a seed: an opening that brings sockets into some state, and then calls drawn at random.
import { type Dialect, speaks } from './dialect.js';
import { Draft, type Protocol, type Reach } from './draft.js';
import { type Move, MOVES } from './moves.js';
import { OPENINGS } from './openings.js';
import { setOption } from './options.js';

export { LAST_WILD_SEED, type Reach } from './draft.js';

export interface Script {
  readonly lines: string[];
  readonly protocol: Protocol;
  readonly opening: string;
}

const [FEWEST_MOVES, MOST_MOVES] = [20, 40];
/** Past the timers of delayed acknowledgments and corks, and short of a SYN's retransmission. */
const PAUSE_MS = 500;

/** Sets options where programs do: before a socket is first used. */
function tuneNewSockets(draft: Draft): void {
  for (const line of draft.lines.splice(0)) {
    draft.add(line);
    const [, name] = /^(\w) = (?:peer\.)?socket /.exec(line) ?? [];
    if (name) for (let left = draft.below(4); left > 0; left--) setOption(draft, name);
  }
}

/** The lines that say this one on a platform without `accept4`, SOCK_NONBLOCK or MSG_DONTWAIT. */
function spelledFor(dialect: Dialect, line: string): string[] {
  const nonblocking = (name: string): string => `fcntl ${name} F_SETFL O_NONBLOCK`;
  if (/^(fill|drain) /.test(line) && !dialect.has('MSG_DONTWAIT')) return [nonblocking(line.split(' ')[1]), line];
  const [, targets, call] = /^([\w, ]+) = (?:peer\.)?(\w+)/.exec(line) ?? [];
  const plain = call === 'accept' ? line.replace(/(accept \w+) .*/, '$1') : line.replace('|SOCK_NONBLOCK', '');
  if (!targets || dialect.has(call === 'accept' ? 'accept4' : 'SOCK_NONBLOCK')) return [line];
  return [plain, ...(line.includes('SOCK_NONBLOCK') ? targets.split(', ').map(nonblocking) : [])];
}

/** One seed gives one script for each dialect and reach. */
export function generate(seed: number, dialect: Dialect, reach: Reach = 'loopback'): Script {
  const draft = new Draft(seed, dialect, reach);
  const openings = OPENINGS[draft.type === 'SOCK_DGRAM' ? 'datagram' : 'connection'];
  const opening = draft.pick(...Object.keys(openings));
  openings[opening](draft);
  // Swarm testing (Groce and others, 2012): leaving some moves out lets the rest go deeper.
  const moves = MOVES.filter(({ isBasic }) => isBasic || draft.chance(0.5));
  const deck = moves.flatMap((move) => Array<Move>(move.weight).fill(move));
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
    if (draft.isBackedUp) draft.add('drain', name);
    else draft.add('recvmsg', name, 70_000, draft.dontWait);
    draft.add('getsockopt', name, 'SO_ERROR');
  }
  if (draft.chance(0.25)) tuneNewSockets(draft);
  const lines = draft.lines.flatMap((line) => spelledFor(dialect, line)).filter((line) => speaks(dialect, line));
  return { lines, protocol: draft.protocol, opening };
}
