// `shutdown` and `close` on a TCP socket.
import { fail, type Outcome, type Step, Wait } from '../base/step.js';
import { ANY_EVENT } from '../file/open-file.js';
import {
  closeLingerExpires,
  closeLingerNonblocking,
  closeLingerZero,
  closeUnreadData,
  shutdownListener,
  shutdownRepeat,
  shutdownUnconnectedStream,
  shutdownWhileConnecting,
} from './close.quirks.js';
import type { Connection } from './connection.js';
import { watchIdleness } from './idle.js';
import type { TcpSocket } from './socket.js';

const NOT_CONNECTED = fail('ENOTCONN');

export function shutdown(socket: TcpSocket, receiving: boolean, sending: boolean): Outcome<void> {
  const { kernel, phase } = socket;
  if (phase === 'listening') return shutDownListener(socket, receiving);
  if (phase === 'connecting') {
    const rule = kernel.ask(shutdownWhileConnecting);
    if (rule === 'ENOTCONN') return fail(rule, shutdownWhileConnecting);
    if (rule === 'disconnects') return socket.disconnect();
    if (rule === 'abandons' && sending) return socket.connection?.abort();
  } else if (phase !== 'connected') {
    if (socket.attempt === 'unreported') socket.attempt = 'abandoned';
    if (kernel.ask(shutdownUnconnectedStream) === 'no-effect') return NOT_CONNECTED;
    socket.receiveShut ||= receiving;
    socket.sendShut ||= sending;
    socket.noteShut(ANY_EVENT);
    return NOT_CONNECTED;
  } else if (socket.attempt === 'unreported') {
    socket.attempt = 'succeeded';
  }

  const refuses = (isShut: boolean): boolean => isShut && kernel.ask(shutdownRepeat) === 'ENOTCONN';
  if (receiving && refuses(socket.receiveShut)) return fail('ENOTCONN', shutdownRepeat);
  if (receiving) socket.shutReceiving();
  const isRefused = sending && refuses(socket.sendShut);
  if (sending) {
    socket.sendShut = true;
    socket.connection?.finishSending();
  }
  socket.noteShut(ANY_EVENT);
  return isRefused ? fail('ENOTCONN', shutdownRepeat) : undefined;
}

function shutDownListener(socket: TcpSocket, receiving: boolean): Outcome<void> {
  const rule = socket.kernel.ask(shutdownListener);
  if (rule === 'stops-listening') return receiving ? socket.disconnect() : socket.waiters.wake(ANY_EVENT);
  if (rule === 'aborts-one-accept' && receiving) socket.raise('ECONNABORTED');
  return fail('ENOTCONN', shutdownListener);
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
    timedOut: () => (kernel.ask(closeLingerExpires) === 'EAGAIN' ? fail('EAGAIN', closeLingerExpires) : undefined),
    interrupted: () => undefined,
  });
  return wait;
}
