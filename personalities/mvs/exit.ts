// What becomes of the sockets and subtasks of a task that ends.
import type { Task } from '../../core/kernel/task.js';
import { exitOpenSockets } from './calls.quirks.js';
import { type Endpoint, isEndpoint } from './control-block.js';
import { Offers } from './passing.js';
import { Build } from './sockcfg.js';
import { workAreaOf } from './tasks.js';

/** The routine that the library registers with `atexit`. */
export function beforeExit(task: Task): void {
  const { kernel } = task;
  const { subtasks, parent } = workAreaOf(task);
  for (const subtask of [...subtasks]) subtask.end('the task that attached it ended');
  if (parent) workAreaOf(parent).subtasks.delete(task);

  const offers = kernel.state(Offers);
  const offered = [...offers.byToken.values()].filter(({ giver }) => giver === task);
  const sockets = new Set([...[...task.descriptors].map(([, file]) => file), ...offered.map(({ socket }) => socket)]);
  for (const socket of [...sockets].filter(isEndpoint)) {
    if (kernel.state(Build).sockcfg.exitfunc === null && kernel.isPowered) kernel.state(Strays).adopt(socket);
    else if (socket.phase !== 'unconnected' && kernel.ask(exitOpenSockets) === 'aborted') socket.block.detach();
  }
  for (const offer of offered) offers.end(offer);
}

/** Sockets that stayed open after their task, because nothing closed them. */
export class Strays {
  readonly sockets: Endpoint[] = [];

  adopt(socket: Endpoint): void {
    socket.retain();
    this.sockets.push(socket);
  }
}
