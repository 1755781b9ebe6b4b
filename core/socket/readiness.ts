import { fail, type Failure } from '../base/step.js';
import { ANY_EVENT, Poll, READABLE, WRITABLE } from '../file/open-file.js';
import type { MessageSocket } from './message-queue.js';
import {
  connectDatagramEndsWithError,
  datagramConnectIsEdge,
  pollMessagesLowWater,
  shutdownWakesBothWays,
} from './message.quirks.js';
import { SOCKADDR_IN_SIZE } from './name.js';
import {
  pollBothClosed,
  pollErrorPending,
  pollErrorTaken,
  pollFreshStream,
  pollUrgentBand,
  pollWriteBand,
} from './readiness.quirks.js';
import type { Socket } from './socket.js';
import type { StreamSocket } from './stream-socket.js';
import { oobPollSticky } from './urgent.quirks.js';

const { POLLERR, POLLHUP, POLLPRI, POLLRDBAND, POLLRDHUP, POLLWRBAND } = Poll;

/**
 * @param isOver whether both directions have ended
 * @param wasAborted whether a reset or an error ended them
 */
export function pollStream(socket: StreamSocket, isOver: boolean, wasAborted: boolean): number {
  const { kernel, inbox } = socket;
  if (socket.acceptQueue) return pollListener(socket);
  let events = socket.receiveShut ? READABLE | POLLRDHUP : 0;
  if (socket.phase === 'unconnected') events |= pollUnconnected(socket);
  else if (socket.phase !== 'connecting' && socket.isWritable) events |= WRITABLE;

  const hasData =
    inbox.length > 0 && socket.ordinaryBytes >= Math.min(socket.options.receiveLowWater, socket.options.receiveBuffer);
  if (hasData || inbox.attachments?.length) events |= READABLE;
  if ((inbox.mark !== undefined || inbox.stranded !== undefined) && showsUrgency(socket)) {
    events |= POLLPRI | (kernel.ask(pollUrgentBand) ? POLLRDBAND : 0);
  }
  if (isOver) events = hangUp(socket, events, wasAborted);
  return socket.error ? withError(socket, events) : events;
}

function showsUrgency({ kernel, inbox }: StreamSocket): boolean {
  const isUnread = (inbox.stranded?.byte ?? inbox.urgentByte) !== undefined && !inbox.urgentTaken;
  return !inbox.markIsHidden && (isUnread || kernel.ask(oobPollSticky));
}

export function pollMessages(socket: MessageSocket, isWritable: boolean): number {
  if (socket.acceptQueue) return pollListener(socket);
  let events = isWritable ? WRITABLE | writeBand(socket) : 0;
  if (socket.inbox.length > 0 && !isBelowLowWater(socket)) events |= READABLE;
  if (socket.receiveShut) events |= READABLE | POLLRDHUP;
  if (socket.receiveShut && socket.sendShut) events = hangUp(socket, events, false);
  return socket.error ? withError(socket, events) : events;
}

function isBelowLowWater({ kernel, inbox, options }: MessageSocket): boolean {
  const counted = Math.max(inbox.cost, inbox.payloadBytes + inbox.length * SOCKADDR_IN_SIZE);
  return counted < options.receiveLowWater && kernel.ask(pollMessagesLowWater);
}

/** For a socket that needs a connection and has never had one. */
export function pollUnconnected(socket: Socket): number {
  return socket.kernel.ask(pollFreshStream) === 'OUT+HUP' ? WRITABLE | POLLHUP : 0;
}

export function writeBand(socket: Socket): number {
  return socket.kernel.ask(pollWriteBand) ? POLLWRBAND : 0;
}

/** What a shutdown tells those who watch for edges. */
export function eventsOfShutdown({ kernel }: Socket, receiving: boolean, sending: boolean): number {
  if ((receiving && sending) || kernel.ask(shutdownWakesBothWays)) return ANY_EVENT;
  return (receiving ? READABLE | POLLRDHUP | POLLHUP : 0) | (sending ? WRITABLE : 0);
}

/** Ends the connect of a datagram socket that has been given its peer. */
export function finishConnect(socket: Socket): Failure | undefined {
  if (socket.kernel.ask(datagramConnectIsEdge)) socket.waiters.wake(READABLE | WRITABLE);
  if (socket.error === undefined || !socket.kernel.ask(connectDatagramEndsWithError)) return undefined;
  return fail((socket.takeError() as Failure).code, connectDatagramEndsWithError);
}

function pollListener(socket: Socket): number {
  if (socket.acceptQueue?.length) return READABLE;
  return socket.error === 'ECONNABORTED' ? READABLE | POLLHUP : 0;
}

function hangUp({ kernel }: Socket, events: number, wasAborted: boolean): number {
  const bits = kernel.ask(wasAborted ? pollErrorTaken : pollBothClosed);
  if (bits === 'HUP') return (events & ~(WRITABLE | POLLWRBAND)) | POLLHUP;
  return bits === 'OUT' ? events : events | POLLHUP;
}

function withError(socket: Socket, events: number): number {
  const bits = socket.kernel.ask(pollErrorPending);
  return bits === 'ERR' ? events | POLLERR : bits === 'IN' ? events | READABLE : READABLE | WRITABLE;
}
