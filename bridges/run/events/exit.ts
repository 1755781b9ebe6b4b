import { fail, type Outcome } from '../../../core/base/step.js';
import type { Scheduler } from '../../../core/clock/scheduler.js';
import type { Timer } from '../../../core/clock/timers.js';
import { Poll } from '../../../core/file/open-file.js';
import type { ExitWatch } from '../../../personalities/shared/events/lookout.js';
import { pollNow } from '../files/real-file.js';
import { openLasting } from '../machine/budget.js';
import { Sys } from '../machine/numbers.js';
import { Block, readProc, sys } from '../machine/system.js';
import { statusOf } from '../machine/thread.js';
import type { Reactor } from '../reactor.js';

/** `struct pidfd_info`, which from Linux 6.15 keeps the status of a process that has been reaped. */
const Info = { REQUEST: 0xc040ff0b, SIZE: 64, HAS_EXIT: 0x8, EXIT_CODE_AT: 60 } as const;
/** `exit_code` of proc_pid_stat(5), counted from the field after the name. */
const EXIT_CODE_FIELD = 49;
const LOOK_INTERVAL_MS = 1;
const info = new Block(Info.SIZE);

interface Surroundings {
  readonly scheduler: Scheduler;
  readonly reactor: Reactor;
  readonly keeperPid: number;
  /** Those that have ended, and that the keeper has yet to hand to their parents. */
  readonly lingering: Set<Exit>;
  noteUnknownStatus(): void;
}

/** The end of a real process. It is told only once `waitpid` would not have to wait. */
export class Exit implements ExitWatch {
  status: number | undefined = undefined;
  private readonly timer: Timer;
  private found: number | undefined = undefined;

  private constructor(
    private readonly pid: number,
    private readonly pidfd: number,
    private readonly listener: (status: number) => void,
    private readonly around: Surroundings,
  ) {
    this.timer = around.scheduler.timer(() => this.look());
  }

  static watch(pid: number, listener: (status: number) => void, around: Surroundings): Outcome<Exit> {
    const pidfd = pid > 0 && pid < 2 ** 31 ? openLasting(() => sys(Sys.pidfd_open, pid)) : -1;
    if (pidfd < 0) return fail('ESRCH');
    const exit = new Exit(pid, pidfd, listener, around);
    if (pollNow(pidfd, Poll.POLLIN) !== 0) {
      exit.status = exit.finalStatus();
      if (exit.status !== undefined) return exit;
    }
    around.reactor.watch(pidfd, Poll.POLLIN, () => {
      around.reactor.unwatch(pidfd);
      exit.look();
      around.scheduler.settle();
    });
    return exit;
  }

  look(): void {
    const status = this.finalStatus();
    if (status === undefined) {
      this.around.lingering.add(this);
      return this.timer.start(LOOK_INTERVAL_MS);
    }
    this.stopLooking();
    this.listener(status);
  }

  end(): void {
    this.stopLooking();
    this.around.reactor.discard(this.pidfd);
  }

  private stopLooking(): void {
    this.timer.dispose();
    this.around.lingering.delete(this);
  }

  private finalStatus(): number | undefined {
    this.found ??= this.readStatus();
    if (statusOf(this.pid)?.tracer === this.around.keeperPid) return undefined;
    if (this.found === undefined) this.around.noteUnknownStatus();
    return this.found ?? 0;
  }

  private readStatus(): number | undefined {
    const stat = readProc(`${this.pid}/stat`);
    if (stat) return Number(stat.slice(stat.lastIndexOf(')') + 2).split(' ')[EXIT_CODE_FIELD]);
    info.bytes.fill(0).writeUInt32LE(Info.HAS_EXIT);
    const hasIt = sys(Sys.ioctl, this.pidfd, Info.REQUEST, info.address) === 0 && info.bytes[0] & Info.HAS_EXIT;
    return hasIt ? info.bytes.readInt32LE(Info.EXIT_CODE_AT) : undefined;
  }
}
