import { fail, Failure, type Outcome, type Step, type Wait, WOULD_BLOCK } from '../step.js';
import { Msg, type SendRequest } from './message.js';
import {
  sendBlockingShort,
  sendInterrupted,
  sendMsgEor,
  sendPartialThenError,
  sigpipeOnDatagram,
  signalsNeedAsync,
} from './send.quirks.js';
import type { Socket } from './socket.js';
import type { StreamSocket } from './stream-socket.js';

/** Queues as much as fits, again and again, until the whole request is taken or something stops it. */
export function sendStream(socket: StreamSocket, request: SendRequest): Step<number> {
  const { kernel, options } = socket;
  const { data, flags } = request;
  if (flags & Msg.MSG_EOR && kernel.ask(sendMsgEor) === 'EINVAL') return fail('EINVAL', sendMsgEor);
  if (data.done > 0 && (socket.error || socket.sendShut) && kernel.ask(sendPartialThenError) === 'count')
    return data.done;
  const refusal = socket.refuseSend(request);
  if (refusal) return refusal;

  // What fits whole is always taken. A part is only worth taking from the low-water mark up.
  const room = Math.max(0, socket.sendRoom);
  if (room >= data.remaining || room >= Math.min(options.sendLowWater, options.sendBuffer)) {
    socket.enqueue(request, Math.min(room, data.remaining));
    if (data.remaining === 0) return data.done;
  }
  if (data.done > 0 && (!socket.mayBlock(flags) || (kernel.ask(sendBlockingShort) && !options.sendAll)))
    return data.done;
  return waitToSend(socket, request);
}

export function waitToSend(socket: Socket, request: SendRequest): Wait<number> | Failure {
  if (!socket.mayBlock(request.flags)) return WOULD_BLOCK;
  const { data } = request;
  const { sendTimeout } = socket.options;
  if (
    request.deadline === undefined ||
    (sendTimeout !== Infinity && socket.kernel.ask(sendInterrupted) === 'timeout-per-wait')
  ) {
    request.deadline = socket.deadlineAfter(sendTimeout);
  }
  const partial = data.done > 0 ? (): number => data.done : undefined;
  return socket.wait(() => socket.send(request), {
    deadline: request.deadline,
    timedOut: partial,
    interrupted: partial,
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
  if (!isSuppressed) request.task.raise('SIGPIPE', false);
  return outcome;
}
