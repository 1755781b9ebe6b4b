import { Failure, type Outcome, type Step } from '../../core/base/step.js';
import type { Arrival } from '../../core/ip/input.js';
import type { Path } from '../../core/ip/routes.js';
import { Msg, type ReceiveRequest, type SendRequest } from '../../core/socket/message.js';
import { Fifo } from '../../core/storage/fifo.js';
import { UdpSocket } from '../../core/udp/socket.js';
import { type IpAddress, isV4 } from '../../core/wire/address.js';
import { KeptValue } from '../shared/common/inert-option.js';

export class UdpBudget {
  /** The last number of `udp_mem`, in bytes. Past it, not even `udp_rmem_min` is granted. */
  ceiling = Infinity;
}

/** What IPV6_MTU was set to; 0 for nothing. */
export const chosenMtu = new KeptValue(0);

/** Keeps what `udp_mem`, SIOCGSTAMP and IPV6_MTU need. */
export class LinuxUdpSocket extends UdpSocket {
  /** When the newest of the queued datagrams came. Nobody looks at the clock until SIOCGSTAMP is first used. */
  private arrivals: Fifo<number> | undefined = undefined;
  private lastRead: number | 'untimed' | undefined = undefined;

  override deliver(arrival: Arrival, sourcePort: number, start: number, end: number): void {
    const { kernel, inbox } = this;
    const { memory } = kernel.udp;
    const isOverBudget = memory >= kernel.limits.udpMemory && memory >= kernel.state(UdpBudget).ceiling;
    if (isOverBudget) return kernel.counters.drop('receive-buffer-full');
    const queued = inbox.length;
    super.deliver(arrival, sourcePort, start, end);
    if (inbox.length > queued) this.arrivals?.push(kernel.scheduler.epochTime());
  }

  override receive(request: ReceiveRequest): Step<number> {
    const { arrivals, inbox } = this;
    const queued = inbox.length;
    const step = super.receive(request);
    if (typeof step !== 'number' || queued === 0 || request.flags & Msg.MSG_ERRQUEUE) return step;
    const isTimed = arrivals?.length === queued;
    this.lastRead = isTimed ? (inbox.length < queued ? arrivals.shift() : arrivals.peek()) : 'untimed';
    return step;
  }

  /** SIOCGSTAMP: when the datagram that was last read had arrived. For one that was not timed, it is now. */
  lastArrival(): number | undefined {
    this.arrivals ??= new Fifo();
    if (this.lastRead === 'untimed') this.lastRead = this.kernel.scheduler.epochTime();
    return this.lastRead;
  }

  override pathFor(destination: IpAddress, scopeId: number, request?: SendRequest): Outcome<Path> {
    const path = super.pathFor(destination, scopeId, request);
    const mtu = isV4(destination) ? 0 : chosenMtu.of(this);
    return mtu === 0 || path instanceof Failure ? path : { ...path, mtu: Math.min(path.mtu, mtu) };
  }
}
