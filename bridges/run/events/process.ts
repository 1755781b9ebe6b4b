import { Listeners } from '../../../personalities/shared/events/lookout.js';
import type { Callers } from '../caller.js';
import { threadsOf } from '../machine/descendants.js';
import { statusOf, type Thread } from '../machine/thread.js';

/** A process of the program. What it has is seen through one of its threads, any of which may end. */
export class WatchedProcess {
  readonly pid: number;
  /** By descriptor. */
  readonly onClose = new Listeners<number, () => void>();
  watches = 0;
  private tid: number;

  constructor(
    private readonly callers: Callers,
    { pid, tid }: Thread,
  ) {
    this.pid = pid;
    this.tid = tid;
  }

  /** The one that made a call last, unless that is known to have ended. Undefined once the process has. */
  get thread(): Thread | undefined {
    const thread = this.callers.of(this.tid)?.thread;
    return thread?.pid === this.pid ? thread : this.replacement();
  }

  prefer({ tid }: Thread): void {
    this.tid = tid;
  }

  /** Whether a test of its descriptors holds. A thread that has ended has none, and so proves nothing. */
  holds(test: (thread: Thread) => boolean): boolean {
    const { thread } = this;
    if (!thread || test(thread)) return thread !== undefined;
    if (thread.status()?.hasMemory) return false;
    const other = this.replacement();
    return other !== undefined && test(other);
  }

  private replacement(): Thread | undefined {
    const tid = threadsOf(this.pid).find((each) => statusOf(each)?.hasMemory);
    return tid === undefined ? undefined : this.callers.of((this.tid = tid))?.thread;
  }
}
