import { fail } from '../../../core/base/step.js';
import { ancillaryOptions } from '../../../core/inet/ancillary.js';
import { DatagramSocket } from '../../../core/inet/datagram-socket.js';
import type { InetSocket } from '../../../core/inet/inet-socket.js';
import { dontFragment, ipOptions } from '../../../core/inet/ip-options.js';
import { RawSocket } from '../../../core/inet/raw.js';
import { type Mechanism, mechanism } from '../../../core/socket/option.js';
import { atLevel } from '../../shared/common/tables.js';
import { exclusiveBind } from './socket.js';

/** TCP's table lacks it. */
export const onDatagrams = (option: Mechanism): Mechanism => ({ ...option, on: DatagramSocket });

const boundInterface = mechanism<'int', InetSocket>({
  format: 'int',
  get: ({ inet }) => inet.options.boundDevice?.index ?? 0,
  set({ kernel, inet }, index) {
    const device = kernel.routes.byIndex(index);
    return index !== 0 && !device ? fail('ENXIO') : void (inet.options.boundDevice = device);
  },
});

export const INET_OPTIONS = {
  ...atLevel('IPPROTO_IP', {
    IP_ADD_MEMBERSHIP: onDatagrams(ipOptions.join),
    IP_BOUND_IF: boundInterface,
    IP_DONTFRAG: onDatagrams(dontFragment('off')),
    IP_DROP_MEMBERSHIP: onDatagrams(ipOptions.leave),
    IP_HDRINCL: { ...ipOptions.includesHeader, on: RawSocket },
    IP_MULTICAST_IF: onDatagrams(ipOptions.multicastAddress),
    IP_MULTICAST_LOOP: { mechanism: onDatagrams(ipOptions.multicastLoop), size: 'byte' },
    IP_MULTICAST_TTL: { mechanism: onDatagrams(ipOptions.multicastTtl), size: 'byte' },
    IP_OPTIONS: ipOptions.headerOptions,
    IP_RECVDSTADDR: onDatagrams(ancillaryOptions.destination),
    IP_RECVIF: onDatagrams(ancillaryOptions.interfaceIndex),
    IP_RECVPKTINFO: onDatagrams(ancillaryOptions.packetInfo),
    IP_RECVTOS: ancillaryOptions.tos,
    IP_RECVTTL: onDatagrams(ancillaryOptions.ttl),
    IP_TOS: ipOptions.tos,
    IP_TTL: { mechanism: ipOptions.ttl, range: [1, 255] },
  }),
  ...atLevel('IPPROTO_IPV6', {
    IPV6_BOUND_IF: boundInterface,
    IPV6_DONTFRAG: dontFragment('off'),
    IPV6_JOIN_GROUP: onDatagrams(ipOptions.join6),
    IPV6_LEAVE_GROUP: onDatagrams(ipOptions.leave6),
    IPV6_MULTICAST_HOPS: { mechanism: onDatagrams(ipOptions.multicastTtl), range: [-1, 255] },
    IPV6_MULTICAST_IF: onDatagrams(ipOptions.multicastIndex),
    IPV6_MULTICAST_LOOP: { mechanism: onDatagrams(ipOptions.multicastLoop), range: [0, 1] },
    IPV6_RECVHOPLIMIT: ancillaryOptions.hopLimit,
    IPV6_RECVPKTINFO: ancillaryOptions.packetInfo6,
    IPV6_RECVTCLASS: ancillaryOptions.trafficClass,
    IPV6_TCLASS: { mechanism: ipOptions.trafficClass, range: [-1, 255] },
    IPV6_UNICAST_HOPS: { mechanism: ipOptions.hopLimit, range: [-1, 255] },
    IPV6_V6ONLY: ipOptions.v6Only,
  }),
  ...atLevel('IPPROTO_UDP', { UDP_EXCLBIND: exclusiveBind }),
};
