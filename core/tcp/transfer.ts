// When a TCP socket can send and receive.
import { Failure, type Outcome, type Step, Wait, WOULD_BLOCK } from '../base/step.js';
import { type Check, checker } from '../quirks/checks.js';
import { decide, refusal } from '../quirks/table.js';
import { Msg, type ReceiveRequest, type SendRequest } from '../socket/message.js';
import { receiveStream, receiveUrgent, reportError } from '../socket/stream-receive.js';
import { refuseRecordEnd, waitToSend } from '../socket/stream-send.js';
import { oobAlwaysInline } from '../socket/urgent.quirks.js';
import { connectForSend } from './connect.js';
import { raceSend } from './races.js';
import type { TcpSocket } from './socket.js';
import {
  recvOobTcp,
  recvOobTcpChecks,
  recvTcp,
  recvZeroLengthWakes,
  sendmsgTcpControl,
  sendTcp,
  sendTcpChecks,
  sendtoTcpConnected,
  sendtoTcpImpliedConnect,
  sendtoTcpOwnPeer,
  tcpWakesBelowLowWater,
} from './transfer.quirks.js';

type Hindrance = Failure | Wait<number>;

const checkSend: Check<TcpSocket, SendRequest, Hindrance> = checker(sendTcpChecks, {
  listener: ({ kernel, phase }) => (phase === 'listening' ? decide(kernel, sendTcp.unconnected) : undefined),
  record: refuseRecordEnd,
  shut: refuseShut,
  error: (socket) => socket.error && socket.takeError(),
  state: refuseUnconnected,
  control: ({ kernel }, { hasControl }) => (hasControl ? refusal(kernel, sendmsgTcpControl) : undefined),
  address: useAddress,
});

export function refuseSend(socket: TcpSocket, request: SendRequest): Hindrance | undefined {
  const isOpen = socket.phase === 'connected' && socket.error === undefined && !socket.sendShut;
  const isPlain = request.to === undefined && !request.hasControl && !(request.flags & Msg.MSG_EOR);
  return isOpen && isPlain ? undefined : (raceSend(socket, request) ?? checkSend(socket, request));
}

function refuseShut({ kernel, phase, sendShut, error }: TcpSocket): Failure | undefined {
  if (!sendShut || (phase === 'connecting' && kernel.ask(sendTcp.connecting) === 'waits')) return undefined;
  return refusal(kernel, error ? sendTcp.reset : sendTcp.shut);
}

function refuseUnconnected(socket: TcpSocket, request: SendRequest): Hindrance | undefined {
  const { kernel, phase } = socket;
  if (phase !== 'unconnected' && phase !== 'connecting') return undefined;
  if (request.to && kernel.ask(sendtoTcpImpliedConnect)) return undefined;
  return refusal(kernel, sendTcp[phase]) ?? waitToSend(socket, request);
}

function useAddress(socket: TcpSocket, { to }: SendRequest): Failure | undefined {
  const { kernel, phase, inet } = socket;
  if (!to || phase === 'connecting') return undefined;
  if (phase === 'unconnected') return connectForSend(socket, to);
  const failure = refusal(kernel, sendtoTcpConnected);
  const isPeer = to.address === inet.remoteAddress && to.port === inet.remotePort;
  return failure && isPeer && kernel.ask(sendtoTcpOwnPeer) ? undefined : failure;
}

const checkUrgentReceive: Check<TcpSocket, ReceiveRequest, Outcome<number>> = checker(recvOobTcpChecks, {
  unconnected: ({ kernel, phase }) => (phase === 'unconnected' ? decide(kernel, recvTcp.unconnected) : undefined),
  state: refuseReceive,
  urgent: takeUrgentByte,
});

export function receive(socket: TcpSocket, request: ReceiveRequest): Step<number> {
  const { data, flags } = request;
  const cutShort = noticeDisconnect(socket, request);
  if (cutShort !== undefined) return data.done || cutShort;
  // Nothing is ever put in the error queue of a TCP socket.
  if (flags & Msg.MSG_ERRQUEUE) return WOULD_BLOCK;
  if (flags & Msg.MSG_OOB) return checkUrgentReceive(socket, request) ?? receiveStream(socket, request);
  const { stamp } = socket;
  if (stamp !== undefined && socket.options.timestamps && socket.inbox.length > 0) request.ancillary = [stamp];
  const step = receiveStream(socket, request);
  if (!(step instanceof Wait)) return step;
  if (data.length === 0) return untilStateChanges(socket, request, step);
  return socket.options.receiveLowWater > 1 ? untilWoken(socket, request, step) : step;
}

/** Whether the data that is queued is too little to wake anyone. */
export function isBelowWaking({ kernel, inbox, options, receiveShut, error }: TcpSocket): boolean {
  const isShort = inbox.length > 0 && inbox.length < Math.min(options.receiveLowWater, options.receiveBuffer / 2);
  return isShort && !receiveShut && error === undefined && !kernel.ask(tcpWakesBelowLowWater);
}

/** Data that did not wake a receive is still there for it when a timeout or a signal does. */
function untilWoken(socket: TcpSocket, request: ReceiveRequest, wait: Wait<number>): Wait<number> {
  const { sendShut } = socket;
  const retry = (): Step<number> =>
    socket.sendShut === sendShut && isBelowWaking(socket) ? untilWoken(socket, request, wait) : wait.retry();
  const takeWhatCame = (): Outcome<number> => {
    const step = wait.retry();
    return step instanceof Wait ? request.data.done || WOULD_BLOCK : step;
  };
  const ends = isBelowWaking(socket) ? { timedOut: takeWhatCame, interrupted: takeWhatCame } : {};
  return new Wait(wait.queues, retry, { ...wait.terms, ...ends });
}

function noticeDisconnect({ kernel, disconnects }: TcpSocket, request: ReceiveRequest): Failure | undefined {
  return (request.disconnects ??= disconnects) === disconnects ? undefined : refusal(kernel, recvTcp.disconnected);
}

export function refuseReceive({ phase, kernel, isDisconnected }: TcpSocket): Failure | undefined {
  return (phase === 'listening' && !isDisconnected) || phase === 'connecting'
    ? refusal(kernel, recvTcp[phase])
    : undefined;
}

function takeUrgentByte(socket: TcpSocket, request: ReceiveRequest): Outcome<number> | undefined {
  const { kernel, inbox } = socket;
  if (kernel.ask(oobAlwaysInline)) return undefined;
  if (socket.phase === 'listening') return decide(kernel, recvOobTcp.listening);
  if (socket.phase !== 'finished') return receiveUrgent(socket, request);
  const isUnread = socket.refusedUrgentByte || (inbox.mark !== undefined && !inbox.urgentTaken);
  const wasCutOff = isUnread && !socket.hasSeenFin && !socket.options.oobInline;
  const lost = wasCutOff ? refusal(kernel, recvOobTcp['reset-unread']) : undefined;
  return lost ?? refusal(kernel, recvOobTcp.finished) ?? receiveUrgent(socket, request);
}

/** A receive of no bytes has all it wants at the first wake-up, and each change of state is one. */
function untilStateChanges(socket: TcpSocket, request: ReceiveRequest, wait: Wait<number>): Wait<number> {
  const { phase, sendShut } = socket;
  const state = socket.connection?.state;
  const retry = (): Step<number> => {
    const hasChanged = socket.connection?.state !== state || socket.phase !== phase || socket.sendShut !== sendShut;
    return (
      noticeDisconnect(socket, request) ?? (hasChanged && socket.kernel.ask(recvZeroLengthWakes) ? 0 : wait.retry())
    );
  };
  return new Wait(wait.queues, retry, wait.terms);
}

export function resultWhenEmpty(socket: TcpSocket, request: ReceiveRequest): Outcome<0> | undefined {
  const { kernel } = socket;
  if (socket.error) {
    const rule = socket.hasSeenFin ? decide(kernel, recvTcp['error-after-fin']) : 'pending-error';
    if (rule instanceof Failure) return rule;
    return rule === 'end-of-file' ? 0 : reportError(socket, request);
  }
  if (socket.receiveShut) return 0;
  return socket.phase === 'unconnected' ? decide(kernel, recvTcp.unconnected) : undefined;
}
