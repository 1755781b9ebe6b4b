// TCP Fast Open with the default of `tcp_fastopen`, which enables clients and not servers. No peer grants a cookie, so
// the data always follows the handshake.
import { isObject, toInt } from '../../core/abi/numbers.js';
import { fail, Failure, INVALID, type Step, Wait } from '../../core/base/step.js';
import type { Extension } from '../../core/kernel/parts.js';
import type { Task } from '../../core/kernel/task.js';
import { connect } from '../../core/process/calls/names.js';
import * as sending from '../../core/process/calls/send.js';
import { asCalls } from '../../core/process/calls/table.js';
import { toName } from '../../core/process/marshal/address.js';
import { FAMILY_SIZE, inetName } from '../../core/socket/name.js';
import { mechanism } from '../../core/socket/option.js';
import { TcpSocket } from '../../core/tcp/socket.js';
import { KeptValue } from '../shared/common/inert-option.js';
import { SOCKET_CONSTANTS } from './abi/socket.js';

const { MSG_FASTOPEN, MSG_DONTWAIT, MSG_NOSIGNAL } = SOCKET_CONSTANTS;

const queueLength = new KeptValue(0);

/** TCP_FASTOPEN. With servers disabled, the kernel too only keeps the number. */
export const fastOpenQueue = mechanism({
  format: 'int',
  on: TcpSocket,
  get: (socket) => queueLength.of(socket),
  set: (socket, length) =>
    length < 0 || socket.liveConnection
      ? INVALID
      : queueLength.set(socket, Math.min(length, socket.kernel.limits.backlog)),
});

function afterConnecting(connecting: Step<void>, send: () => Step<number>): Step<number> {
  if (!(connecting instanceof Wait)) return connecting ?? send();
  const { deadline, holds, timedOut } = connecting.terms;
  const retry = (): Step<number> => {
    const step = connecting.retry();
    // After a disconnect it fails as a send does.
    return step instanceof Failure && step.code === 'EPIPE' ? send() : afterConnecting(step, send);
  };
  return new Wait(connecting.queues, retry, {
    deadline,
    holds,
    timedOut: timedOut as () => Failure,
  });
}

function openAndSend(task: Task, fd: unknown, address: unknown, flags: number, send: () => Step<number>): Step<number> {
  const socket = task.descriptors.socket(fd);
  if (!(socket instanceof TcpSocket)) return send();
  const name = toName(task.kernel.personality, address);
  if (name?.family === 'AF_UNSPEC' && name.length >= FAMILY_SIZE) return fail('EOPNOTSUPP');
  const { nonblocking } = socket;
  if (flags & MSG_DONTWAIT) socket.nonblocking = 'O_NONBLOCK';
  // A missing address is noticed only after the state of the socket.
  const isMissing = address === undefined || address === null;
  const connecting = isMissing ? socket.connect(inetName(0, 0, 0), task) : connect(task, fd, address);
  socket.nonblocking = nonblocking;
  if (connecting instanceof Wait) socket.tcp.hasWaitingSend = true;
  const isBrokenPipe = connecting instanceof Failure && connecting.code === 'EPIPE';
  if (isBrokenPipe && !(flags & MSG_NOSIGNAL)) task.raise('SIGPIPE', false);
  return afterConnecting(connecting, send);
}

function sendto(task: Task, fd: unknown, data: unknown, flags: unknown, address?: unknown): Step<number> {
  if (!(toInt(flags) & MSG_FASTOPEN)) return sending.sendto(task, fd, data, flags, address);
  return openAndSend(task, fd, address, toInt(flags), () => sending.sendto(task, fd, data, flags, address));
}

function sendmsg(task: Task, fd: unknown, header: unknown, flags?: unknown): Step<number> {
  if (!(toInt(flags) & MSG_FASTOPEN) || !isObject(header)) return sending.sendmsg(task, fd, header, flags);
  return openAndSend(task, fd, header.address, toInt(flags), () => sending.sendmsg(task, fd, header, flags));
}

export const fastOpen: Extension = { calls: asCalls(true, { sendto, sendmsg }) };
