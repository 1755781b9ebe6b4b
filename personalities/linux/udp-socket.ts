import { Failure, type Outcome, type Step } from '../../core/base/step.js';
import type { Arrival } from '../../core/ip/input.js';
import type { Path } from '../../core/ip/routes.js';
import type { ReceiveRequest, SendRequest } from '../../core/socket/message.js';
import { UdpSocket } from '../../core/udp/socket.js';
import { type IpAddress, isV4 } from '../../core/wire/address.js';
import { KeptValue } from '../shared/common/inert-option.js';
import { ArrivalTimes } from './arrival-times.js';
import { keepRoute } from './cached-route.js';

export class UdpBudget {
  /** The last number of `udp_mem`, in bytes. Past it, not even `udp_rmem_min` is granted. */
  ceiling = Infinity;
}

/** What IPV6_MTU was set to; 0 for nothing. */
export const chosenMtu = new KeptValue(0);

/** Keeps what `udp_mem`, SIOCGSTAMP and IPV6_MTU need. */
export class LinuxUdpSocket extends UdpSocket {
  readonly arrivalTimes = new ArrivalTimes(this);

  override deliver(arrival: Arrival, sourcePort: number, start: number, end: number): void {
    const { kernel, inbox } = this;
    const { memory } = kernel.udp;
    const isOverBudget = memory >= kernel.limits.udpMemory && memory >= kernel.state(UdpBudget).ceiling;
    if (isOverBudget) return kernel.counters.drop('receive-buffer-full');
    const queued = inbox.length;
    super.deliver(arrival, sourcePort, start, end);
    this.arrivalTimes.noteDelivery(queued);
  }

  override receive(request: ReceiveRequest): Step<number> {
    const queued = this.inbox.length;
    const step = super.receive(request);
    this.arrivalTimes.noteReceive(request, step, queued);
    return step;
  }

  override pathFor(destination: IpAddress, scopeId: number, request?: SendRequest): Outcome<Path> {
    const path = super.pathFor(destination, scopeId, request);
    if (request?.to === undefined && !(path instanceof Failure)) keepRoute(this);
    const mtu = isV4(destination) ? 0 : chosenMtu.of(this);
    return mtu === 0 || path instanceof Failure ? path : { ...path, mtu: Math.min(path.mtu, mtu) };
  }
}
