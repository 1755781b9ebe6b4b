// `native`: the library's calls, made on this machine's own kernel.
import { existsSync } from 'node:fs';
import type { NetworkOptions } from '../../core/network/network.js';
import type { Scenario } from '../../core/network/scenario.js';
import { linux6 } from '../../personalities/linux/index.js';
import { canMakeNamespaces, Namespace } from './namespace.js';
import { NativeNetwork } from './network.js';

export { canMakeNamespaces };
export { canBeOtherUsers } from './system-call.js';

const SMALLEST_IPV6_MTU = 1280;

/** The addresses that the hosts of a virtual stage have. */
function addressesOf(number: number, mtu: number): string[] {
  const hasIpv6 = mtu >= SMALLEST_IPV6_MTU && existsSync('/proc/net/if_inet6');
  return [`10.0.0.${number}`, ...(hasIpv6 ? [`fd00::${number}`] : [])];
}

/**
 * Two hosts on the real kernel: two new network namespaces with a link between them, and no way out.
 * Without the right to make those, both hosts are the machine's loopback, and other destinations are refused.
 */
export function nativeStage({
  loopback = !canMakeNamespaces(),
  ...options
}: NetworkOptions & { loopback?: boolean } = {}): Scenario {
  const network = new NativeNetwork(linux6(), options);
  try {
    const [os, peer] = ['os', 'peer'].map((name, at) =>
      loopback ? network.join(name, []) : network.join(name, addressesOf(at + 1, network.mtu), new Namespace()),
    );
    network.connectHosts();
    return { os: os.spawn(), peer: peer.spawn(), network: network.asNetwork() };
  } catch (error) {
    network.close();
    throw error;
  }
}

/** One process, in a new namespace that has only a loopback. */
export function nativeLoopbackHost(): Omit<Scenario, 'peer'> {
  const namespace = new Namespace();
  const network = new NativeNetwork(linux6());
  return { os: network.join('os', [], namespace).spawn(), network: network.asNetwork() };
}
