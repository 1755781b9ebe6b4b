import { Poll, READABLE, WRITABLE } from '../file/open-file.js';
import { pollStream } from '../socket/readiness.js';
import { pollErrorPending } from '../socket/readiness.quirks.js';
import { pollTcpHangupBehindError, pollUrgentLowWater, pollWriteBandTcp } from './buffer.quirks.js';
import { shutdownTcp } from './close.quirks.js';
import type { TcpSocket } from './socket.js';

const { POLLHUP, POLLOUT, POLLPRI, POLLRDHUP, POLLWRBAND } = Poll;

/** @param asked the bits that the caller wants */
export function pollTcp(socket: TcpSocket, asked: number): number {
  const { kernel, error } = socket;
  if (socket.acceptQueue && socket.isDisconnected) return READABLE | POLLHUP;
  if (error !== undefined && showsOnlyHangup(socket, asked)) return POLLHUP | POLLRDHUP;
  let events = pollStream(socket, socket.receiveShut && socket.sendShut, socket.wasAborted);
  if (socket.phase === 'connecting' && failsAtOnce(socket)) events |= WRITABLE;
  if (!(events & POLLOUT)) socket.awaitsRoom = true;
  if (socket.inbox.mark !== undefined && !(events & READABLE) && hasEnoughWithUrgentByte(socket)) events |= READABLE;
  if (socket.refusedUrgentByte) events |= POLLPRI;
  const band =
    asked & POLLWRBAND && socket.phase === 'connected' && error === undefined && kernel.ask(pollWriteBandTcp);
  return band === true || (band === 'with-room' && events & POLLOUT) ? events | POLLWRBAND : events;
}

/** A send on a socket that was shut while it connects would not wait. */
function failsAtOnce({ kernel, sendShut, receiveShut }: TcpSocket): boolean {
  return sendShut && !receiveShut && kernel.ask(shutdownTcp.connecting) === 'fin-follows';
}

function showsOnlyHangup({ kernel, phase }: TcpSocket, asked: number): boolean {
  if (phase !== 'finished' || asked & (READABLE | WRITABLE)) return false;
  return kernel.ask(pollErrorPending) === 'IN+OUT-only' && kernel.ask(pollTcpHangupBehindError);
}

function hasEnoughWithUrgentByte({ kernel, inbox, options }: TcpSocket): boolean {
  return !inbox.isAtMark && inbox.length >= options.receiveLowWater && kernel.ask(pollUrgentLowWater);
}
