import { NotReproducedError } from '../../../../core/base/errors.js';
import { fail, Failure, type Outcome } from '../../../../core/base/step.js';
import type { Task } from '../../../../core/kernel/task.js';
import { lookoutOf, type Watch } from '../../events/lookout.js';
import { Ev, type Kevent } from './kevent.js';
import { Knote } from './knote.js';
import { endedProcess, exitStatus, threadSignals } from './sources.quirks.js';

const NOTES_NOT_REPRODUCED = ['NOTE_FORK', 'NOTE_EXEC', 'NOTE_TRACK', 'NOTE_SIGNAL'];

/** EVFILT_SIGNAL, which counts signals as they are sent, and leaves their delivery alone. */
export class SignalKnote extends Knote {
  private watch: Watch | undefined = undefined;

  attach(task: Task, { ident }: Kevent): void {
    const { kernel } = task;
    this.event.flags |= Ev.CLEAR;
    this.watch = lookoutOf(kernel).signal(task, Number(ident), (isForThread) => {
      if (isForThread && !kernel.ask(threadSignals)) return;
      this.event.data++;
      this.stir();
    });
  }

  touch(): void {
    // It has no settings.
  }

  fires(): boolean {
    return this.event.data > 0;
  }

  end(): void {
    this.watch?.end();
  }
}

/** EVFILT_PROC, for the end of a process. */
export class ProcessKnote extends Knote {
  private watch: Watch | undefined = undefined;
  private notes = 0;

  attach(task: Task, change: Kevent): Outcome<void> {
    const { kernel } = task;
    this.touch(change);
    const watch = lookoutOf(kernel).exit(task, Number(change.ident), (status) => {
      if (this.noteExit(status)) this.stir();
      else this.queue.drop(this);
    });
    if (watch instanceof Failure) return watch;
    this.watch = watch;
    this.event.flags |= Ev.CLEAR;
    if (watch.status === undefined) return undefined;
    if (kernel.ask(endedProcess) === 'ESRCH') return fail('ESRCH', endedProcess);
    return this.noteExit(watch.status) ? undefined : fail('ESRCH');
  }

  touch({ fflags }: Kevent): void {
    const { abi, personality } = this.queue.kernel;
    const missing = NOTES_NOT_REPRODUCED.find((name) => fflags & abi.numbers[name]);
    if (missing) throw new NotReproducedError(missing, personality.name);
    this.notes = fflags;
  }

  fires(): boolean {
    return this.event.fflags !== 0;
  }

  end(): void {
    this.watch?.end();
  }

  /** @returns whether the program asked to hear of it */
  private noteExit(status: number): boolean {
    const { event, notes } = this;
    const { kernel } = this.queue;
    const { NOTE_EXIT, NOTE_EXITSTATUS, NOTE_EXIT_DETAIL } = kernel.abi.numbers;
    event.flags |= Ev.EOF | Ev.ONESHOT;
    event.fflags = (notes & (NOTE_EXIT | NOTE_EXITSTATUS | NOTE_EXIT_DETAIL)) >>> 0;
    if (notes & NOTE_EXITSTATUS || kernel.ask(exitStatus) === 'always') event.data = status;
    return this.fires();
  }
}
