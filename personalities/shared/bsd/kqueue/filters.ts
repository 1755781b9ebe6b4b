// When each filter fires on a socket, and what it reports.
import { Poll, READABLE, WRITABLE } from '../../../../core/file/open-file.js';
import type { Socket } from '../../../../core/socket/socket.js';
import { StreamSocket } from '../../../../core/socket/stream-socket.js';
import { TcpSocket } from '../../../../core/tcp/socket.js';
import { queuedBytes, sendSpace } from '../buffers.js';
import { Ev, type Kevent } from './kevent.js';
import { kqueueListenerCount, kqueueLowWater } from './kqueue.quirks.js';

/** What a change asked of its filter. */
export type Interest = Pick<Kevent, 'fflags' | 'data'>;

export interface Filter<Source = Socket> {
  /** The wakeups after which it looks again. */
  readonly wakesOn: number;
  /** Brings the event up to date. @returns whether it fires */
  evaluate(source: Source, interest: Interest, event: Kevent): boolean;
}

/** The error is reported but stays pending. */
function reportEnd({ kernel, error }: Socket, event: Kevent): true {
  event.flags |= Ev.EOF;
  event.fflags = error ? kernel.abi.errno(error) : 0;
  return true;
}

/** The mark that NOTE_LOWAT stands for, if it was given. */
function requestedMark({ kernel, options }: Socket, interest: Interest, side: 'send' | 'receive'): number | undefined {
  if (!(interest.fflags & kernel.abi.numbers.NOTE_LOWAT)) return undefined;
  if (kernel.ask(kqueueLowWater) === 'replaces') return interest.data;
  return Math.min(Math.max(interest.data, options[`${side}LowWater`]), options[`${side}Buffer`]);
}

function evaluateListener(socket: Socket, waiting: number, event: Kevent): boolean {
  const unfinished = socket instanceof TcpSocket ? socket.handshakes : 0;
  const countsAll = unfinished > 0 && socket.kernel.ask(kqueueListenerCount) === 'with-handshakes';
  event.data = waiting + (countsAll ? unfinished : 0);
  return socket.error ? reportEnd(socket, event) : waiting > 0;
}

const read: Filter = {
  wakesOn: READABLE | Poll.POLLPRI,
  evaluate(socket, interest, event) {
    if (socket.acceptQueue) return evaluateListener(socket, socket.acceptQueue.length, event);
    event.data = queuedBytes(socket);
    const { NOTE_OOB = 0 } = socket.kernel.abi.numbers;
    if (interest.fflags & NOTE_OOB && socket instanceof StreamSocket && socket.inbox.mark !== undefined) {
      event.fflags |= NOTE_OOB;
      event.data -= socket.inbox.mark - socket.inbox.front;
      return true;
    }
    if (socket.receiveShut) return reportEnd(socket, event);
    if (socket.error) return true;
    const mark = requestedMark(socket, interest, 'receive');
    return mark === undefined ? (socket.poll() & Poll.POLLIN) !== 0 : event.data >= mark;
  },
};

const write: Filter = {
  wakesOn: WRITABLE,
  evaluate(socket, interest, event) {
    if (socket.acceptQueue && !socket.sendShut) return false;
    event.data = sendSpace(socket);
    if (socket.sendShut) return reportEnd(socket, event);
    if (socket.error) return true;
    if (socket.takesConnections && socket.phase !== 'connected') return false;
    const mark = requestedMark(socket, interest, 'send');
    return mark === undefined ? (socket.poll() & Poll.POLLOUT) !== 0 : event.data >= mark;
  },
};

const empty: Filter = {
  wakesOn: WRITABLE,
  evaluate(socket, _interest, event) {
    event.data = socket.bytesUnacknowledged;
    return event.data === 0;
  },
};

/** By the names of their constants. EVFILT_EXCEPT is the read filter again, so ordinary data fires it too. */
export const SOCKET_FILTERS: Readonly<Record<string, Filter | undefined>> = {
  EVFILT_READ: read,
  EVFILT_WRITE: write,
  EVFILT_EMPTY: empty,
  EVFILT_EXCEPT: read,
};
