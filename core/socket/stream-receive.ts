import { fail, type Failure, INVALID, type Outcome, type Step, Wait, WOULD_BLOCK } from '../base/step.js';
import { refusal } from '../quirks/table.js';
import { Msg, type ReceiveRequest } from './message.js';
import { recvZeroLengthTruncWaits } from './message.quirks.js';
import { awaitTurn, turnOf } from './receive-turn.js';
import {
  recvLowWater,
  recvPeekKeepsError,
  recvPeekWaitallTcp,
  recvPeekWaitallUnix,
  recvTimeoutRenewed,
  recvTruncStream,
  recvWaitallBlocking,
  recvWaitallPart,
  recvWaitallRest,
  recvZeroLengthEmpty,
  rightsStreamBoundary,
  waitallReset,
} from './receive.quirks.js';
import type { Socket } from './socket.js';
import type { ReadRules } from './stream-buffer.js';
import type { StreamSocket } from './stream-socket.js';
import { hasTimeout, timeLimit } from './time-limit.js';
import {
  oobAlwaysInline,
  oobAwaitedShut,
  oobMarkCleared,
  oobPeekPassesMark,
  oobPollSticky,
  oobTruncated,
} from './urgent.quirks.js';

const PLAIN_READ: ReadRules = { peek: false, discard: false, inline: true, stickyMark: false, rightsLead: false };

/** Takes what is queued, again and again, until the request has enough or something stops it. */
export function receiveStream(socket: StreamSocket, request: ReceiveRequest): Step<number> {
  const { inbox } = socket;
  const { data, flags } = request;
  const failure = socket.refuseReceive(request);
  if (failure !== undefined) return failure;
  if (flags & Msg.MSG_OOB && !socket.kernel.ask(oobAlwaysInline)) return receiveUrgent(socket, request);

  const turn = socket.receiveTurn && awaitTurn(socket, request);
  if (turn !== undefined) return turn;

  const isOver = socket.error !== undefined || socket.receiveShut;
  if (flags & Msg.MSG_PEEK && !resumePeek(socket, request) && !isOver) return waitToReceive(socket, request);
  const { front, length: queued } = inbox;
  if (!isOver && queued > 0 && queued < data.length && leavesPartQueued(socket, request)) {
    return waitToReceive(socket, request);
  }

  const atBoundary = inbox.read(request, readRules(socket, flags));
  if (inbox.front > front) socket.consumed(inbox.front - front);
  else if (inbox.isAtMark && data.done > 0 && socket.kernel.ask(oobPeekPassesMark)) passMark(socket);
  if (atBoundary || (data.remaining === 0 && (queued > 0 || data.done > 0))) return data.done;
  if (data.done > 0) return endOrWaitForMore(socket, request, isOver);
  return socket.resultWhenEmpty(request) ?? waitToReceive(socket, request);
}

/**
 * A peek starts over each time that it wakes. But once another call has read under it, it keeps what it has copied, and
 * adds the whole queue whenever that grows.
 * @returns whether there is anything to look at
 */
function resumePeek({ inbox: { front, back } }: StreamSocket, request: ReceiveRequest): boolean {
  const { peeked, data } = request;
  const isUndercut = peeked !== undefined && peeked.front !== front && data.done > 0;
  request.peeked = { front: isUndercut ? peeked.front : front, back };
  if (!isUndercut) data.rewind();
  return !isUndercut || peeked.back !== back;
}

function passMark(socket: StreamSocket): void {
  socket.inbox.passMark(!socket.urgentIsInline);
}

/** A call that reads before it waits has set its target at the start. */
function lowWaterOf({ kernel, options }: Socket, { data, firstLowWater }: ReceiveRequest): number {
  const hasChanged = firstLowWater !== 0 && firstLowWater !== options.receiveLowWater;
  const keepsFirst = hasChanged && kernel.ask(recvLowWater) === 'reads-then-waits';
  return Math.min(keepsFirst ? firstLowWater : options.receiveLowWater, data.length);
}

/** The request has some bytes, and room for more. */
function endOrWaitForMore(socket: StreamSocket, request: ReceiveRequest, isOver: boolean): Step<number> {
  const { kernel } = socket;
  const { data, flags } = request;
  const peek = (flags & Msg.MSG_PEEK) !== 0;
  const rule = flags & Msg.MSG_WAITALL && (peek ? kernel.ask(peekWaitall(socket)) : 'waits');
  if (rule === 'repeats' && !isOver) return repeatQueued(socket, request);
  const waitsForAll = rule === 'waits';
  if (!waitsForAll && data.done >= lowWaterOf(socket, request)) return data.done;
  const mayBlock = request.hasWaited || socket.mayBlock(flags) || (waitsForAll && !peek && kernel.ask(recvWaitallRest));
  if (!mayBlock) return data.done;
  if (socket.error && waitsForAll && kernel.ask(waitallReset) === 'error') return reportError(socket, request);
  return isOver ? data.done : waitToReceive(socket, request);
}

function peekWaitall({ kind }: Socket): typeof recvPeekWaitallUnix | typeof recvPeekWaitallTcp {
  return kind.family === 'AF_UNIX' ? recvPeekWaitallUnix : recvPeekWaitallTcp;
}

/** Fills the rest of a peek with the bytes that it has, over and over. */
function repeatQueued({ inbox: { ring } }: StreamSocket, { data }: ReceiveRequest): number {
  const { done: count } = data;
  while (data.remaining > 0) data.fillFromRing(ring, ring.length - count, Math.min(count, data.remaining));
  return data.done;
}

/** Whether a read that finds less than it has room for takes nothing at all. */
function leavesPartQueued(socket: StreamSocket, request: ReceiveRequest): boolean {
  const { kernel, inbox } = socket;
  const { data, flags } = request;
  if (data.done > 0 || flags & Msg.MSG_DONTWAIT || inbox.hasLaterRecord) return false;
  if (inbox.length < lowWaterOf(socket, request) && kernel.ask(recvLowWater) === 'waits-before-reading') return true;
  if (!(flags & Msg.MSG_WAITALL) || data.length > socket.options.receiveBuffer) return false;
  return socket.nonblocking
    ? kernel.ask(recvWaitallPart) === 'EAGAIN'
    : kernel.ask(recvWaitallBlocking) === 'waits-before-reading';
}

function readRules(socket: StreamSocket, flags: number): ReadRules {
  const { mark, attachments } = socket.inbox;
  const isPlain = !(flags & (Msg.MSG_PEEK | Msg.MSG_TRUNC)) && mark === undefined && attachments === undefined;
  return isPlain ? PLAIN_READ : specialReadRules(socket, flags);
}

function specialReadRules(socket: StreamSocket, flags: number): ReadRules {
  const { kernel, inbox } = socket;
  const hasMark = inbox.mark !== undefined;
  return {
    peek: (flags & Msg.MSG_PEEK) !== 0,
    discard:
      (flags & Msg.MSG_TRUNC) !== 0 && socket.kind.family !== 'AF_UNIX' && kernel.ask(recvTruncStream) === 'discards',
    inline: hasMark && socket.urgentIsInline,
    stickyMark: hasMark && kernel.ask(oobPollSticky),
    rightsLead: inbox.attachments !== undefined && kernel.ask(rightsStreamBoundary) === 'starts-a-read',
  };
}

export function receiveUrgent(socket: StreamSocket, request: ReceiveRequest): Outcome<number> {
  const { kernel, inbox } = socket;
  const { data, flags } = request;
  const { mark, stranded } = inbox;
  if ((mark === undefined && !stranded) || inbox.urgentTaken || socket.options.oobInline) return INVALID;
  const byte = stranded ? stranded.byte : inbox.urgentByte;
  // Even a blocking socket does not wait for an urgent byte that is still on its way.
  if (byte === undefined) return socket.receiveShut ? (refusal(kernel, oobAwaitedShut) ?? 0) : WOULD_BLOCK;
  inbox.urgentTaken = (flags & Msg.MSG_PEEK) === 0;
  if ((stranded?.isAtMark ?? inbox.isAtMark) && kernel.ask(oobMarkCleared)) inbox.markIsHidden = true;
  request.resultFlags |= Msg.MSG_OOB | (data.length === 0 && kernel.ask(oobTruncated) ? Msg.MSG_TRUNC : 0);
  if (readRules(socket, flags).discard) data.skip(Math.min(1, data.length));
  else data.fillFromBytes(Uint8Array.of(byte), Math.min(1, data.length));
  return data.done;
}

/** The pending error, which the caller knows to exist. */
export function reportError(socket: Socket, request: ReceiveRequest): Failure {
  const keeps = request.flags & Msg.MSG_PEEK && socket.kernel.ask(recvPeekKeepsError);
  return keeps && socket.error ? fail(socket.error) : (socket.takeError() as Failure);
}

export function waitToReceive(socket: Socket, request: ReceiveRequest): Wait<number> | Failure | 0 {
  const { data } = request;
  if (data.length === 0 && socket.kernel.ask(recvZeroLengthEmpty) === 'returns-0' && !waitsToMeasure(socket, request))
    return 0;
  if (data.done === 0 && !request.hasWaited && !socket.mayBlock(request.flags)) return WOULD_BLOCK;
  const { receiveTimeout, receiveLowWater } = socket.options;
  request.firstLowWater ||= receiveLowWater;
  const limit = hasTimeout(request, receiveTimeout)
    ? timeLimit(socket, request, receiveTimeout, socket.kernel.ask(recvTimeoutRenewed) ? 'readers' : undefined)
    : undefined;
  const partial = data.done > 0 ? (): number => data.done : undefined;
  return new Wait([socket.waiters], () => socket.receive(request), {
    deadline: (request.deadline ??= Infinity),
    renewedDeadline: limit?.renewedDeadline,
    restart: limit?.restart,
    timedOut: partial,
    interrupted: partial,
    holds: socket,
    alsoHolds: turnOf(socket, request),
    kindOn: () => kindOfReceive(socket, request),
  });
}

function waitsToMeasure({ kernel, kind }: Socket, { flags }: ReceiveRequest): boolean {
  const isLocalDatagram = kind.family === 'AF_UNIX' && kind.type === 'SOCK_DGRAM';
  return (flags & Msg.MSG_TRUNC) !== 0 && !isLocalDatagram && kernel.ask(recvZeroLengthTruncWaits);
}

/** All that decides whether a receive can go on. One that has some bytes already is like no other. */
function kindOfReceive(socket: Socket, request: ReceiveRequest): string | undefined {
  const { data, flags } = request;
  if (data.done > 0) return undefined;
  return `receive ${flags} ${flags & Msg.MSG_WAITALL ? data.length : lowWaterOf(socket, request)}`;
}
