// Finds the calls whose results differ from Linux's. The journal is played as the platform, to see which calls can be
// repeated at all, and then as Linux. Why they differ is for others to find, by playing an excerpt again.
import type { Personality } from '../../../core/kernel/personality.js';
import type { Auditor } from '../auditor.js';
import { WAITS } from './gist.js';
import type { Entry, Event, Identity, Journal } from './journal.js';
import { replay } from './replay.js';

/** Both are under the numbers that the program was built with. */
export interface Hosts {
  readonly platform: Personality;
  readonly linux: Personality;
  readonly addresses: readonly string[];
}

/** Calls that lead up to a result, ready to be made again. */
export interface Excerpt {
  /** How many events it has. */
  readonly length: number;
  /** Undefined if the call cannot be made there. */
  resultAs(personality: Personality): string | undefined;
}

/** Calls of one name that differ in the same way. The first stands for them all. */
export interface Mismatch {
  readonly call: string;
  readonly result: string;
  readonly onLinux: string;
  count: number;
  /** The shortest comes first. It may leave out something that matters. */
  excerpts(): Excerpt[];
}

export interface Comparison extends Hosts {
  readonly mismatches: readonly Mismatch[];
}

/** Calls that leave their socket as it was, whatever they answer. */
const ONLY_ASKS = /^(poll|select|epoll_wait|getsockname|getpeername|getsockopt|ioctl|fcntl)$/;
const SENDS = /^(send|sendto|sendmsg|write|writev)$/;
const RECEIVES = /^(recv|recvfrom|recvmsg|read|readv)$/;
const BULK = 2048;

/** Also tells the auditor of the calls that could not be compared. */
export function compareWithLinux({ events, leftOut }: Journal, hosts: Hosts, auditor: Auditor): Comparison {
  const { platform, linux, addresses } = hosts;
  auditor.findings.uncompared = leftOut;
  const [again, onLinux] = [platform, linux].map((personality) => replay(events, personality, addresses));
  const mismatches = new Map<string, Mismatch>();
  // What became of these, by a peer outside or a lost packet, cannot be repeated.
  const unrepeatable = new Set<Identity | undefined>();
  // On Linux these would be in another state by now, in which the program might have made other calls.
  const parted = new Set<Identity | undefined>();
  events.forEach((event, index) => {
    if (event.kind !== 'end' && event.kind !== 'look') return;
    const entry = event.of;
    const { name, subject, gist = '', opened = [] } = entry;
    const spoil = (sockets: Set<Identity | undefined>): void => {
      for (const socket of [subject, ...opened]) if (socket) sockets.add(socket);
    };
    if (unrepeatable.has(subject) || again.get(entry) !== gist) {
      if (!ONLY_ASKS.test(name)) spoil(unrepeatable);
      if (!entry.isProgram || event.kind === 'look') return;
      auditor.findings.uncompared++;
      if (entry.quirk) auditor.noteQuirk(name, gist, entry.quirk);
      return;
    }
    const theirs = onLinux.get(entry);
    if (theirs === undefined || theirs === gist || parted.has(subject)) return;
    if (!ONLY_ASKS.test(name) && !differsOnlyInName(gist, theirs)) spoil(parted);
    if (!entry.isProgram || differsOnlyInPace(entry, theirs)) return;
    const call = auditor.labelOf(name, entry.parameters);
    const key = [call, `${gist} ${theirs}`.replace(/[1-9]\d*/g, 'n')].join();
    const excerpts = (): Excerpt[] => excerptsFor(entry, events.slice(0, index + 1), addresses);
    const mismatch = mismatches.get(key) ?? { call, result: gist, onLinux: theirs, count: 0, excerpts };
    mismatches.set(key, mismatch);
    mismatch.count++;
  });
  return { ...hosts, mismatches: [...mismatches.values()] };
}

/** How far a stream has come by some moment varies on Linux too. A send that Linux takes whole is another matter. */
function differsOnlyInPace({ name, subject, parameters, gist = '' }: Entry, theirs: string): boolean {
  if (subject?.connection === undefined) return false;
  const [count, theirCount] = [parseInt(gist, 10), parseInt(theirs, 10)];
  const isBulk = Math.min(count, theirCount) >= BULK;
  if (SENDS.test(name)) return isBulk && theirCount < lengthOf(parameters[0]);
  if (name === 'ioctl') return isBulk;
  return RECEIVES.test(name) && (isBulk || (count > 0 && (theirs === WAITS || theirs === 'EAGAIN')));
}

/** Of a buffer, an array of them, or a message. */
function lengthOf(data: unknown): number {
  const { iov = data } = data as { iov?: unknown };
  return ([iov].flat() as { length: number }[]).reduce((sum, { length }) => sum + length, 0);
}

function differsOnlyInName(...gists: string[]): boolean {
  const [ours, theirs] = gists.map((gist) => gist.replace(/name of length \d+/, ''));
  return ours === theirs;
}

function excerptsFor(entry: Entry, all: readonly Event[], addresses: readonly string[]): Excerpt[] {
  const near = nearTo(entry, all);
  return (near.length < all.length ? [near, all] : [all]).map((events) => ({
    length: events.length,
    resultAs: (personality) => replay(events, personality, addresses).get(entry),
  }));
}

/** Without the connections that a call is not on. They seldom matter to it, and are most of a journal. */
function nearTo({ subject, opened }: Entry, events: readonly Event[]): Event[] {
  const own = (subject?.connection === undefined ? opened?.[0] : subject)?.connection;
  const isFar = (socket?: Identity): boolean => socket?.connection !== undefined && socket.connection !== own;
  return events.filter(({ kind, of }) =>
    kind === 'close' ? !isFar(of) : !isFar(of.subject) && !isFar(of.opened?.[0]),
  );
}
