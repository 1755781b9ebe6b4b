import { unknownName } from '../../../core/base/errors.js';
import { type ErrorCode, fail, Failure, type Outcome, type Step } from '../../../core/base/step.js';
import { READABLE } from '../../../core/file/open-file.js';
import type { Kernel } from '../../../core/kernel/kernel.js';
import type { ForeignName } from '../../../core/process/marshal/address.js';
import { messageBytesToRead, MessageQueue, receiveMessage } from '../../../core/socket/message-queue.js';
import { Msg, type ReceiveRequest, type SendRequest } from '../../../core/socket/message.js';
import { FAMILY_SIZE, type SocketName } from '../../../core/socket/name.js';
import { pollMessages } from '../../../core/socket/readiness.js';
import { Socket, type SocketKind } from '../../../core/socket/socket.js';
import { cloneBytes } from '../../../core/storage/bytes.js';
import type { FamilyEndpoint, FamilyProtocol } from './api.js';
import type { FamilyNames } from './names.js';

const isSameName = (a: ForeignName, b: ForeignName): boolean =>
  a.bytes.every((byte, at) => at < FAMILY_SIZE || byte === b.bytes[at]);

/** The socket layer's half of a socket of a user's family: the peer, the buffer, waiting and readiness. */
export class FamilySocket extends Socket {
  readonly inbox = new MessageQueue();
  private readonly endpoint: FamilyEndpoint<object>;
  private peer: ForeignName | undefined = undefined;

  constructor(
    kernel: Kernel,
    kind: SocketKind,
    private readonly names: FamilyNames,
    protocol: FamilyProtocol<object>,
  ) {
    super(kernel, kind, 0);
    this.options.sendBuffer = kernel.limits.udpSendBuffer;
    this.options.receiveBuffer = kernel.limits.udpReceiveBuffer;
    this.endpoint = protocol.open((data, from) => this.deliver(data, names.nameOf(from, kernel.abi)));
  }

  bind(name: SocketName): Outcome<void> {
    const address = this.names.addressIn(name);
    return address instanceof Failure ? address : this.failureOf(this.endpoint.bind(address));
  }

  connect(name: SocketName): Outcome<void> {
    const address = this.names.addressIn(name);
    if (address instanceof Failure) return address;
    this.peer = this.names.nameOf(address, this.kernel.abi);
    this.phase = 'connected';
    return undefined;
  }

  send({ data, flags, to = this.peer }: SendRequest): Outcome<number> {
    if (this.sendShut) return fail('EPIPE');
    if (flags & Msg.MSG_OOB) return fail('EOPNOTSUPP');
    const address = to ? this.names.addressIn(to) : fail('EDESTADDRREQ');
    if (address instanceof Failure) return address;
    const { length } = data;
    if (length > this.options.sendBuffer) return fail('EMSGSIZE');
    return this.failureOf(this.endpoint.send(cloneBytes(data.drain()), address)) ?? length;
  }

  receive(request: ReceiveRequest): Step<number> {
    return request.flags & Msg.MSG_OOB ? fail('EOPNOTSUPP') : receiveMessage(this, request);
  }

  shutdown(receiving: boolean, sending: boolean): Outcome<void> {
    if (!this.peer) return fail('ENOTCONN');
    this.sendShut ||= sending;
    this.receiveShut ||= receiving;
    return this.wake(READABLE);
  }

  localName(): SocketName {
    return this.names.nameOf(this.endpoint.address(), this.kernel.abi);
  }

  remoteName(): SocketName {
    return this.peer ?? this.localName();
  }

  bytesToRead(): number {
    return messageBytesToRead(this);
  }

  poll(): number {
    return pollMessages(this, true);
  }

  protected close(): void {
    this.receiveShut = true;
    this.inbox.flush(this.kernel);
    this.endpoint.close();
  }

  private deliver(data: Uint8Array, from: ForeignName): void {
    const { kernel, inbox, peer } = this;
    if (this.receiveShut || (peer && !isSameName(peer, from))) return kernel.counters.drop('no-socket');
    const cost = data.length + from.length;
    if (inbox.cost + cost > this.options.receiveBuffer) return kernel.counters.drop('receive-buffer-full');
    inbox.add({ data: cloneBytes(data), from, cost });
    this.wake(READABLE);
  }

  private failureOf(code: string | undefined): Failure | undefined {
    if (code === undefined) return undefined;
    const { errno } = this.kernel.abi.definition;
    if (!Object.hasOwn(errno, code))
      throw unknownName(`error of ${this.kind.family}`, String(code), Object.keys(errno));
    return fail(code as ErrorCode);
  }
}
