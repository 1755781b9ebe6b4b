// Tasks and address spaces, and the passing of sockets between tasks.
import type { Kernel } from '../../core/kernel.js';
import { close as closeDescriptor } from '../../core/process/calls/files.js';
import { BAD_DESCRIPTOR } from '../../core/process/descriptor-table.js';
import { NullFile } from '../../core/process/open-file.js';
import { Task } from '../../core/process/task.js';
import { Failure, INVALID, type Outcome, type Step, Wait, WaitQueue, whenDone } from '../../core/step.js';
import { exitOpenSockets } from './calls.quirks.js';
import { type Endpoint, isEndpoint } from './control-block.js';
import { Build, STANDARD_STREAMS } from './sockcfg.js';
import { StreamEndpoint } from './stream.js';

/** What the library and the system know of one task. */
interface WorkArea {
  /** Tasks with the same number share memory. */
  addressSpace: number;
  hasHadSocket: boolean;
  readonly subtasks: Set<Task>;
  parent?: Task;
}

/** A socket that has been offered to other tasks and not yet taken. It holds a reference to the socket. */
interface Offer {
  readonly token: number;
  readonly socket: Endpoint;
  readonly giver: Task;
  readonly fd: number;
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

const workAreas = new WeakMap<Task, WorkArea>();

export function workAreaOf(task: Task): WorkArea {
  let area = workAreas.get(task);
  if (!area) workAreas.set(task, (area = { addressSpace: task.uid, hasHadSocket: false, subtasks: new Set() }));
  return area;
}

function startTask({ kernel, host, uid }: Task): Task {
  const task = new Task(kernel, host, uid);
  const streams = new NullFile(kernel);
  for (let fd = 0; fd < STANDARD_STREAMS; fd++) task.descriptors.install(streams);
  return task;
}

export function attach(parent: Task): Task {
  const subtask = startTask(parent);
  const { addressSpace, subtasks } = workAreaOf(parent);
  Object.assign(workAreaOf(subtask), { addressSpace, parent });
  subtasks.add(subtask);
  return subtask;
}

export function submit(submitter: Task): Task {
  const job = startTask(submitter);
  workAreaOf(job).addressSpace = -job.pid;
  return job;
}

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

export function openold(task: Task, token: unknown): Outcome<number> {
  const offers = task.kernel.state(Offers);
  const offer = offers.byToken.get(token);
  if (!offer || workAreaOf(offer.giver).addressSpace !== workAreaOf(task).addressSpace) return INVALID;
  const refusal = task.descriptors.refuseNewFile();
  if (refusal) return refusal;
  const { socket, giver, fd } = offer;
  if (giver.descriptors.file(fd) === socket) {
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
  const file = task.descriptors.file(fd);
  const offer = kernel.state(Offers).bySocket.get(file);
  const step = closeDescriptor(task, fd);
  if (offer) return handOver(kernel, offer);
  if (!(file instanceof StreamEndpoint) || file.block.isDetached) return step;
  return whenDone(step, (outcome) => file.unreportedError() ?? outcome);
}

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
