// The options and control messages of IP, IPv6 and UDP.
import { encodeInts, readSized } from '../../core/abi/numbers.js';
import { fail, INVALID, type Outcome } from '../../core/base/step.js';
import { ipControls } from '../../core/inet/ancillary.js';
import { type InetSocket, isInet } from '../../core/inet/inet-socket.js';
import { ipOptions, reporting } from '../../core/inet/ip-options.js';
import { RawSocket } from '../../core/inet/raw.js';
import type { NetworkInterface } from '../../core/link/interface.js';
import type { ControlBinding } from '../../core/socket/control.js';
import { type Mechanism, mechanism, type Membership } from '../../core/socket/option.js';
import { UdpSocket } from '../../core/udp/socket.js';
import { addressBytes, isUnspecified, isV4, unmap } from '../../core/wire/address.js';
import { viewOf } from '../../core/wire/fields.js';
import { arrivalInterface, sharedIpControls, sharedIpOptions } from '../shared/bsd/ip-options.js';
import { groupOptions } from '../shared/common/group-options.js';
import { atLevel } from '../shared/common/tables.js';
import { readIn } from './sources.js';

const INT_SIZE = 4;
const SOCKADDR_DL_SIZE = 20;
const IN_PKTINFO_SIZE = 12;
const IP_MREQN_SIZE = 12;
const IFNAMSIZ = 16;
const LARGEST_INT = 2 ** 31 - 1;

/** Only the upper end is checked, and a negative number gives its low byte. */
const UP_TO_A_BYTE = { range: [-LARGEST_INT - 1, 0xff] } as const;

/** What FreeBSD has too, with the terms that are Darwin's own. */
function shared(name: string, terms: object = {}): (typeof sharedIpOptions)[string] {
  return { ...sharedIpOptions[name], ...terms };
}

/** The address that a reply would come from is never filled in. */
const packetInfo = reporting(({ packet, device }, { abi, routes }) => {
  if (!isV4(packet.destination)) return undefined;
  const data = new Uint8Array(IN_PKTINFO_SIZE);
  const { index } = (device.isLoopback ? routes.ownerOf(packet.destination) : undefined) ?? device;
  viewOf(data).setInt32(0, index, abi.littleEndian);
  data.set(addressBytes(packet.destination), 2 * INT_SIZE);
  return { level: 'IPPROTO_IP', type: 'IP_PKTINFO', data };
});

/** It gives the type of service of what comes over IPv4 too. */
const trafficClass = reporting(({ packet }, { abi }) => ({
  level: 'IPPROTO_IPV6',
  type: 'IPV6_TCLASS',
  data: encodeInts(abi, [packet.tos]),
}));

/** IP_BOUND_IF and IPV6_BOUND_IF. */
const boundInterface = mechanism({
  format: 'int',
  get: ({ inet }: InetSocket) => inet.options.sendingDevice?.index ?? 0,
  set({ kernel, inet }, index) {
    const device = kernel.routes.byIndex(index);
    return index !== 0 && !device ? fail('ENXIO') : void (inet.options.sendingDevice = device);
  },
});

/** SO_BINDTODEVICE, which is the same by name. */
const boundDevice = mechanism({
  format: 'bytes',
  get(socket) {
    if (!isInet(socket)) return fail('EOPNOTSUPP');
    return new TextEncoder().encode((socket.inet.options.sendingDevice?.name ?? '').padEnd(IFNAMSIZ, '\0'));
  },
  set(socket, bytes) {
    if (!isInet(socket)) return fail('EOPNOTSUPP');
    if (bytes.length > IFNAMSIZ) return INVALID;
    const [name] = new TextDecoder().decode(bytes).split('\0');
    const device = socket.kernel.routes.interfaces.find((each) => each.name === name);
    return name !== '' && !device ? fail('ENXIO') : void (socket.inet.options.sendingDevice = device);
  },
});

/** An address in 0.0.0.0/8 is the index of an interface (RFC 1724 section 3.3). */
const isIndex = (address: number): boolean => address >>> 24 === 0;

function sendGroupsThrough({ inet: { options } }: InetSocket, device: NetworkInterface | undefined): undefined {
  options.multicastDevice = device;
  options.multicastAddress = 0;
}

const multicastInterface = mechanism({
  format: 'address',
  get: ({ inet: { options } }: InetSocket) => Number(options.multicastDevice?.sourceFor(0) ?? 0),
  set(socket, address, _task, given) {
    const { abi, routes } = socket.kernel;
    if (given?.length === IP_MREQN_SIZE) {
      const device = routes.byIndex(readSized(abi, given, 2 * INT_SIZE, INT_SIZE));
      return device ? sendGroupsThrough(socket, device) : INVALID;
    }
    const device = isIndex(address) ? routes.byIndex(address) : routes.ownerOf(address);
    return device || address === 0 ? sendGroupsThrough(socket, device) : fail('EADDRNOTAVAIL');
  },
});

const multicastIndex = mechanism({
  format: 'int',
  get: ({ inet }: InetSocket) => inet.options.multicastDevice?.index ?? 0,
  set(socket, index) {
    const device = socket.kernel.routes.byIndex(index);
    return index !== 0 && !device ? fail('ENXIO') : sendGroupsThrough(socket, device);
  },
});

/** An `int` is cut to its low byte first. */
const multicastLoop = mechanism({
  format: 'int',
  get: ({ inet }: InetSocket) => Number(inet.options.multicastLoop),
  set: ({ inet }, value) => void (inet.options.multicastLoop = (value & 0xff) !== 0),
});

/** The same membership option, with its request read as this kernel reads it. */
function rereading(option: Mechanism, reread: (request: Membership) => Membership): Mechanism {
  return { ...option, set: (socket, request, task) => option.set?.(socket, reread(request as Membership), task) };
}

/** It takes an `ip_mreq` alone, so the index in an `ip_mreqn` is never seen. */
function asMreq({ group, via }: Membership): Membership {
  return isIndex(Number(via)) ? { group, via: 0, index: Number(via) } : { group, via, index: 0 };
}

/** A dual-stack socket joins an IPv4 group by its mapped address. */
const unmapped = (request: Membership): Membership => ({ ...request, group: unmap(request.group) });

/** It is the TTL of what a dual-stack socket sends over IPv4 too. */
const unicastHops = mechanism({
  format: 'int',
  get: ({ inet }: InetSocket) => inet.options.hopLimit,
  set({ inet }, limit) {
    inet.options.hopLimit = limit;
    if (!inet.options.v6Only) inet.options.ttl = limit & 0xff || 256;
  },
});

const NO_CHECKSUM_BIT = 0x2000;

const noChecksum = mechanism({
  format: 'flag',
  on: UdpSocket,
  get: (socket) => !socket.sendsChecksums,
  set(socket, isOn): Outcome<void> {
    const { localAddress, options } = socket.inet;
    const hasIpv4 = !options.v6Only && socket.onlyVersion !== 6 && (isV4(localAddress) || isUnspecified(localAddress));
    return hasIpv4 ? void (socket.sendsChecksums = !isOn) : INVALID;
  },
});

const HEADER_INCLUDED_BIT = 8;
const EXACT = { size: 'exact' };

export const ipLevelOptions = {
  ...readIn('ip_output.c ip_ctloutput; ip_input.c ip_savecontrol', {
    ...sharedIpOptions,
    IP_TOS: shared('IP_TOS', UP_TO_A_BYTE),
    IP_TTL: shared('IP_TTL', UP_TO_A_BYTE),
    ...atLevel('IPPROTO_IP', {
      IP_PKTINFO: packetInfo,
      IP_RECVIF: arrivalInterface(SOCKADDR_DL_SIZE),
      IP_BOUND_IF: boundInterface,
    }),
    ...atLevel('SOL_SOCKET', { SO_BINDTODEVICE: boundDevice }),
  }),
  ...readIn(
    'raw_ip.c rip_ctloutput',
    atLevel('IPPROTO_IP', {
      IP_HDRINCL: { mechanism: { ...ipOptions.includesHeader, on: RawSocket }, readsAs: HEADER_INCLUDED_BIT },
    }),
  ),
  ...readIn('in_mcast.c inp_setmoptions, inp_getmoptions, inp_set_multicast_if, inp_join_group, inp_leave_group', {
    IP_MULTICAST_TTL: shared('IP_MULTICAST_TTL'),
    IP_MULTICAST_LOOP: shared('IP_MULTICAST_LOOP', { mechanism: multicastLoop }),
    ...atLevel('IPPROTO_IP', {
      IP_MULTICAST_IF: multicastInterface,
      IP_MULTICAST_IFINDEX: multicastIndex,
      IP_ADD_MEMBERSHIP: rereading(ipOptions.join, asMreq),
      IP_DROP_MEMBERSHIP: rereading(ipOptions.leave, asMreq),
    }),
  }),
  ...readIn('ip6_output.c ip6_ctloutput, ip6_setpktopt', {
    IPV6_V6ONLY: shared('IPV6_V6ONLY', EXACT),
    IPV6_UNICAST_HOPS: shared('IPV6_UNICAST_HOPS', { ...EXACT, mechanism: unicastHops }),
    IPV6_TCLASS: shared('IPV6_TCLASS', EXACT),
    IPV6_DONTFRAG: shared('IPV6_DONTFRAG', EXACT),
    IPV6_RECVPKTINFO: shared('IPV6_RECVPKTINFO', EXACT),
    IPV6_RECVHOPLIMIT: shared('IPV6_RECVHOPLIMIT', EXACT),

    ...atLevel('IPPROTO_IPV6', { IPV6_BOUND_IF: boundInterface }),
  }),
  ...readIn('ip6_output.c ip6_ctloutput; ip6_input.c ip6_savecontrol_v4', {
    IPV6_RECVTCLASS: shared('IPV6_RECVTCLASS', { ...EXACT, mechanism: trafficClass }),
  }),
  ...readIn('in6_mcast.c ip6_setmoptions, ip6_getmoptions, in6p_set_multicast_if, in6p_join_group, in6p_leave_group', {
    IPV6_MULTICAST_IF: shared('IPV6_MULTICAST_IF', { ...EXACT, range: [1, LARGEST_INT] }),
    IPV6_MULTICAST_HOPS: shared('IPV6_MULTICAST_HOPS', EXACT),
    IPV6_MULTICAST_LOOP: shared('IPV6_MULTICAST_LOOP', EXACT),
    ...atLevel('IPPROTO_IPV6', {
      IPV6_JOIN_GROUP: rereading(ipOptions.join6, unmapped),
      IPV6_LEAVE_GROUP: rereading(ipOptions.leave6, unmapped),
    }),
  }),
  ...readIn('in_mcast.c inp_setmoptions; in6_mcast.c ip6_setmoptions', groupOptions()),
  ...readIn(
    'udp_usrreq.c udp_ctloutput',
    atLevel('IPPROTO_UDP', { UDP_NOCKSUM: { mechanism: noChecksum, readsAs: NO_CHECKSUM_BIT } }),
  ),
};

/** One of another size than an `int` is passed over. */
const typeOfService: ControlBinding = {
  level: 'IPPROTO_IP',
  apply(request, data, { kernel }) {
    if (data.length === INT_SIZE) request.tos ??= readSized(kernel.abi, data, 0, INT_SIZE) & 0xff;
    return undefined;
  },
};

/** Where it names an interface, the source that it names counts for nothing. */
const origin: ControlBinding = {
  level: 'IPPROTO_IP',
  apply(request, data, socket) {
    const hasIndex = data.subarray(0, INT_SIZE).some((byte) => byte !== 0);
    const used = hasIndex ? Uint8Array.from(data).fill(0, INT_SIZE) : data;
    return ipControls.packetInfo.apply(request, used, socket);
  },
};

export const ipLevelControls = {
  ...readIn('ip6_output.c ip6_setpktopt', sharedIpControls),
  ...readIn('udp_usrreq.c udp_check_pktinfo', { IP_PKTINFO: origin }),
  ...readIn('in_tclass.c so_tos_from_control', { IP_TOS: typeOfService }),
};
