import { Task } from '../../core/kernel/task.js';
import type { Host } from '../../core/network/host.js';

/** Above any id that Linux gives, so that polysock's own processes never clash with the program's. */
let lastOwnPid = 2 ** 22;

/** A process of polysock's own on the program's host. */
export function ownTask(host: Host): Task {
  return new Task(host.kernel, 0, ++lastOwnPid);
}
