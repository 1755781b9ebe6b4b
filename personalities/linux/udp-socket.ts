import type { Arrival } from '../../core/ip/input.js';
import { UdpSocket } from '../../core/udp/socket.js';

export class UdpBudget {
  /** The last number of `udp_mem`, in bytes. Past it, not even `udp_rmem_min` is granted. */
  ceiling = Infinity;
}

export class LinuxUdpSocket extends UdpSocket {
  override deliver(arrival: Arrival, sourcePort: number, start: number, end: number): void {
    const { kernel } = this;
    const { memory } = kernel.udp;
    const isOverBudget = memory >= kernel.limits.udpMemory && memory >= kernel.state(UdpBudget).ceiling;
    if (isOverBudget) kernel.counters.drop('receive-buffer-full');
    else super.deliver(arrival, sourcePort, start, end);
  }
}
