// The options and control messages at the IP and IPv6 levels that FreeBSD and Darwin share.
import { ancillaryOptions, ipControls } from '../../../core/inet/ancillary.js';
import type { InetSocket } from '../../../core/inet/inet-socket.js';
import { dontFragment, ipOptions, reporting } from '../../../core/inet/ip-options.js';
import type { NetworkInterface } from '../../../core/link/interface.js';
import { type Mechanism, mechanism } from '../../../core/socket/option.js';
import { isV4 } from '../../../core/wire/address.js';
import { isRaw } from '../common/option-terms.js';
import { atLevel } from '../common/tables.js';
import { BSD_CONSTANTS } from './constants.js';

export const USUAL_MEANING = 'the headers define it; it has its usual meaning on BSD systems';

const IFT_ETHER = 6;
const IFT_LOOP = 24;
const LINK_DATA_AT = 8;
const MAC_SIZE = 6;

/** `struct sockaddr_dl`: the interface's index and type, then its name and its hardware address. */
function linkAddress({ index, name, isLoopback, driver: { mac } }: NetworkInterface, leastSize: number): Uint8Array {
  const text = new TextEncoder().encode(name);
  const hardware = mac === undefined ? [] : [5, 4, 3, 2, 1, 0].map((place) => Math.floor(mac / 256 ** place) % 256);
  const bytes = new Uint8Array(Math.max(leastSize, LINK_DATA_AT + text.length + MAC_SIZE));
  const type = isLoopback ? IFT_LOOP : IFT_ETHER;
  bytes.set([bytes.length, BSD_CONSTANTS.AF_LINK, index & 0xff, index >> 8, type, text.length, hardware.length]);
  bytes.set([...text, ...hardware], LINK_DATA_AT);
  return bytes;
}

/** IP_RECVIF. */
export function arrivalInterface(addressSize: number): Mechanism {
  return reporting(({ packet, device }) =>
    isV4(packet.source)
      ? { level: 'IPPROTO_IP', type: 'IP_RECVIF', data: linkAddress(device, addressSize) }
      : undefined,
  );
}

/** The kernel keeps the low byte of whatever it is given. A 0 would stand for the default, so 256 takes its place. */
const ttl = mechanism({
  format: 'int',
  get: ({ inet }: InetSocket) => inet.ttl & 0xff,
  set: ({ inet }, value) => void (inet.options.ttl = value & 0xff || 256),
});

/** Reads -1 until it is set. */
const unicastHops = mechanism({
  format: 'int',
  get: ({ inet }: InetSocket) => inet.options.hopLimit,
  set: ({ inet }, limit) => void (inet.options.hopLimit = limit),
});

/** TCP takes it and stays as it is (`ip6_setpktopt`). */
function ignoredByTcp(option: Mechanism): Mechanism {
  return {
    ...option,
    set: (socket, value, task) => (socket.kind.type === 'SOCK_STREAM' ? undefined : option.set?.(socket, value, task)),
  };
}

export const sharedIpOptions = {
  ...atLevel('IPPROTO_IP', {
    IP_OPTIONS: ipOptions.headerOptions,
    IP_HDRINCL: { mechanism: ipOptions.includesHeader, settableOn: isRaw },
    IP_TOS: ipOptions.tos,
    IP_TTL: ttl,
    IP_DONTFRAG: dontFragment('default'),
    IP_RECVDSTADDR: ancillaryOptions.destination,
    IP_RECVTTL: ancillaryOptions.ttl,
    IP_RECVTOS: ancillaryOptions.tos,
    IP_MULTICAST_IF: ipOptions.multicastAddress,
    IP_MULTICAST_TTL: { mechanism: ipOptions.multicastTtl, size: 'int-or-one-byte', range: [0, 255] },
    IP_MULTICAST_LOOP: { mechanism: ipOptions.multicastLoop, size: 'int-or-one-byte' },
    IP_ADD_MEMBERSHIP: ipOptions.join,
    IP_DROP_MEMBERSHIP: ipOptions.leave,
  }),
  ...atLevel('IPPROTO_IPV6', {
    IPV6_V6ONLY: ipOptions.v6Only,
    IPV6_UNICAST_HOPS: { mechanism: unicastHops, range: [-1, 255] },
    IPV6_TCLASS: { mechanism: ipOptions.trafficClass, range: [-1, 255] },
    IPV6_DONTFRAG: ignoredByTcp(dontFragment('default')),
    IPV6_RECVPKTINFO: ancillaryOptions.packetInfo6,
    IPV6_RECVHOPLIMIT: ancillaryOptions.hopLimit,
    IPV6_RECVTCLASS: ancillaryOptions.trafficClass,
    IPV6_MULTICAST_IF: ipOptions.multicastIndex,
    IPV6_MULTICAST_HOPS: { mechanism: ipOptions.multicastTtl, range: [-1, 255] },
    IPV6_MULTICAST_LOOP: { mechanism: ipOptions.multicastLoop, range: [0, 1] },
    IPV6_JOIN_GROUP: ipOptions.join6,
    IPV6_LEAVE_GROUP: ipOptions.leave6,
  }),
};

export const sharedIpControls = {
  IPV6_PKTINFO: ipControls.packetInfo6,
  IPV6_HOPLIMIT: ipControls.hopLimit,
  IPV6_TCLASS: ipControls.trafficClass,
};
