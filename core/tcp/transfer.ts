// When a TCP socket can send and receive, and how much.
import { fail, type Failure, type Outcome, type Wait } from '../base/step.js';
import { Msg, type ReceiveRequest, type SendRequest } from '../socket/message.js';
import { reportError } from '../socket/stream-receive.js';
import { waitToSend } from '../socket/stream-send.js';
import { openConnection } from './connect.js';
import type { Connection } from './connection.js';
import type { TcpSocket } from './socket.js';
import {
  recvWhileConnecting,
  sendAfterPeerClose,
  sendAfterReset,
  sendmsgTcpControl,
  sendNeverConnected,
  sendtoTcpConnected,
  sendtoTcpImpliedConnect,
  sendWhileConnecting,
  tcpSendSpace,
} from './transfer.quirks.js';

const BROKEN_PIPE = fail('EPIPE');
const NOT_CONNECTED = fail('ENOTCONN');

export function refuseSend(socket: TcpSocket, request: SendRequest): Failure | Wait<number> | undefined {
  const isOpen = socket.phase === 'connected' && socket.error === undefined && !socket.sendShut;
  return isOpen && request.to === undefined && !request.hasControl ? undefined : refuseUnusualSend(socket, request);
}

function refuseUnusualSend(socket: TcpSocket, request: SendRequest): Failure | Wait<number> | undefined {
  const { kernel, phase } = socket;
  const { to } = request;
  const waitsFirst = socket.sendShut && phase === 'connecting' && kernel.ask(sendWhileConnecting) === 'waits';
  if (socket.sendShut && !waitsFirst && !(socket.error && kernel.ask(sendAfterReset) === 'pending-error')) {
    return socket.error ? fail('EPIPE', sendAfterReset) : BROKEN_PIPE;
  }
  if (socket.error && phase !== 'listening') return socket.takeError();
  const isImplied = to !== undefined && phase !== 'connected' && kernel.ask(sendtoTcpImpliedConnect);
  if (phase === 'listening' || (phase === 'unconnected' && !isImplied)) {
    return fail(kernel.ask(sendNeverConnected), sendNeverConnected);
  }
  if (phase === 'connecting' && !isImplied) {
    const waits = kernel.ask(sendWhileConnecting) === 'waits';
    return waits ? waitToSend(socket, request) : fail('ENOTCONN', sendWhileConnecting);
  }
  const control = request.hasControl ? kernel.ask(sendmsgTcpControl) : 'ignored';
  if (control !== 'ignored') return fail(control, sendmsgTcpControl);
  if (!to || phase === 'connecting') return undefined;
  if (phase === 'unconnected') return openConnection(socket, to);
  return kernel.ask(sendtoTcpConnected) === 'EISCONN' ? fail('EISCONN', sendtoTcpConnected) : undefined;
}

export function sendRoom({ connection, options, kernel, tcp }: TcpSocket): number {
  if (connection === undefined || connection.sender.ring.length === 0) return options.sendBuffer;
  const { ring, unsent } = connection.sender;
  if (tcp.notSentLowWater > 0 && unsent >= tcp.notSentLowWater) return 0;
  const countsSent = ring.length === unsent || kernel.ask(tcpSendSpace) !== 'unsent-only';
  return options.sendBuffer - (countsSent ? ring.length : unsent);
}

export function isWritable(socket: TcpSocket): boolean {
  const { connection } = socket;
  // A connection that is over has nothing queued.
  return (
    connection === undefined || connection.sender.ring.length === 0 || socket.sendShut || hasRoom(socket, connection)
  );
}

function hasRoom({ options, kernel, tcp }: TcpSocket, { sender: { ring, unsent } }: Connection): boolean {
  const { sendBuffer, sendLowWater } = options;
  if (tcp.notSentLowWater > 0 && 2 * unsent >= tcp.notSentLowWater) return false;
  const free = sendBuffer - ring.length;
  if (10 * ring.length <= sendBuffer && free >= sendLowWater) return true;
  const rule = kernel.ask(tcpSendSpace);
  if (rule === 'unsent-only') return 10 * unsent <= sendBuffer;
  return rule === 'third-free' ? 2 * free >= ring.length : free >= Math.min(sendLowWater, sendBuffer);
}

export function enqueue(socket: TcpSocket, { data, flags }: SendRequest, count: number): void {
  const { connection } = socket;
  if (connection === undefined) return;
  const { sender } = connection;
  data.drainToRing(sender.ring, count);
  sender.end += count;
  const isUrgent = (flags & Msg.MSG_OOB) !== 0 && count > 0 && (data.remaining === 0 || !socket.mayBlock(flags));
  if (isUrgent) sender.urgentEnd = sender.end;
  if (count > 0) sender.expectsMore = (flags & Msg.MSG_MORE) !== 0;
  if (flags & Msg.MSG_EOF && data.remaining === 0) {
    socket.sendShut = true;
    return connection.finishSending();
  }
  sender.output();
  // The peer is told even when its window is closed (RFC 9293 section 3.8.5).
  if (isUrgent && sender.unsent > 0 && connection.isSynchronized) connection.sendAck();
}

export function refuseReceive({ phase, kernel }: TcpSocket): Failure | undefined {
  if (phase === 'listening') return NOT_CONNECTED;
  const isEarly = phase === 'connecting' && kernel.ask(recvWhileConnecting) === 'ENOTCONN';
  return isEarly ? fail('ENOTCONN', recvWhileConnecting) : undefined;
}

export function resultWhenEmpty(socket: TcpSocket, request: ReceiveRequest): Outcome<0> | undefined {
  if (socket.error) {
    const isHidden = socket.hasSeenFin && socket.kernel.ask(sendAfterPeerClose) === 'end-of-file';
    return isHidden ? 0 : reportError(socket, request);
  }
  if (socket.receiveShut) return 0;
  return socket.phase === 'unconnected' ? NOT_CONNECTED : undefined;
}
