// Finds the calls whose results differ from Linux's, and why, by experiment. The journal is played as the platform,
// to see which calls can be repeated at all; then as Linux; then as the platform with some of Linux's answers.
import type { Fact } from '../../../core/base/evidence.js';
import type { Personality } from '../../../core/kernel/personality.js';
import { type LimitName, LIMITS } from '../../../core/quirks/limits.js';
import type { Answer } from '../../../core/quirks/quirk.js';
import type { Auditor } from '../auditor.js';
import type { Cause } from '../findings.js';
import { type Part, withPartsOf } from '../recompile.js';
import { WAITS } from './gist.js';
import type { Entry, Event, Identity, Journal } from './journal.js';
import { replay } from './replay.js';

/** Both are under Linux's numbers. */
export interface Hosts {
  readonly platform: Personality;
  readonly linux: Personality;
  readonly addresses: readonly string[];
}

/** Calls that differ in the same way. The first stands for them all. */
interface Kind {
  readonly entry: Entry;
  readonly onLinux: string;
  /** How many events lead up to its end. */
  readonly reach: number;
  count: number;
}

interface Search {
  readonly parts: readonly Part[];
  /** Those that explained other calls, which are tried first. */
  readonly known: Set<Part>;
  /** How many more events may be played. */
  budget: number;
}

/** Calls that leave their socket as it was, whatever they answer. */
const ONLY_ASKS = /^(poll|select|epoll_wait|getsockname|getpeername|getsockopt|ioctl|fcntl)$/;
/** A second or two of work. */
const MOST_EVENTS_FOR_CAUSES = 150_000;
/** Making a host costs as much as playing so many. */
const EVENTS_PER_HOST = 100;
const SENDS = /^(send|sendto|sendmsg|write|writev)$/;
const RECEIVES = /^(recv|recvfrom|recvmsg|read|readv)$/;
const BULK = 2048;

export function findDepartures(journal: Journal, hosts: Hosts, auditor: Auditor): void {
  const { findings } = auditor;
  findings.uncompared = journal.leftOut;
  const { events } = journal;
  const parts = suspects(events, hosts, auditor);
  const search: Search = { parts, known: new Set(), budget: MOST_EVENTS_FOR_CAUSES };
  for (const kind of compare(events, hosts, auditor)) {
    const { entry, onLinux, count } = kind;
    const found = explain(events, hosts, kind, search);
    for (const part of found) search.known.add(part);
    const causes = found.map((part) => causeOf(part, hosts));
    findings.depart(
      { call: auditor.labelOf(entry.name, entry.parameters), result: entry.gist ?? '', onLinux, causes },
      count,
    );
  }
}

function compare(events: readonly Event[], { platform, linux, addresses }: Hosts, auditor: Auditor): Kind[] {
  const [again, onLinux] = [platform, linux].map((personality) => replay(events, personality, addresses));
  const kinds = new Map<string, Kind>();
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
    const key = [auditor.labelOf(name, entry.parameters), `${gist} ${theirs}`.replace(/[1-9]\d*/g, 'n')].join();
    const kind = kinds.get(key) ?? { entry, onLinux: theirs, reach: index + 1, count: 0 };
    kinds.set(key, kind);
    kind.count++;
  });
  return [...kinds.values()];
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

/** Quirks come first, since they explain most. One that the run never asked may come up once another is changed. */
function suspects(events: readonly Event[], { platform, linux }: Hosts, auditor: Auditor): Part[] {
  const used = new Set<string>();
  for (const event of events) {
    if (event.kind === 'begin') used.add(auditor.labelOf(event.of.name, event.of.parameters).split(' ')[1]);
  }
  const differing = (table: Part['table'], names: Iterable<string>): Part[] =>
    [...names].flatMap((name) => {
      const [ours, theirs] = [platform, linux].map((personality) => factOf(personality, { table, name }));
      return ours && theirs && ours.value !== theirs.value ? [{ table, name }] : [];
    });
  const limits = Object.keys(LIMITS).filter((name) => !name.startsWith('ephemeralPort'));
  return [
    ...differing('quirks', Object.keys(platform.quirks)),
    ...differing('options', used),
    ...differing('ioctls', used),
    ...differing('limits', limits),
  ];
}

/** Without the connections that a call is not on. They seldom matter to it, and are most of a journal. */
function nearTo({ subject, opened }: Entry, events: readonly Event[]): Event[] {
  const own = (subject?.connection === undefined ? opened?.[0] : subject)?.connection;
  const isFar = (socket?: Identity): boolean => socket?.connection !== undefined && socket.connection !== own;
  return events.filter(({ kind, of }) =>
    kind === 'close' ? !isFar(of) : !isFar(of.subject) && !isFar(of.opened?.[0]),
  );
}

/** The fewest of Linux's parts that give Linux's result, or else any other. None once the budget is spent. */
function explain(
  journal: readonly Event[],
  { platform, linux, addresses }: Hosts,
  { entry, onLinux, reach }: Kind,
  search: Search,
): readonly Part[] {
  const all = journal.slice(0, reach);
  for (const events of [nearTo(entry, all), all]) {
    const gistWith = (taken: readonly Part[]): string | undefined => {
      search.budget -= EVENTS_PER_HOST + events.length;
      return replay(events, withPartsOf(linux, platform, taken), addresses).get(entry);
    };
    if (search.budget <= 0 || gistWith([]) !== entry.gist) continue;
    const isExact = (taken: readonly Part[]): boolean => gistWith(taken) === onLinux;
    const [parts, known] = [search.parts, [...search.known]];
    if (known.length > 0 && isExact(known)) return fewest(known, [], isExact);
    const best = gistWith(parts);
    if (best === onLinux) return fewest(parts, [], isExact);
    if (best !== entry.gist) return fewest(parts, [], (taken) => gistWith(taken) !== entry.gist);
  }
  return [];
}

/** By halving. Together with `given`, `parts` suffice, and `given` alone does not. */
function fewest(
  parts: readonly Part[],
  given: readonly Part[],
  suffice: (parts: readonly Part[]) => boolean,
): readonly Part[] {
  if (parts.length === 1) return parts;
  const [first, second] = [parts.slice(0, parts.length >> 1), parts.slice(parts.length >> 1)];
  for (const half of [first, second]) if (suffice([...given, ...half])) return fewest(half, given, suffice);
  const ofFirst = fewest(first, [...given, ...second], suffice);
  return [...ofFirst, ...fewest(second, [...given, ...ofFirst], suffice)];
}

function factOf(personality: Personality, { table, name }: Part): Fact<unknown> | undefined {
  return (personality[table] as Readonly<Record<string, Fact<unknown>>>)[name];
}

function causeOf(part: Part, { platform, linux }: Hosts): Cause {
  const { table, name } = part;
  const [here, onLinux] = [platform, linux].map((personality) => factOf(personality, part) as Fact<Answer>);
  if (table === 'limits') return { kind: 'limit', name, summary: LIMITS[name as LimitName].summary, here, onLinux };
  const quirk = table === 'quirks' && platform.index.quirks.get(name);
  if (quirk) return { kind: 'quirk', name, summary: quirk.summary, portable: quirk.portable, here, onLinux };
  return {
    kind: table === 'options' ? 'option' : 'ioctl',
    name,
    summary: `What ${name} takes, gives and does`,
    here: { ...here, value: termsOf(platform, name) },
    onLinux: { ...onLinux, value: termsOf(linux, name) },
  };
}

function termsOf({ options }: Personality, name: string): string {
  if (!(name in options)) return 'offered';
  const { mechanism, only, range, size } = options[name].value;
  return mechanism
    ? [only ? `${only} only` : 'offered', range?.join(' to '), size].filter(Boolean).join(', ')
    : 'refused';
}
