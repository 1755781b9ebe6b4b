import type { Task } from '../../../../core/kernel/task.js';
import { Ev, type Kevent } from './kevent.js';
import { Knote } from './knote.js';
import { userClearCancels, userTriggerOnAdd } from './sources.quirks.js';

/** EVFILT_USER, which only the program triggers. */
export class UserKnote extends Knote {
  private isTriggered = false;
  private fflags = 0;
  private data = 0;

  attach({ kernel }: Task, { fflags, data }: Kevent): void {
    this.fflags = fflags;
    this.data = data;
    this.isTriggered = (fflags & kernel.abi.numbers.NOTE_TRIGGER) !== 0 && kernel.ask(userTriggerOnAdd);
  }

  touch({ flags, fflags, data }: Kevent): void {
    const { kernel } = this.queue;
    const { NOTE_TRIGGER, NOTE_FFCTRLMASK, NOTE_FFLAGSMASK, NOTE_FFAND, NOTE_FFOR, NOTE_FFCOPY } = kernel.abi.numbers;
    const [operation, operand] = [(fflags & NOTE_FFCTRLMASK) >>> 0, fflags & NOTE_FFLAGSMASK];
    if (operation === NOTE_FFAND) this.fflags &= operand;
    else if (operation === NOTE_FFOR) this.fflags = (this.fflags | operand) >>> 0;
    else if (operation === NOTE_FFCOPY) this.fflags = operand;
    this.data = data;
    if (fflags & NOTE_TRIGGER) this.isTriggered = true;
    if (this.isTriggered && flags & Ev.CLEAR && kernel.ask(userClearCancels)) this.isTriggered = false;
  }

  fires(): boolean {
    return this.isTriggered;
  }

  override take(): Kevent {
    const { event, fflags, data } = this;
    if (event.flags & Ev.CLEAR) this.isTriggered = false;
    return { ...event, fflags, data };
  }

  end(): void {
    // It watches nothing.
  }
}
