import { z } from 'zod';
import { NotReproducedError, UsageError } from '../../core/base/errors.js';
import { validate } from '../../core/base/validate.js';
import type { Personality } from '../../core/kernel/personality.js';
import { everywhere, interfaceSubnets, routeDestination, unreachableGateway } from '../../core/network/addressing.js';
import { HostInterface } from '../../core/network/host-interface.js';
import type { RouteOptions } from '../../core/network/host.js';
import type { Process } from '../../core/network/process.js';
import { contains, isV4, parseAddress } from '../../core/wire/address.js';
import { offLoopback } from '../real/addresses.js';
import { processOf } from '../real/process.js';
import { refuseTheRest } from '../real/refusal.js';
import type { RealHost } from '../real/task.js';
import { PrivateDirectory } from './directory.js';
import { machineHeaders } from './headers.js';
import { LINK_INDEX, type Namespace } from './namespace.js';
import type { NativeNetwork } from './network.js';
import { NativeTask } from './task.js';

const SPAWN_OPTIONS = z.strictObject({ uid: z.uint32().optional() });
const ROUTE_OPTIONS = z.strictObject({
  to: z.string().optional(),
  via: z.string(),
  interface: z.literal('eth0').optional(),
});

/** A network namespace, or the machine's own loopback, in the role of a host. */
export class NativeHost implements RealHost {
  readonly personality: Personality;
  readonly tasks = new Map<number, NativeTask>();
  readonly userData: unknown[] = [];
  readonly headers = machineHeaders;
  readonly platform = 'native';
  /** The first process has the real id, so that SO_PEERCRED agrees with it. */
  private nextPid = process.pid;
  private paths: PrivateDirectory | undefined = undefined;

  constructor(
    readonly network: NativeNetwork,
    readonly name: string,
    readonly addresses: readonly string[],
    readonly namespace?: Namespace,
  ) {
    this.personality = network.personality;
  }

  get isUnguarded(): boolean {
    return !this.namespace;
  }

  get address(): string {
    return this.addresses[0] ?? '127.0.0.1';
  }

  /** The facts of its end of the link, which cannot be changed. */
  interface(name = 'eth0'): Pick<HostInterface, 'name' | 'index' | 'mtu' | 'isUp'> {
    if (name !== 'eth0' || !this.namespace) throw new NotReproducedError(`host.interface("${name}")`, 'native');
    const facts = { name, index: LINK_INDEX, mtu: this.network.mtu, isUp: true };
    return refuseTheRest(facts, HostInterface.prototype, 'interface');
  }

  addRoute(options: RouteOptions): () => void {
    if (!this.namespace) throw offLoopback('add a route');
    const { to, via } = validate('route', ROUTE_OPTIONS, options);
    const gateway = parseAddress(via);
    if (!interfaceSubnets(this.subnets, this.network.mtu).some((subnet) => contains(subnet, gateway))) {
      throw unreachableGateway(gateway);
    }
    const destination = to === undefined ? everywhere(gateway) : routeDestination(to);
    if (isV4(gateway) !== isV4(destination.address)) throw new UsageError('A route cannot mix IPv4 and IPv6.');
    return this.namespace.addRoute({ destination, gateway });
  }

  private get subnets(): string[] {
    return this.addresses.map((address) => `${address}/${address.includes(':') ? 64 : 24}`);
  }

  get directory(): PrivateDirectory {
    return (this.paths ??= new PrivateDirectory());
  }

  spawn(options: { uid?: number } = {}): Process {
    this.network.checkOpen();
    const task = this.newTask(validate('spawn', SPAWN_OPTIONS, options).uid ?? 0);
    for (let fd = 0; fd < 3; fd++) task.openNullDevice();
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
