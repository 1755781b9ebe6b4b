// Connections, as AF_UNIX stream and sequenced-packet sockets share them.
import { fail, Failure, INVALID, type Outcome, type Step, Wait, WOULD_BLOCK } from '../base/step.js';
import type { Caller } from '../file/caller.js';
import { ANY_EVENT, Poll, READABLE } from '../file/open-file.js';
import { settleBacklog, startListening, stopListening } from '../socket/accept-queue.js';
import type { SocketName } from '../socket/name.js';
import {
  unixBacklogFull,
  unixCloseUnread,
  unixConnectOrder,
  unixListenUnbound,
  unixPeerClosed,
  unixPeerShutRd,
  unixUnconnected,
} from './connection.quirks.js';
import { credentialsOf, type UnixSocket } from './endpoint.js';

export function listen(socket: UnixSocket, requested: number, task: Caller): Outcome<void> {
  const { kernel, unix } = socket;
  if (unix.peer) return INVALID;
  if (!unix.name) return fail(kernel.ask(unixListenUnbound), unixListenUnbound);
  const backlog = settleBacklog(socket, requested);
  if (backlog instanceof Failure) return backlog;
  unix.peerCredentials = credentialsOf(task);
  return startListening(socket, backlog);
}

export function connect(socket: UnixSocket, name: SocketName, task: Caller, deadline?: number): Step<void> {
  const { kernel, unix, phase } = socket;
  if (phase !== 'unconnected' && kernel.ask(unixConnectOrder) === 'state-first') {
    return fail(phase === 'listening' ? 'EOPNOTSUPP' : 'EISCONN', unixConnectOrder);
  }
  const listener = unix.check(name) ?? unix.prepareToSpeak() ?? unix.find(name, task);
  if (listener instanceof Failure) return listener;
  const queue = listener.acceptQueue;
  if (!queue || listener.receiveShut) return fail('ECONNREFUSED');
  if (queue.isFull) {
    if (kernel.ask(unixBacklogFull) === 'ECONNREFUSED') return fail('ECONNREFUSED', unixBacklogFull);
    if (socket.nonblocking && deadline === undefined) return WOULD_BLOCK;
    deadline ??= socket.deadlineAfter(socket.options.sendTimeout);
    // It waits on its own socket only so that `close` can find it.
    const retry = (): Step<void> =>
      listener.acceptQueue === queue && queue.isFull ? wait : connect(socket, name, task, deadline);
    const wait: Wait<void> = new Wait([socket.waiters, queue.room], retry, {
      deadline,
      holds: socket,
      kindOn: (index) => (index === 1 ? 'connect' : undefined),
    });
    return wait;
  }
  if (phase !== 'unconnected') return phase === 'listening' ? INVALID : fail('EISCONN');

  const accepted = listener.createSibling();
  accepted.uid = listener.uid;
  accepted.unix.name = listener.unix.name;
  accepted.unix.describeSender = listener.unix.describeSender;
  join(socket, accepted, task);
  unix.peerCredentials = listener.unix.peerCredentials;
  socket.waiters.wake(ANY_EVENT);
  return queue.add(accepted);
}

/** Makes two sockets each other's peer. */
export function join(first: UnixSocket, second: UnixSocket, task: Caller): void {
  first.unix.peer = second;
  second.unix.peer = first;
  first.phase = second.phase = 'connected';
  first.unix.peerCredentials = second.unix.peerCredentials = credentialsOf(task);
}

/** `shutdown`, for every type. Only a connection tells its peer. */
export function shutdown(socket: UnixSocket, receiving: boolean, sending: boolean): Outcome<void> {
  const { kernel } = socket;
  if (socket.phase !== 'connected' && kernel.ask(unixUnconnected) === 'ENOTCONN') {
    return fail('ENOTCONN', unixUnconnected);
  }
  if (receiving) socket.shutReceiving();
  socket.sendShut ||= sending;
  socket.waiters.wake(ANY_EVENT);
  const { peer } = socket.unix;
  if (!peer || !socket.takesConnections) return undefined;
  peer.receiveShut ||= sending;
  peer.sendShut ||= receiving && kernel.ask(unixPeerShutRd) === 'EPIPE';
  return peer.wake(ANY_EVENT);
}

export function closeConnection(socket: UnixSocket): void {
  const { kernel, unix } = socket;
  const { peer } = unix;
  unix.close();
  stopListening(socket);
  if (peer && !peer.unix.isClosed) {
    if (socket.hasUnreadInput) resetPeer(socket);
    peer.receiveShut = peer.sendShut = true;
    if (kernel.ask(unixPeerClosed) === 'disconnected') peer.phase = 'finished';
    peer.wake(ANY_EVENT);
  }
  socket.dropInput();
}

/** Whether the peer refuses data because it had shut down reading before the connection was made. */
export function peerIsDeaf({ kernel, unix }: UnixSocket): boolean {
  return unix.peer?.receiveShut === true && kernel.ask(unixPeerShutRd) === 'EPIPE';
}

/** Tells the peer, where that is done, that what it sent was never read. */
export function resetPeer({ kernel, unix }: UnixSocket): void {
  if (unix.peer && kernel.ask(unixCloseUnread) === 'ECONNRESET') unix.peer.error = 'ECONNRESET';
}

/** What `shutdown` adds to the readiness of a socket that has no peer. */
export function pollShutdown({ receiveShut, sendShut }: UnixSocket): number {
  return receiveShut ? READABLE | Poll.POLLRDHUP | (sendShut ? Poll.POLLHUP : 0) : 0;
}
