// What `reuseAddr` and `reusePort` mean. Node promises an effect, and picks the option that has it on each platform.
import { fail } from '../../core/base/step.js';
import { reuseaddrSameUdp, reuseportSameAddress } from '../../core/inet/sharing.quirks.js';
import { socketError, taskOf } from '../../core/network/spawn.js';
import type { Descriptor } from './descriptor.js';

/** Lets datagram sockets bind the very same address and port. */
export function shareAddress(descriptor: Descriptor): unknown {
  const { os } = descriptor;
  const needsMore = 'SO_REUSEPORT' in os.constants && taskOf(os).kernel.ask(reuseaddrSameUdp) === 'never';
  return descriptor.setOption('SOL_SOCKET', needsMore ? 'SO_REUSEPORT' : 'SO_REUSEADDR', 1);
}

/** Spreads connections or datagrams over the sockets of a port. Node refuses where the platform cannot. */
export function balancePort(descriptor: Descriptor): unknown {
  const { os } = descriptor;
  const { kernel } = taskOf(os);
  if ('SO_REUSEPORT_LB' in os.constants) return descriptor.setOption('SOL_SOCKET', 'SO_REUSEPORT_LB', 1);
  const spreads = 'SO_REUSEPORT' in os.constants && kernel.ask(reuseportSameAddress) === 'spread';
  if (spreads) return descriptor.setOption('SOL_SOCKET', 'SO_REUSEPORT', 1);
  return socketError(kernel, 'setsockopt', fail('EOPNOTSUPP', reuseportSameAddress));
}
