// Connections, as AF_UNIX stream and sequenced-packet sockets share them.
import { fail, Failure, type Outcome, type Step, Wait, WOULD_BLOCK } from '../base/step.js';
import type { Caller } from '../file/caller.js';
import { ANY_EVENT, Poll, READABLE } from '../file/open-file.js';
import { type Check, checker } from '../quirks/checks.js';
import { decide, refusal } from '../quirks/table.js';
import { settleBacklog, startListening, stopListening } from '../socket/accept-queue.js';
import { listenClearsShutdown } from '../socket/accept.quirks.js';
import { Msg, type SendRequest } from '../socket/message.js';
import type { SocketName } from '../socket/name.js';
import { eventsOfShutdown } from '../socket/readiness.js';
import { pollErrorPending } from '../socket/readiness.quirks.js';
import { refuseSecondShutdown } from '../socket/shutdown.js';
import {
  acceptUnixInheritsOptions,
  connectUnix,
  connectUnixChecks,
  connectUnixClearsError,
  listenUnixConnected,
  unixBacklogFull,
  unixCloseUnread,
  unixListenAgain,
  unixListenUnbound,
  unixNoPeer,
  unixPeerClosed,
  unixPeerShutRd,
  unixQueuedReset,
  unixReceivesAfterShutRd,
  unixRefusedShutdownActs,
  unixRefusedShuts,
  unixReusable,
} from './connection.quirks.js';
import { credentialsOf, type UnixSocket } from './endpoint.js';

export function listen(socket: UnixSocket, requested: number, task: Caller): Outcome<void> {
  const { kernel, unix } = socket;
  if (unix.peer && !socket.acceptQueue && !isReusable(socket)) return decide(kernel, listenUnixConnected);
  if (!unix.isBound) return decide(kernel, unixListenUnbound);
  if (socket.acceptQueue && kernel.ask(unixListenAgain) === 'ignored') return undefined;
  const backlog = settleBacklog(socket, requested);
  if (backlog instanceof Failure) return backlog;
  if (unix.peer && kernel.ask(listenClearsShutdown)) forgetConnection(socket);
  unix.peerCredentials = credentialsOf(task);
  return startListening(socket, Math.max(backlog, Math.min(requested, kernel.limits.unixBacklog)));
}

function isReusable({ kernel, phase }: UnixSocket): boolean {
  return phase === 'finished' && kernel.ask(unixReusable);
}

function forgetConnection(socket: UnixSocket): void {
  socket.dropInput();
  socket.unix.peer = undefined;
  socket.receiveShut = socket.sendShut = false;
}

/** The start of a connect that is not refused for having a peer. */
export function clearErrorToConnect(socket: UnixSocket): void {
  if (socket.error && socket.kernel.ask(connectUnixClearsError)) socket.error = undefined;
}

/** A connect, and the listener that its checks have found. */
interface Connecting {
  readonly name: SocketName;
  readonly task: Caller;
  /** Set once the call has had to wait. */
  readonly deadline: number | undefined;
  /** Whether the address has led to a socket. */
  hasArrived: boolean;
  listener: UnixSocket | undefined;
}

/** The platform's `connect-unix-checks` gives the order of the checks. */
export function connect(socket: UnixSocket, name: SocketName, task: Caller, deadline?: number): Step<void> {
  const connecting: Connecting = { name, task, deadline, hasArrived: false, listener: undefined };
  if (socket.unix.isBroken && socket.error) return socket.takeError();
  if (socket.phase !== 'connected') clearErrorToConnect(socket);
  const ending = makeChecks(socket, connecting);
  const wasRefused = ending instanceof Failure && ending.code === 'ECONNREFUSED' && connecting.hasArrived;
  if (wasRefused && socket.kernel.ask(unixRefusedShuts)) breakOff(socket);
  if (ending) return ending;

  socket.unix.beforeJoining?.();
  const listener = connecting.listener as UnixSocket;
  const accepted = listener.createSibling();
  if (socket.kernel.ask(acceptUnixInheritsOptions)) accepted.inherit(listener);
  accepted.uid = listener.uid;
  // Only a listener that has had a connection of its own is shut when a client gets this far.
  if (listener.unix.peer) accepted.receiveShut = accepted.sendShut = true;
  accepted.unix.name = listener.unix.name;
  accepted.unix.describeSender = listener.unix.describeSender;
  accepted.unix.enclose = listener.unix.enclose;
  join(socket, accepted, task);
  socket.unix.peerCredentials = listener.unix.peerCredentials;
  socket.waiters.wake(ANY_EVENT);
  return listener.acceptQueue?.add(accepted);
}

const makeChecks: Check<UnixSocket, Connecting, Failure | Wait<void>> = checker(connectUnixChecks, {
  connected: ({ kernel, phase }) => (phase === 'connected' ? decide(kernel, connectUnix.connected) : undefined),
  state(socket) {
    const { kernel, phase, unix } = socket;
    if (phase === 'unconnected' || isReusable(socket)) return undefined;
    const state = phase === 'listening' ? phase : unix.peer?.unix.isClosed ? 'peer-closed' : 'connected';
    return decide(kernel, connectUnix[state]);
  },
  address: ({ unix }, { name }) => unix.check(name),
  'take-name': ({ unix }) => unix.prepareToSpeak(),
  listener({ unix }, connecting) {
    const found = unix.find(connecting.name, connecting.task);
    if (found instanceof Failure) return found;
    connecting.hasArrived = true;
    const isShutDown = found.receiveShut && !found.unix.peer;
    return !found.acceptQueue || isShutDown ? fail('ECONNREFUSED') : void (connecting.listener = found);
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
  first.unix.hasSpoken = second.unix.hasSpoken = true;
  first.unix.peerCredentials = second.unix.peerCredentials = credentialsOf(task);
}

/** `shutdown`, for every type. Only a connection tells its peer. */
export function shutdown(socket: UnixSocket, receiving: boolean, sending: boolean): Outcome<void> {
  const { kernel } = socket;
  const again = refuseSecondShutdown(socket, receiving, sending);
  if (again) return again;
  const failure = socket.phase === 'connected' ? undefined : refusal(kernel, unixNoPeer.shutdown);
  if (failure && !(mayActUnconnected(socket) && kernel.ask(unixRefusedShutdownActs))) return failure;
  if (failure && socket.acceptQueue) {
    if (receiving) socket.raise('ECONNABORTED');
    return failure;
  }
  if (receiving) socket.shutReceiving();
  const isNews = receiving && !socket.discardsInput;
  if (socket.discardsInput && receivesAfterShutdown(socket)) socket.discardsInput = false;
  socket.sendShut ||= sending;
  socket.waiters.wake(eventsOfShutdown(socket, isNews, sending));
  const { peer } = socket.unix;
  if (!peer || !socket.takesConnections) return failure;
  peer.receiveShut ||= sending;
  const rule = socket.receiveShut && kernel.ask(unixPeerShutRd);
  const stopsPeer = rule === 'EPIPE' ? receiving : rule === 'EPIPE-once-both-shut' && socket.sendShut;
  peer.sendShut ||= stopsPeer;
  return peer.wake(eventsOfShutdown(socket, sending, stopsPeer));
}

function receivesAfterShutdown({ kernel, kind }: UnixSocket): boolean {
  const rule = kernel.ask(unixReceivesAfterShutRd);
  return rule === 'messages-only' ? kind.type !== 'SOCK_STREAM' : rule;
}

/** Leaves a client unconnected, and shut both ways for good. */
function breakOff(socket: UnixSocket): void {
  socket.unix.peer = undefined;
  socket.phase = 'unconnected';
  socket.unix.isBroken = socket.receiveShut = socket.sendShut = true;
  socket.wake(ANY_EVENT);
}

function mayActUnconnected({ takesConnections, phase }: UnixSocket): boolean {
  return !takesConnections || phase === 'listening';
}

/** Ends a connection that was never accepted. */
export function abortConnection(socket: UnixSocket): void {
  const { kernel, unix } = socket;
  resetPeer(socket);
  const { peer } = unix;
  const rule = peer && !peer.error && kernel.ask(unixQueuedReset);
  if (rule) peer.error = rule === true ? 'ECONNRESET' : rule;
  closeConnection(socket);
  if (peer && rule === 'ECONNREFUSED') breakOff(peer);
}

export function closeConnection(socket: UnixSocket): void {
  const { kernel, unix } = socket;
  const { peer } = unix;
  unix.close();
  stopListening(socket);
  if (peer && !peer.unix.isClosed) {
    if (socket.hasUnreadInput) resetPeer(socket);
    if (unix.heldBack > 0) peer.unix.incoming.takeAll();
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
function resetPeer({ kernel, unix }: UnixSocket): void {
  if (unix.peer && kernel.ask(unixCloseUnread) === 'ECONNRESET') unix.peer.error = 'ECONNRESET';
}

/** What `shutdown` adds to the readiness of a socket that has no peer. */
export function pollShutdown({ kernel, error, receiveShut, sendShut }: UnixSocket): number {
  if (error && kernel.ask(pollErrorPending) === 'IN+OUT-only') return 0;
  return receiveShut ? READABLE | Poll.POLLRDHUP | (sendShut ? Poll.POLLHUP : 0) : 0;
}

/** What a send on a connection without room may still have with MSG_OOB. */
export const URGENT_ROOM = 1024;

/** The checks of a send that only a socket layer makes which looks at the state before the protocol sees the send. */
export const STATE_CHECKS = {
  listener: ({ acceptQueue, unix }: UnixSocket) => (acceptQueue && !unix.peer ? fail('ENOTCONN') : undefined),
  'peer-unless-bare': ({ unix }: UnixSocket, { hasControl, data }: SendRequest) =>
    unix.peer || (hasControl && data.length === 0) ? undefined : fail('ENOTCONN'),
  stopped(socket: UnixSocket, { flags, data, controlLength, hasWaited }: SendRequest) {
    const lacksRoom = socket.unix.isStopped && data.length + controlLength > (flags & Msg.MSG_OOB ? URGENT_ROOM : 0);
    return lacksRoom && !hasWaited && !socket.mayBlock(flags) ? WOULD_BLOCK : undefined;
  },
  connect(socket: UnixSocket, { to, task }: SendRequest) {
    const step = to && !socket.unix.peer ? connect(socket, to, task) : undefined;
    return step instanceof Wait ? WOULD_BLOCK : (step ?? undefined);
  },
};

/** Where there are two queues, the news of a shutdown waits behind the data in the sender's. */
export function withoutHeldBackEnd({ unix }: UnixSocket, events: number): number {
  return unix.peer?.unix.heldBack ? events & ~(Poll.POLLRDHUP | Poll.POLLHUP) : events;
}
