// The TCP/IP subsystem that the library calls, which an operator can stop while programs run.
import { fail, Failure } from '../../core/base/step.js';
import { BAD_DESCRIPTOR } from '../../core/kernel/descriptor-table.js';
import type { Kernel } from '../../core/kernel/kernel.js';
import type { Task } from '../../core/kernel/task.js';
import { Socket } from '../../core/socket/socket.js';
import { notASocket } from './calls.quirks.js';
import { isEndpoint } from './control-block.js';
import { errors } from './errors.js';
import { Strays } from './exit.js';
import { Offers, PassedSocket } from './passing.js';

export const STOPPED = fail('ETPEND');

export class Subsystem {
  isRunning = true;
}

export function stopSubsystem(kernel: Kernel): void {
  kernel.state(Subsystem).isRunning = false;
  const offers = kernel.state(Offers);
  const strays = kernel.state(Strays).sockets.splice(0);
  const offered = [...offers.byToken.values()];
  const tasks = [...kernel.tasks.values()];
  for (const call of tasks.flatMap((task) => [...task.blockedCalls])) if (call.name in errors) call.finish(STOPPED);
  const open = tasks.flatMap((task) => [...task.descriptors].map(([, file]) => file));
  for (const file of [...open, ...strays, ...offered.map(({ socket }) => socket)]) {
    if (isEndpoint(file)) file.block.detach();
  }
  for (const offer of offered) offers.end(offer);
  for (const socket of strays) socket.release();
}

export function startSubsystem(kernel: Kernel): void {
  kernel.state(Subsystem).isRunning = true;
}

export function afterCrash(kernel: Kernel): void {
  stopSubsystem(kernel);
  startSubsystem(kernel);
}

/** Why a socket call cannot use a descriptor. */
export function refuseDescriptor({ kernel, descriptors }: Task, fd: unknown): Failure | undefined {
  const file = descriptors.file(fd);
  if (isEndpoint(file)) return file.block.isDetached ? STOPPED : undefined;
  if (file instanceof Failure || file instanceof Socket) return undefined;
  if (file instanceof PassedSocket) return BAD_DESCRIPTOR;
  return kernel.ask(notASocket) === 'EBADF' ? fail('EBADF', notASocket) : undefined;
}
