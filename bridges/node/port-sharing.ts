// What `reuseAddr` and `reusePort` mean. Node promises an effect, and picks the option that has it on each platform.
import { reuseaddrSameUdp, reuseportSameAddress } from '../../core/inet/sharing.quirks.js';
import { taskOf } from '../../core/network/spawn.js';
import type { Descriptor } from './descriptor.js';
import { type Place, systemError } from './errors.js';

/** Lets datagram sockets bind the very same address and port. */
export function shareAddress(descriptor: Descriptor): void {
  const { os } = descriptor;
  const needsMore = 'SO_REUSEPORT' in os.constants && taskOf(os).kernel.ask(reuseaddrSameUdp) === 'never';
  descriptor.setOption('SOL_SOCKET', needsMore ? 'SO_REUSEPORT' : 'SO_REUSEADDR', 1);
}

/** Spreads connections or datagrams over the sockets of a port. Node refuses where the platform cannot. */
export function balancePort(descriptor: Descriptor, syscall: string, place: Place): void {
  const { os } = descriptor;
  if ('SO_REUSEPORT_LB' in os.constants) return descriptor.setOption('SOL_SOCKET', 'SO_REUSEPORT_LB', 1);
  const spreads = 'SO_REUSEPORT' in os.constants && taskOf(os).kernel.ask(reuseportSameAddress) === 'spread';
  if (!spreads) throw systemError('ENOTSUP', syscall, place);
  descriptor.setOption('SOL_SOCKET', 'SO_REUSEPORT', 1);
}
