// `connect` on a TCP socket.
import { fail, Failure, INTERRUPTED, type Outcome, type Step } from '../base/step.js';
import { ANY_EVENT } from '../file/open-file.js';
import { refusePortClass } from '../inet/bind.js';
import { connectPortZero } from '../inet/inet.quirks.js';
import type { Path } from '../ip/routes.js';
import type { SocketName } from '../socket/name.js';
import { BROADCAST, type IpAddress, isLinkScoped, isMulticast, isV4 } from '../wire/address.js';
import {
  connectAfterFailure,
  connectAfterFin,
  connectAfterReset,
  connectAgainAfterSuccess,
  connectDuplicateTuple,
  connectFailureIo,
  connectIgnoresTimeout,
  connectOnListener,
  connectTcpMulticast,
  connectTcpUnspec,
  connectToSelf,
  connectUnreachable,
  connectWhileConnecting,
} from './connect.quirks.js';
import { Connection } from './connection.js';
import { startHandshake } from './handshake.js';
import type { TcpSocket } from './socket.js';

const IN_PROGRESS = fail('EINPROGRESS');

export function connect(socket: TcpSocket, name: SocketName): Step<void> {
  const { kernel } = socket;
  if (name.family === 'AF_UNSPEC') {
    const rule = kernel.ask(connectTcpUnspec);
    if (rule === 'EINVAL') return fail(rule, connectTcpUnspec);
    if (rule === 'disconnects') return socket.disconnect();
  }
  if (socket.phase === 'connecting') return connectAgain(socket);
  if (socket.phase === 'connected') return connectWhenConnected(socket);
  if (socket.phase === 'listening') return refuseListener(socket, name);
  return refuseUsedSocket(socket) ?? openConnection(socket, name) ?? awaitHandshake(socket, IN_PROGRESS);
}

function connectAgain(socket: TcpSocket): Step<void> {
  const rule = socket.nonblocking ? undefined : socket.kernel.ask(connectWhileConnecting);
  if (rule === 'waits') return awaitHandshake(socket, fail('EALREADY'));
  return rule ? fail(rule, connectWhileConnecting) : fail('EALREADY');
}

function connectWhenConnected(socket: TcpSocket): Outcome<void> {
  const { kernel } = socket;
  if (socket.attempt === 'unreported') {
    socket.attempt = 'succeeded';
    return kernel.ask(connectAgainAfterSuccess) === 'EISCONN' ? fail('EISCONN', connectAgainAfterSuccess) : undefined;
  }
  if (socket.connection?.state === 'ESTABLISHED') return fail('EISCONN');
  return fail(kernel.ask(connectAfterFin), connectAfterFin);
}

function refuseListener(socket: TcpSocket, name: SocketName): Failure {
  const { kernel, inet } = socket;
  const rule = kernel.ask(connectOnListener);
  if (rule !== 'EOPNOTSUPP-or-EINVAL') return fail(rule, connectOnListener);
  const address = inet.check(name);
  if (address instanceof Failure) return address;
  return refuseDestination(socket, address) ?? fail(inet.isV6 ? 'EINVAL' : 'EOPNOTSUPP', connectOnListener);
}

/** Where a second connect reports success, a connection that ended before that counts as a failed attempt. */
function hasFailed({ kernel, phase, attempt, wasConnected }: TcpSocket): boolean {
  if (!wasConnected) return true;
  const isUnreported = attempt === 'unreported' || attempt === 'abandoned';
  return phase === 'finished' && isUnreported && kernel.ask(connectAgainAfterSuccess) !== 'EISCONN';
}

/** What becomes of a socket that has had a connection, or tried for one. */
function refuseUsedSocket(socket: TcpSocket): Failure | undefined {
  const { kernel, attempt } = socket;
  if (attempt === 'none') return undefined;
  const isFailure = hasFailed(socket);
  const quirk = isFailure ? connectAfterFailure : connectAfterReset;
  const rule = isFailure ? kernel.ask(connectAfterFailure) : kernel.ask(connectAfterReset);
  if (rule === 'retries') {
    if (attempt === 'abandoned') return fail('EINVAL');
    if (attempt === 'unreported') return reportFailure(socket);
    if (socket.phase === 'finished') socket.forgetConnection();
    return undefined;
  }
  if (rule === 'ECONNREFUSED') socket.error = undefined;
  if (rule === 'ECONNREFUSED' || rule === 'EISCONN') return fail(rule, quirk);
  if (socket.error) return socket.takeError();
  if (rule === 'EINVAL') return fail(rule, quirk);
  socket.receiveShut = socket.sendShut = true;
  return undefined;
}

function refuseDestination({ kernel }: TcpSocket, address: IpAddress, port?: number): Failure | undefined {
  if (isMulticast(address) || kernel.routes.isBroadcast(address)) {
    const rule = kernel.ask(connectTcpMulticast);
    const code = rule !== 'EAFNOSUPPORT-or-EACCES' ? rule : isMulticast(address) ? 'EAFNOSUPPORT' : 'EACCES';
    return fail(address === BROADCAST || isMulticast(address) ? code : 'ENETUNREACH', connectTcpMulticast);
  }
  return port === 0 && kernel.ask(connectPortZero) !== 'allowed' ? fail('EADDRNOTAVAIL', connectPortZero) : undefined;
}

/** Sends the SYN. */
export function openConnection(socket: TcpSocket, name: SocketName): Failure | undefined {
  const { inet } = socket;
  const { port, scopeId } = name;
  const address = inet.check(name);
  if (address instanceof Failure) return address;
  const refusal = refuseDestination(socket, address, port) ?? refusePortClass(socket, 'client');
  if (refusal) return refusal;
  const path = inet.refuseUnscoped(address, scopeId) ?? inet.route(address, isLinkScoped(address) ? scopeId : 0);
  if (path instanceof Failure) return path;
  // Where TCP may bind to a group or a broadcast address, the first connect replaces that for good.
  if (isMulticast(inet.chosenAddress) || socket.kernel.routes.isBroadcast(inet.chosenAddress)) {
    inet.localAddress = inet.chosenAddress = path.source;
  }
  const failure =
    socket.takeRole('client') ??
    (inet.binding ? refuseEndpoints(socket, path, port) : bindForConnection(socket, path, port));
  if (failure || !inet.binding) return failure;

  if (!isV4(address) && isLinkScoped(address)) inet.options.boundDevice ??= path.device;
  const connection = new Connection(socket, inet.binding, path, port, 'SYN_SENT');
  socket.attach(connection);
  socket.attempt = 'unreported';
  startHandshake(connection);
  return undefined;
}

function refuseEndpoints({ kernel, inet }: TcpSocket, path: Path, port: number): Failure | undefined {
  if (path.source === path.destination && port === inet.localPort) {
    const rule = kernel.ask(connectToSelf);
    if (rule !== 'connects') return fail(rule, connectToSelf);
  }
  const { connections, timeWaits } = kernel.tcp;
  const record = timeWaits.table.find(path.source, inet.localPort, path.destination, port);
  // Timestamps tell the old connection's segments from the new one's (RFC 6191).
  if (record?.peerTimestamp !== undefined) return void timeWaits.end(record);
  if (!record && !connections.find(path.source, inet.localPort, path.destination, port)) return undefined;
  return fail(kernel.ask(connectDuplicateTuple), connectDuplicateTuple);
}

function bindForConnection(socket: TcpSocket, { source, destination }: Path, remotePort: number): Failure | undefined {
  const { ports, connections, timeWaits } = socket.kernel.tcp;
  const port = ports.findFree(
    (candidate) =>
      !(candidate === remotePort && source === destination) &&
      !connections.find(source, candidate, destination, remotePort) &&
      !timeWaits.table.find(source, candidate, destination, remotePort),
  );
  if (port === undefined) return fail('EADDRNOTAVAIL');
  ports.claim(socket, port, true);
  return undefined;
}

/** @param unfinished the result if the call may not wait, or may wait no longer */
function awaitHandshake(socket: TcpSocket, unfinished: Failure): Step<void> {
  if (socket.nonblocking) return unfinished;
  const { kernel, options } = socket;
  const isTimed = options.sendTimeout !== Infinity && kernel.ask(connectIgnoresTimeout) !== 'ignored';
  const restarts = kernel.ask(connectWhileConnecting) === 'waits';
  const retry = (): Step<void> => {
    if (socket.phase === 'connecting') return wait;
    // A reset that answers the handshake's last segment is a trip behind the wake-up, so it is for the next call.
    if (socket.error ? !socket.wasConnected : hasFailed(socket)) return reportFailure(socket);
    socket.attempt = 'succeeded';
    return undefined;
  };
  const wait = socket.wait(retry, {
    deadline: isTimed ? socket.deadlineAfter(options.sendTimeout) : Infinity,
    timedOut: () => unfinished,
    interrupted: restarts ? undefined : () => INTERRUPTED,
  });
  return wait;
}

function reportFailure(socket: TcpSocket): Failure {
  const { kernel } = socket;
  const failure = socket.takeError() ?? fail('ECONNABORTED');
  if (kernel.ask(connectFailureIo) === 'ENOTCONN') socket.forgetConnection();
  socket.attempt = 'failed';
  socket.waiters.wake(ANY_EVENT);
  return failure.code === 'EHOSTUNREACH' ? fail(kernel.ask(connectUnreachable), connectUnreachable) : failure;
}
