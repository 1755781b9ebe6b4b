// SIGIO and SIGURG from a virtual socket to the real processes that own it.
import { constants } from 'node:os';
import type { SignalCause } from '../../core/file/caller.js';
import { Poll } from '../../core/file/open-file.js';
import { extrasOf } from './files/extras.js';
import type { Findings } from './findings.js';
import { threadsBelow } from './machine/descendants.js';
import { describeIoSignal, Reason, SIGINFO_SIZE } from './machine/io-signal.js';
import { Sys } from './machine/numbers.js';
import { signalSet } from './machine/status.js';
import { Block, sys } from './machine/system.js';
import { statusOf } from './machine/thread.js';

const info = new Block(SIGINFO_SIZE);

/** A change of state wakes all who wait, whatever for. Then the socket's state says which reason Linux would give. */
function reasonOf({ file, events }: SignalCause): number {
  const state = events & Poll.POLLHUP ? file.poll() : events;
  if (state & Poll.POLLERR) return Reason.POLL_ERR;
  if (state & Poll.POLLHUP) return Reason.POLL_HUP;
  return state & Poll.POLLIN ? Reason.POLL_IN : Reason.POLL_OUT;
}

function processesIn(group: number): number[] {
  return threadsBelow(process.pid).filter((tid) => {
    const status = statusOf(tid);
    return status?.pid === tid && status.group === group;
  });
}

function send(id: number, tid: number, signal: number): void {
  if (tid) sys(Sys.tgkill, id, tid, signal);
  else sys(Sys.kill, id, signal);
}

export class OwnerSignals {
  constructor(
    private readonly findings: Findings,
    private readonly keeperPid: number,
  ) {}

  /** @param id a process, or if it is negative a group */
  raise(id: number, name: string, cause?: SignalCause): void {
    const { signal = 0, ownerThread = 0, asyncFd = -1 } = cause ? extrasOf(cause.file) : {};
    const usual = constants.signals[name as NodeJS.Signals];
    if (!cause || name !== 'SIGIO' || signal === 0) return send(id, ownerThread, usual);
    describeIoSignal(info.bytes, signal, reasonOf(cause), asyncFd);
    for (const pid of id > 0 ? [id] : processesIn(-id)) {
      const status = statusOf(ownerThread || pid);
      // Only on its way into a handler does the keeper see it.
      if (status && (status.tracer !== this.keeperPid || !(status.caughtSignals & signalSet(signal)))) {
        this.findings.count('notReproduced', 'si_code for F_SETSIG with no handler');
      }
      const result = ownerThread
        ? sys(Sys.rt_tgsigqueueinfo, pid, ownerThread, signal, info.address)
        : sys(Sys.rt_sigqueueinfo, pid, signal, info.address);
      // SIGIO tells of a queue that is full (fcntl(2)).
      if (result < 0) send(pid, ownerThread, usual);
    }
  }
}
