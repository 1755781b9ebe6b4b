// How a UDP socket reads the name that `connect` or a send gives it.
import { fail, type Failure, INVALID, type Outcome } from '../base/step.js';
import { refusal } from '../quirks/table.js';
import type { SendRequest } from '../socket/message.js';
import { SOCKADDR_IN_SIZE, type SocketName } from '../socket/name.js';
import { type IpAddress, isV4 } from '../wire/address.js';
import { sendtoUdp6ForeignFamily, sendtoUdpUnspec, udpTakesSockaddrIn } from './destination.quirks.js';
import type { UdpSocket } from './socket.js';

/** Checks a name's family and length, and returns its address. */
export function addressIn({ kernel, inet }: UdpSocket, name: SocketName): Outcome<IpAddress> {
  if (!(inet.isV6 && name.family === 'AF_INET' && kernel.ask(udpTakesSockaddrIn))) return inet.check(name);
  if (inet.options.v6Only) return fail('EAFNOSUPPORT', udpTakesSockaddrIn);
  return name.length < SOCKADDR_IN_SIZE ? INVALID : name.address;
}

/** Where a send goes. It may put the request's name right, or take it away. */
export function destinationOf(socket: UdpSocket, request: SendRequest): Outcome<IpAddress> {
  const { inet, corked } = socket;
  const isForeign = request.to !== undefined && request.to.family !== socket.kind.family;
  const failure = isForeign ? excuseFamily(socket, request, request.to as SocketName) : undefined;
  if (failure !== undefined) return failure;
  const { to } = request;
  if (corked !== undefined && !(to && inet.isV6)) return corked.path.destination;
  if (to !== undefined) return addressIn(socket, to);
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
