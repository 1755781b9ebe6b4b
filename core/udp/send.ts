// A send on a UDP socket. The platform's `send-udp-checks` gives the order of the checks.
import { fail, Failure, INVALID, type Outcome, type Step } from '../base/step.js';
import { udpUnboundIo } from '../inet/datagram.quirks.js';
import { noRoute } from '../inet/unreachable.quirks.js';
import type { Path } from '../ip/routes.js';
import { type Check, checker } from '../quirks/checks.js';
import { decide, refusal } from '../quirks/table.js';
import { Msg, type SendRequest } from '../socket/message.js';
import { BROADCAST, type IpAddress, isUnspecified, isV4, unmap } from '../wire/address.js';
import { IPV4_HEADER, IPV6_HEADER, LARGEST_LENGTH_FIELD } from '../wire/ip.js';
import { LONGEST_OPTIONS } from '../wire/ipv4-options.js';
import { hasTwin } from './connect.js';
import { CorkedDatagram } from './corked-datagram.js';
import { destinationOf, isLostAcrossVersions } from './destination.js';
import {
  sendtoIpv6Any,
  sendtoPortZero,
  sendtoUdpConnected,
  sendtoUdpDuplicate,
  sendUdpNoPeer,
} from './destination.quirks.js';
import { UDP_HEADER } from './layer.js';
import {
  sendUdpChecks,
  sendUdpMore,
  sendUdpSize,
  sendUdpUrgent,
  sendUdpUrgentRoom,
  udpMaxSize,
} from './send.quirks.js';
import type { UdpSocket } from './socket.js';

/** Whatever the version of IP, and with the longest options. */
const FITS_ANY_PACKET = LARGEST_LENGTH_FIELD - UDP_HEADER - IPV4_HEADER - LONGEST_OPTIONS;

const URGENT_ROOM = 1024;

/** A send, and what its checks have found out. */
class Sending {
  /** Known from the start, because some checks depend on the version of IP. Only the check `address` reports a failure. */
  readonly destination: Outcome<IpAddress>;
  readonly port: number;
  path: Path | undefined = undefined;

  constructor(
    socket: UdpSocket,
    readonly request: SendRequest,
  ) {
    this.destination = destinationOf(socket, request);
    this.port = request.to === undefined ? socket.inet.remotePort : request.to.port;
  }
}

export function send(socket: UdpSocket, request: SendRequest): Step<number> {
  const sending = new Sending(socket, request);
  socket.hasTraffic = true;
  const ending = isOrdinary(socket, sending) ? findRoute(socket, sending) : makeChecks(socket, sending);
  if (ending !== undefined) return ending;

  const { data } = request;
  const path = sending.path as Path;
  if (!holdsBack(socket, request)) return socket.sendDatagram(path, sending.port, request, data) ?? data.length;
  socket.corked = new CorkedDatagram(path, sending.port, request);
  return data.length;
}

const makeChecks: Check<UdpSocket, Sending, Step<number>> = checker(sendUdpChecks, {
  'take-port': (socket) => (socket.isBound ? undefined : (refusal(socket.kernel, udpUnboundIo) ?? socket.takePort())),
  shut: (socket) => (socket.sendShut ? fail('EPIPE') : undefined),
  error: reportError,
  'family-size': (socket, { request }) => (fitsFamily(socket, request.data.length) ? undefined : fail('EMSGSIZE')),
  'size-before-state': (socket, { request }) =>
    (socket.sendShut || socket.error) && !fitsFamily(socket, request.data.length) ? fail('EMSGSIZE') : undefined,
  'length-field': refuseOverlong,
  'length-field-ipv4': (socket, sending) => (isOverV4(socket, sending) ? refuseOverlong(socket, sending) : undefined),
  urgent: refuseUrgent,
  peer: refuseWithoutPeer,
  'peer-unless-error': (socket, sending) => (socket.error ? undefined : refuseWithoutPeer(socket, sending)),
  'send-buffer': refuseOverBuffer,
  address: (_socket, { destination }) => (destination instanceof Failure ? destination : undefined),
  'address-ipv6': ({ inet }, { destination }) =>
    inet.isV6 && destination instanceof Failure ? destination : undefined,
  size: (socket, { request, destination }) =>
    fits(socket, request.data.length, destination as IpAddress) ? undefined : fail('EMSGSIZE'),
  control: (_socket, { request }) => request.badControl,
  corked: addToCorked,
  connected: (socket, { request }) =>
    request.to && socket.phase === 'connected' ? refusal(socket.kernel, sendtoUdpConnected) : undefined,
  'port-zero-ipv6': (socket, sending) =>
    sending.request.to?.port === 0 && !isOverV4(socket, sending) ? fail('EADDRNOTAVAIL') : undefined,
  'port-zero': refusePortZero,
  route: findRoute,
  'packet-size': (socket, { request, path, port }) =>
    fits(socket, request.data.length, (path as Path).destination) ? undefined : socket.tooBig(path as Path, port),
  room: (socket, { request }) => (request.badControl ? undefined : socket.waitForRoom(request)),
});

/** Whether no check but `route` can stop the send, so that their order makes no difference. */
function isOrdinary(socket: UdpSocket, { request, destination, port }: Sending): boolean {
  const { length } = request.data;
  const isIdle = !socket.sendShut && socket.error === undefined && socket.refusedBy === undefined;
  const isPlain =
    (request.flags & Msg.MSG_OOB) === 0 && request.badControl === undefined && socket.corked === undefined;
  const hasOnePeer = (request.to === undefined) === (socket.phase === 'connected');
  const isAddressed = hasOnePeer && port !== 0 && typeof destination !== 'object';
  const isSmall = length <= FITS_ANY_PACKET && length <= socket.options.sendBuffer;
  return isIdle && isPlain && isAddressed && isSmall && socket.isBound && socket.takesAtOnce(length);
}

function findRoute(socket: UdpSocket, sending: Sending): Outcome<number> | undefined {
  const { request } = sending;
  const destination = sending.destination as IpAddress;
  if (socket.inet.isV6 && request.to && isLostAcrossVersions(socket, destination)) return request.data.length;
  const rule = destination === 0n ? decide(socket.kernel, sendtoIpv6Any) : 'as-connect';
  if (rule === 'no-route') return decide(socket.kernel, noRoute['send-ipv6']);
  const nowhere = rule === 'as-connect' ? undefined : rule;
  if (nowhere && isUnspecified(socket.inet.localAddress)) return nowhere;
  const path = socket.pathFor(destination, request.to?.scopeId ?? 0, request);
  if (path instanceof Failure) return path;
  sending.path = nowhere ? { ...path, destination } : path;
  return request.to && socket.inet.binding && refuseTwin(socket, sending);
}

function refuseTwin(socket: UdpSocket, sending: Sending): Failure | undefined {
  const { kernel, inet } = socket;
  const path = sending.path as Path;
  const isShared = kernel.udp.ports.receiversOn(inet.localPort).length > 1;
  const isLookedUp = isShared && isV4(path.destination) && lacksSource(socket, sending);
  return isLookedUp && hasTwin(socket, path, sending.port) ? refusal(kernel, sendtoUdpDuplicate) : undefined;
}

/** Two destinations are looked up as if the socket had no address. */
function lacksSource({ inet }: UdpSocket, { destination }: Sending): boolean {
  return destination === 0 || destination === BROADCAST || isUnspecified(inet.localAddress);
}

function reportError(socket: UdpSocket, { request: { to } }: Sending): Failure | undefined {
  const { error, refusedBy } = socket;
  // An overflow of the receive buffer is no concern of a send.
  if (error && !(error === 'ENOBUFS' && socket.options.reportsOverflow)) return socket.takeError();
  if (!refusedBy || !to) return undefined;
  socket.refusedBy = undefined;
  return unmap(to.address) === refusedBy.address && to.port === refusedBy.port ? fail('ECONNREFUSED') : undefined;
}

function refuseOverlong(_socket: UdpSocket, { request }: Sending): Failure | undefined {
  return request.data.length > LARGEST_LENGTH_FIELD ? fail('EMSGSIZE') : undefined;
}

function refuseUrgent(socket: UdpSocket, sending: Sending): Failure | undefined {
  if (!(sending.request.flags & Msg.MSG_OOB)) return undefined;
  return refusal(socket.kernel, sendUdpUrgent[isOverV4(socket, sending) ? 'ipv4' : 'ipv6']);
}

function refuseWithoutPeer({ kernel, phase, corked }: UdpSocket, { request }: Sending): Failure | undefined {
  return request.to || corked || phase === 'connected' ? undefined : decide(kernel, sendUdpNoPeer);
}

function refuseOverBuffer({ kernel, options, corked }: UdpSocket, { request }: Sending): Failure | undefined {
  const excess = request.data.length - options.sendBuffer;
  if (corked || excess <= 0 || kernel.ask(sendUdpSize) !== 'send-buffer') return undefined;
  const isExcused = request.flags & Msg.MSG_OOB && excess <= URGENT_ROOM && kernel.ask(sendUdpUrgentRoom);
  return isExcused ? undefined : fail('EMSGSIZE', sendUdpSize);
}

function refusePortZero(socket: UdpSocket, sending: Sending): Failure | undefined {
  const { kernel, inet, corked } = socket;
  // An IPv6 socket hands its IPv4 peer to IPv4 as if it had been named.
  const isNamed = sending.request.to !== undefined || (inet.isV6 && typeof sending.destination === 'number');
  if (sending.port !== 0 || !isNamed || corked) return undefined;
  return refusal(kernel, sendtoPortZero[lacksSource(socket, sending) ? 'wildcard' : 'bound']);
}

/** The first send decided where the datagram goes, so this ends every later one. */
function addToCorked(socket: UdpSocket, { request, destination }: Sending): Outcome<number> | undefined {
  const { corked } = socket;
  const { data } = request;
  if (!corked) return undefined;
  if (typeof destination === 'number' && !isV4(corked.path.destination)) return INVALID;
  if (!fits(socket, corked.length + data.length, corked.path.destination)) {
    socket.corked = undefined;
    return socket.tooBig(corked.path, corked.port);
  }
  corked.add(data);
  return (holdsBack(socket, request) ? undefined : socket.uncork()) ?? data.length;
}

function holdsBack({ kernel, isCorked }: UdpSocket, { flags }: SendRequest): boolean {
  return isCorked || ((flags & Msg.MSG_MORE) !== 0 && kernel.ask(sendUdpMore) === 'holds-back');
}

function isOverV4({ inet, corked }: UdpSocket, { destination, request }: Sending): boolean {
  // The wildcard stands for the loopback of the version that the socket's own address has.
  if (request.to && destination === 0n && isV4(inet.localAddress)) return true;
  return !inet.isV6 || typeof destination === 'number' || typeof corked?.path.destination === 'number';
}

/** Whether the IP header's length field can describe a datagram with this much payload. */
function fits({ kernel, inet }: UdpSocket, length: number, destination: IpAddress): boolean {
  const spare = LARGEST_LENGTH_FIELD - UDP_HEADER - length;
  if (isV4(destination)) return spare >= IPV4_HEADER + inet.options.headerOptions.length;
  return spare >= IPV6_HEADER || (spare >= 0 && kernel.ask(udpMaxSize) === '65527');
}

/** The same by the socket's family alone, whatever the destination and the options. */
function fitsFamily(socket: UdpSocket, length: number): boolean {
  return socket.inet.isV6 ? fits(socket, length, 0n) : length <= LARGEST_LENGTH_FIELD - UDP_HEADER - IPV4_HEADER;
}
