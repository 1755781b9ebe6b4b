// The result of a call as text, without what may differ harmlessly: descriptor numbers, ports, ids and times.
import type { AcceptResult, MessageResult } from '../../../core/abi/values.js';
import { Failure } from '../../../core/base/step.js';
import { Poll } from '../../../core/file/open-file.js';
import type { Kernel } from '../../../core/kernel/kernel.js';
import { pollEvents, selectEvents } from '../../../core/process/calls/poll.js';
import type { Socket } from '../../../core/socket/socket.js';

/** The gist of a call that had not ended when a signal came, or its thread was killed. */
export const WAITS = 'a wait';
export const NOT_NOW = 'EAGAIN';
export const NOT_READY = 'not ready';
export const DESCRIPTOR = 'a descriptor';

const SELECT_SETS = { readable: Poll.POLLIN, writable: Poll.POLLOUT, exceptional: Poll.POLLPRI };
const FILE_FLAGS = ['O_NONBLOCK', 'O_ASYNC'];
const MESSAGE_FLAGS = ['MSG_OOB', 'MSG_EOR', 'MSG_TRUNC', 'MSG_CTRUNC', 'MSG_ERRQUEUE'];
const INT_SIZE = 4;
const NONE: readonly number[] = [];

/** Of `bind`, `connect` or `listen`. */
export function hasWorked(gist: string): boolean {
  return gist === '0' || gist === 'EINPROGRESS';
}

/** The other errors say that an earlier `connect` has worked, or still may. */
export function hasFailedOutright(gist: string): boolean {
  return !hasWorked(gist) && gist !== 'EISCONN' && gist !== 'EALREADY';
}

export function isReadinessCall(name: string): boolean {
  return name === 'poll' || name === 'select' || name === 'epoll_wait';
}

function namesIn(bits: number, numbers: Readonly<Record<string, number>>, names = Object.keys(numbers)): string[] {
  return names.filter((name) => bits & numbers[name]);
}

/** What such a call finds of a socket, in the core's bits. */
export function readinessOf(name: string, socket: Socket, asked: number): number {
  if (name === 'select') return selectEvents(socket) & asked;
  const wanted = (asked | Poll.POLLERR | Poll.POLLHUP) & 0xffff;
  return name === 'poll' ? pollEvents(socket, asked) : socket.poll(wanted) & wanted;
}

export function readinessGist(name: string, events: number): string {
  if (name === 'select') return namesIn(events, SELECT_SETS).join(' and ') || NOT_READY;
  const names = namesIn(events, Poll).map((event) => (name === 'poll' ? event : `E${event}`));
  return names.join('|') || NOT_READY;
}

/** How many bytes a send or a receive has moved. */
export function countIn(outcome: unknown): number {
  return typeof outcome === 'number' ? outcome : ((outcome as Partial<MessageResult> | undefined)?.bytes ?? 0);
}

/** The descriptors that a call opened. */
export function descriptorsIn(name: string, outcome: unknown): readonly number[] {
  if (outcome instanceof Failure || (typeof outcome === 'number' && name !== 'socket')) return NONE;
  if (name.startsWith('socket')) return [outcome as number | number[]].flat();
  if (name.startsWith('accept')) return [(outcome as AcceptResult).fd];
  if (name !== 'recvmsg' && name !== 'recvmmsg') return NONE;
  const messages = [outcome as MessageResult | MessageResult[]].flat();
  return messages.flatMap(({ control }) => control.flatMap(({ fds = [] }) => fds));
}

export function gistOf({ abi }: Kernel, name: string, parameters: readonly unknown[], outcome: unknown): string {
  const { numbers } = abi;
  if (outcome instanceof Failure) return outcome.code === 'EINTR' ? WAITS : abi.errorName(outcome.code);
  if (outcome === undefined) return '0';
  switch (name) {
    case 'socket':
    case 'socketpair':
      return DESCRIPTOR;
    case 'getsockname':
    case 'getpeername':
      return `a name of length ${outcome}`;
    case 'getsockopt': {
      const [, level, option, value] = parameters as [number, number, number, Uint8Array];
      if (outcome !== INT_SIZE) return `a value of length ${outcome}`;
      const number = Buffer.from(value).readInt32LE(0);
      const isError = level === numbers.SOL_SOCKET && option === numbers.SO_ERROR && number !== 0;
      return (isError && abi.nameOf(number, /^E(?!POLL|WOULDBLOCK)[A-Z0-9]+$/)) || `${number}`;
    }
    case 'fcntl':
      if (parameters[1] === numbers.F_GETOWN) return outcome === 0 ? 'no owner' : 'an owner';
      if (parameters[1] !== numbers.F_GETFL) return `${outcome}`;
      return ['O_RDWR', ...namesIn(outcome as number, numbers, FILE_FLAGS)].join('|');
    case 'ioctl':
      return typeof outcome === 'number' ? `${outcome}` : 'a time';
    case 'sendmmsg':
    case 'recvmmsg':
      return `${(outcome as unknown[]).length}`;
  }
  if (typeof outcome !== 'object') return `${outcome}`;
  const { bytes = DESCRIPTOR, addressLength, flags = 0, control = [] } = outcome as Partial<MessageResult>;
  const extras = [
    ...namesIn(flags, numbers, MESSAGE_FLAGS),
    ...(addressLength === undefined ? [] : [`a name of length ${addressLength}`]),
    ...control.map(({ data }) => `a control message of length ${data.length}`),
  ];
  return extras.length > 0 ? `${bytes} with ${extras.join(' and ')}` : `${bytes}`;
}
