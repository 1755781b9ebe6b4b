import { INVALID, type Outcome } from '../../../core/base/step.js';
import type { Extension } from '../../../core/kernel/parts.js';
import { signalName } from '../../../core/kernel/signals.js';
import type { Task } from '../../../core/kernel/task.js';
import { kill } from '../../../core/process/calls/signals.js';
import type { AddressInfoCalls } from '../address-info/api.js';

/** What every modern Unix adds to a process. */
export interface PosixCalls extends AddressInfoCalls {
  /** Sends a signal to the calling thread, so that it interrupts no other call. Fails with EINVAL. */
  raise(signal: number | string): void;
}

function raise(task: Task, signal: unknown): Outcome<void> {
  const name = signalName(task.kernel.abi, signal);
  if (name?.match(/^SIG(STOP|TSTP|TTIN|TTOU)$/)) return kill(task, task.pid, signal);
  return name ? task.raise(name, false) : signal === 0 ? undefined : INVALID;
}

export const posix: Extension = {
  calls: { raise: { blocks: false, step: raise } },
  // Socket programs often call these.
  // prettier-ignore
  unreproducedCalls: [
    'freeaddrinfo', 'inet_pton', 'inet_ntop', 'if_nametoindex',
    'if_indextoname', 'sockatmark', 'pselect', 'pipe', 'fstat', 'sigaction', 'sigprocmask', 'waitpid',
    'getuid', 'setuid', 'getrlimit', 'setrlimit', 'sleep', 'usleep', 'nanosleep',
  ],
};
