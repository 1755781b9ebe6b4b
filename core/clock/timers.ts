/** How often a routine timer must come round undisturbed before it is taken to change nothing. */
const ROUNDS_TO_SETTLE = 2;

/**
 * Calls back once, after a delay. TCP restarts and stops its timers on every segment, so both take constant time:
 * the timer keeps its place in the heap and is only looked at again when that place comes up.
 */
export class Timer {
  deadline = Infinity;
  heapIndex = -1;
  heapKey = 0;
  order = 0;
  private routineEpoch = -1;
  private routineRounds = 0;
  private settledIn = -1;

  constructor(
    private readonly timers: Timers,
    readonly callback: () => void,
  ) {}

  get isRunning(): boolean {
    return this.deadline !== Infinity;
  }

  start(delayMs: number): void {
    this.startAt(this.timers.clock.now() + delayMs);
  }

  startAt(deadline: number): void {
    if (this.isRunning) this.unsettle();
    else this.timers.running++;
    this.deadline = deadline;
    if (this.heapIndex < 0 || this.heapKey > deadline) this.timers.schedule(this);
  }

  /**
   * Starts a timer that will go on for ever while nobody acts, such as a keepalive that is being answered.
   * A network with only such timers left has stalled, so the virtual clock does not chase them.
   */
  startRoutine(delayMs: number): void {
    this.start(delayMs);
    const { timers } = this;
    if (this.routineEpoch !== timers.epoch) this.routineRounds = 0;
    this.routineEpoch = timers.epoch;
    if (++this.routineRounds <= ROUNDS_TO_SETTLE) return;
    this.settledIn = timers.epoch;
    timers.settled++;
  }

  stop(): void {
    if (!this.isRunning) return;
    this.deadline = Infinity;
    this.timers.running--;
    this.unsettle();
  }

  /** Stops the timer and lets go of it at once, so that its owner can be collected. */
  dispose(): void {
    this.stop();
    if (this.heapIndex >= 0) this.timers.remove(this);
  }

  private unsettle(): void {
    if (this.settledIn < 0) return;
    if (this.settledIn === this.timers.epoch) this.timers.settled--;
    this.settledIn = -1;
  }
}

/** The timers of one network, in a binary heap. */
export class Timers {
  running = 0;
  /** How many running timers are routine, with nothing having disturbed them. */
  settled = 0;
  epoch = 0;
  private readonly heap: Timer[] = [];
  private started = 0;

  constructor(readonly clock: { now(): number }) {}

  /** Notes that a program acted, after which any timer may have something new to find. */
  disturb(): void {
    this.epoch++;
    this.settled = 0;
  }

  /** No running timer is due before this. */
  get earliestBound(): number {
    return this.heap.length > 0 ? this.heap[0].heapKey : Infinity;
  }

  /** The running timer that is due first. */
  first(): Timer | undefined {
    for (let top = this.heap[0]; top; top = this.heap[0]) {
      if (top.heapKey === top.deadline) return top;
      this.remove(top);
      if (top.isRunning) this.schedule(top);
    }
    return undefined;
  }

  /** Gives a timer a place in the heap, or an earlier one. */
  schedule(timer: Timer): void {
    timer.heapKey = timer.deadline;
    timer.order = this.started++;
    this.siftUp(timer, timer.heapIndex >= 0 ? timer.heapIndex : this.heap.length);
  }

  remove(timer: Timer): void {
    const index = timer.heapIndex;
    timer.heapIndex = -1;
    const last = this.heap.pop() as Timer;
    if (last !== timer) this.siftUp(last, this.sinkHole(index));
  }

  /** Moves the hole at `index` down to a leaf, and returns where it ends up. */
  private sinkHole(index: number): number {
    const { heap } = this;
    for (let child = 2 * index + 1; child < heap.length; child = 2 * index + 1) {
      if (child + 1 < heap.length && precedes(heap[child + 1], heap[child])) child++;
      this.put(heap[child], index);
      index = child;
    }
    return index;
  }

  private siftUp(timer: Timer, index: number): void {
    while (index > 0 && precedes(timer, this.heap[(index - 1) >> 1])) {
      this.put(this.heap[(index - 1) >> 1], index);
      index = (index - 1) >> 1;
    }
    this.put(timer, index);
  }

  private put(timer: Timer, index: number): void {
    this.heap[index] = timer;
    timer.heapIndex = index;
  }
}

function precedes(a: Timer, b: Timer): boolean {
  return a.heapKey < b.heapKey || (a.heapKey === b.heapKey && a.order < b.order);
}
