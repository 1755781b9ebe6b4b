// Finds the calls whose results differ from Linux's, by making each of them on a network of Linux hosts as the run goes.
// Why they differ is for others to find, by playing an excerpt again.
import { READABLE, WRITABLE } from '../../../core/file/open-file.js';
import type { Kernel } from '../../../core/kernel/kernel.js';
import type { Personality } from '../../../core/kernel/personality.js';
import type { Task } from '../../../core/kernel/task.js';
import type { SocketName } from '../../../core/socket/name.js';
import type { Socket } from '../../../core/socket/socket.js';
import { StreamSocket } from '../../../core/socket/stream-socket.js';
import { formatAddress, isV4 } from '../../../core/wire/address.js';
import type { Auditor } from '../auditor.js';
import type { Site } from '../findings.js';
import { OWN_COMMAND } from '../machine/platform-calls.js';
import { type CallEvent, type Closing, Entry, type Identity, RECEIVES, SENDS } from './events.js';
import { Excerpt } from './excerpt.js';
import { NOT_NOW, NOT_READY, readinessGist, readinessOf, WAITS } from './gist.js';
import { History } from './history.js';
import { Journal, nameIn, type Reader } from './journal.js';
import { type Failure, type Mismatch, Mismatches } from './mismatches.js';
import { Replay } from './replay.js';
import { Sequels } from './sequels.js';

/** All excerpts together. Beyond it, only short ones are kept. */
const MOST_KEPT_EVENTS = 100_000;
const SHORT_EXCERPT = 100;
/** A result that comes so much later than on Linux has been held back by a timer, and not by the machine's load. */
const STALL_MS = 10;
/** Waits of less than this are alike. */
const LONG_WAIT_MS = 500;
/** These leave their socket as it was, whatever they answer. */
const ONLY_ASKS = /^(poll|select|epoll_wait|getsockname|getpeername|getsockopt|ioctl|fcntl)$/;
const TALKS = /^(send|write|accept)/;

export interface ComparedHost {
  /** Where there are several. */
  readonly name?: string;
  /** It has the numbers that the program was built with, and so has `linux`. */
  readonly kernel: Kernel;
  readonly linux: Personality;
  /** Those beside its loopback, each with the length of its prefix. */
  readonly addresses: readonly string[];
  readonly auditor: Pick<Auditor, 'findings' | 'platform' | 'optionOf'>;
}

/** Tells where the program's calls come from. */
export interface Locator {
  isProgram(task: Task): boolean;
  /** Where a thread's present call comes from, or else its last that waited for long. @param kind of what is noted */
  siteOf(task: Task, kind: string): Site | undefined;
  /** The thread has waited for long in one call. */
  noteStall(task: Task): void;
}

export interface ComparisonSettings {
  /** False where faults or a peer outside take part, which no replay has. */
  readonly isRepeatable: boolean;
  readonly locator?: Locator;
}

interface Stall {
  readonly result: string;
  readonly stalledMs: number;
}

/** A replay, and the sockets that it has lost touch with. */
class Shadow extends Replay {
  readonly parted = new WeakSet<Identity>();

  /** Undefined if the call cannot be held against this replay. */
  resultOf(event: CallEvent): string | undefined {
    const { subject, opened, name } = event.of;
    const client = name.startsWith('accept') ? opened?.[0]?.peer : undefined;
    const result = this.play(event);
    const isLost = (subject && this.parted.has(subject)) || (client && !this.hasConnected(client));
    return isLost ? undefined : result;
  }

  part({ subject, opened = [] }: Entry): void {
    for (const socket of [subject, subject?.peer, ...opened]) if (socket) this.parted.add(socket);
  }
}

export class Comparison implements Reader {
  readonly journal: Journal;
  /** Whether the program has come as far as to send something, or to accept a connection. */
  hasTalked = false;
  private readonly found = new Mismatches();
  private readonly history = new History();
  private readonly kinds = new WeakMap<Entry, Mismatch>();
  private readonly sequels = new Sequels();
  /** Sockets that are not compared, and of which nothing is missed: kinds that Linux lacks, and glibc's own once parted. */
  private readonly dismissed = new WeakSet<Identity>();
  private shadows: readonly [linux: Shadow, platform?: Shadow] | undefined = undefined;
  private keptEvents = 0;

  constructor(
    readonly hosts: readonly ComparedHost[],
    private readonly settings: ComparisonSettings,
  ) {
    this.journal = new Journal(hosts, this);
  }

  get mismatches(): readonly Mismatch[] {
    return this.found.all;
  }

  /** The processes that failed, each with the differences that it had just met. */
  get failures(): readonly Failure[] {
    return this.found.failures;
  }

  /** A process has crashed, or ended with a status other than 0. */
  noteFailure(pid: number): void {
    this.found.noteFailure(pid);
  }

  isProgram(task: Task): boolean {
    return this.settings.locator?.isProgram(task) ?? true;
  }

  isPorted(host: number, name: string, parameters: readonly unknown[]): boolean {
    const { kernel, linux } = this.hosts[host];
    const { abi, index } = kernel.personality;
    const [first, second] = parameters as number[];
    const isOwn = (constant: string): boolean => !(constant in linux.abi.numbers);
    if (name === 'ioctl') return index.ioctls.has(first) && !linux.index.ioctls.has(first);
    if (name === 'fcntl') return (first & OWN_COMMAND.MASK) === OWN_COMMAND.TYPE;
    if (name === 'socket' || name === 'socketpair') {
      const [family, type] = [first, second & ~(abi.numbers.SOCK_NONBLOCK | abi.numbers.SOCK_CLOEXEC)];
      const isOffered = ({ socketTypes }: Personality['index']): boolean =>
        socketTypes.some((each) => abi.numbers[each.family] === family && abi.numbers[each.type] === type);
      return isOffered(index) && !isOffered(linux.index);
    }
    if (!name.endsWith('sockopt')) return false;
    const bound = [...index.options].flatMap(
      ([level, options]) => (abi.numbers[level] === first && options.get(second)) || [],
    );
    return bound.length > 0 && bound.every((option) => isOwn(option.name));
  }

  stalled(task: Task): void {
    this.settings.locator?.noteStall(task);
  }

  closed(event: Closing): void {
    for (const shadow of this.shadows ?? []) shadow?.play(event);
    this.history.add(event);
  }

  called(event: CallEvent, task: Task, socket: Socket | undefined): void {
    const [linux, platform] = (this.shadows ??= this.openShadows());
    const entry = event.of;
    const onLinux = linux.resultOf(event);
    if (entry.opened && this.makesOwnSockets(entry, onLinux))
      for (const each of entry.opened) if (each) this.dismissed.add(each);
    const again = platform ? platform.resultOf(event) : entry.gist;
    if (event.kind !== 'begin') {
      if (again !== entry.gist && !ONLY_ASKS.test(entry.name)) platform?.part(entry);
      if (entry.isCompared) this.compare(event, again === entry.gist ? onLinux : undefined, task, socket);
      if (event.kind === 'end' && entry.isCompared && !platform && onLinux === entry.gist) {
        this.noteLateEnd(event, linux.soonerByMs, task, socket);
      }
    }
    this.history.add(event);
  }

  looked(name: string, subject: Identity, asked: number, task: Task, socket: Socket, since?: number): void {
    const [linux, platform] = this.shadows ?? [];
    if (!linux || linux.parted.has(subject) || platform?.parted.has(subject)) return;
    const time = task.kernel.scheduler.now();
    const here = readinessOf(name, socket, asked);
    const stalledMs = since === undefined || !subject.peer ? 0 : Math.min(time - since, subject.idleAt(time));
    if (stalledMs >= STALL_MS && here & READABLE && !platform) {
      const midway = time - stalledMs / 2;
      const then = linux.readiness(name, subject, asked, midway) ?? 0;
      const look = {
        kind: 'look',
        serial: Infinity,
        time: midway,
        of: new Entry(subject.host, name, subject, [asked]),
      } as const;
      if (then & READABLE) this.note(look, readinessGist(name, then), task, socket, { result: NOT_READY, stalledMs });
    }
    const there = linux.readiness(name, subject, asked, time);
    if (there === undefined || there === here || isOnlySooner(socket, here, there)) return;
    if (platform && platform.readiness(name, subject, asked, time) !== here) return;
    const entry = new Entry(subject.host, name, subject, [asked]);
    entry.gist = readinessGist(name, here);
    this.note({ kind: 'look', serial: Infinity, time, of: entry }, readinessGist(name, there), task, socket);
  }

  /** Whether a call has made sockets of a kind that only the platform has. */
  private makesOwnSockets({ name, subject, isCompared, gist }: Entry, onLinux: string | undefined): boolean {
    return subject ? name.startsWith('accept') && this.dismissed.has(subject) : !isCompared && onLinux !== gist;
  }

  private openShadows(): readonly [Shadow, Shadow?] {
    const open = (personalityOf: (host: ComparedHost) => Personality): Shadow =>
      new Shadow(this.hosts.map((host) => ({ personality: personalityOf(host), addresses: host.addresses })));
    const onLinux = open(({ linux }) => linux);
    // What a replay as the platform itself does not repeat says nothing of the platform.
    return this.settings.isRepeatable ? [onLinux] : [onLinux, open(({ kernel }) => kernel.personality)];
  }

  private compare(event: CallEvent, onLinux: string | undefined, task: Task, socket: Socket | undefined): void {
    const entry = event.of;
    const { name, gist, subject, quirk } = entry;
    const host = this.hosts[entry.host];
    const { findings } = host.auditor;
    // One that the program was never seen to get has come from a call of the platform's own.
    if (subject && (this.dismissed.has(subject) || (subject.handles === 0 && !subject.closing))) return;
    findings.calls++;
    this.hasTalked ||= TALKS.test(name) && !entry.hasFailed;
    this.found.noteCall(task.pid);
    if (subject) this.sequels.noteCall(subject, name, () => host.auditor.optionOf(name, entry.parameters));
    if (onLinux === gist) return;
    if (onLinux === undefined) {
      findings.uncompared++;
      if (quirk && mayDiffer(host, quirk.id, gist)) this.note(event, undefined, task, socket);
      return;
    }
    const mismatch = this.note(event, onLinux, task, socket);
    if (!mismatch) return void findings.uncompared++;
    if (subject && this.shadows?.[0].hasParted(entry, onLinux)) {
      this.shadows?.[0].part(entry);
      if (mismatch.site?.origin?.owner === 'glibc') this.dismissed.add(subject);
    }
    const isSteered = entry.isFlow && (entry.moved > 0 || gist === NOT_NOW);
    entry.hasDiffered = !isSteered && (!ONLY_ASKS.test(name) || mismatch.option === 'SO_ERROR');
    if (entry.hasDiffered) this.kinds.set(entry, mismatch);
  }

  /** A call that ends alike may still have kept the program waiting. A send that does is only waiting for its reader. */
  private noteLateEnd(event: CallEvent, soonerByMs: number, task: Task, socket: Socket | undefined): void {
    const { name, hasFailed, gist, owner } = event.of;
    const stalledMs = Math.min(soonerByMs, owner?.isStream ? owner.idleAt(event.time) : 0);
    if (stalledMs < STALL_MS || hasFailed || SENDS.has(name)) return;
    this.note({ ...event, time: event.time - stalledMs / 2 }, gist, task, socket, { result: WAITS, stalledMs });
  }

  /** @param stall for a call that was still waiting at the time of the event, and ended later */
  private note(
    event: CallEvent,
    onLinux: string | undefined,
    task: Task,
    socket?: Socket,
    stall?: Stall,
  ): Mismatch | undefined {
    const { host, name: call, parameters, subject, gist, quirk } = event.of;
    const [result, waitedMs] = stall ? [stall.result, 0] : [gist, event.of.waitedMs];
    const { kernel, auditor } = this.hosts[host];
    const option = auditor.optionOf(call, parameters);
    const named = nameIn(kernel, call, parameters);
    const results = `${result} ${onLinux}`.replace(/\d\d+|[3-9]/g, 'n');
    const target = named && (named.path ? named.path[0] === '\0' : named.address);
    const kind = `${subject?.kind.family} ${subject?.kind.type} ${socket?.phase}`;
    const length = Math.floor(Math.log2(stall ? stall.stalledMs : 1 + waitedMs / LONG_WAIT_MS));
    const shape = `${host} ${call} ${option} ${target} ${kind} ${results} ${quirk?.id} ${length}`;
    const site = this.settings.locator?.siteOf(task, shape);
    const mismatch = this.found.note(shape, site, () => {
      const excerpts = onLinux === undefined ? [] : this.excerptsFor(event);
      const earlier = excerpts[0]?.earlierDifferences ?? [];
      return {
        ...{ host, shape, call, option, result, onLinux, quirk, waitedMs, site, excerpts },
        address: addressOf(named ?? (socket && nameOf(socket, RECEIVES.has(call)))),
        isOnStream: Boolean(subject?.isStream && /^(connected|finished)$/.test(socket?.phase ?? '')),
        isPorted: Boolean(subject?.isPorted || subject?.listener?.isPorted),
        follows: [...new Set(earlier.flatMap((entry) => this.kinds.get(entry) ?? []))],
        count: 0,
        answered: 0,
        stalledMs: 0,
        earlier: subject ? this.sequels.metBy(subject) : [],
      };
    });
    if (mismatch && stall) mismatch.stalledMs += stall.stalledMs;
    if (subject && mismatch) this.sequels.noteMismatch(subject, mismatch);
    return mismatch;
  }

  private excerptsFor(event: CallEvent): Excerpt[] {
    const addresses = this.hosts.map((host) => host.addresses);
    return this.history.leadingTo(event).flatMap((events) => {
      if (events.length > SHORT_EXCERPT && this.keptEvents + events.length > MOST_KEPT_EVENTS) return [];
      this.keptEvents += events.length;
      return new Excerpt(events, addresses);
    });
  }
}

/** Whether Linux answers a quirk otherwise, and in a way that cannot give the same error. */
function mayDiffer({ kernel, linux }: ComparedHost, id: string, error: string): boolean {
  const [here, onLinux] = [kernel.personality, linux].map(({ quirks }) => quirks[id]?.value);
  return here !== undefined && onLinux !== undefined && here !== onLinux && !`${onLinux}`.includes(error);
}

/** Whether a connection merely has data or room that it would have a moment later on Linux. */
function isOnlySooner(socket: Socket, here: number, there: number): boolean {
  if (!(socket instanceof StreamSocket) || socket.phase !== 'connected' || there & ~here) return false;
  return (here & ~there & ~(WRITABLE | (socket.ordinaryBytes > 0 ? READABLE : 0))) === 0;
}

function nameOf(socket: Socket, isReceiving: boolean): SocketName {
  return socket.hasPeer && !(isReceiving && socket.kind.type !== 'SOCK_STREAM')
    ? socket.remoteName()
    : socket.localName();
}

function addressOf(name: SocketName | undefined): string | undefined {
  if (!name?.family.startsWith('AF_INET')) return name?.path.replace(/^\0/, '@').replace(/\0+$/, '') || undefined;
  const address = formatAddress(name.address);
  if (name.port === 0) return /^(0\.0\.0\.0|::)$/.test(address) ? undefined : address;
  return `${isV4(name.address) ? address : `[${address}]`}:${name.port}`;
}
