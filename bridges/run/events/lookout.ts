// What kqueues and event ports watch in a real program.
import { Failure, type Outcome, type Watcher } from '../../../core/base/step.js';
import type { OpenFile } from '../../../core/file/open-file.js';
import { BAD_DESCRIPTOR } from '../../../core/kernel/descriptor-table.js';
import type { Task } from '../../../core/kernel/task.js';
import type {
  DescriptorWatch,
  ExitWatch,
  Lookout,
  SignalListener,
  Watch,
} from '../../../personalities/shared/events/lookout.js';
import type { Caller } from '../caller.js';
import { FileKind } from '../machine/thread.js';
import type { Reactor } from '../reactor.js';
import type { Facilities } from '../trapped-call.js';
import { RealConduit } from './conduit.js';
import { Exit } from './exit.js';
import { WatchedProcess } from './process.js';
import { SignalTally } from './signals.js';

/**
 * `close` is not trapped, so a watch finds out that its descriptor has closed when it is asked, or when the last copy of
 * a socket closes.
 */
export class RealLookout implements Lookout {
  private readonly processes = new Map<number, WatchedProcess>();
  private readonly tallies = new Map<number, SignalTally>();
  private readonly lingering = new Set<Exit>();

  constructor(
    private readonly facilities: Facilities,
    private readonly reactor: Reactor,
  ) {}

  catchUp(task: Task): void {
    const { thread } = task as Caller;
    this.processes.get(thread.pid)?.prefer(thread);
    this.tallies.get(thread.pid)?.look(thread);
    for (const exit of this.lingering) exit.look();
  }

  /** Undefined unless the process watches signals. */
  tallyOf(pid: number): SignalTally | undefined {
    return this.tallies.get(pid);
  }

  noteReuse(pid: number, fd: number): void {
    for (const onClose of this.processes.get(pid)?.onClose.of(fd) ?? []) onClose();
  }

  descriptor(task: Task, fd: number, onClose: () => void): Outcome<DescriptorWatch> {
    const { thread, descriptors } = task as Caller;
    const identity = fd >= 0 && fd < 2 ** 31 ? thread.identify(fd) : FileKind.NOT_OPEN;
    if (identity === FileKind.NOT_OPEN) return BAD_DESCRIPTOR;
    const process = this.processOf(task);
    const ours = descriptors.virtual(fd, identity);
    const conduit = ours ? undefined : RealConduit.open(task.kernel, this.reactor, process, thread, fd);
    if (conduit instanceof Failure) return conduit;
    const file = (ours ?? conduit) as OpenFile;
    const isIn = (other: Caller['thread']): boolean =>
      conduit ? conduit.isIn(other) : other.identify(fd) === identity;
    let hasEnded = false;
    // The list of watchers is being gone through, so the watch ends afterwards.
    const closing: Watcher = {
      notify: () => void (file.references === 0 && task.kernel.scheduler.retry({ run: () => hasEnded || onClose() })),
    };
    if (ours) ours.waiters.add(closing);
    const release = this.hold(process);
    const reuse = process.onClose.add(fd, onClose);
    return {
      file,
      isCurrent: () => process.holds(isIn),
      isSameFor: (other) => isIn((other as Caller).thread),
      end() {
        hasEnded = true;
        reuse.end();
        ours?.waiters.remove(closing);
        conduit?.dispose();
        release();
      },
    };
  }

  signal(task: Task, signal: number, listener: SignalListener): Watch {
    const { pid, thread } = task as Caller;
    const { keeper, auditor } = this.facilities;
    if (thread.status()?.tracer !== keeper.pid) auditor.findings.count('notReproduced', 'EVFILT_SIGNAL without ptrace');
    let tally = this.tallies.get(pid);
    if (!tally) {
      const process = this.processOf(task);
      const release = this.hold(process);
      const forget = (): void => void (this.tallies.delete(pid), release());
      this.tallies.set(pid, (tally = new SignalTally(task.kernel.scheduler, process, forget)));
      keeper.reportDeliveries();
      // What is pending already was sent before anyone watched.
      tally.look(thread);
    }
    return tally.watch(signal, listener);
  }

  exit({ kernel }: Task, pid: number, listener: (status: number) => void): Outcome<ExitWatch> {
    const { auditor, keeper } = this.facilities;
    return Exit.watch(pid, listener, {
      scheduler: kernel.scheduler,
      reactor: this.reactor,
      keeperPid: keeper.pid,
      lingering: this.lingering,
      noteUnknownStatus: () => auditor.findings.count('notReproduced', 'the status of a process that has been reaped'),
    });
  }

  private processOf(task: Task): WatchedProcess {
    const { pid, thread } = task as Caller;
    return this.processes.get(pid) ?? new WatchedProcess(this.facilities.callers, thread);
  }

  /** @returns what lets go of it again */
  private hold(process: WatchedProcess): () => void {
    if (process.watches++ === 0) this.processes.set(process.pid, process);
    return () => void (--process.watches === 0 && this.processes.delete(process.pid));
  }
}
