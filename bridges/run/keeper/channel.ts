// The keeper's ways to the supervisor.
import { constants } from 'node:os';
import { KEEPERS_MARK } from './filter.js';
import { POLLFD_SIZE, POLLIN, SIG_BLOCK, SIG_UNBLOCK, Sys } from '../machine/numbers.js';
import { BELL, CHANNEL_FD, KEEPER_CALL, type News, type Order, type Request } from '../machine/protocol.js';
import { signalSet } from '../machine/status.js';
import { Block, sys } from '../machine/system.js';

const incoming = new Block(65_536);
const watched = new Block(POLLFD_SIZE);
const bell = new Block(8);
bell.bytes.writeBigUInt64LE(signalSet(constants.signals[BELL]));
let unread = '';

function unfiltered(number: number, a: number, b: number, c: number): number {
  return sys(number, a, b, c, 0, 0, KEEPERS_MARK);
}

/** Waits for more of what the supervisor writes. @returns false at its end */
function readMore(): boolean {
  const count = unfiltered(Sys.read, CHANNEL_FD, incoming.address, incoming.bytes.length);
  if (count > 0) unread += incoming.bytes.toString('latin1', 0, count);
  return count > 0;
}

function takeMessage(): unknown {
  const end = unread.indexOf('\n');
  const line = unread.slice(0, end);
  unread = unread.slice(end + 1);
  return JSON.parse(line);
}

/** Undefined if the supervisor has closed the channel or died. */
export function readOrder(): Order | undefined {
  while (!unread.includes('\n')) if (!readMore()) return undefined;
  return takeMessage() as Order;
}

/** Those that have come, without waiting. Undefined as for `readOrder`. */
export function readRequests(): Request[] | undefined {
  watched.bytes.writeInt32LE(CHANNEL_FD, 0);
  watched.bytes.writeInt16LE(POLLIN, 4);
  while (unfiltered(Sys.poll, watched.address, 1, 0) > 0) if (!readMore()) return undefined;
  const requests: Request[] = [];
  while (unread.includes('\n')) requests.push(takeMessage() as Request);
  return requests;
}

/** If the supervisor is gone, the next `readRequests` finds that out. */
export function tell(news: News): void {
  const line = Block.of(Buffer.from(`${JSON.stringify(news)}\n`));
  unfiltered(Sys.write, CHANNEL_FD, line.address, line.bytes.length - 1);
}

/** Waits for the supervisor's answer. @param topic one of `Topic` */
export function ask(topic: number, a = 0, b = 0, c = 0): number {
  // The bell would withdraw the call, and the supervisor would count that as one of the program's.
  sys(Sys.rt_sigprocmask, SIG_BLOCK, bell.address, 0, bell.bytes.length);
  const answer = sys(KEEPER_CALL, topic, a, b, c);
  sys(Sys.rt_sigprocmask, SIG_UNBLOCK, bell.address, 0, bell.bytes.length);
  return answer;
}
