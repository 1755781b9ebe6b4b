// Before Linux 6.9 the supervisor can copy a descriptor only from the first thread of a process, and that has none
// once it has called `pthread_exit`. So just before, it is sent to make an anchor: a process that shares the
// descriptors and never runs.
import { constants } from 'node:os';
import { Ptrace, Sys } from '../machine/numbers.js';
import { Topic } from '../machine/protocol.js';
import { Block, sys } from '../machine/system.js';
import { ask } from './channel.js';
import type { Errand, Registers } from './registers.js';

/** With no signal for its end, the anchor is hidden from the program's `wait`. */
const CLONE_VM_AND_FILES = 0x100 | 0x400;
const EVERY_SIGNAL = Block.of(Buffer.alloc(8, 0xff));

export class Anchors {
  /** By the process that each serves. */
  private readonly byPid = new Map<number, number>();
  /** The threads that are making one. Until they have, any new process may be it. */
  private readonly makers = new Set<number>();

  get isAnyOnItsWay(): boolean {
    return this.makers.size > 0;
  }

  isAnchor(tid: number): boolean {
    return this.byPid.size > 0 && [...this.byPid.values()].includes(tid);
  }

  /** @param exit a first thread that was interrupted in its `exit` */
  make(exit: Registers): Errand {
    const { tid } = exit;
    // It is about to end, and the signals are for the other threads.
    sys(Sys.ptrace, Ptrace.SETSIGMASK, tid, 8, EVERY_SIGNAL.address);
    exit.callAgain(Sys.clone, CLONE_VM_AND_FILES, 0);
    this.makers.add(tid);
    const goOn = (): undefined => {
      this.makers.delete(tid);
      exit.callAgain(Sys.exit);
    };
    return {
      finish: (anchor) => {
        if (anchor > 0) {
          this.byPid.set(tid, anchor);
          ask(Topic.ANCHORED, tid, anchor);
        }
        return goOn();
      },
      abandon: goOn,
    };
  }

  /** A process has ended or runs another program, so its anchor must let go of the files. */
  drop(pid: number): void {
    const anchor = this.byPid.get(pid);
    this.makers.delete(pid);
    this.byPid.delete(pid);
    if (anchor === undefined) return;
    sys(Sys.kill, anchor, constants.signals.SIGKILL);
    ask(Topic.ANCHORED, pid, 0);
  }

  /** An anchor has been killed by someone else, so its pid may soon be another's. */
  forget(tid: number): void {
    for (const [pid, anchor] of this.byPid) if (anchor === tid) this.byPid.delete(pid);
  }
}
