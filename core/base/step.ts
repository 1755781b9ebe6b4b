/** An error by its C name. The personality turns it into a number at the outer edge. */
export type ErrorCode = `E${string}`;

/** A point on which platforms differ, as a report tells of it. Every quirk is one. */
export interface Question {
  /** Stable, in kebab case. */
  readonly id: string;
  /** The question, in one line. */
  readonly summary: string;
  /** How to write code that works whatever the answer, in one line. */
  readonly portable: string;
}

/** A step that failed. It is a value, because an exception costs as much as a whole call. */
export class Failure {
  /** @internal */
  constructor(
    /** The error. */
    readonly code: ErrorCode,
    /** The quirk that chose this error, if one did. */
    readonly quirk?: Question,
  ) {}
}

/** Ends a step with an error. */
export function fail(code: ErrorCode, quirk?: Question): Failure {
  return new Failure(code, quirk);
}

export const WOULD_BLOCK = fail('EWOULDBLOCK');
export const INTERRUPTED = fail('EINTR');
export const INVALID = fail('EINVAL');

/** A result, or an error. */
export type Outcome<T> = T | Failure;

/** What every operation returns, without ever blocking: a result, an error, or what to wait for. */
export type Step<T> = T | Failure | Wait<T>;

export interface Watcher {
  /** @param events the readiness bits that may have changed */
  notify(events: number): void;
}

/** Up to so many watchers are cheaper to wake one by one than as a crowd. */
const FEW_WATCHERS = 16;

/** Those who want to hear when an object's readiness may have changed. */
export class WaitQueue {
  /** Mostly there is just one, which then needs no array. It came before all in `watchers`. */
  private first: Watcher | undefined = undefined;
  private watchers: Watcher[] | undefined = undefined;
  /** The one watcher that stands for all the calls beyond the first few. */
  crowd: Watcher | undefined = undefined;

  get isCrowded(): boolean {
    return this.crowd !== undefined || (this.watchers !== undefined && this.watchers.length >= FEW_WATCHERS);
  }

  add(watcher: Watcher): void {
    if (this.first !== undefined || this.watchers?.length) (this.watchers ??= []).push(watcher);
    else this.first = watcher;
  }

  remove(watcher: Watcher): void {
    if (this.first === watcher) return void (this.first = undefined);
    const watchers = this.watchers;
    if (!watchers) return;
    if (watchers[watchers.length - 1] === watcher) watchers.pop();
    else if (watchers.includes(watcher)) watchers.splice(watchers.indexOf(watcher), 1);
  }

  *[Symbol.iterator](): IterableIterator<Watcher> {
    if (this.first) yield this.first;
    if (this.watchers) yield* this.watchers;
  }

  wake(events: number): void {
    this.first?.notify(events);
    if (this.watchers !== undefined) notifyAll(this.watchers, events);
  }
}

function notifyAll(watchers: readonly Watcher[], events: number): void {
  for (const watcher of watchers) watcher.notify(events);
}

export interface Held {
  retain(): void;
  release(): unknown;
}

export interface WaitTerms<T> {
  /** The clock time at which the call stops waiting. */
  deadline?: number;
  /** @internal Asked at the deadline: the new one, if the call's time has started afresh meanwhile. */
  renewedDeadline?: () => number | undefined;
  /** The call's result at the deadline. By default it would have blocked. */
  timedOut?: () => Outcome<T>;
  /** The call's result when a signal arrives. By default EINTR, unless the handler asked for restarts. */
  interrupted?: () => Outcome<T>;
  /** @internal For a call that is restarted although it has a time limit: starts that again, and gives its end. */
  restart?: () => number;
  /** A file that stays open while the call waits, even if its descriptor is closed meanwhile. */
  holds?: Held;
  /** Anything else that is the call's for as long as it waits. */
  alsoHolds?: Held;
  /**
   * Names what it waits for on its queue of that index. While one call must go on waiting, later ones of the same kind
   * are not tried. A call without a kind is tried at every wake-up.
   */
  kindOn?: (index: number) => string | undefined;
  /** When this changes, the call goes behind all that wait with it. */
  turn?: unknown;
}

/** A step that cannot finish yet. */
export class Wait<T> {
  /** @internal */
  constructor(
    /** @internal */
    readonly queues: readonly WaitQueue[],
    /** @internal To be called whenever one of `queues` wakes. */
    readonly retry: () => Step<T>,
    /** @internal */
    readonly terms: WaitTerms<T> = {},
  ) {}
}

/** Applies `finish` to the outcome of a step, however long that takes to arrive. */
export function whenDone<T, U>(step: Step<T>, finish: (outcome: Outcome<T>) => Outcome<U>): Step<U> {
  if (!(step instanceof Wait)) return finish(step);
  const { timedOut, interrupted } = step.terms;
  return new Wait(step.queues, () => whenDone(step.retry(), finish), {
    ...step.terms,
    timedOut: () => finish(timedOut ? timedOut() : WOULD_BLOCK),
    interrupted: interrupted && (() => finish(interrupted())),
  });
}

/** Applies `convert` to the result of a step, if it succeeds. */
export function mapStep<T, U>(step: Step<T>, convert: (result: T) => Outcome<U>): Step<U> {
  return whenDone(step, (outcome) => (outcome instanceof Failure ? outcome : convert(outcome)));
}
