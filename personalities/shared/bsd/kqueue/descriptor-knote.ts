import { NotReproducedError } from '../../../../core/base/errors.js';
import { fail, Failure, INVALID, type Outcome, type Watcher } from '../../../../core/base/step.js';
import { type OpenFile, Poll, READABLE, WRITABLE } from '../../../../core/file/open-file.js';
import type { Task } from '../../../../core/kernel/task.js';
import { Socket } from '../../../../core/socket/socket.js';
import { Conduit, type DescriptorWatch, lookoutOf } from '../../events/lookout.js';
import { type Filter, type Interest, SOCKET_FILTERS } from './filters.js';
import { Ev, type Kevent } from './kevent.js';
import { Knote, type Queue } from './knote.js';

type PendingEvents = OpenFile & { readonly pending: ReadonlySet<Knote> };

/** One kqueue can watch another for pending events. */
const pendingEvents: Filter<PendingEvents> = {
  wakesOn: READABLE,
  evaluate: (queue, _interest, event) => (event.data = queue.pending.size) > 0,
};

const conduitFilter = (side: 'read' | 'write', wakesOn: number): Filter<Conduit> => ({
  wakesOn,
  evaluate(conduit, _interest, event) {
    const { isReady, count, isEnded } = conduit.level(side);
    event.data = count;
    event.flags = isEnded ? event.flags | Ev.EOF : event.flags & ~Ev.EOF;
    return isReady || isEnded;
  },
});

const CONDUIT_FILTERS: Readonly<Record<string, Filter<Conduit> | undefined>> = {
  EVFILT_READ: conduitFilter('read', READABLE),
  EVFILT_WRITE: conduitFilter('write', WRITABLE),
};

/** A filter on a descriptor. It ends when that descriptor closes, whatever copies there are. */
export class DescriptorKnote extends Knote implements Watcher {
  private watch: DescriptorWatch | undefined = undefined;
  private filter: Filter<OpenFile> | undefined = undefined;
  private interest: Interest;

  constructor(
    queue: Queue,
    event: Kevent,
    private readonly filterName: string,
  ) {
    super(queue, event);
    this.interest = event;
  }

  attach(task: Task, change: Kevent): Outcome<void> {
    const watch = lookoutOf(task.kernel).descriptor(task, Number(change.ident), () => this.queue.drop(this));
    if (watch instanceof Failure) return watch;
    this.watch = watch;
    const filter = this.filterFor(watch.file);
    if (filter instanceof Failure) return filter;
    this.filter = filter as Filter<OpenFile>;
    watch.file.waiters.add(this);
    return this.touch(change);
  }

  touch(change: Kevent): void {
    this.interest = change;
  }

  fires(): boolean {
    return this.watch !== undefined && this.filter?.evaluate(this.watch.file, this.interest, this.event) === true;
  }

  notify(events: number): void {
    if (!this.filter || !(events & this.filter.wakesOn)) return;
    if (events & Poll.POLLERR && this.endsWithReader((this.watch as DescriptorWatch).file))
      this.event.flags |= Ev.ONESHOT;
    this.stir();
  }

  override isCurrent(): boolean {
    return this.watch?.isCurrent() === true;
  }

  end(): void {
    this.watch?.file.waiters.remove(this);
    this.watch?.end();
  }

  private filterFor(file: OpenFile): Outcome<Filter<never> | undefined> {
    const { queue, filterName } = this;
    if (file instanceof Socket) return SOCKET_FILTERS[filterName];
    if ('pending' in file) return (file as unknown) === queue || filterName !== 'EVFILT_READ' ? INVALID : pendingEvents;
    if (!(file instanceof Conduit)) {
      throw new NotReproducedError('kevent on an ordinary file', queue.kernel.personality.name);
    }
    if (this.endsWithReader(file) && file.level('write').isEnded) return fail('EPIPE');
    return CONDUIT_FILTERS[filterName] ?? INVALID;
  }

  private endsWithReader(file: OpenFile): boolean {
    const isPipe = file instanceof Conduit && file.isPipe;
    return isPipe && this.filterName === 'EVFILT_WRITE' && this.queue.dialect.refusesWidowedPipe;
  }
}
