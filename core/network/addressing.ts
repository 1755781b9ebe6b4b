// Checks the addresses and routes that a user gives a host.
import { z } from 'zod';
import { UsageError } from '../base/errors.js';
import {
  BROADCAST,
  broadcastOf,
  contains,
  formatAddress,
  type IpAddress,
  isLoopback,
  isMulticast,
  isUnspecified,
  isV4,
  parseAddress,
  parseSubnet,
  type Subnet,
  unmap,
} from '../wire/address.js';
import { IPV6_MIN_MTU } from '../wire/ip.js';

/** One address, or several. */
export type Addresses = string | readonly string[];

export const ADDRESSES = z.union(
  [z.string(), z.array(z.string()).min(1)],
  'expected an address such as "10.0.0.1/24", or an array of them',
);

export const INTERFACE_NAME = z
  .string()
  .regex(/^\w[\w.-]{0,14}$/, 'expected 1 to 15 letters, digits, "_", "." or "-", such as "ps0"');

function listOf(addresses: Addresses): readonly string[] {
  return typeof addresses === 'string' ? [addresses] : addresses;
}

function whyUnusable(subnet: Subnet, mtu: number): string | undefined {
  const { address } = subnet;
  if (isLoopback(address)) return 'every host has it already. For loopback alone, give no address';
  if (isUnspecified(address)) return 'it is the wildcard address';
  if (isMulticast(address)) return 'it is a multicast address';
  if (address === BROADCAST || address === broadcastOf(subnet)) return 'it is a broadcast address';
  if (unmap(address) !== address) return 'it is IPv4-mapped. Give the IPv4 address itself';
  return !isV4(address) && mtu < IPV6_MIN_MTU ? `IPv6 needs an MTU of ${IPV6_MIN_MTU} or more` : undefined;
}

/** The addresses for an interface with that MTU. */
export function interfaceSubnets(addresses: Addresses, mtu: number): Subnet[] {
  const seen = new Set<IpAddress>();
  return listOf(addresses).map((text) => {
    const subnet = parseSubnet(text);
    const reason = seen.has(subnet.address) ? 'it is given twice' : whyUnusable(subnet, mtu);
    if (reason) throw new UsageError(`A host cannot take the address ${formatAddress(subnet.address)}: ${reason}.`);
    seen.add(subnet.address);
    return subnet;
  });
}

export function unreachableGateway(gateway: IpAddress): UsageError {
  return new UsageError(`The gateway ${formatAddress(gateway)} is not on any subnet of this host.`);
}

export function gatewaysWithin(subnets: readonly Subnet[], gateways: Addresses): IpAddress[] {
  return listOf(gateways).map((text) => {
    const gateway = parseAddress(text);
    if (!subnets.some((subnet) => contains(subnet, gateway))) throw unreachableGateway(gateway);
    return gateway;
  });
}

/** The destination of a default route through `gateway`. */
export function everywhere(gateway: IpAddress): Subnet {
  return { address: isV4(gateway) ? 0 : 0n, prefix: 0 };
}

/** A route's destination. Without a prefix length it is one host. */
export function routeDestination(text: string): Subnet {
  const subnet = parseSubnet(text);
  return text.includes('/') ? subnet : { address: subnet.address, prefix: isV4(subnet.address) ? 32 : 128 };
}
