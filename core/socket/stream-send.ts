import { Failure, type Outcome, type Step, Wait, type WaitQueue, WOULD_BLOCK } from '../base/step.js';
import { refusal } from '../quirks/table.js';
import { Msg, type SendRequest } from './message.js';
import {
  sendBlockingShort,
  sendDontwaitWaits,
  sendDontwaitWaitsUnix,
  sendInterrupted,
  sendMsgEor,
  sendPartialThenError,
  sendsTakeTurns,
  sendTimeoutUnix,
  sigpipeOnDatagram,
  sigpipeTarget,
  signalsNeedAsync,
} from './send.quirks.js';
import type { Socket } from './socket.js';
import type { StreamSocket } from './stream-socket.js';
import { hasTimeout, timeLimit } from './time-limit.js';
import { WaitingSend } from './waiting-send.js';

/** Queues as much as fits, again and again, until the whole request is taken or something stops it. */
export function sendStream(socket: StreamSocket, request: SendRequest): Step<number> {
  const { kernel, options } = socket;
  const { data } = request;
  if (data.done > 0 && (socket.error || socket.sendShut) && kernel.ask(sendPartialThenError) === 'count')
    return data.done;
  const hindrance = socket.refuseSend(request);
  if (hindrance !== undefined) return hindrance;
  if (socket.waitingSends !== undefined && !hasTurn(socket, request)) return waitForTurn(socket, request);

  // What fits whole is always taken. A part is only worth taking from the low-water mark up.
  const offered = request.flags & Msg.MSG_OOB ? socket.urgentRoom(data.remaining) : socket.sendRoom;
  if (typeof offered !== 'number') return offered;
  const room = Math.max(0, offered);
  if (room >= data.remaining || room >= Math.min(options.sendLowWater, options.sendBuffer)) {
    socket.enqueue(request, Math.min(room, data.remaining));
    if (data.remaining === 0) return data.done;
    if (socket.waitingSends) passTurn(socket, request);
  }
  if (data.done > 0 && (!sendMayBlock(socket, request) || (kernel.ask(sendBlockingShort) && !options.sendAll)))
    return data.done;
  return waitForAnyRoom(socket, request);
}

/** One of the checks of `refuseSend`, which each protocol makes in its own place. */
export function refuseRecordEnd({ kernel }: Socket, { flags }: SendRequest): Failure | undefined {
  return flags & Msg.MSG_EOR ? refusal(kernel, sendMsgEor) : undefined;
}

/** A send that has not had to wait yet may overtake the others, unless they hold a lock. */
function hasTurn({ kernel, waitingSends }: Socket, { whileWaiting }: SendRequest): boolean {
  if (whileWaiting?.isWaiting) return waitingSends?.first === whileWaiting;
  return kernel.ask(sendsTakeTurns) === 'interleaved';
}

/** The wait for a lock heeds neither SO_SNDTIMEO nor O_NONBLOCK. Both apply once the send has it. */
function waitForTurn(socket: Socket, request: SendRequest): Wait<number> | Failure {
  if (socket.kernel.ask(sendsTakeTurns) === 'interleaved') return waitForAnyRoom(socket, request);
  if (request.flags & Msg.MSG_DONTWAIT) return WOULD_BLOCK;
  const waiting = (request.whileWaiting ??= new WaitingSend(socket, request));
  return socket.wait(() => socket.send(request), {
    alsoHolds: waiting,
    kindOn: () => 'turn to send',
    turn: waiting.turn,
  });
}

function passTurn({ kernel }: Socket, { whileWaiting }: SendRequest): void {
  if (whileWaiting?.later && kernel.ask(sendsTakeTurns) === 'interleaved') whileWaiting.passTurn();
}

export function sendMayBlock(socket: Socket, { flags, hasWaited }: SendRequest): boolean {
  if (hasWaited) return true;
  if (socket.nonblocking) return false;
  if (!(flags & Msg.MSG_DONTWAIT)) return true;
  return socket.kernel.ask(socket.kind.family === 'AF_UNIX' ? sendDontwaitWaitsUnix : sendDontwaitWaits);
}

/** For a send that can go no further for just as long as one that waits before it cannot, whatever their sizes. */
export function waitForAnyRoom(socket: Socket, request: SendRequest, receiver?: WaitQueue): Wait<number> | Failure {
  return waitToSend(socket, request, receiver, 'any');
}

/** @param receiver also wakes the send, if the room that it waits for is not its own */
export function waitToSend(
  socket: Socket,
  request: SendRequest,
  receiver?: WaitQueue,
  room: number | 'any' = request.data.remaining,
): Wait<number> | Failure {
  if (!sendMayBlock(socket, request)) return WOULD_BLOCK;
  const { kernel, options } = socket;
  const { data } = request;
  const isTimed =
    hasTimeout(request, options.sendTimeout) && (socket.kind.family !== 'AF_UNIX' || kernel.ask(sendTimeoutUnix));
  const renewedWith = isTimed && kernel.ask(sendInterrupted) === 'timeout-per-wait' ? 'writers' : undefined;
  const limit = isTimed ? timeLimit(socket, request, options.sendTimeout, renewedWith) : undefined;
  const waiting = (request.whileWaiting ??= new WaitingSend(socket, request));
  const partial = data.done > 0 ? (): number => data.done : undefined;
  return new Wait(receiver ? [socket.waiters, receiver] : [socket.waiters], () => socket.send(request), {
    deadline: (request.deadline ??= Infinity),
    renewedDeadline: limit?.renewedDeadline,
    restart: limit?.restart,
    timedOut: partial,
    interrupted: partial,
    holds: socket,
    alsoHolds: waiting,
    kindOn: () => `send ${room} ${!receiver} ${!request.to}`,
    turn: waiting.turn,
  });
}

/** Raises SIGPIPE if the outcome of a send calls for it. */
export function signalBrokenPipe(socket: Socket, request: SendRequest, outcome: Outcome<number>): Outcome<number> {
  if (!(outcome instanceof Failure) || outcome.code !== 'EPIPE') return outcome;
  const { kernel } = socket;
  const isSuppressed =
    request.flags & Msg.MSG_NOSIGNAL ||
    socket.options.noSigpipe ||
    (!socket.signalsIo && kernel.ask(signalsNeedAsync)) ||
    (socket.kind.type !== 'SOCK_STREAM' && !kernel.ask(sigpipeOnDatagram));
  if (!isSuppressed) request.task.raise('SIGPIPE', kernel.ask(sigpipeTarget) === 'to-process');
  return outcome;
}
