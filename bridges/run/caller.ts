import { constants } from 'node:os';
import { Task } from '../../core/kernel/task.js';
import type { Host } from '../../core/network/host.js';
import { type FileServices, type HandOver, ProgramDescriptors } from './files/descriptors.js';
import { Sys } from './machine/numbers.js';
import { sys } from './machine/system.js';
import { Thread } from './machine/thread.js';

const signalNumber = (name: string): number => constants.signals[name as NodeJS.Signals];

/** One thread of the program, as a process of the virtual host. */
export class Caller extends Task {
  declare uid: number;
  declare gid: number;
  declare readonly descriptors: ProgramDescriptors;
  umask = 0;
  /** The last buffer that was found to be writable. */
  goodBuffer = -1;

  constructor(
    host: Host,
    services: FileServices,
    readonly thread: Thread,
    handOver: HandOver,
  ) {
    super(host.kernel, 0, thread.pid, new ProgramDescriptors(services, thread, handOver));
    // The real kernel keeps the groups. See `introduce`.
    this.group = 0;
    this.refreshIdentity();
    this.onSignal = (name) => {
      if (name === 'SIGPIPE') sys(Sys.tgkill, thread.pid, thread.tid, signalNumber(name));
      else if (thread.status()) sys(Sys.kill, thread.pid, signalNumber(name));
    };
  }

  /** `setuid` and `umask` are not trapped, so a call that depends on them looks again. */
  refreshIdentity(): void {
    const status = this.thread.status();
    if (!status) return;
    this.uid = status.uid;
    this.gid = status.gid;
    this.umask = status.umask;
  }
}

const FEWEST_TO_SWEEP = 32;

/** The threads that have made a trapped call. Nothing tells of one that ends, so they are swept up now and then. */
export class Callers {
  private readonly byTid = new Map<number, Caller>();
  private sweepAt = FEWEST_TO_SWEEP;

  constructor(
    private readonly host: Host,
    private readonly services: FileServices,
    private readonly handOver: HandOver,
  ) {}

  /**
   * Undefined if the thread has ended.
   * @param isCalling false for a number that the program merely names, which may be anybody's
   */
  of(tid: number, isCalling = false): Caller | undefined {
    return this.byTid.get(tid) ?? this.meet(tid, isCalling);
  }

  /** Forgets a thread if it has ended, in which case a later one may have its number. @returns whether it had */
  forgetIfGone(caller: Caller): boolean {
    const { thread, kernel } = caller;
    if (thread.status()) return false;
    thread.close();
    this.byTid.delete(thread.tid);
    if (kernel.tasks.get(caller.pid) === caller) kernel.tasks.delete(caller.pid);
    return true;
  }

  /** Lets the host send SIGIO and SIGURG to a process, or with a negative id to a group, as F_SETOWN asks. */
  introduce(id: number): void {
    const { host } = this;
    if (id > 0) this.of(id);
    else if (id < -1 && !host.kernel.tasks.has(id) && sys(Sys.kill, id, 0) === 0) {
      const everyMember = new Task(host.kernel, 0, id);
      everyMember.group = -id;
      everyMember.onSignal = (name) => sys(Sys.kill, id, signalNumber(name));
    }
  }

  close(): void {
    for (const { thread } of this.byTid.values()) thread.close();
    this.byTid.clear();
  }

  private meet(tid: number, isCalling: boolean): Caller | undefined {
    if (this.byTid.size >= this.sweepAt) {
      for (const caller of this.byTid.values()) this.forgetIfGone(caller);
      this.sweepAt = Math.max(FEWEST_TO_SWEEP, 2 * this.byTid.size);
    }
    const thread = Thread.open(tid, isCalling);
    if (!thread) return undefined;
    const caller = new Caller(this.host, this.services, thread, this.handOver);
    this.byTid.set(tid, caller);
    // Signals for the process go by its first thread, which /proc keeps for as long as any other lives.
    const first = thread.pid === tid ? caller : this.of(thread.pid);
    if (first) this.host.kernel.tasks.set(thread.pid, first);
    return caller;
  }
}
