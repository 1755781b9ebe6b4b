// How a UDP socket reads the name that `connect` or a send gives it.
import { fail, type Failure, INVALID, type Outcome } from '../base/step.js';
import { inetAddress } from '../inet/address.quirks.js';
import { acrossVersions } from '../inet/interface.quirks.js';
import { decide, refusal } from '../quirks/table.js';
import type { SendRequest } from '../socket/message.js';
import { inetName, SOCKADDR_IN_SIZE, type SocketName } from '../socket/name.js';
import { type IpAddress, isV4 } from '../wire/address.js';
import { read16, read32 } from '../wire/fields.js';
import {
  sendtoUdp6ForeignFamily,
  sendtoUdpBoundUnchecked,
  sendtoUdpUnspec,
  udpTakesSockaddrIn,
  udpVersions,
} from './destination.quirks.js';
import type { UdpSocket } from './socket.js';

/** Checks a name's family and length, and returns its address. */
export function addressIn(socket: UdpSocket, name: SocketName, call: 'connect' | 'send'): Outcome<IpAddress> {
  const { kernel, inet } = socket;
  if (inet.isV6 && name.family === 'AF_INET' && kernel.ask(udpTakesSockaddrIn)) {
    if (inet.options.v6Only) return fail('EAFNOSUPPORT', udpTakesSockaddrIn);
    return name.length < SOCKADDR_IN_SIZE ? INVALID : name.address;
  }
  const address = inet.read(name);
  if (typeof address !== 'number' || !inet.shunsIpv4(address)) return address;
  const rule = decide(kernel, udpVersions[`v6only-${call}`]);
  return rule === 'sent' ? address : rule === 'as-tcp' ? decide(kernel, inetAddress.mapped) : rule;
}

/** Refuses a dual-stack socket a peer of the version of IP that it has given up. */
export function refuseOtherVersion(socket: UdpSocket, peer: IpAddress): Failure | undefined {
  const { kernel, onlyVersion } = socket;
  const isGivenUp = onlyVersion === (isV4(peer) ? 6 : 4) && peer !== 0n;
  if (!isGivenUp && !crossesVersions(socket, peer)) return undefined;
  const failure = refusal(kernel, udpVersions.connect);
  return failure ?? (isGivenUp ? decide(kernel, acrossVersions[isV4(peer) ? 'to-ipv4' : 'to-ipv6']) : undefined);
}

function crossesVersions({ inet: { localAddress } }: UdpSocket, destination: IpAddress): boolean {
  return isV4(localAddress) !== isV4(destination) && localAddress !== 0n && destination !== 0n;
}

/** The address of a send that names one. */
function sentTo(socket: UdpSocket, name: SocketName): Outcome<IpAddress> {
  const address = addressIn(socket, name, 'send');
  if (address === 0 && skipsChecks(socket)) return fail('EHOSTUNREACH', sendtoUdpBoundUnchecked);
  if (typeof address === 'object' || !crossesVersions(socket, address)) return address;
  return refusal(socket.kernel, udpVersions[isV4(address) ? 'send-to-ipv4' : 'send-to-ipv6']) ?? address;
}

/** Whether a send to an address of the other version of IP is to succeed, and come to nothing. */
export function isLostAcrossVersions(socket: UdpSocket, address: IpAddress): boolean {
  if (!crossesVersions(socket, address)) return false;
  return socket.kernel.ask(udpVersions[isV4(address) ? 'send-to-ipv4' : 'send-to-ipv6']) === 'lost';
}

function skipsChecks({ kernel, inet: { localAddress } }: UdpSocket): boolean {
  return isV4(localAddress) && localAddress !== 0 && kernel.ask(sendtoUdpBoundUnchecked);
}

/** What the bytes of a name say if they are taken for a `sockaddr_in`, whatever their family and number. */
function asSockaddrIn(name: SocketName & { readonly bytes?: Uint8Array }): SocketName {
  // A sockaddr_in6 has its flow label, which is 0, in the place of the address.
  if (!name.bytes) return inetName(isV4(name.address) ? name.address : 0, name.port);
  const bytes = new Uint8Array(SOCKADDR_IN_SIZE);
  bytes.set(name.bytes.subarray(0, SOCKADDR_IN_SIZE));
  return inetName(read32(bytes, 4), read16(bytes, 2));
}

/** Where a send goes. It may put the request's name right, or take it away. */
export function destinationOf(socket: UdpSocket, request: SendRequest): Outcome<IpAddress> {
  const { inet, corked } = socket;
  const { to: given } = request;
  const isOdd = given !== undefined && !inet.isV6 && (given.family !== 'AF_INET' || given.length !== SOCKADDR_IN_SIZE);
  if (isOdd && skipsChecks(socket)) request.to = asSockaddrIn(given);
  const isForeign = request.to !== undefined && request.to.family !== socket.kind.family;
  const failure = isForeign ? excuseFamily(socket, request, request.to as SocketName) : undefined;
  if (failure !== undefined) return failure;
  const { to } = request;
  if (corked !== undefined && !(to && inet.isV6)) return corked.path.destination;
  if (to !== undefined) return sentTo(socket, to);
  return socket.phase === 'connected' ? inet.remoteAddress : inet.wildcard;
}

function excuseFamily(socket: UdpSocket, request: SendRequest, to: SocketName): Failure | undefined {
  const { kernel, inet } = socket;
  if (to.family === 'AF_INET') {
    return inet.options.v6Only && kernel.ask(udpTakesSockaddrIn) ? fail('ENETUNREACH', udpTakesSockaddrIn) : undefined;
  }
  if (to.family !== 'AF_UNSPEC') return inet.isV6 ? refusal(kernel, sendtoUdp6ForeignFamily) : undefined;
  if (!kernel.ask(sendtoUdpUnspec)) return undefined;
  // The name is ignored only after it has been decided that this is no send over IPv4.
  const missesV4Peer = inet.isV6 && socket.phase === 'connected' && isV4(inet.remoteAddress);
  if (missesV4Peer && !socket.corked) return fail('ENETUNREACH', sendtoUdpUnspec);
  request.to = inet.isV6 ? undefined : { ...to, family: 'AF_INET' };
  return undefined;
}
