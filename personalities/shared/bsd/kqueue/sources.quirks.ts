// The filters for timers, user events, signals and processes.
import { attempt, status } from '../../../../core/probing/kit.js';
import type { Probed } from '../../../../core/probing/stage.js';
import { defineQuirk } from '../../../../core/quirks/quirk.js';
import type { PosixCalls } from '../../common/posix.js';
import { openQueue } from './probe-kit.js';

const virtualOnly = 'Linux has no kqueue, and on a real kernel a scenario has only the filters for sockets.';

export const timerWithoutPeriod = defineQuirk({
  id: 'kqueue-timer-without-period',
  summary: 'What EVFILT_TIMER does with a period of 0 or less',
  // With the first, 0 stands for one unit and less gives EINVAL.
  answers: ['shortest-period', 'fires-once'],
  portable: 'Give a timer a period of at least 1, or EV_ONESHOT with 0.',
  virtualOnly,
  async probe({ os }) {
    const { change, apply, look } = openQueue(os);
    await apply(change(1, 'EVFILT_TIMER', os.constants.EV_ADD));
    return [(await look(100)).length, (await look(100)).length];
  },
});

export const timerAbsolute = defineQuirk({
  id: 'kqueue-timer-absolute',
  summary: 'What a timer for a moment of the calendar does once that has passed',
  answers: ['keeps-firing', 'fires-once'],
  portable: 'Give EV_ONESHOT with NOTE_ABSTIME or NOTE_ABSOLUTE.',
  virtualOnly,
  async probe({ os }) {
    const { change, apply, look } = openQueue(os);
    const { NOTE_ABSTIME, NOTE_ABSOLUTE } = os.personality.abi.numbers;
    await apply(change(1, 'EVFILT_TIMER', os.constants.EV_ADD, { fflags: NOTE_ABSTIME ?? NOTE_ABSOLUTE, data: 1 }));
    return [(await look(100)).length, (await look()).length];
  },
});

export const timerRestart = defineQuirk({
  id: 'kqueue-timer-restart',
  summary: 'Which changes give a timer a new period and start it afresh',
  answers: ['on-add', 'on-any-change'],
  portable: 'Give EV_ADD and the period with every change to a timer, EV_ENABLE included.',
  virtualOnly,
  async probe({ os }) {
    const { change, apply, look } = openQueue(os);
    await apply(change(1, 'EVFILT_TIMER', os.constants.EV_ADD, { data: 60_000 }));
    await apply(change(1, 'EVFILT_TIMER', os.constants.EV_ENABLE, { data: 1 }));
    return (await look(100)).length;
  },
});

export const timerUnknownFlags = defineQuirk({
  id: 'kqueue-timer-unknown-flags',
  summary: 'What EVFILT_TIMER does with bits of fflags that are neither a unit nor the flag for a moment',
  answers: ['EINVAL', 'ignored'],
  portable: 'Clear fflags before you reuse a struct kevent.',
  virtualOnly,
  async probe({ os }) {
    const { change, apply } = openQueue(os);
    return status(() => apply(change(1, 'EVFILT_TIMER', os.constants.EV_ADD, { fflags: 0x1000, data: 60_000 })));
  },
});

export const userTriggerOnAdd = defineQuirk({
  id: 'kqueue-user-trigger-on-add',
  summary: 'Whether NOTE_TRIGGER counts in the change that makes a user event',
  answers: [false, true],
  portable: 'Add a user event with one change, and trigger it with another.',
  virtualOnly,
  async probe({ os }) {
    const { change, apply, look } = openQueue(os);
    await apply(change(1, 'EVFILT_USER', os.constants.EV_ADD, { fflags: os.constants.NOTE_TRIGGER }));
    return (await look()).length;
  },
});

export const userClearCancels = defineQuirk({
  id: 'kqueue-user-clear-cancels',
  summary: 'Whether EV_CLEAR in a later change takes back the trigger of a user event',
  answers: [true, false],
  portable: 'Give EV_CLEAR only with the EV_ADD that makes the event, and trigger it with no flags.',
  virtualOnly,
  async probe({ os }) {
    const { EV_ADD, EV_CLEAR, NOTE_TRIGGER } = os.constants;
    const { change, apply, look } = openQueue(os);
    await apply(change(1, 'EVFILT_USER', EV_ADD), change(1, 'EVFILT_USER', EV_CLEAR, { fflags: NOTE_TRIGGER }));
    return (await look()).length;
  },
});

export const threadSignals = defineQuirk({
  id: 'kqueue-thread-signals',
  summary: 'Whether EVFILT_SIGNAL counts a signal that is sent to one thread, as by raise or pthread_kill',
  answers: [true, false],
  portable: 'Send the signal with kill(getpid(), signal).',
  virtualOnly,
  async probe({ os }) {
    const { EV_ADD, SIGUSR1 } = os.constants;
    const { change, apply, look } = openQueue(os);
    await apply(change(SIGUSR1, 'EVFILT_SIGNAL', EV_ADD));
    os.signal(SIGUSR1, 'ignore');
    (os as Probed & PosixCalls).raise(SIGUSR1);
    return (await look()).length;
  },
});

export const endedProcess = defineQuirk({
  id: 'kqueue-ended-process',
  summary: 'What EVFILT_PROC does with a process that has ended and is not yet reaped',
  answers: ['fires', 'ESRCH'],
  portable: 'Take ESRCH from EV_ADD to mean that the process has ended, and wait for it.',
  virtualOnly,
  async probe({ os }) {
    const { change, apply } = openQueue(os);
    const child = os.fork();
    const pid = child.getpid();
    child.exit();
    return status(() => apply(change(pid, 'EVFILT_PROC', os.constants.EV_ADD, { fflags: os.constants.NOTE_EXIT })));
  },
});

export const exitStatus = defineQuirk({
  id: 'kqueue-exit-status',
  summary: 'When the event for NOTE_EXIT has the status of the process',
  answers: ['always', 'with-NOTE_EXITSTATUS'],
  portable: 'Get the status from waitpid.',
  virtualOnly,
  async probe({ os }) {
    const { change, apply, look } = openQueue(os);
    const child = os.fork();
    await apply(change(child.getpid(), 'EVFILT_PROC', os.constants.EV_ADD, { fflags: os.constants.NOTE_EXIT }));
    child.exit(3);
    return attempt(async () => (await look(100)).map((event) => event.data));
  },
});
