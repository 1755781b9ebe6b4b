import { NotReproducedError } from '../../../../core/base/errors.js';
import { fail, Failure, INVALID, type Outcome, type Watcher } from '../../../../core/base/step.js';
import { OpenFile, READABLE } from '../../../../core/file/open-file.js';
import { BAD_DESCRIPTOR } from '../../../../core/kernel/descriptor-table.js';
import type { Task } from '../../../../core/kernel/task.js';
import { Socket } from '../../../../core/socket/socket.js';
import { type Filter, type Interest, SOCKET_FILTERS } from './filters.js';
import { Ev, type Kevent } from './kevent.js';
import {
  kqueueClosedDescriptor,
  kqueueDisabledStaysActive,
  kqueueEnableAndDisable,
  kqueueOneshotRecheck,
  kqueueReportedFlags,
} from './kqueue.quirks.js';

const ACTIONS = Ev.ADD | Ev.DELETE | Ev.ENABLE | Ev.DISABLE;
const FLAGS_NOT_REPRODUCED = ['EV_UDATA_SPECIFIC', 'EV_VANISHED'];

/** One kqueue can watch another for pending events. */
const pendingEvents: Filter<Kqueue> = {
  wakesOn: READABLE,
  evaluate: (queue, _interest, event) => (event.data = queue.pending.size) > 0,
};

/** One registration: a descriptor and a filter. */
class Knote implements Watcher {
  isEnabled = true;
  /** Whether it fired while it was disabled, and nothing has looked at it since. */
  isActive = false;

  constructor(
    private readonly queue: Kqueue,
    readonly file: OpenFile,
    private readonly filter: Filter<OpenFile>,
    readonly event: Kevent,
    public interest: Interest,
  ) {}

  fires(): boolean {
    return this.filter.evaluate(this.file, this.interest, this.event);
  }

  notify(events: number): void {
    if (!(events & this.filter.wakesOn)) return;
    if (!this.isEnabled) this.isActive ||= this.file.kernel.ask(kqueueDisabledStaysActive) && this.fires();
    else if (this.fires()) this.queue.activate(this);
  }
}

/** An event queue. Its registrations belong to descriptors, so one ends when its descriptor closes. */
export class Kqueue extends OpenFile {
  /** The registrations that have fired, oldest first. */
  readonly pending = new Set<Knote>();
  /** By descriptor, then by filter. */
  private readonly knotes = new Map<number, Map<number, Knote>>();

  constructor(private readonly task: Task) {
    super(task.kernel);
    task.descriptors.onClose.add(this.forget);
  }

  override get survivesFork(): boolean {
    return false;
  }

  override get canBePassed(): boolean {
    return false;
  }

  poll(): number {
    return this.pending.size > 0 ? READABLE : 0;
  }

  activate(knote: Knote): void {
    if (this.pending.has(knote)) return;
    this.pending.add(knote);
    this.waiters.wake(READABLE);
  }

  apply(change: Kevent): Outcome<void> {
    const { kernel } = this;
    const { ident, flags } = change;
    const filterName = kernel.abi.nameOf(change.filter, /^EVFILT_/);
    const refusal = filterName ? this.refuseFlags(filterName, flags) : INVALID;
    if (refusal) return refusal;

    const file = this.task.descriptors.file(ident);
    if (file instanceof Failure) {
      return flags & Ev.ADD ? BAD_DESCRIPTOR : fail(kernel.ask(kqueueClosedDescriptor), kqueueClosedDescriptor);
    }
    const known = this.knotes.get(ident)?.get(change.filter);
    const knote = known ?? (flags & Ev.ADD ? this.attach(file, filterName as string, change) : fail('ENOENT'));
    if (knote instanceof Failure) return knote;
    return flags & Ev.DELETE ? this.drop(knote) : this.update(knote, change);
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
      const { flags } = knote.event;
      const isTrusted = flags & Ev.ONESHOT && !this.kernel.ask(kqueueOneshotRecheck);
      if (!isTrusted && !knote.fires()) continue;
      events.push({ ...knote.event });
      if (flags & Ev.ONESHOT) this.drop(knote);
      else if (flags & Ev.DISPATCH) knote.isEnabled = false;
      else if (flags & Ev.CLEAR) knote.event.fflags = 0;
      else stillPending.push(knote);
    }
    for (const knote of stillPending) this.pending.add(knote);
    return events;
  }

  protected close(): void {
    this.task.descriptors.onClose.delete(this.forget);
    for (const fd of this.knotes.keys()) this.forget(fd);
  }

  private refuseFlags(filterName: string, flags: number): Failure | undefined {
    const { kernel } = this;
    const { numbers } = kernel.abi;
    const missing = SOCKET_FILTERS[filterName]
      ? FLAGS_NOT_REPRODUCED.find((name) => flags & numbers[name])
      : filterName;
    if (missing) throw new NotReproducedError(missing, kernel.personality.name);
    if (flags & Ev.ADD && flags & numbers.EV_KEEPUDATA) return INVALID;
    const isAtOdds = flags & Ev.ENABLE && flags & Ev.DISABLE && kernel.ask(kqueueEnableAndDisable) === 'EINVAL';
    return isAtOdds ? fail('EINVAL', kqueueEnableAndDisable) : undefined;
  }

  private attach(file: OpenFile, filterName: string, change: Kevent): Outcome<Knote> {
    const { kernel } = this;
    if (file instanceof Kqueue) {
      if (file === this || filterName !== 'EVFILT_READ') return INVALID;
    } else if (!(file instanceof Socket)) {
      throw new NotReproducedError('kevent on an ordinary file', kernel.personality.name);
    }
    const filter = (file instanceof Kqueue ? pendingEvents : SOCKET_FILTERS[filterName]) as Filter<OpenFile>;
    const flags = kernel.ask(kqueueReportedFlags) === 'echoed' ? change.flags : change.flags & ~ACTIONS;
    const knote = new Knote(this, file, filter, { ...change, flags, fflags: 0, data: 0 }, change);
    const byFilter = this.knotes.get(change.ident) ?? new Map<number, Knote>();
    this.knotes.set(change.ident, byFilter.set(change.filter, knote));
    file.waiters.add(knote);
    return knote;
  }

  /** EV_ONESHOT, EV_CLEAR and EV_DISPATCH stay as they were first given. */
  private update(knote: Knote, change: Kevent): void {
    const { EV_KEEPUDATA, EV_FORCEONESHOT } = this.kernel.abi.numbers;
    const { flags } = change;
    knote.interest = change;
    if (!(flags & EV_KEEPUDATA)) knote.event.udata = change.udata;
    if (flags & (Ev.ENABLE | Ev.DISABLE)) knote.isEnabled = !(flags & Ev.DISABLE);
    if (flags & EV_FORCEONESHOT) knote.event.flags |= Ev.ONESHOT;
    if (knote.isEnabled) {
      if (knote.fires() || knote.isActive || flags & EV_FORCEONESHOT) this.activate(knote);
    } else if (this.pending.has(knote) && !this.kernel.ask(kqueueDisabledStaysActive)) {
      this.pending.delete(knote);
    }
  }

  private drop(knote: Knote): void {
    const { ident, filter } = knote.event;
    const byFilter = this.knotes.get(ident);
    if (byFilter?.delete(filter) && byFilter.size === 0) this.knotes.delete(ident);
    this.pending.delete(knote);
    knote.file.waiters.remove(knote);
  }

  private readonly forget = (fd: number): void => {
    for (const knote of this.knotes.get(fd)?.values() ?? []) this.drop(knote);
  };
}
