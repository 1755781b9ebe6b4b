// connectx(2): bind, connect and queue the first data in one call.
import { isObject, toInt } from '../../core/abi/numbers.js';
import type { AddressArgument, SendData } from '../../core/abi/values.js';
import { NotReproducedError } from '../../core/base/errors.js';
import { fail, Failure, INTERRUPTED, INVALID, mapStep, type Outcome, type Step, Wait } from '../../core/base/step.js';
import type { InetSocket } from '../../core/inet/inet-socket.js';
import type { Extension } from '../../core/kernel/parts.js';
import type { Task } from '../../core/kernel/task.js';
import { nameArgument } from '../../core/process/calls/names.js';
import { toVectors } from '../../core/process/marshal/buffers.js';
import { SendRequest } from '../../core/socket/message.js';
import type { Socket } from '../../core/socket/socket.js';
import type { IoVector } from '../../core/storage/io-vector.js';
import { TcpSocket } from '../../core/tcp/socket.js';
import { associate } from '../../core/udp/connect.js';
import { UdpSocket } from '../../core/udp/socket.js';
import { ROOM_BEFORE_CONNECT } from '../shared/bsd/buffers.js';
import { type Pointer, store } from '../shared/common/pointer.js';

/** `sa_endpoints_t`. */
export interface ConnectEndpoints {
  /** The index of the interface to bind to, if any. */
  sourceInterface?: number;
  /** The address to bind to, if any. */
  source?: AddressArgument;
  /** The address to connect to. */
  destination: AddressArgument;
}

/** Darwin's extended `connect`. */
export interface ConnectxCalls {
  /**
   * Connects a TCP or UDP socket, and queues `iov` to be sent first. `sent` gets the number of bytes taken. Fails as
   * `connect` does. A call that may not block takes at most 2,048 bytes, and gives EINPROGRESS.
   */
  connectx(
    fd: number,
    endpoints: ConnectEndpoints | null,
    association?: number,
    flags?: number,
    iov?: readonly SendData[] | null,
    sent?: Pointer<number> | null,
  ): Promise<void>;
  /** Ends a TCP connection as `close` would, or takes a UDP socket's peer away. Fails with EINVAL, ENOTCONN or EOPNOTSUPP. */
  disconnectx(fd: number, association?: number, connection?: number): void;
}

export const CONNECTX_CONSTANTS = {
  SAE_ASSOCID_ANY: 0,
  SAE_ASSOCID_ALL: 0xffffffff,
  SAE_CONNID_ANY: 0,
  SAE_CONNID_ALL: 0xffffffff,
  CONNECT_RESUME_ON_READ_WRITE: 1,
  CONNECT_DATA_IDEMPOTENT: 2,
  CONNECT_DATA_AUTHENTICATED: 4,
} as const;

const isGiven = (argument: unknown): boolean => argument !== undefined && argument !== null;

function connectx(
  task: Task,
  fd: unknown,
  endpoints: unknown,
  _association: unknown,
  flags: unknown,
  iov: unknown,
  sent: unknown,
): Step<void> {
  const { kernel } = task;
  const socket = task.descriptors.socket(fd);
  if (socket instanceof Failure) return socket;
  if (!isObject(endpoints) || !isGiven(endpoints.destination)) return INVALID;
  const destination = nameArgument(kernel, endpoints.destination);
  if (destination instanceof Failure) return destination;
  const data = isGiven(iov) ? firstData(task, iov, sent) : undefined;
  if (data instanceof Failure) return data;
  if (socket.phase === 'listening' || !('inet' in socket)) return fail('EOPNOTSUPP');
  if (toInt(flags) & CONNECTX_CONSTANTS.CONNECT_RESUME_ON_READ_WRITE) {
    throw new NotReproducedError('CONNECT_RESUME_ON_READ_WRITE', kernel.personality.name);
  }

  store(sent, 0);
  const isTaken = socket.takesConnections && socket.phase !== 'unconnected';
  const refusal = isTaken ? undefined : bindSource(task, socket as InetSocket, endpoints);
  if (refusal) return refusal;
  const connecting = socket.connect(destination, task);
  const hasFailed = connecting instanceof Failure && connecting.code !== 'EINPROGRESS';
  return hasFailed || !data ? connecting : sendFirst(socket, new SendRequest(task, data, 0), connecting, sent);
}

function firstData({ kernel }: Task, iov: unknown, sent: unknown): Outcome<IoVector> {
  return isObject(sent) ? toVectors(kernel, { iov }, 'send', 'readv') : INVALID;
}

function bindSource(
  task: Task,
  socket: InetSocket,
  { sourceInterface, source }: Record<string, unknown>,
): Outcome<void> {
  const { kernel } = task;
  const name = isGiven(source) ? nameArgument(kernel, source) : undefined;
  if (name instanceof Failure) return name;
  if (toInt(sourceInterface) !== 0) {
    const device = kernel.routes.byIndex(toInt(sourceInterface));
    if (!device) return fail('ENXIO');
    socket.inet.options.boundDevice = device;
  }
  return name && socket.bind(name, task);
}

/** A stream takes a little before it is connected. A call that may block sends the rest after that. */
function sendFirst(socket: Socket, request: SendRequest, connecting: Step<void>, sent: unknown): Step<void> {
  if (!(socket instanceof TcpSocket)) return mapStep(socket.send(request), (count) => store(sent, count));
  const { data } = request;
  socket.enqueue(request, Math.min(ROOM_BEFORE_CONNECT, socket.sendRoom, data.length));
  if (connecting instanceof Wait && data.remaining > 0) return sendRest(socket, request, sent);
  store(sent, data.done);
  return connecting;
}

/** After a handshake that failed this gives EPIPE, and leaves the reason pending. */
function sendRest(socket: TcpSocket, request: SendRequest, sent: unknown): Step<void> {
  const report = (count: number): Outcome<void> => {
    store(sent, count);
    return request.data.remaining > 0 ? fail('EINPROGRESS') : undefined;
  };
  const retry = (): Step<void> => (socket.phase === 'connecting' ? wait : mapStep(socket.send(request), report));
  const wait = socket.wait(retry, {
    deadline: socket.deadlineAfter(socket.options.sendTimeout),
    timedOut: () => report(request.data.done),
    interrupted: () => INTERRUPTED,
  });
  return wait;
}

function disconnectx({ descriptors }: Task, fd: unknown, association: unknown): Outcome<void> {
  const socket = descriptors.socket(fd);
  if (socket instanceof Failure) return socket;
  if (!(socket instanceof TcpSocket || socket instanceof UdpSocket)) return fail('EOPNOTSUPP');
  const { SAE_ASSOCID_ANY, SAE_ASSOCID_ALL } = CONNECTX_CONSTANTS;
  const which = toInt(association) >>> 0;
  if (which !== SAE_ASSOCID_ANY && which !== SAE_ASSOCID_ALL) return INVALID;
  if (socket instanceof TcpSocket) return disconnectStream(socket);
  if (socket.phase !== 'connected') return fail('ENOTCONN');
  // A connect to no address takes the peer away, whatever error it then gives.
  return void associate(socket, { ...socket.localName(), family: 'AF_UNSPEC' });
}

/** `tcp_disconnect` in tcp_usrreq.c. */
function disconnectStream(socket: TcpSocket): Outcome<void> {
  const { liveConnection: connection, options, inbox } = socket;
  if (socket.phase === 'finished') return socket.connection?.state === 'TIME_WAIT' ? undefined : INVALID;
  if (!connection) {
    socket.disconnect();
    return socket.noteEnd(undefined);
  }
  const isAbrupt = inbox.length > 0 || connection.receiver.hasGaps || (options.lingers && options.lingerSeconds === 0);
  if (isAbrupt || !connection.isSynchronized) return connection.abort();
  return socket.shutdown(!socket.receiveShut, !socket.sendShut);
}

export const extendedConnect: Extension = {
  calls: { connectx: { blocks: true, step: connectx }, disconnectx: { blocks: false, step: disconnectx } },
};
