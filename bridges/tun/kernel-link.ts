// The kernel's interface on a device, through rtnetlink(7).
import { existsSync, readFileSync } from 'node:fs';
import { UsageError } from '../../core/base/errors.js';
import { addressBytes, formatAddress, isV4, readV6, type Subnet } from '../../core/wire/address.js';
import { SystemCallError } from '../libc/libc.js';
import { ACKNOWLEDGE, attribute, CREATE, findAttribute, linkHeader, request, text, words } from '../libc/netlink.js';

const [AF_INET, AF_INET6] = [2, 10];
const [RTM_NEWLINK, RTM_GETLINK, RTM_NEWADDR, RTM_DELADDR] = [16, 18, 20, 21];
const [IFLA_IFNAME, IFLA_MTU, IFLA_LINKINFO, IFLA_INFO_DATA] = [3, 4, 18, 2];
const [IFLA_TUN_PI, IFLA_TUN_VNET_HDR] = [4, 5];
const [IFA_ADDRESS, IFA_LOCAL] = [1, 2];
const IFF_UP = 0x1;
/** In `struct ifinfomsg`. */
const [INDEX_AT, FLAGS_AT, ATTRIBUTES_AT] = [4, 8, 16];
const IPV6_ADDRESSES = '/proc/thread-self/net/if_inet6';

export interface KernelLink {
  readonly name: string;
  readonly index: number;
  readonly mtu: number;
  readonly isUp: boolean;
  /** Which headers come before each packet, as the last program to attach asked. */
  readonly hasPacketInfo: boolean;
  readonly hasVirtioHeader: boolean;
}

/** The interface of that name as it is now, if there is one. */
export function findLink(name: string): KernelLink | undefined {
  let reply: Buffer;
  try {
    reply = request(`look for ${name}`, RTM_GETLINK, 0, linkHeader(0), attribute(IFLA_IFNAME, text(name)));
  } catch (error) {
    if (error instanceof SystemCallError && error.code === 'ENODEV') return undefined;
    throw error;
  }
  const attributes = reply.subarray(ATTRIBUTES_AT);
  const ofDriver = findAttribute(findAttribute(attributes, IFLA_LINKINFO), IFLA_INFO_DATA);
  return {
    name,
    index: reply.readInt32LE(INDEX_AT),
    mtu: findAttribute(attributes, IFLA_MTU)?.readUInt32LE() ?? 0,
    isUp: (reply.readUInt32LE(FLAGS_AT) & IFF_UP) !== 0,
    hasPacketInfo: findAttribute(ofDriver, IFLA_TUN_PI)?.[0] === 1,
    hasVirtioHeader: findAttribute(ofDriver, IFLA_TUN_VNET_HDR)?.[0] === 1,
  };
}

/** @returns false if what was to be made is there already */
function change(action: string, type: number, flags: number, ...parts: Buffer[]): boolean {
  try {
    request(action, type, ACKNOWLEDGE | flags, ...parts);
    return true;
  } catch (error) {
    const code = error instanceof SystemCallError && error.code;
    if (code === 'EEXIST') return false;
    if (code !== 'EPERM') throw error;
    throw new UsageError(`You have no right to ${action}: that takes CAP_NET_ADMIN. Have root do it with "ip".`);
  }
}

export function setMtu({ name, index }: KernelLink, mtu: number): void {
  change(`set the MTU of ${name}`, RTM_NEWLINK, 0, linkHeader(index), attribute(IFLA_MTU, words(mtu)));
}

export function setUp({ name, index }: KernelLink, isUp: boolean): void {
  change(`bring ${name} ${isUp ? 'up' : 'down'}`, RTM_NEWLINK, 0, words(0, index, isUp ? IFF_UP : 0, IFF_UP));
}

function addressParts(index: number, { address, prefix }: Subnet): Buffer[] {
  const header = words((isV4(address) ? AF_INET : AF_INET6) | (prefix << 8), index);
  return [header, attribute(IFA_LOCAL, addressBytes(address)), attribute(IFA_ADDRESS, addressBytes(address))];
}

/** @returns whether the address is new to the interface */
export function addAddress({ name, index }: KernelLink, subnet: Subnet): boolean {
  const action = `give ${name} the address ${formatAddress(subnet.address)}`;
  return change(action, RTM_NEWADDR, CREATE, ...addressParts(index, subnet));
}

export function removeAddress({ name, index }: KernelLink, subnet: Subnet): void {
  change(`take an address from ${name}`, RTM_DELADDR, 0, ...addressParts(index, subnet));
}

export function ipv6AddressesOf({ index }: KernelLink): Subnet[] {
  const rows = existsSync(IPV6_ADDRESSES) ? readFileSync(IPV6_ADDRESSES, 'latin1').split('\n') : [];
  return rows
    .map((row) => row.split(' '))
    .filter(([, owner]) => parseInt(owner, 16) === index)
    .map(([hex, , prefix]) => ({ address: readV6(Buffer.from(hex, 'hex'), 0), prefix: parseInt(prefix, 16) }));
}
