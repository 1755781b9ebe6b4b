// The virtual hosts that a program runs on.
import { networkInterfaces } from 'node:os';
import type { Personality } from '../../core/kernel/personality.js';
import type { Host } from '../../core/network/host.js';
import type { NetworkOptions } from '../../core/network/network.js';
import { IPV6_MIN_MTU } from '../../core/wire/ip.js';
import { Network } from '../../index.js';
import type { DeviceOptions } from '../tun/index.js';

export interface HostSettings {
  readonly network: NetworkOptions;
  readonly tun?: DeviceOptions;
}

export function hasFaults(options: NetworkOptions): boolean {
  return Object.keys(options).some((key) => key !== 'seed' && key !== 'mtu');
}

/** The program's peers are mostly its own children, so faults apply to the loopback too. */
export async function openHost(personality: Personality, { network: options, tun }: HostSettings): Promise<Host> {
  const { seed, mtu, ...faults } = options;
  const faultyLoopback = hasFaults(options);
  const network = new Network({ seed, mtu, ...faults, clock: 'real', faultyLoopback });
  try {
    const host = network.addHost({ name: 'the host', personality });
    if (tun)
      (await import('../tun/index.js')).attachTun(host, { ...tun, mtu, faults: faultyLoopback ? faults : undefined });
    else takeRealAddresses(host);
    return host;
  } catch (error) {
    network.close();
    throw error;
  }
}

/** A host to which `polysock on` can move a process. */
export interface Guest {
  readonly name: string;
  readonly personality: Personality;
}

/** Among several, the host of the command itself. */
export const SCRIPT_HOST = 'script';
const SCRIPT_NUMBER = 254;

export function addressOfGuest(index: number): string {
  return `10.0.0.${index + 1}`;
}

/**
 * Hosts on one link, to which alone the faults apply. That of the command comes first.
 * @returns each with the addresses that it has there
 */
export function openHosts(
  personality: Personality,
  guests: readonly Guest[],
  options: NetworkOptions,
): [Host, string[]][] {
  const network = new Network({ ...options, clock: 'real' });
  return [{ name: SCRIPT_HOST, personality }, ...guests].map((guest, place) => {
    const number = place || SCRIPT_NUMBER;
    const address = [
      `${addressOfGuest(number - 1)}/24`,
      ...(network.link.mtu >= IPV6_MIN_MTU ? [`fd00::${number}/64`] : []),
    ];
    return [network.addHost({ ...guest, address }), address];
  });
}

export function aloneInSubnet(address: string): string {
  return `${address}/${address.includes(':') ? 128 : 32}`;
}

/**
 * A program learns the machine's addresses from netlink and from /etc/hosts, and expects to be able to bind them.
 * Each is alone in its subnet, so that no neighbour seems to be within reach.
 */
export function takeRealAddresses(host: Host): void {
  const hasIpv6 = host.network.link.mtu >= IPV6_MIN_MTU;
  const addresses = Object.values(networkInterfaces())
    .flatMap((list) => list ?? [])
    .filter(({ internal, family, scopeid }) => !internal && (family === 'IPv4' || (hasIpv6 && !scopeid)))
    .map(({ address }) => aloneInSubnet(address));
  if (addresses.length > 0) host.attach(host.network.link, { address: [...new Set(addresses)] });
}
