import { constants } from 'node:os';
import { Task } from '../../core/kernel/task.js';
import { type FileServices, type HandOver, ProgramDescriptors } from './files/descriptors.js';
import { dropCache } from './machine/budget.js';
import type { Notification } from './machine/listener.js';
import { Sys } from './machine/numbers.js';
import { placeOf } from './machine/placement.js';
import { sys } from './machine/system.js';
import { statusOf, Thread } from './machine/thread.js';
import type { OwnerSignals } from './owner-signals.js';

/** One thread of the program, as a process of the virtual host. */
export class Caller extends Task {
  declare uid: number;
  declare gid: number;
  declare readonly descriptors: ProgramDescriptors;
  umask = 0;
  /** When it was last known to be the thread that has its number. */
  seenAt = performance.now();
  /** Its latest call that we received, what we answered, and how many calls had been withdrawn before. */
  lastCall: Notification | undefined = undefined;
  lastAnswer = 0;
  withdrawnBefore = 0;
  /** When that call was to end, if the kernel is about to start it again. */
  deadline = Infinity;
  /** Whether the keeper waits for it to stop. */
  isSummoned = false;
  anchorAttempts = 0;

  /** @param place the index of its host */
  constructor(
    services: FileServices,
    readonly place: number,
    readonly thread: Thread,
    handOver: HandOver,
    signals: OwnerSignals,
  ) {
    super(services.kernel, 0, thread.pid, new ProgramDescriptors(services, thread, handOver));
    // The real kernel keeps the groups. See `introduce`.
    this.group = 0;
    this.onSignal = (name, cause) => {
      if (name === 'SIGPIPE') sys(Sys.tgkill, thread.pid, thread.tid, constants.signals.SIGPIPE);
      else if (thread.isAlive) signals.raise(thread.pid, name, cause);
    };
  }

  /** `setuid` and `umask` are not trapped, so a call that depends on them looks again. */
  refreshIdentity(status = this.thread.status()): void {
    if (!status) return;
    this.uid = status.uid;
    this.gid = status.gid;
    this.umask = status.umask;
  }
}

const FEWEST_TO_SWEEP = 32;
/** The kernel goes through all other numbers before it gives one out again, which takes far longer than this. */
const TRUST_MS = 20;

/** The threads that have made a trapped call. Nothing tells of one that ends, so they are swept up now and then. */
export class Callers {
  private readonly byTid = new Map<number, Caller>();
  private readonly anchors = new Map<number, number>();
  private sweepAt = FEWEST_TO_SWEEP;

  /** @param services those of each host */
  constructor(
    private readonly services: readonly FileServices[],
    private readonly handOver: HandOver,
    private readonly signals: OwnerSignals,
  ) {}

  /** Undefined if there is no such thread. */
  of(tid: number): Caller | undefined {
    const known = this.byTid.get(tid);
    if (!known) return this.meet(tid);
    const now = performance.now();
    if (now - known.seenAt > TRUST_MS && this.forgetIfGone(known)) return this.meet(tid);
    known.seenAt = now;
    return known;
  }

  /** Lets the host send SIGIO and SIGURG to a process, or with a negative id to a group, as F_SETOWN asks. */
  introduce(id: number): void {
    if (id > 0) return void this.of(id);
    if (id >= -1 || this.services[0].kernel.tasks.has(id) || sys(Sys.kill, id, 0) !== 0) return;
    for (const { kernel } of this.services) {
      const everyMember = new Task(kernel, 0, id);
      everyMember.group = -id;
      everyMember.onSignal = (name, cause) => this.signals.raise(id, name, cause);
    }
  }

  /** Its threads are met afresh, on whichever host it is marked for. */
  forgetProcess(pid: number): void {
    for (const caller of this.byTid.values()) if (caller.pid === pid) this.forget(caller);
  }

  hasAnchor(pid: number): boolean {
    return this.anchors.has(pid);
  }

  /** @param anchor 0 for none */
  setAnchor(pid: number, anchor: number): void {
    if (anchor) this.anchors.set(pid, anchor);
    else this.anchors.delete(pid);
    for (const { thread } of this.byTid.values()) if (thread.pid === pid) thread.useAnchor(anchor);
  }

  close(): void {
    for (const { thread } of this.byTid.values()) dropCache(thread);
    this.byTid.clear();
  }

  /** Forgets a thread if it has ended, in which case a later one may have its number. @returns whether it had */
  private forgetIfGone(caller: Caller): boolean {
    if (caller.thread.isAlive) return false;
    this.forget(caller);
    return true;
  }

  private forget(caller: Caller): void {
    const { thread, kernel, pid } = caller;
    dropCache(thread);
    this.byTid.delete(thread.tid);
    if (kernel.tasks.get(pid) === caller) kernel.tasks.delete(pid);
  }

  private meet(tid: number): Caller | undefined {
    if (this.byTid.size >= this.sweepAt) {
      for (const caller of this.byTid.values()) this.forgetIfGone(caller);
      this.sweepAt = Math.max(FEWEST_TO_SWEEP, 2 * this.byTid.size);
    }
    const status = statusOf(tid);
    if (!status) return undefined;
    const thread = new Thread(tid, status.pid);
    thread.useAnchor(this.anchors.get(thread.pid) ?? 0);
    const marked = this.services.length > 1 ? placeOf(thread.pid) : 0;
    const place = marked < this.services.length ? marked : 0;
    const caller = new Caller(this.services[place], place, thread, this.handOver, this.signals);
    caller.refreshIdentity(status);
    this.byTid.set(tid, caller);
    // Signals for the process go by its first thread, which /proc keeps for as long as any other lives.
    const first = thread.pid === tid ? caller : this.of(thread.pid);
    if (first) caller.kernel.tasks.set(thread.pid, first);
    return caller;
  }
}
