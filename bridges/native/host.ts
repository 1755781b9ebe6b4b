import { z } from 'zod';
import type { Personality } from '../../core/personality/personality.js';
import type { Process } from '../../core/process/process.js';
import { validate } from '../../core/validate.js';
import type { Namespace } from './namespace.js';
import type { NativeNetwork } from './network.js';
import { PrivateDirectory } from './paths.js';
import { processOf } from './process.js';
import { NativeTask } from './task.js';

const SPAWN_OPTIONS = z.strictObject({ uid: z.uint32().optional() });
const NULL_DEVICE = Buffer.from('/dev/null\0');

/** A network namespace, or the machine's own loopback, in the role of a host. */
export class NativeHost {
  readonly personality: Personality;
  readonly tasks = new Map<number, NativeTask>();
  /** The `data` of each epoll registration. The kernel holds its index. */
  readonly epollData: unknown[] = [];
  /** The first process has the real id, so that SO_PEERCRED agrees with it. */
  private nextPid = process.pid;
  private paths: PrivateDirectory | undefined;

  constructor(
    readonly network: NativeNetwork,
    readonly name: string,
    readonly addresses: readonly string[],
    readonly namespace?: Namespace,
  ) {
    this.personality = network.personality;
  }

  get address(): string {
    return this.addresses[0] ?? '127.0.0.1';
  }

  get directory(): PrivateDirectory {
    return (this.paths ??= new PrivateDirectory());
  }

  spawn(options: { uid?: number } = {}): Process {
    this.network.checkOpen();
    const task = this.newTask(validate('spawn', SPAWN_OPTIONS, options).uid ?? 0);
    for (let fd = 0; fd < 3; fd++) task.install('open', task.call('open', [NULL_DEVICE, task.numbers.O_RDWR]));
    return processOf(task);
  }

  newTask(uid: number): NativeTask {
    const task = new NativeTask(this, uid, this.nextPid++);
    this.tasks.set(task.pid, task);
    return task;
  }

  /** Runs an action that makes sockets, which then belong to this host. */
  inside<T>(action: () => T): T {
    return this.namespace ? this.namespace.visit(action) : action();
  }

  close(): void {
    for (const task of [...this.tasks.values()]) task.end('the network was closed');
    this.namespace?.close();
    this.paths?.remove();
  }
}
