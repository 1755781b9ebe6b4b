// The steps from the name that a TCP connect is given to its first SYN. `connect.ts` takes them in the platform's order.
import { fail, Failure } from '../base/step.js';
import { connectPortZero } from '../inet/inet.quirks.js';
import type { Binding } from '../inet/ports.js';
import { lackRoute } from '../inet/unreachable.js';
import type { Path } from '../ip/routes.js';
import { decide, refusal } from '../quirks/table.js';
import { SOCKADDR_IN_SIZE, type SocketName } from '../socket/name.js';
import { BROADCAST, type IpAddress, isLinkScoped, isMulticast, isV4 } from '../wire/address.js';
import { Connection } from './connection.js';
import { connectTcpNoPort, connectTcpTo } from './destination.quirks.js';
import { startHandshake } from './handshake.js';
import type { TcpKernel } from './kernel.js';
import type { TcpSocket } from './socket.js';

/** Where a connect goes, as far as its checks have found out. */
export class Destination {
  /** Known after  `readAddress`. */
  address!: IpAddress;
  /** Known after `findRoute`. */
  path!: Path;

  /** @param isImplied whether a send opens the connection, and has seen to the socket's state */
  constructor(
    readonly name: SocketName,
    readonly isImplied: boolean,
  ) {}
}

export function refuseFamily(socket: TcpSocket, to: Destination): Failure | undefined {
  const { inet, kernel } = socket;
  const length = inet.isV6 ? kernel.abi.layout.sockaddrIn6Size : SOCKADDR_IN_SIZE;
  const family = to.name.family === 'AF_UNSPEC' ? socket.kind.family : to.name.family;
  const address = inet.check({ ...to.name, family, length });
  if (address instanceof Failure) return address;
  to.address = address;
  return refuseGroup(socket, to);
}

export function readAddress({ inet }: TcpSocket, to: Destination): Failure | undefined {
  const address = inet.check(to.name);
  return address instanceof Failure ? address : void (to.address = address);
}

export function refuseGroup({ kernel }: TcpSocket, { address }: Destination): Failure | undefined {
  if (isMulticast(address)) return decide(kernel, connectTcpTo.group);
  if (!kernel.routes.isBroadcast(address)) return undefined;
  return decide(kernel, connectTcpTo[address === BROADCAST ? 'broadcast' : 'subnet-broadcast']);
}

export function refusePortZero({ kernel }: TcpSocket, { name }: Destination): Failure | undefined {
  return name.port === 0 && kernel.ask(connectPortZero) !== 'allowed'
    ? fail('EADDRNOTAVAIL', connectPortZero)
    : undefined;
}

export function takePort(socket: TcpSocket): Failure | undefined {
  if (socket.inet.binding) return undefined;
  const { ports } = socket.kernel.tcp;
  const port = ports.findFree();
  return port === undefined ? decide(socket.kernel, connectTcpNoPort) : void ports.claim(socket, port);
}

export function findRoute(socket: TcpSocket, to: Destination): Failure | undefined {
  const { kernel, inet, options } = socket;
  const { address, name } = to;
  const found =
    inet.refuseUnscoped(address, name.scopeId) ?? inet.route(address, isLinkScoped(address) ? name.scopeId : 0);
  const path = found instanceof Failure ? lackRoute(socket, found, 'connect', address, options.dontRoute) : found;
  if (path instanceof Failure) return path;
  // Where TCP may bind to a group or a broadcast address, the first connect replaces that for good.
  if (isMulticast(inet.chosenAddress) || kernel.routes.isBroadcast(inet.chosenAddress)) {
    inet.localAddress = inet.chosenAddress = path.source;
  }
  to.path = path;
  return undefined;
}

export function settleEndpoints(socket: TcpSocket, { path, name }: Destination): Failure | undefined {
  return socket.inet.binding ? refuseEndpoints(socket, path, name.port) : bindForConnection(socket, path, name.port);
}

function refuseEndpoints(
  { kernel, inet }: TcpSocket,
  { source, destination }: Path,
  port: number,
): Failure | undefined {
  const toItself = source === destination && port === inet.localPort ? refuseItself(kernel, source) : undefined;
  if (toItself) return toItself;
  const { connections, timeWaits } = kernel.tcp;
  const record = timeWaits.table.find(source, inet.localPort, destination, port);
  // Timestamps tell the old connection's segments from the new one's (RFC 6191).
  if (record?.peerTimestamp !== undefined)
    return refusal(kernel, connectTcpTo['time-wait']) ?? void timeWaits.end(record);
  const isTaken = record ?? connections.find(source, inet.localPort, destination, port);
  return isTaken && decide(kernel, connectTcpTo.duplicate);
}

function refuseItself(kernel: TcpKernel, address: IpAddress): Failure | undefined {
  const rule = isV4(address) ? 'as-ipv4' : decide(kernel, connectTcpTo['self-ipv6']);
  return rule === 'as-ipv4' ? refusal(kernel, connectTcpTo.self) : rule === 'connects' ? undefined : rule;
}

function bindForConnection(socket: TcpSocket, { source, destination }: Path, remotePort: number): Failure | undefined {
  const { ports, connections, timeWaits } = socket.kernel.tcp;
  const port = ports.findFree(
    (candidate) =>
      !(candidate === remotePort && source === destination) &&
      !connections.find(source, candidate, destination, remotePort) &&
      !timeWaits.table.find(source, candidate, destination, remotePort),
  );
  return port === undefined ? decide(socket.kernel, connectTcpNoPort) : void ports.claim(socket, port, true);
}

/** Every check has passed. */
export function sendFirstSyn(socket: TcpSocket, { address, path, name }: Destination): void {
  const { inet } = socket;
  if (!isV4(address) && isLinkScoped(address)) inet.options.boundDevice ??= path.device;
  const connection = new Connection(socket, inet.binding as Binding, path, name.port, 'SYN_SENT');
  socket.attach(connection);
  socket.attempt = 'unreported';
  startHandshake(connection);
}
