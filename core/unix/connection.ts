// Connections, as AF_UNIX stream and sequenced-packet sockets share them.
import { fail, Failure, type Outcome, type Step, Wait, WOULD_BLOCK } from '../base/step.js';
import type { Caller } from '../file/caller.js';
import { ANY_EVENT, Poll, READABLE } from '../file/open-file.js';
import { type Check, checker } from '../quirks/checks.js';
import { decide, refusal } from '../quirks/table.js';
import { settleBacklog, startListening, stopListening } from '../socket/accept-queue.js';
import type { SocketName } from '../socket/name.js';
import {
  connectUnix,
  connectUnixChecks,
  listenUnixConnected,
  unixBacklogFull,
  unixCloseUnread,
  unixListenUnbound,
  unixNoPeer,
  unixPeerClosed,
  unixPeerShutRd,
} from './connection.quirks.js';
import { credentialsOf, type UnixSocket } from './endpoint.js';

export function listen(socket: UnixSocket, requested: number, task: Caller): Outcome<void> {
  const { kernel, unix } = socket;
  if (unix.peer) return decide(kernel, listenUnixConnected);
  if (!unix.name) return decide(kernel, unixListenUnbound);
  const backlog = settleBacklog(socket, requested);
  if (backlog instanceof Failure) return backlog;
  unix.peerCredentials = credentialsOf(task);
  return startListening(socket, Math.max(backlog, Math.min(requested, kernel.limits.unixBacklog)));
}

/** A connect, and the listener that its checks have found. */
interface Connecting {
  readonly name: SocketName;
  readonly task: Caller;
  /** Set once the call has had to wait. */
  readonly deadline: number | undefined;
  listener: UnixSocket | undefined;
}

/** The platform's `connect-unix-checks` gives the order of the checks. */
export function connect(socket: UnixSocket, name: SocketName, task: Caller, deadline?: number): Step<void> {
  const connecting: Connecting = { name, task, deadline, listener: undefined };
  const ending = makeChecks(socket, connecting);
  if (ending) return ending;

  const listener = connecting.listener as UnixSocket;
  const accepted = listener.createSibling();
  accepted.uid = listener.uid;
  accepted.unix.name = listener.unix.name;
  accepted.unix.describeSender = listener.unix.describeSender;
  join(socket, accepted, task);
  socket.unix.peerCredentials = listener.unix.peerCredentials;
  socket.waiters.wake(ANY_EVENT);
  return listener.acceptQueue?.add(accepted);
}

const makeChecks: Check<UnixSocket, Connecting, Failure | Wait<void>> = checker(connectUnixChecks, {
  state({ kernel, phase, unix }) {
    if (phase === 'unconnected') return undefined;
    const state = phase === 'listening' ? phase : unix.peer?.unix.isClosed ? 'peer-closed' : 'connected';
    return decide(kernel, connectUnix[state]);
  },
  address: ({ unix }, { name }) => unix.check(name),
  'take-name': ({ unix }) => unix.prepareToSpeak(),
  listener({ unix }, connecting) {
    const found = unix.find(connecting.name, connecting.task);
    if (found instanceof Failure) return found;
    return !found.acceptQueue || found.receiveShut ? fail('ECONNREFUSED') : void (connecting.listener = found);
  },
  room: waitForRoom,
});

function waitForRoom(socket: UnixSocket, connecting: Connecting): Failure | Wait<void> | undefined {
  const { name, task, listener } = connecting;
  const queue = listener?.acceptQueue;
  if (!queue?.isFull) return undefined;
  if (socket.kernel.ask(unixBacklogFull) === 'ECONNREFUSED') return fail('ECONNREFUSED', unixBacklogFull);
  if (socket.nonblocking && connecting.deadline === undefined) return WOULD_BLOCK;
  const deadline = connecting.deadline ?? socket.deadlineAfter(socket.options.sendTimeout);
  const retry = (): Step<void> =>
    listener?.acceptQueue === queue && queue.isFull ? wait : connect(socket, name, task, deadline);
  // It waits on its own socket only so that `close` can find it.
  const wait: Wait<void> = new Wait([socket.waiters, queue.room], retry, {
    deadline,
    holds: socket,
    kindOn: (index) => (index === 1 ? 'connect' : undefined),
  });
  return wait;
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
  const failure = socket.phase === 'connected' ? undefined : refusal(kernel, unixNoPeer.shutdown);
  if (failure) return failure;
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
