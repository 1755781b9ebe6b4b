import { NotReproducedError } from '../../../../core/base/errors.js';
import { fail, Failure, INVALID, type Outcome } from '../../../../core/base/step.js';
import { OpenFile, Poll, READABLE, WRITABLE } from '../../../../core/file/open-file.js';
import type { Kernel } from '../../../../core/kernel/kernel.js';
import type { Task } from '../../../../core/kernel/task.js';
import { DescriptorKnote } from './descriptor-knote.js';
import { SOCKET_FILTERS } from './filters.js';
import { Ev, type Kevent } from './kevent.js';
import type { Dialect, Knote, Queue } from './knote.js';
import {
  kqueueAddAndDelete,
  kqueueClosedDescriptor,
  kqueueDisabledStaysActive,
  kqueueEnableAndDisable,
  kqueueOneshotRecheck,
  kqueuePolledForRoom,
  kqueueReportedFlags,
} from './kqueue.quirks.js';
import { ProcessKnote, SignalKnote } from './process-knotes.js';
import { TimerKnote } from './timer-knote.js';
import { UserKnote } from './user-knote.js';

const ACTIONS = Ev.ADD | Ev.DELETE | Ev.ENABLE | Ev.DISABLE;
const FLAGS_NOT_REPRODUCED = ['EV_UDATA_SPECIFIC', 'EV_VANISHED'];

/** The filters whose identifier is no descriptor. */
const OTHER_FILTERS: Readonly<Record<string, (new (queue: Queue, event: Kevent) => Knote) | undefined>> = {
  EVFILT_TIMER: TimerKnote,
  EVFILT_USER: UserKnote,
  EVFILT_SIGNAL: SignalKnote,
  EVFILT_PROC: ProcessKnote,
};

/** The names of a host's filters, by their numbers. */
class FilterNames extends Map<number, string> {
  constructor({ abi }: Kernel) {
    const filters = Object.entries(abi.numbers).filter(([name, value]) => name.startsWith('EVFILT_') && value < 0);
    super(filters.map(([name, value]) => [value, name]));
  }
}

/** An event queue. It belongs to the process that made it. */
export class Kqueue extends OpenFile implements Queue {
  declare readonly kernel: Kernel;
  readonly pid: number;
  /** The registrations that have fired, oldest first. */
  readonly pending = new Set<Knote>();
  /** By filter, then by identifier. */
  private readonly knotes = new Map<number, Map<number, Knote>>();

  constructor(
    { kernel, pid }: Task,
    readonly dialect: Dialect,
  ) {
    super(kernel);
    this.pid = pid;
  }

  override get survivesFork(): boolean {
    return false;
  }

  override get canBePassed(): boolean {
    return false;
  }

  poll(asked = 0): number {
    if (asked & (WRITABLE | Poll.POLLWRBAND) && this.kernel.ask(kqueuePolledForRoom) === 'POLLNVAL')
      return Poll.POLLNVAL;
    for (const knote of this.pending) if (knote.isCurrent()) return READABLE;
    return 0;
  }

  activate(knote: Knote): void {
    if (this.pending.has(knote)) return;
    this.pending.add(knote);
    this.waiters.wake(READABLE);
  }

  deactivate(knote: Knote): void {
    this.pending.delete(knote);
    knote.isActive = false;
  }

  drop(knote: Knote): void {
    const { ident, filter } = knote.event;
    const byIdent = this.knotes.get(filter);
    if (byIdent?.get(ident) !== knote) return;
    byIdent.delete(ident);
    this.pending.delete(knote);
    knote.end();
  }

  apply(task: Task, change: Kevent): Outcome<void> {
    const { kernel } = this;
    const { ident, filter, flags } = change;
    const filterName = kernel.state(FilterNames).get(filter);
    const refusal = filterName ? this.refuseFlags(filterName, flags) : INVALID;
    if (refusal) return refusal;

    const known = this.knotes.get(filter)?.get(ident);
    if (known?.isCurrent()) {
      return flags & Ev.DELETE ? this.drop(known) : (known.touch(change) ?? this.update(known, change));
    }
    if (known) this.drop(known);
    if (flags & Ev.ADD) {
      const isCancelled = flags & Ev.DELETE && kernel.ask(kqueueAddAndDelete) === 'ENOENT';
      return isCancelled ? fail('ENOENT', kqueueAddAndDelete) : this.attach(task, filterName as string, change);
    }
    const isClosed = SOCKET_FILTERS[filterName as string] && task.descriptors.file(Number(ident)) instanceof Failure;
    return isClosed ? fail(kernel.ask(kqueueClosedDescriptor), kqueueClosedDescriptor) : fail('ENOENT');
  }

  /** Takes up to `room` events. One that still holds goes to the back, so that all get their turn. */
  collect(room: number): Kevent[] {
    const events: Kevent[] = [];
    const stillPending: Knote[] = [];
    for (const knote of this.pending) {
      if (events.length === room) break;
      this.pending.delete(knote);
      knote.isActive = !knote.isEnabled;
      if (!knote.isEnabled) continue;
      if (!knote.isCurrent()) {
        this.drop(knote);
        continue;
      }
      const { flags } = knote.event;
      const isTrusted = flags & Ev.ONESHOT && !this.kernel.ask(kqueueOneshotRecheck);
      if (!isTrusted && !knote.fires()) continue;
      events.push(isTrusted ? { ...knote.event } : knote.take());
      if (flags & Ev.ONESHOT) this.drop(knote);
      else if (flags & Ev.DISPATCH) knote.isEnabled = false;
      else if (!(flags & Ev.CLEAR)) stillPending.push(knote);
    }
    for (const knote of stillPending) this.pending.add(knote);
    return events;
  }

  protected close(): void {
    for (const byIdent of this.knotes.values()) for (const knote of byIdent.values()) this.drop(knote);
  }

  private refuseFlags(filterName: string, flags: number): Failure | undefined {
    const { kernel } = this;
    const { numbers } = kernel.abi;
    const isKnown = SOCKET_FILTERS[filterName] ?? OTHER_FILTERS[filterName];
    const missing = isKnown ? FLAGS_NOT_REPRODUCED.find((name) => flags & numbers[name]) : filterName;
    if (missing) throw new NotReproducedError(missing, kernel.personality.name);
    if (flags & Ev.ADD && flags & numbers.EV_KEEPUDATA) return INVALID;
    const isAtOdds = flags & Ev.ENABLE && flags & Ev.DISABLE && kernel.ask(kqueueEnableAndDisable) === 'EINVAL';
    return isAtOdds ? fail('EINVAL', kqueueEnableAndDisable) : undefined;
  }

  private attach(task: Task, filterName: string, change: Kevent): Outcome<void> {
    const { kernel } = this;
    const given = change.flags & ~kernel.abi.numbers.EV_FORCEONESHOT;
    const flags = kernel.ask(kqueueReportedFlags) === 'echoed' ? given : given & ~ACTIONS;
    const event = { ...change, flags, fflags: 0, data: 0 };
    const Other = OTHER_FILTERS[filterName];
    const knote = Other ? new Other(this, event) : new DescriptorKnote(this, event, filterName);
    const byIdent = this.knotes.get(change.filter) ?? new Map<number, Knote>();
    this.knotes.set(change.filter, byIdent);
    try {
      const failure = knote.attach(task, change);
      if (failure) return failure;
      byIdent.set(change.ident, knote);
    } finally {
      if (!byIdent.has(change.ident)) knote.end();
    }
    return this.update(knote, { ...change, flags: given });
  }

  /** EV_ONESHOT, EV_CLEAR and EV_DISPATCH stay as they were first given. */
  private update(knote: Knote, { flags, udata }: Kevent): void {
    const { EV_KEEPUDATA, EV_FORCEONESHOT } = this.kernel.abi.numbers;
    if (!(flags & EV_KEEPUDATA)) knote.event.udata = udata;
    if (flags & (Ev.ENABLE | Ev.DISABLE)) knote.isEnabled = !(flags & Ev.DISABLE);
    if (flags & EV_FORCEONESHOT) knote.event.flags |= Ev.ONESHOT;
    if (knote.isEnabled) {
      if (knote.fires() || knote.isActive || flags & EV_FORCEONESHOT) this.activate(knote);
    } else if (this.pending.has(knote) && !this.kernel.ask(kqueueDisabledStaysActive)) {
      this.pending.delete(knote);
    }
  }
}
