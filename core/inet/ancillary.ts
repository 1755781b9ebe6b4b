// Control messages at the IP and IPv6 levels (RFC 3542 sections 6.1 to 6.5, and their IPv4 forerunners).
import { INVALID, type Outcome } from '../base/step.js';
import type { Arrival } from '../ip/input.js';
import type { Services } from '../services/services.js';
import { decide } from '../quirks/table.js';
import type { ControlBinding } from '../socket/control.js';
import type { SendRequest } from '../socket/message.js';
import type { Socket } from '../socket/socket.js';
import { concatBytes } from '../storage/bytes.js';
import { addressBytes, type IpAddress, isUnspecified, isV4, readV6, toV6, unmap } from '../wire/address.js';
import { read32, viewOf } from '../wire/fields.js';
import { isInet, type Noted } from './inet-socket.js';
import { ipAncillary } from './inet.quirks.js';
import { reporting } from './ip-options.js';
import type { InetKernel } from './kernel.js';
import { foreignSource, unknownInterface } from './interface.quirks.js';

const INT_SIZE = 4;
const IN_PKTINFO_SIZE = 12;
const IN6_PKTINFO_SIZE = 20;

function intBytes({ abi }: InetKernel, value: number): Uint8Array {
  const bytes = new Uint8Array(INT_SIZE);
  viewOf(bytes).setInt32(0, value, abi.littleEndian);
  return bytes;
}

function readInt({ abi }: Services, bytes: Uint8Array, at = 0): number {
  return viewOf(bytes).getInt32(at, abi.littleEndian);
}

type Describe = (arrival: Arrival, kernel: InetKernel, noted: Noted) => readonly [type: string, data: Uint8Array];

function reportingFor(level: 'IPPROTO_IP' | 'IPPROTO_IPV6', describe: Describe): ReturnType<typeof reporting> {
  return reporting((arrival, kernel, noted) => {
    if (isV4(arrival.packet.source) !== (level === 'IPPROTO_IP')) return undefined;
    const [type, data] = describe(arrival, kernel, noted);
    return { level, type, data };
  });
}

/** The address that a reply to this packet would come from. */
function replyAddress({ packet, device, cast }: Arrival): IpAddress {
  return cast === 'unicast' ? packet.destination : (device.sourceFor(packet.source) ?? 0);
}

/** The interface that a packet came in by. Looped back, it counts as coming in by the owner of its destination. */
function arrivalIndex({ packet, device }: Arrival, { routes }: InetKernel): number {
  return ((device.isLoopback ? routes.ownerOf(packet.destination) : undefined) ?? device).index;
}

const namesTheOption = (kernel: InetKernel): boolean => kernel.ask(ipAncillary) === 'byte-named-as-option';

/** The flags that have arriving datagrams described. Their messages come in this order. */
export const ancillaryOptions = {
  /** IPV6_RECVPKTINFO. It describes IPv4 datagrams too, with a mapped address. */
  packetInfo6: reporting((arrival, kernel) => ({
    level: 'IPPROTO_IPV6',
    type: 'IPV6_PKTINFO',
    data: concatBytes([
      addressBytes(toV6(arrival.packet.destination)),
      intBytes(kernel, arrivalIndex(arrival, kernel)),
    ]),
  })),
  /** IP_RECVDSTADDR. */
  destination: reportingFor('IPPROTO_IP', ({ packet }) => ['IP_RECVDSTADDR', addressBytes(packet.destination)]),
  /** IP_PKTINFO, or IP_RECVPKTINFO. */
  packetInfo: reportingFor('IPPROTO_IP', (arrival, kernel, noted) => {
    const index = noted === 'all' ? arrivalIndex(arrival, kernel) : noted === 'interface' ? arrival.device.index : 0;
    const reply = noted === 'all' ? replyAddress(arrival) : 0;
    const addresses = [reply, arrival.packet.destination].map(addressBytes);
    return ['IP_PKTINFO', concatBytes([intBytes(kernel, index), ...addresses])];
  }),
  /** IP_RECVIF, where it gives a bare index. */
  interfaceIndex: reportingFor('IPPROTO_IP', ({ device }, kernel) => ['IP_RECVIF', intBytes(kernel, device.index)]),
  /** IP_RECVTTL. */
  ttl: reportingFor('IPPROTO_IP', ({ packet }, kernel) =>
    namesTheOption(kernel) ? ['IP_RECVTTL', Uint8Array.of(packet.ttl)] : ['IP_TTL', intBytes(kernel, packet.ttl)],
  ),
  /** IP_RECVTOS. */
  tos: reportingFor('IPPROTO_IP', ({ packet }, kernel) => [
    namesTheOption(kernel) ? 'IP_RECVTOS' : 'IP_TOS',
    Uint8Array.of(packet.tos),
  ]),
  /** IPV6_RECVHOPLIMIT. */
  hopLimit: reportingFor('IPPROTO_IPV6', ({ packet }, kernel) => ['IPV6_HOPLIMIT', intBytes(kernel, packet.ttl)]),
  /** IPV6_RECVTCLASS. */
  trafficClass: reportingFor('IPPROTO_IPV6', ({ packet }, kernel) => ['IPV6_TCLASS', intBytes(kernel, packet.tos)]),
};

/** A control message that sets one byte of the header. A value of -1, where allowed, leaves the socket's own. */
function headerField(level: string, field: 'ttl' | 'tos', least: number, sizes: readonly number[]): ControlBinding {
  return {
    level,
    apply(request, data, { kernel }) {
      if (!sizes.includes(data.length)) return INVALID;
      const value = data.length === 1 ? data[0] : readInt(kernel, data);
      if (value < least || value > 0xff) return INVALID;
      request[field] = value < 0 ? undefined : value;
      return undefined;
    },
  };
}

function chooseOrigin(request: SendRequest, socket: Socket, source: IpAddress, index = 0): Outcome<void> {
  if (!isInet(socket)) return INVALID;
  const { kernel } = socket;
  if (index !== 0 && !kernel.routes.byIndex(index)) return decide(kernel, unknownInterface.pktinfo);
  request.interfaceIndex = index;
  if (isUnspecified(source)) return undefined;
  if (!kernel.owns(source)) return decide(kernel, foreignSource[isV4(source) ? 'ipv4' : 'ipv6']);
  request.source = source;
  return undefined;
}

/** The control messages that a datagram can be sent with. */
export const ipControls = {
  /** IP_TTL. */
  ttl: headerField('IPPROTO_IP', 'ttl', 1, [INT_SIZE]),
  /** IP_TOS. */
  tos: headerField('IPPROTO_IP', 'tos', 0, [1, INT_SIZE]),
  /** IPV6_HOPLIMIT. */
  hopLimit: headerField('IPPROTO_IPV6', 'ttl', -1, [INT_SIZE]),
  /** IPV6_TCLASS. */
  trafficClass: headerField('IPPROTO_IPV6', 'tos', -1, [INT_SIZE]),
  /** IP_SENDSRCADDR. */
  sourceAddress: {
    level: 'IPPROTO_IP',
    apply(request, data, socket) {
      if (data.length !== INT_SIZE || read32(data, 0) === 0) return INVALID;
      return chooseOrigin(request, socket, read32(data, 0));
    },
  },
  /** IP_PKTINFO. */
  packetInfo: {
    level: 'IPPROTO_IP',
    apply: (request, data, socket) =>
      data.length === IN_PKTINFO_SIZE
        ? chooseOrigin(request, socket, read32(data, 4), readInt(socket.kernel, data))
        : INVALID,
  },
  /** IPV6_PKTINFO. */
  packetInfo6: {
    level: 'IPPROTO_IPV6',
    apply: (request, data, socket) =>
      data.length < IN6_PKTINFO_SIZE
        ? INVALID
        : chooseOrigin(request, socket, unmap(readV6(data, 0)), readInt(socket.kernel, data, 16)),
  },
} satisfies Record<string, ControlBinding>;
