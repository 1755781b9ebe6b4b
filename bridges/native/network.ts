import { constants } from 'node:os';
import { NotReproducedError, UsageError } from '../../core/errors.js';
import type { Personality } from '../../core/personality/personality.js';
import { MILLISECONDS } from '../../core/sim/faults.js';
import { Host } from '../../core/sim/host.js';
import { Network } from '../../core/sim/network.js';
import { validate } from '../../core/validate.js';
import { NativeHost } from './host.js';
import type { Namespace } from './namespace.js';
import { OwnerSignals } from './owner-signals.js';
import { holdBack } from './signals.js';
import { settleThreads } from './threads.js';

/** The names that lose where one number has two. */
const ALIASES = ['EWOULDBLOCK', 'EDEADLOCK', 'ENOTSUP'];
const LONGEST_TIMER_MS = 2 ** 31 - 1;

const open = new Set<NativeNetwork>();
// Node waits for its threads when it exits, and one may be blocked in a call.
process.once('exit', () => open.forEach((network) => network.close()));

/** The hosts of one stage on the real kernel, and the real clock. */
export class NativeNetwork {
  readonly hosts: NativeHost[] = [];
  readonly ownerSignals = new OwnerSignals();
  private readonly origin = performance.now();
  private readonly timers = new Set<NodeJS.Timeout>();

  /** @param personality gives the numbers and layouts; none of its behaviour is used */
  constructor(readonly personality: Personality) {
    holdBack(constants.signals.SIGPIPE);
    open.add(this);
  }

  join(name: string, addresses: readonly string[], namespace?: Namespace): NativeHost {
    const host = new NativeHost(this, name, addresses, namespace);
    this.hosts.push(host);
    return refuseTheRest(host, Host.prototype, 'host');
  }

  now(): number {
    return performance.now() - this.origin;
  }

  sleep(milliseconds: number): Promise<void> {
    this.checkOpen();
    const delay = Math.min(validate('time to sleep', MILLISECONDS, milliseconds), LONGEST_TIMER_MS);
    return new Promise((resolve) => {
      const timer = setTimeout(() => {
        this.timers.delete(timer);
        this.ownerSignals.deliver();
        settleThreads();
        // Calls that have ended by now report first.
        setImmediate(resolve);
      }, delay);
      this.timers.add(timer);
    });
  }

  errorName(errno: number): string {
    const numbers = this.personality.abi.definition.errno;
    for (const name in numbers) if (numbers[name] === errno && !ALIASES.includes(name)) return name;
    return `errno ${errno}`;
  }

  close(): void {
    if (!open.delete(this)) return;
    for (const timer of this.timers) clearTimeout(timer);
    for (const host of this.hosts) host.close();
    this.ownerSignals.close();
  }

  checkOpen(): void {
    if (!open.has(this)) throw new UsageError('The network is closed.');
  }

  /** This, for a scenario. What only a virtual network can do, such as `partition`, says so. */
  asNetwork(): Network {
    return refuseTheRest(this, Network.prototype, 'network') as unknown as Network;
  }
}

function refuseTheRest<T extends object>(object: T, virtual: object, subject: string): T {
  for (const [name, { get }] of Object.entries(Object.getOwnPropertyDescriptors(virtual))) {
    if (name in object) continue;
    const refuse = (): never => {
      throw new NotReproducedError(`${subject}.${name}`, 'native');
    };
    Object.defineProperty(object, name, get ? { get: refuse } : { value: refuse, writable: true });
  }
  return object;
}
