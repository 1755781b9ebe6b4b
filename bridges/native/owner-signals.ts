// SIGURG and SIGIO, which the kernel sends to the owner of a socket.
import { constants } from 'node:os';
import { NotReproducedError } from '../../core/base/errors.js';
import { Span } from '../real/span.js';
import { NOT_OPEN } from '../real/task.js';
import { machineHeaders } from './headers.js';
import { collect, holdBack, threadId } from './signals.js';
import type { NativeTask } from './task.js';

const NAMES = ['SIGURG', 'SIGIO'] as const;
const [F_SETOWN_EX, F_OWNER_TID] = [15, 0];
const LOOK_EVERY_MS = 2;

/** The real owner is this thread. It cannot tell whom a signal was for, so one process of a network may own sockets. */
export class OwnerSignals {
  private owner: NativeTask | undefined = undefined;
  private timer: NodeJS.Timeout | undefined = undefined;

  set(task: NativeTask, call: string, real: number, pid: number): number {
    const owner = task.host.tasks.get(pid);
    if (real === NOT_OPEN) throw task.error(call, task.numbers.EBADF);
    if (!owner && pid !== 0) throw task.error(call, task.numbers.ESRCH);
    if (owner && owner !== (this.owner ??= owner)) throw new NotReproducedError('A second owner of sockets', 'native');
    for (const name of NAMES) holdBack(constants.signals[name]);
    this.timer ??= setInterval(() => this.deliver(), LOOK_EVERY_MS).unref();
    const thread = machineHeaders.structure('f_owner_ex').pack({ type: F_OWNER_TID, pid: owner ? threadId() : 0 });
    return task.call('fcntl', { fd: real, command: F_SETOWN_EX, argument: Span.of(thread) });
  }

  get(task: NativeTask, real: number): number {
    return task.call('fcntl', { fd: real, command: task.numbers.F_GETOWN }) && (this.owner?.pid ?? 0);
  }

  deliver(): void {
    if (this.owner) for (const name of NAMES) if (collect(constants.signals[name])) this.owner.raise(name);
  }

  close(): void {
    clearInterval(this.timer);
    this.deliver();
    this.owner = undefined;
  }
}
