// `shutdown` and `close` on a TCP socket.
import { fail, Failure, type Outcome, type Step, Wait } from '../base/step.js';
import { ANY_EVENT, WRITABLE } from '../file/open-file.js';
import { decide, refusal } from '../quirks/table.js';
import {
  closeLingerExpires,
  closeLingerNonblocking,
  closeLingerZero,
  closeUnreadData,
  shutdownTcp,
  shutdownUnconnectedStream,
  tcpDisconnectsEarly,
} from './close.quirks.js';
import type { Connection } from './connection.js';
import { watchIdleness } from './idle.js';
import type { TcpSocket } from './socket.js';

export function shutdown(socket: TcpSocket, receiving: boolean, sending: boolean): Outcome<void> {
  const { kernel, phase } = socket;
  if (phase === 'listening') return shutDownListener(socket, receiving);
  if (socket.connection?.state === 'TIME_WAIT' && socket.outlivesFins)
    return receiving ? socket.shutReceiving() : undefined;
  if (phase === 'unconnected' || phase === 'finished' || socket.isDisconnected)
    return shutDownUnconnected(socket, receiving, sending);
  if (phase === 'connecting') {
    const rule = decide(kernel, shutdownTcp.connecting);
    if (rule instanceof Failure) return rule;
    if (rule === 'disconnects') return socket.disconnect();
    if (rule === 'abandons' && sending) return socket.connection?.abort();
  } else if (socket.attempt === 'unreported') {
    socket.attempt = 'succeeded';
  }

  const receivingAgain = receiving && socket.receiveShut && refusal(kernel, shutdownTcp.shut);
  if (receivingAgain) return receivingAgain;
  if (receiving) socket.shutReceiving();
  const hasNewFin = sending && !socket.sendShut;
  const sendingAgain = sending && socket.sendShut ? refusal(kernel, shutdownTcp.shut) : undefined;
  if (sending) {
    socket.sendShut = true;
    socket.connection?.finishSending();
    if (!sendingAgain && socket.connection?.state === 'FIN_WAIT_2') disconnectEarly(socket);
  }
  const isNews = receiving && !socket.discardsInput;
  if (isNews || sending) socket.noteShut(isNews && sending ? ANY_EVENT : isNews ? ANY_EVENT & ~WRITABLE : WRITABLE);
  return sendingAgain ?? (sending ? socket.meetDeadEnd(hasNewFin) : undefined);
}

/** Its FIN is acknowledged, and it has no more use for the peer's. */
export function disconnectEarly(socket: TcpSocket): void {
  if (!socket.kernel.ask(tcpDisconnectsEarly)) return;
  socket.isDisconnected = socket.receiveShut = true;
  socket.noteShut(ANY_EVENT);
}

function shutDownUnconnected(socket: TcpSocket, receiving: boolean, sending: boolean): Outcome<void> {
  if (socket.attempt === 'unreported') socket.attempt = 'abandoned';
  if (socket.kernel.ask(shutdownUnconnectedStream) === 'takes-effect') {
    socket.receiveShut ||= receiving;
    socket.sendShut ||= sending;
    socket.noteShut(ANY_EVENT);
  }
  return refusal(socket.kernel, shutdownTcp.unconnected);
}

function shutDownListener(socket: TcpSocket, receiving: boolean): Outcome<void> {
  const rule = decide(socket.kernel, shutdownTcp.listening);
  if (rule instanceof Failure) return rule;
  if (rule === 'stops-listening') return receiving ? socket.disconnect() : socket.waiters.wake(ANY_EVENT);
  if (receiving) socket.raise('ECONNABORTED');
  return fail('ENOTCONN', shutdownTcp.listening);
}

/** The last descriptor is gone, and the connection carries on alone. */
export function closeConnection(connection: Connection, hasUnreadData: boolean): Step<void> {
  const { socket, kernel, sender } = connection;
  const { lingers, lingerSeconds } = socket.options;
  connection.isOrphan = true;
  const resets =
    !connection.isSynchronized ||
    (hasUnreadData && kernel.ask(closeUnreadData) === 'RST') ||
    (lingers && lingerSeconds === 0 && kernel.ask(closeLingerZero) === 'RST');
  // Data queued by an implied connect still has to go out.
  const sendsEarly = !connection.isSynchronized && sender.ring.length > 0;
  if (resets && !sendsEarly) return connection.abort();
  connection.finishSending();
  if (connection.state === 'FIN_WAIT_2') watchIdleness(connection);

  const isDone = (): boolean => connection.isOver || sender.finIsAcknowledged;
  if (!lingers || lingerSeconds === 0 || isDone()) return undefined;
  if (socket.nonblocking && kernel.ask(closeLingerNonblocking) === 'returns-at-once') return undefined;
  // Not `socket.wait`: that would hold the file open again.
  const wait: Wait<void> = new Wait([socket.waiters], () => (isDone() ? undefined : wait), {
    deadline: lingerSeconds < 0 ? Infinity : socket.deadlineAfter(1000 * lingerSeconds),
    timedOut: () => refusal(kernel, closeLingerExpires),
    interrupted: () => undefined,
  });
  return wait;
}
