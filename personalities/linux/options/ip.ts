// ip(7), ipv6(7) and udp(7).
import { INVALID } from '../../../core/base/step.js';
import { ancillaryOptions, ipControls } from '../../../core/inet/ancillary.js';
import { udpOverPathMtu } from '../../../core/inet/datagram.quirks.js';
import type { InetSocket, PathMtuMode } from '../../../core/inet/inet-socket.js';
import { ipOptions, reporting } from '../../../core/inet/ip-options.js';
import { encodeName } from '../../../core/process/marshal/address.js';
import { inetName } from '../../../core/socket/name.js';
import { type Mechanism, mechanism } from '../../../core/socket/option.js';
import type { Socket } from '../../../core/socket/socket.js';
import { udpOptions } from '../../../core/udp/udp-options.js';
import { isV4 } from '../../../core/wire/address.js';
import { read16 } from '../../../core/wire/fields.js';
import { IPV4_HEADER, IPV6_MIN_MTU, Protocol } from '../../../core/wire/ip.js';
import { groupOptions } from '../../shared/common/group-options.js';
import { KeptValue } from '../../shared/common/inert-option.js';
import { byEitherRequest } from '../../shared/common/multicast-interface.js';
import { isRaw, isStream, notOnStreams } from '../../shared/common/option-terms.js';
import { atLevel } from '../../shared/common/tables.js';
import { INET_CONSTANTS } from '../abi/inet.js';
import { cachedMtu } from '../cached-route.js';
import { receiveErrors } from '../error-queue.js';
import { chosenMtu } from '../udp-socket.js';
import { typeOfService } from './priority.js';
import { FILTER_OPTIONS } from './source-filters.js';

const { IP_PMTUDISC_DONT, IP_PMTUDISC_WANT } = INET_CONSTANTS;

/** DONT, WANT, DO, PROBE, INTERFACE and OMIT. */
const MTU_MODES: readonly PathMtuMode[] = ['off', 'learn', 'enforce', 'probe', 'probe', 'off'];

/** Two pairs of numbers share a mode, so the number is kept too. */
function mtuDiscovery(field: 'pathMtuMode4' | 'pathMtuMode6'): Mechanism {
  const chosen = new KeptValue<number | undefined>(undefined);
  const usual = ({ kernel }: InetSocket): number =>
    kernel.ask(udpOverPathMtu) === 'fragments' ? IP_PMTUDISC_DONT : IP_PMTUDISC_WANT;
  return mechanism<'int', InetSocket>({
    format: 'int',
    get: (socket) => chosen.of(socket) ?? usual(socket),
    set(socket, value) {
      if (!(value in MTU_MODES)) return INVALID;
      socket.inet.options[field] = MTU_MODES[value];
      return chosen.set(socket, value);
    },
  });
}

const headerOptions = reporting(({ packet: { bytes, start, source } }) =>
  isV4(source) && start > IPV4_HEADER
    ? { level: 'IPPROTO_IP', type: 'IP_RECVOPTS', data: bytes.slice(IPV4_HEADER, start) }
    : undefined,
);

const originalDestination = reporting(({ packet: { bytes, start, destination, protocol } }, kernel) => {
  if (!isV4(destination) || protocol !== Protocol.UDP) return undefined;
  const data = encodeName(kernel, inetName(destination, read16(bytes, start + 2)));
  return { level: 'IPPROTO_IP', type: 'IP_ORIGDSTADDR', data };
});

/** For the other options at this level, a value of no bytes is 0. */
const NOT_EMPTY = { size: 'int-or-byte' } as const;

const IP_OPTIONS = atLevel(
  'IPPROTO_IP',
  {
    IP_ADD_MEMBERSHIP: { mechanism: notOnStreams(ipOptions.join, 'EPROTO'), size: undefined },
    IP_BIND_ADDRESS_NO_PORT: ipOptions.defersPort,
    IP_DROP_MEMBERSHIP: { mechanism: notOnStreams(ipOptions.leave, 'EPROTO'), size: undefined },
    IP_FREEBIND: { mechanism: ipOptions.bindsAnywhere, ...NOT_EMPTY },
    IP_HDRINCL: { mechanism: ipOptions.includesHeader, settableOn: isRaw },
    IP_MTU: cachedMtu,
    IP_MTU_DISCOVER: mtuDiscovery('pathMtuMode4'),
    IP_MULTICAST_ALL: { mechanism: ipOptions.hearsAllGroups4, range: [0, 1], ...NOT_EMPTY },
    IP_MULTICAST_IF: { mechanism: notOnStreams(byEitherRequest, 'EINVAL'), size: undefined },
    IP_MULTICAST_LOOP: { mechanism: ipOptions.multicastLoop, ...NOT_EMPTY },
    IP_MULTICAST_TTL: { mechanism: notOnStreams(ipOptions.multicastTtl, 'EINVAL'), range: [-1, 255], ...NOT_EMPTY },
    IP_OPTIONS: { mechanism: ipOptions.headerOptions, size: undefined },
    IP_PKTINFO: ancillaryOptions.packetInfo,
    IP_RECVERR: receiveErrors('v4'),
    IP_RECVOPTS: headerOptions,
    IP_RECVORIGDSTADDR: originalDestination,
    IP_RECVTOS: ancillaryOptions.tos,
    IP_RECVTTL: ancillaryOptions.ttl,
    IP_TOS: typeOfService,
    IP_TTL: { mechanism: ipOptions.ttl, range: [-1, 255], ...NOT_EMPTY },
  },
  { size: 'up-to-int' },
);

/** It reads as the path's MTU, whatever was set. */
const fragmentSize: Mechanism = {
  ...cachedMtu,
  set: (socket, mtu) => (mtu !== 0 && Number(mtu) < IPV6_MIN_MTU ? INVALID : chosenMtu.set(socket, Number(mtu))),
};

/** The two bits of ECN are TCP's own (RFC 3168 section 5). */
const trafficClass: Mechanism = {
  ...ipOptions.trafficClass,
  set: (socket, value, task) =>
    ipOptions.trafficClass.set?.(socket, isStream(socket) ? Number(value) & ~0b11 : value, task),
};

const onDatagrams = { settableOn: (socket: Socket) => !isStream(socket) };

const IPV6_OPTIONS = atLevel('IPPROTO_IPV6', {
  IPV6_DONTFRAG: ipOptions.forbidsFragments6,
  IPV6_FREEBIND: ipOptions.bindsAnywhere,
  IPV6_JOIN_GROUP: notOnStreams(ipOptions.join6, 'EPROTO'),
  IPV6_LEAVE_GROUP: notOnStreams(ipOptions.leave6, 'EPROTO'),
  IPV6_MTU: fragmentSize,
  IPV6_MTU_DISCOVER: mtuDiscovery('pathMtuMode6'),
  IPV6_MULTICAST_ALL: ipOptions.hearsAllGroups,
  IPV6_MULTICAST_HOPS: { mechanism: ipOptions.multicastTtl, range: [-1, 255], ...onDatagrams },
  IPV6_MULTICAST_IF: { mechanism: ipOptions.multicastIndex, ...onDatagrams },
  IPV6_MULTICAST_LOOP: { mechanism: ipOptions.multicastLoop, range: [0, 1] },
  IPV6_RECVERR: receiveErrors('v6'),
  IPV6_RECVHOPLIMIT: ancillaryOptions.hopLimit,
  IPV6_RECVPKTINFO: ancillaryOptions.packetInfo6,
  IPV6_RECVTCLASS: ancillaryOptions.trafficClass,
  IPV6_TCLASS: { mechanism: trafficClass, range: [-1, 255] },
  IPV6_UNICAST_HOPS: { mechanism: ipOptions.hopLimit, range: [-1, 255] },
  IPV6_V6ONLY: ipOptions.v6Only,
});

export const INET_OPTIONS = {
  ...IP_OPTIONS,
  ...IPV6_OPTIONS,
  // IPv4 takes a structure with a source only at its exact size.
  ...groupOptions((option, level) => ({
    mechanism: option,
    size: level === 'IPPROTO_IP' && option.format !== 'group' ? 'exact' : undefined,
  })),
  ...FILTER_OPTIONS,
  ...atLevel('IPPROTO_UDP', { UDP_CORK: udpOptions.cork }),
};

export const INET_CONTROLS = {
  IP_PKTINFO: ipControls.packetInfo,
  IP_TOS: ipControls.tos,
  IP_TTL: ipControls.ttl,
  IPV6_HOPLIMIT: ipControls.hopLimit,
  IPV6_PKTINFO: ipControls.packetInfo6,
  IPV6_TCLASS: ipControls.trafficClass,
};
