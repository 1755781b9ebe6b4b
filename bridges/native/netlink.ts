// Just enough of rtnetlink(7) to wire two namespaces together.
import { addressBytes, type IpAddress, isV4, type Subnet } from '../../core/wire/address.js';
import { ACKNOWLEDGE, attribute, CREATE, linkHeader, request, text, words } from '../libc/netlink.js';

const [AF_INET, AF_INET6] = [2, 10];
const [RTM_NEWLINK, RTM_DELLINK, RTM_GETLINK, RTM_NEWADDR] = [16, 17, 18, 20];
const [RTM_NEWROUTE, RTM_DELROUTE, RTM_GETROUTE] = [24, 25, 26];
const APPEND = 0x800;
const [IFLA_ADDRESS, IFLA_IFNAME, IFLA_MTU, IFLA_LINKINFO, IFLA_NET_NS_FD] = [1, 3, 4, 18, 28];
const [IFLA_INFO_KIND, IFLA_INFO_DATA, VETH_INFO_PEER] = [1, 2, 1];
const [IFA_LOCAL, IFA_BROADCAST, IFA_F_NODAD] = [2, 4, 0x2];
const [RTA_DST, RTA_OIF, RTA_GATEWAY] = [1, 4, 5];
const [RT_TABLE_MAIN, RTPROT_STATIC, RT_SCOPE_UNIVERSE, RT_SCOPE_LINK] = [254, 4, 0, 253];
const [RTN_UNICAST, RTN_LOCAL, ROUTE_TYPE_AT] = [1, 2, 7];
const [IFF_UP, IFF_RUNNING, IFF_NOARP] = [0x1, 0x40, 0x80];
const SHARED_MAC = Uint8Array.of(2, 0, 0, 0, 0, 1);

/**
 * Makes a veth pair with one end here and one in another namespace. Both ends get the same name, index and hardware
 * address, so that it needs no ARP and carries bare IP as a virtual link does.
 */
export function addCable(name: string, index: number, otherNamespace: number): void {
  const end = [linkHeader(index, IFF_NOARP), attribute(IFLA_IFNAME, text(name)), attribute(IFLA_ADDRESS, SHARED_MAC)];
  const farEnd = attribute(VETH_INFO_PEER, ...end, attribute(IFLA_NET_NS_FD, words(otherNamespace)));
  const kind = attribute(IFLA_LINKINFO, attribute(IFLA_INFO_KIND, text('veth')), attribute(IFLA_INFO_DATA, farEnd));
  request('make a veth pair', RTM_NEWLINK, ACKNOWLEDGE | CREATE, ...end, kind);
}

/** Gives an interface an IPv4 address on a /24 network, or an IPv6 address on a /64. */
export function addAddress(index: number, address: IpAddress): void {
  const bytes = addressBytes(address);
  const parts = isV4(address)
    ? [words(AF_INET | (24 << 8), index), attribute(IFA_BROADCAST, bytes.with(3, 255))]
    : [words(AF_INET6 | (64 << 8) | (IFA_F_NODAD << 16), index)];
  request('add an address', RTM_NEWADDR, ACKNOWLEDGE | CREATE, ...parts, attribute(IFA_LOCAL, bytes));
}

/** Whether packets for an address are delivered here yet. IPv6 arranges that some time after the address is added. */
export function isLocal(address: IpAddress): boolean {
  const header = words(isV4(address) ? AF_INET : AF_INET6, 0, 0);
  const route = request('look up a route', RTM_GETROUTE, 0, header, attribute(RTA_DST, addressBytes(address)));
  return route[ROUTE_TYPE_AT] === RTN_LOCAL;
}

export interface Route {
  readonly destination: Subnet;
  readonly gateway?: IpAddress;
}

export function changeRoute(change: 'add' | 'remove', index: number, { destination, gateway }: Route): void {
  const { address, prefix } = destination;
  const scope = gateway === undefined ? RT_SCOPE_LINK : RT_SCOPE_UNIVERSE;
  const parts = [
    // `struct rtmsg`.
    Buffer.of(isV4(address) ? AF_INET : AF_INET6, prefix, 0, 0, RT_TABLE_MAIN, RTPROT_STATIC, scope, RTN_UNICAST),
    words(0),
    attribute(RTA_DST, addressBytes(address)),
    attribute(RTA_OIF, words(index)),
    ...(gateway === undefined ? [] : [attribute(RTA_GATEWAY, addressBytes(gateway))]),
  ];
  if (change === 'add') request('add a route', RTM_NEWROUTE, ACKNOWLEDGE | CREATE | APPEND, ...parts);
  else request('remove a route', RTM_DELROUTE, ACKNOWLEDGE, ...parts);
}

export function bringUp(index: number, mtu: number): void {
  request(
    'bring an interface up',
    RTM_NEWLINK,
    ACKNOWLEDGE,
    linkHeader(index, IFF_UP),
    attribute(IFLA_MTU, words(mtu)),
  );
}

export function removeInterface(index: number): void {
  request('remove an interface', RTM_DELLINK, ACKNOWLEDGE, linkHeader(index));
}

export function isRunning(index: number): boolean {
  return (
    (request('read the state of an interface', RTM_GETLINK, 0, linkHeader(index)).readUInt32LE(8) & IFF_RUNNING) > 0
  );
}
