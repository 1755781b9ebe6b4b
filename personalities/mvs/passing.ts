// `closepass` and `openold`, which pass a socket between tasks, and the `close` that waits for them.
import { Failure, INVALID, type Outcome, type Step, Wait, WaitQueue } from '../../core/base/step.js';
import { NullFile } from '../../core/file/open-file.js';
import { BAD_DESCRIPTOR } from '../../core/kernel/descriptor-table.js';
import type { Kernel } from '../../core/kernel/kernel.js';
import type { Task } from '../../core/kernel/task.js';
import { close as closeDescriptor } from '../../core/process/calls/files.js';
import type { Endpoint } from './control-block.js';
import { workAreaOf } from './tasks.js';

/** A socket that has been offered to other tasks and not yet taken. It holds a reference to the socket. */
interface Offer {
  readonly token: number;
  readonly socket: Endpoint;
  readonly giver: Task;
  /** The giver's descriptor, if that is the library's to take away. */
  fd: number | undefined;
  readonly ended: WaitQueue;
}

/** Far from any descriptor, so that a token cannot pass for one. */
const FIRST_TOKEN = 0x10000;

export class Offers {
  readonly byToken = new Map<unknown, Offer>();
  readonly bySocket = new Map<unknown, Offer>();
  nextToken = FIRST_TOKEN;

  end(offer: Offer): void {
    this.byToken.delete(offer.token);
    this.bySocket.delete(offer.socket);
    offer.socket.release();
    offer.ended.wake(0);
  }
}

/** Keeps the giver's descriptor in use between the other task's `openold` and its own `close`. */
export class PassedSocket extends NullFile {}

export function closepass(task: Task, fd: unknown): Outcome<number> {
  const socket = task.descriptors.socket(fd) as Outcome<Endpoint>;
  if (socket instanceof Failure) return socket;
  const offers = task.kernel.state(Offers);
  const earlier = offers.bySocket.get(socket);
  if (earlier) return earlier.token;
  const offer = { token: offers.nextToken++, socket, giver: task, fd: fd as number, ended: new WaitQueue() };
  socket.retain();
  offers.byToken.set(offer.token, offer);
  offers.bySocket.set(socket, offer);
  return offer.token;
}

/** For a giver whose descriptors a real kernel keeps, and which puts its own out of use. */
export function leaveDescriptorTo(kernel: Kernel, token: number): void {
  (kernel.state(Offers).byToken.get(token) as Offer).fd = undefined;
}

export function openold(task: Task, token: unknown): Outcome<number> {
  const offers = task.kernel.state(Offers);
  const offer = offers.byToken.get(token);
  if (!offer || workAreaOf(offer.giver).addressSpace !== workAreaOf(task).addressSpace) return INVALID;
  const refusal = task.descriptors.refuseNewFile();
  if (refusal) return refusal;
  const { socket, giver, fd } = offer;
  if (fd !== undefined && giver.descriptors.file(fd) === socket) {
    for (const call of giver.blockedOn(fd)) call.finish(BAD_DESCRIPTOR);
    giver.descriptors.close(fd);
    giver.descriptors.install(new PassedSocket(task.kernel), false, fd);
  }
  const taken = task.descriptors.install(socket);
  if (socket.signalsIo) socket.owner = task.pid;
  workAreaOf(task).hasHadSocket = true;
  offers.end(offer);
  return taken;
}

function handOver(kernel: Kernel, offer: Offer): Step<void> {
  if (!kernel.state(Offers).byToken.has(offer.token)) return undefined;
  return new Wait([offer.ended], () => handOver(kernel, offer));
}

export function close(task: Task, fd: unknown): Step<void> {
  const { kernel } = task;
  const offer = kernel.state(Offers).bySocket.get(task.descriptors.file(fd));
  const step = closeDescriptor(task, fd);
  return offer ? handOver(kernel, offer) : step;
}
