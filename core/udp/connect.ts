// `connect` on a UDP socket. The platform's `connect-udp-checks` gives the order of the checks.
import { fail, Failure, type Outcome } from '../base/step.js';
import { outOfPorts } from '../inet/bind.quirks.js';
import { connectPortZero, mappedWildcardNarrows } from '../inet/inet.quirks.js';
import type { Path } from '../ip/routes.js';
import { type Check, checker } from '../quirks/checks.js';
import { refusal } from '../quirks/table.js';
import type { SocketName } from '../socket/name.js';
import { finishConnect } from '../socket/readiness.js';
import { type IpAddress, isLinkScoped, isUnspecified, isV4 } from '../wire/address.js';
import {
  connectUdpChecks,
  connectUdpPendingError,
  connectUdpUnspec,
  disconnectUdp,
  udpConnect,
  udpConnectAny,
  udpConnectFixesVersion,
  udpDisconnectDeafens,
  udpDisconnectKeepsAddress,
  udpDisconnectKeepsPort,
  udpDuplicateTuple,
  udpFailedReconnect,
  udpKeepsFirstSource,
  udpLostPeerHearsErrors,
} from './connect.quirks.js';
import { addressIn, refuseOtherVersion } from './destination.js';
import type { UdpSocket } from './socket.js';

/** Ends a call that was only to take the peer away. */
const DISCONNECTED = 'disconnected';

/** A connect, and what its checks have found out. */
interface Connecting {
  readonly name: SocketName;
  readonly destination: Outcome<IpAddress>;
  path: Path | undefined;
}

export function connect(socket: UdpSocket, name: SocketName): Outcome<void> {
  const { kernel } = socket;
  const rule = socket.error ? kernel.ask(connectUdpPendingError) : 'stays';
  const pending = rule === 'stays' ? undefined : socket.takeError();
  if (pending && rule === 'reported') return fail(pending.code, connectUdpPendingError);
  const meansInet = name.family === 'AF_UNSPEC' && kernel.ask(connectUdpUnspec) === 'means-AF_INET';
  return refusal(kernel, udpConnect) ?? associate(socket, meansInet ? { ...name, family: 'AF_INET' } : name);
}

/** Makes `name` the only peer. */
export function associate(socket: UdpSocket, name: SocketName): Outcome<void> {
  const connecting: Connecting = { name, destination: addressIn(socket, name, 'connect'), path: undefined };
  const ending = makeChecks(socket, connecting);
  if (ending) return ending === DISCONNECTED ? undefined : ending;

  const { inet } = socket;
  const path = connecting.path as Path;
  if (isUnspecified(inet.localAddress)) inet.localAddress = path.source;
  const hasOtherSource = isV4(inet.localAddress) && inet.localAddress !== path.source;
  if (hasOtherSource && socket.kernel.ask(udpKeepsFirstSource)) inet.keptSource ||= path.source;
  if (name.scopeId > 0 && isLinkScoped(connecting.destination as IpAddress)) inet.options.boundDevice = path.device;
  inet.remoteAddress = path.destination;
  inet.remotePort = name.port;
  inet.isDeaf = false;
  socket.phase = 'connected';
  socket.indicatesErrors = true;
  socket.refusedBy = undefined;
  const isDualStack = inet.isV6 && !inet.options.v6Only;
  if (isDualStack && socket.kernel.ask(udpConnectFixesVersion)) socket.onlyVersion = isV4(path.destination) ? 4 : 6;
  return finishConnect(socket);
}

const makeChecks: Check<UdpSocket, Connecting, Failure | typeof DISCONNECTED> = checker(connectUdpChecks, {
  disconnect,
  'leave-peer': leavePeer,
  'take-port': takePort,
  address: (socket, { destination }) =>
    destination instanceof Failure ? destination : refuseOtherVersion(socket, destination),
  'port-zero': ({ kernel }, { name }) =>
    name.port === 0 && kernel.ask(connectPortZero) !== 'allowed' ? fail('EADDRNOTAVAIL', connectPortZero) : undefined,
  route: findRoute,
  duplicate: (socket, { name, path }) =>
    hasTwin(socket, path as Path, name.port) ? refusal(socket.kernel, udpDuplicateTuple) : undefined,
});

function takePort(socket: UdpSocket): Failure | undefined {
  const failure = socket.isBound ? undefined : socket.takePort();
  return failure && (refusal(socket.kernel, outOfPorts['connect-udp']) ?? failure);
}

function disconnect(socket: UdpSocket, { name, destination }: Connecting): Failure | typeof DISCONNECTED | undefined {
  const { kernel } = socket;
  const wasConnected = socket.phase === 'connected';
  if (name.family !== 'AF_UNSPEC') {
    const isNull = destination === 0 && (wasConnected || name.port === 0);
    return isNull && kernel.ask(udpConnectAny) === 'disconnects' ? dissociate(socket) : undefined;
  }
  dissociate(socket);
  const misfit = name.length === socket.localName().length ? undefined : refusal(kernel, disconnectUdp['wrong-length']);
  return misfit ?? refusal(kernel, disconnectUdp[wasConnected ? 'connected' : 'unconnected']) ?? DISCONNECTED;
}

function dissociate(socket: UdpSocket): typeof DISCONNECTED {
  const { kernel, inet } = socket;
  if (socket.phase === 'connected') {
    partFromPeer(socket);
    socket.indicatesErrors = false;
  }
  socket.phase = 'unconnected';
  inet.localAddress = inet.chosenAddress;
  if (!inet.choseItsPort && !kernel.ask(udpDisconnectKeepsPort)) {
    kernel.udp.ports.release(socket);
    inet.localPort = 0;
  }
  return DISCONNECTED;
}

function partFromPeer({ kernel, inet }: UdpSocket): void {
  const isMappedWildcard = inet.isV6 && inet.chosenAddress === 0;
  if (!kernel.ask(udpDisconnectKeepsAddress)) inet.chosenAddress = inet.wildcard;
  else if (isMappedWildcard && kernel.ask(mappedWildcardNarrows)) inet.chosenAddress = inet.localAddress;
  inet.isDeaf = kernel.ask(udpDisconnectDeafens);
}

function leavePeer(socket: UdpSocket): undefined {
  const { kernel, inet } = socket;
  if (socket.phase !== 'connected' || kernel.ask(udpFailedReconnect) === 'keeps-peer') return;
  partFromPeer(socket);
  socket.phase = 'unconnected';
  socket.indicatesErrors &&= kernel.ask(udpLostPeerHearsErrors);
  inet.localAddress = inet.chosenAddress;
}

function findRoute(socket: UdpSocket, connecting: Connecting): Failure | undefined {
  const address = connecting.destination as IpAddress;
  const { scopeId } = connecting.name;
  const path = socket.inet.refuseUnscoped(address, scopeId) ?? socket.pathFor(address, scopeId);
  if (path instanceof Failure) return path;
  connecting.path = path;
  return undefined;
}

/** Whether another socket on this port is already connected along `path`. */
export function hasTwin(socket: UdpSocket, { source, destination }: Path, port: number): boolean {
  return socket.kernel.udp.ports.receiversOn(socket.inet.localPort).some((other) => {
    const { localAddress, remoteAddress, remotePort } = other.inet;
    const isSame = localAddress === source && remoteAddress === destination && remotePort === port;
    return isSame && other !== socket && other.phase === 'connected';
  });
}
