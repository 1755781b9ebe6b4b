// `listen` on a TCP socket, and what becomes of the sockets that it makes.
import { fail, Failure, INVALID, type Outcome } from '../base/step.js';
import { refusePortClass } from '../inet/bind.js';
import { listenRechecksPort } from '../inet/sharing.quirks.js';
import { decide, refusal } from '../quirks/table.js';
import { settleBacklog, startListening } from '../socket/accept-queue.js';
import { acceptInheritsKeepIdle, listenClearsShutdown } from '../socket/accept.quirks.js';
import { copyFields } from '../storage/copy-fields.js';
import {
  acceptInheritsCork,
  acceptInheritsIpFlags,
  acceptInheritsShutdown,
  acceptInheritsV6only,
  acceptLingerZero,
  acceptPendingError,
  acceptResetInQueue,
  listenTcpDisconnected,
  listenTcpNoPort,
  listenUnboundTcp,
} from './listen.quirks.js';
import { Listener } from './listener.js';
import type { TcpSocket } from './socket.js';
import { listenTcpSpent } from './spent.quirks.js';
import { isWindingDown, leaveConnection } from './winding-down.js';

export function listen(socket: TcpSocket, backlog: number): Outcome<void> {
  const { kernel, inet, phase, attempt } = socket;
  if (attempt !== 'failed' && isWindingDown(socket)) return listenInVain(socket, backlog);
  const mayStartOver = phase === 'finished' && kernel.ask(listenTcpSpent) === 'after-any-end';
  if (phase !== 'listening' && attempt !== 'none' && attempt !== 'failed' && !mayStartOver) return INVALID;
  const spent = socket.isSpent && phase !== 'listening' ? refusal(kernel, listenTcpSpent) : undefined;
  const granted = spent ?? refusePortClass(socket, 'server') ?? settleBacklog(socket, backlog);
  if (granted instanceof Failure) return granted;
  if (phase === 'listening') return startListening(socket, granted);
  const wrongRole = socket.takeRole('server');
  if (!inet.binding) inet.localPort = 0;
  if (wrongRole) return wrongRole;
  if (phase === 'finished') socket.forgetConnection();
  if (mayStartOver && !kernel.ask(listenClearsShutdown)) socket.receiveShut = socket.sendShut = true;
  const noPort = inet.binding ? refuseSharedPort(socket) : takePort(socket);
  if (noPort) return noPort;
  socket.listener = inet.binding && new Listener(socket, inet.binding);
  socket.tcp.expectsReplies = false;
  kernel.tcp.ports.startReceiving(socket);
  return startListening(socket, granted);
}

/** The socket keeps its old peer's address, so no SYN ever matches it. */
function listenInVain(socket: TcpSocket, backlog: number): Outcome<void> {
  const { kernel, inet } = socket;
  const { localAddress, localPort } = inet;
  const granted = refusal(kernel, listenTcpDisconnected) ?? settleBacklog(socket, backlog);
  if (granted instanceof Failure) return granted;
  leaveConnection(socket);
  if (kernel.ask(listenClearsShutdown)) socket.forgetConnection();
  else socket.isDisconnected = true;
  Object.assign(inet, { localAddress, localPort });
  return startListening(socket, granted);
}

function takePort(socket: TcpSocket): Failure | undefined {
  const { kernel } = socket;
  const unbound = refusal(kernel, listenUnboundTcp);
  if (unbound) return unbound;
  const port = kernel.tcp.ports.findFree();
  return port === undefined ? decide(kernel, listenTcpNoPort) : void kernel.tcp.ports.claim(socket, port);
}

/** For sockets that could share the port while none of them listened. */
function refuseSharedPort(socket: TcpSocket): Failure | undefined {
  const { kernel, inet } = socket;
  if (!kernel.tcp.ports.isTaken(socket, inet.localPort)) return undefined;
  if (!kernel.ask(listenRechecksPort)) return undefined;
  socket.role = undefined;
  return fail('EADDRINUSE', listenRechecksPort);
}

/** What a new connection's socket takes from its listener, beside the options of the socket level. */
export function inherit(socket: TcpSocket, listener: TcpSocket): void {
  const { kernel, tcp, inet, options } = socket;
  const { v6Only, reporters, pathMtuMode4 } = inet.options;
  copyFields(tcp, listener.tcp);
  copyFields(inet.options, listener.inet.options);
  inet.chosenAddress = listener.inet.chosenAddress;
  socket.attempt = 'succeeded';
  socket.role = 'client';
  if (tcp.keepIdleMs > 0 && !kernel.ask(acceptInheritsKeepIdle)) tcp.keepIdleMs = 0;
  if (inet.isV6 && inet.options.v6Only !== v6Only && !kernel.ask(acceptInheritsV6only)) inet.options.v6Only = v6Only;
  const hasIpFlags = inet.options.reporters !== reporters || inet.options.pathMtuMode4 !== pathMtuMode4;
  if (hasIpFlags && !inet.isV6 && !kernel.ask(acceptInheritsIpFlags)) {
    Object.assign(inet.options, { reporters, pathMtuMode4 });
  }
  tcp.cork &&= kernel.ask(acceptInheritsCork);
  if (options.lingers && options.lingerSeconds === 0 && kernel.ask(acceptLingerZero) === 'two-minutes')
    options.lingerSeconds = 2 * 60;
  if ((listener.sendShut || listener.receiveShut) && kernel.ask(acceptInheritsShutdown)) {
    socket.sendShut = listener.sendShut;
    socket.receiveShut = listener.receiveShut;
  }
}

/** A last look at a queued connection before `accept` hands it out. */
export function admit({ kernel, liveConnection: connection }: TcpSocket): Failure | undefined {
  if (!connection) return refusal(kernel, acceptResetInQueue);
  const pending = connection.path.device.isUp ? connection.softError : 'ENETDOWN';
  return pending && kernel.ask(acceptPendingError) ? fail(pending, acceptPendingError) : undefined;
}
