// `connect` on a TCP socket.
import { fail, Failure, INTERRUPTED, type Step, type Wait } from '../base/step.js';
import { ANY_EVENT } from '../file/open-file.js';
import { refusePortClass } from '../inet/bind.js';
import { type Check, checker } from '../quirks/checks.js';
import { decide, refusal } from '../quirks/table.js';
import type { SocketName } from '../socket/name.js';
import { sizeBuffersEarly } from './buffers.js';
import {
  connectIgnoresTimeout,
  connectRestarts,
  connectTcp,
  connectTcpChecks,
  connectTcpError,
} from './connect.quirks.js';
import {
  Destination,
  findRoute,
  readAddress,
  refuseFamily,
  refuseGroup,
  refusePortZero,
  sendFirstSyn,
  settleEndpoints,
  takePort,
} from './destination.js';
import { connectTcpTo, connectUnreachable } from './destination.quirks.js';
import { connectSeesLoopbackReset } from './listen.quirks.js';
import { finishesAtOnce } from './races.js';
import type { TcpSocket } from './socket.js';
import { connectFailureIo } from './spent.quirks.js';
import { holdLocalEnd, isWindingDown, leaveConnection } from './winding-down.js';

const IN_PROGRESS = fail('EINPROGRESS');

/** How a check ends the call. With `succeeded` there is nothing left to do. */
type Ending = Failure | Wait<void> | 'succeeded';

const check: Check<TcpSocket, Destination, Ending> = checker(connectTcpChecks, {
  error: (socket) => socket.takeError(),
  unspec: (socket, to) => (to.name.family === 'AF_UNSPEC' && !to.isImplied ? connectToNothing(socket) : undefined),
  state: (socket, to) => (to.isImplied ? undefined : followState(socket, to)),
  listener: refuseListener,
  family: refuseFamily,
  address: readAddress,
  group: refuseGroup,
  'take-port': takePort,
  'port-zero': refusePortZero,
  'port-class': (socket) => refusePortClass(socket, 'client'),
  route: findRoute,
  role: (socket) => socket.takeRole('client'),
  endpoints: settleEndpoints,
});

export function connect(socket: TcpSocket, name: SocketName): Step<void> {
  const to = new Destination(name, false);
  const ending = check(socket, to);
  if (ending !== undefined) return ending === 'succeeded' ? undefined : ending;
  if (isWindingDown(socket)) leaveConnection(socket);
  sendFirstSyn(socket, to);
  return to.path.deadEnd ?? awaitHandshake(socket, IN_PROGRESS);
}

/** The connect that a `sendto` implies. It does not wait. */
export function connectForSend(socket: TcpSocket, name: SocketName): Failure | undefined {
  const to = new Destination(name, true);
  const ending = check(socket, to);
  if (ending instanceof Failure) return ending;
  sendFirstSyn(socket, to);
  return socket.connection && void sizeBuffersEarly(socket.connection);
}

function connectToNothing(socket: TcpSocket): Ending | undefined {
  const rule = decide(socket.kernel, connectTcpTo.unspec);
  if (rule !== 'disconnects') return rule === 'nothing-special' ? undefined : rule;
  socket.disconnects++;
  socket.disconnect();
  return 'succeeded';
}

function refuseListener(socket: TcpSocket): Failure | undefined {
  if (socket.phase !== 'listening') return undefined;
  const cell = socket.inet.isV6 ? connectTcp['listening-v6'] : connectTcp.listening;
  return refusal(socket.kernel, cell);
}

/** Undefined for a fresh socket, and for a listener, which has a check of its own. */
function stateOf(socket: TcpSocket): Exclude<keyof typeof connectTcp, 'disconnected' | 'winding-down'> | undefined {
  const { phase, attempt } = socket;
  if (phase === 'listening' || attempt === 'none') return undefined;
  if (phase === 'connecting') return socket.nonblocking ? 'connecting-nonblocking' : 'connecting';
  if (phase !== 'connected') return hasFailed(socket) ? 'failed' : 'reset';
  if (attempt === 'unreported') return 'just-connected';
  return socket.connection?.state === 'ESTABLISHED' ? 'connected' : 'closing';
}

/** Where a second connect reports success, a connection that ended before that counts as a failed attempt. */
function hasFailed({ kernel, phase, attempt, wasConnected }: TcpSocket): boolean {
  if (!wasConnected) return true;
  const isUnreported = attempt === 'unreported' || attempt === 'abandoned';
  return phase === 'finished' && isUnreported && kernel.ask(connectTcp['just-connected']) === 'succeeds-once';
}

function followState(socket: TcpSocket, to: Destination): Ending | undefined {
  const windingDown = isWindingDown(socket) && decide(socket.kernel, connectTcp['winding-down']);
  if (windingDown instanceof Failure) return readAddress(socket, to) ?? refuseGroup(socket, to) ?? windingDown;
  if (windingDown === 'connects-but-stays-shut') return void holdLocalEnd(socket);

  const state = stateOf(socket);
  if (state === undefined) return socket.phase === 'listening' ? meetPendingError(socket, 'listening') : undefined;
  if (state === 'just-connected') socket.attempt = 'succeeded';
  const pending = state === 'failed' || state === 'reset' ? meetPendingError(socket, state) : undefined;
  const rule = pending ?? decide(socket.kernel, connectTcp[state]);
  if (rule instanceof Failure) return rule;
  if (rule === 'succeeds-once') return 'succeeded';
  if (rule === 'waits') return awaitHandshake(socket, fail('EALREADY'));
  if (rule === 'retries') return startAfresh(socket);
  socket.receiveShut = socket.sendShut = true;
  return undefined;
}

function meetPendingError(socket: TcpSocket, state: keyof typeof connectTcpError): Failure | undefined {
  const fate = socket.error ? decide(socket.kernel, connectTcpError[state]) : 'kept';
  if (fate === 'kept') return undefined;
  if (fate === 'reported') return socket.takeError();
  socket.error = undefined;
  return fate === 'erased' ? undefined : fate;
}

function startAfresh(socket: TcpSocket): Ending | undefined {
  if (socket.attempt === 'abandoned') return refusal(socket.kernel, connectTcp.abandoned);
  if (socket.attempt === 'unreported') return reportFailure(socket) ?? 'succeeded';
  if (socket.phase === 'finished') socket.forgetConnection();
  return undefined;
}

/** @param unfinished the result if the call may not wait, or may wait no longer */
function awaitHandshake(socket: TcpSocket, unfinished: Failure): Failure | Wait<void> {
  const { nonblocking } = socket;
  if (nonblocking && !(unfinished === IN_PROGRESS && finishesAtOnce(socket))) return unfinished;
  const { kernel, options, disconnects } = socket;
  const isTimed = options.sendTimeout !== Infinity && kernel.ask(connectIgnoresTimeout) !== 'ignored';
  const retry = (): Step<void> => {
    const cutShort = socket.disconnects === disconnects ? undefined : refusal(kernel, connectTcp.disconnected);
    if (cutShort) return cutShort;
    if (socket.phase === 'connecting') return wait;
    if (socket.error ? !socket.wasConnected || seesReset(socket) : hasFailed(socket)) return reportFailure(socket);
    socket.attempt = 'succeeded';
    return undefined;
  };
  const wait = socket.wait(retry, {
    deadline: socket.deadlineAfter(nonblocking ? 0 : isTimed ? options.sendTimeout : Infinity),
    timedOut: () => unfinished,
    interrupted: nonblocking ? () => unfinished : kernel.ask(connectRestarts) ? undefined : () => INTERRUPTED,
  });
  return wait;
}

/** A reset that answers the handshake's last segment is usually a trip behind the wake-up, and for the next call. */
function seesReset({ kernel, connection }: TcpSocket): boolean {
  return connection?.path.device.isLoopback === true && kernel.ask(connectSeesLoopbackReset);
}

function reportFailure(socket: TcpSocket): Failure | undefined {
  const { kernel } = socket;
  const failure = socket.takeError() ?? decide(kernel, connectTcp['failed-without-error']);
  if (kernel.ask(connectFailureIo) === 'ENOTCONN') socket.forgetConnection();
  socket.attempt = 'failed';
  socket.waiters.wake(ANY_EVENT);
  if (failure === 'succeeds') return undefined;
  return failure.code === 'EHOSTUNREACH' ? decide(kernel, connectUnreachable) : failure;
}
