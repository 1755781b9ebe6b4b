// A socket of an outsider's type: a protocol between the socket layer and a datagram socket that nobody else sees.
import type { Address, AddressArgument } from '../../../core/abi/values.js';
import { UsageError } from '../../../core/base/errors.js';
import { fail, Failure, type Outcome, type Step, Wait, WOULD_BLOCK } from '../../../core/base/step.js';
import { validate } from '../../../core/base/validate.js';
import type { Timer } from '../../../core/clock/timers.js';
import type { Caller } from '../../../core/file/caller.js';
import { ANY_EVENT, READABLE, WRITABLE } from '../../../core/file/open-file.js';
import { isInet } from '../../../core/inet/inet-socket.js';
import { DescriptorTable } from '../../../core/kernel/descriptor-table.js';
import type { Kernel } from '../../../core/kernel/kernel.js';
import { MILLISECONDS } from '../../../core/network/faults.js';
import { nameArgument } from '../../../core/process/calls/names.js';
import { encodeName, toAddress, toName } from '../../../core/process/marshal/address.js';
import {
  messageBytesToRead,
  MessageQueue,
  type MessageSocket,
  receiveMessage,
} from '../../../core/socket/message-queue.js';
import { type Ancillary, Msg, ReceiveRequest, SendRequest } from '../../../core/socket/message.js';
import { FAMILY_SIZE, type SocketName } from '../../../core/socket/name.js';
import { pollMessages } from '../../../core/socket/readiness.js';
import { Socket, type SocketKind } from '../../../core/socket/socket.js';
import { waitToSend } from '../../../core/socket/stream-send.js';
import { cloneBytes } from '../../../core/storage/bytes.js';
import { copyFields } from '../../../core/storage/copy-fields.js';
import { IoVector } from '../../../core/storage/io-vector.js';
import type { Protocol, ProtocolSocket, SocketTypeDefinition } from './api.js';
import { checkErrorName, checkOutcome, KernelView } from './kernel.js';

const NO_ROOM = ['EWOULDBLOCK', 'EAGAIN', 'ENOBUFS'];

/** The names behind the addresses that a protocol is given. One that it hands back is judged as the program wrote it. */
const namesGiven = new WeakMap<object, SocketName>();

/** A protocol also sends when no process has called. */
class TheKernel implements Caller {
  readonly pid = 0;
  readonly uid = 0;
  readonly gid = 0;
  readonly group = 0;
  readonly descriptors: DescriptorTable;

  constructor(kernel: Kernel) {
    this.descriptors = new DescriptorTable(kernel);
  }

  raise(): void {
    // No signal reaches it.
  }
}

export class LayeredSocket extends Socket {
  declare readonly kernel: Kernel;
  readonly inbox = new MessageQueue();
  readonly layer: Protocol;
  private readonly timers = new Set<Timer>();
  /** The control messages of the packet that the protocol is looking at. */
  private arriving: Ancillary[] | undefined = undefined;
  private hadRoom = true;
  private isClosed = false;

  constructor(
    kernel: Kernel,
    kind: SocketKind,
    private readonly carrier: MessageSocket,
    definition: SocketTypeDefinition,
  ) {
    super(kernel, kind, 0);
    copyFields(this.options, carrier.options);
    // Options at the levels of IP then act on the packets.
    if (isInet(carrier)) Object.assign(this, { inet: carrier.inet });
    carrier.nonblocking = 'O_NONBLOCK';
    this.layer = definition.open(this.forProtocol());
    if (typeof this.layer?.send !== 'function' || typeof this.layer.receive !== 'function') {
      throw new UsageError(`The protocol that open() gives for ${kind.type} needs the methods send and receive.`);
    }
    carrier.retain();
    const job = { run: () => this.takePackets() };
    carrier.waiters.add({ notify: () => kernel.scheduler.retry(job) });
  }

  private get hasRoom(): boolean {
    return this.layer.hasRoom !== false && (this.carrier.poll() & WRITABLE) !== 0;
  }

  bind(name: SocketName, task: Caller): Outcome<void> {
    this.carrier.uid = this.uid;
    return this.carrier.bind(name, task);
  }

  connect(name: SocketName, task: Caller): Step<void> {
    this.carrier.uid = this.uid;
    const outcome = this.carrier.connect(name, task);
    this.phase = this.carrier.phase;
    return outcome;
  }

  send(request: SendRequest): Step<number> {
    const { data, to } = request;
    const isConnected = this.phase === 'connected';
    if (request.flags & Msg.MSG_OOB || request.hasControl) return fail('EOPNOTSUPP');
    if (this.sendShut) return fail('EPIPE');
    if (isConnected ? to : !to) return fail(isConnected ? 'EISCONN' : 'EDESTADDRREQ');
    if (to && to.family !== this.kind.family) return fail('EAFNOSUPPORT');
    const { length } = data;
    if (length > this.options.sendBuffer) return fail('EMSGSIZE');
    if (this.error !== undefined) return this.takeError() as Failure;
    if (!this.hasRoom) return waitToSend(this, request);
    const refusal = checkOutcome(this.kernel, this.layer.send(data.drain(), this.addressOf(to ?? this.remoteName())));
    this.lookAgain();
    return refusal instanceof Failure ? refusal : length;
  }

  receive(request: ReceiveRequest): Step<number> {
    return request.flags & Msg.MSG_OOB ? fail('EOPNOTSUPP') : receiveMessage(this, request);
  }

  shutdown(receiving: boolean, sending: boolean): Outcome<void> {
    if (this.phase !== 'connected') return fail('ENOTCONN');
    this.sendShut ||= sending;
    this.receiveShut ||= receiving;
    return this.wake(ANY_EVENT);
  }

  localName(): SocketName {
    return this.carrier.localName();
  }

  remoteName(): SocketName {
    return this.carrier.remoteName();
  }

  bytesToRead(): number {
    return messageBytesToRead(this);
  }

  poll(): number {
    return pollMessages(this, this.hasRoom);
  }

  override optionsChanged(): void {
    copyFields(this.carrier.options, this.options);
    super.optionsChanged();
  }

  protected close(): void {
    this.receiveShut = true;
    try {
      this.layer.close?.();
    } finally {
      this.isClosed = true;
      for (const timer of this.timers) timer.dispose();
      this.inbox.flush(this.kernel);
      this.carrier.release();
    }
  }

  private forProtocol(): ProtocolSocket {
    return {
      kernel: this.kernel.state(KernelView),
      transmit: (packet, to) => this.transmit(checkBytes('transmit', packet), to),
      deliver: (message, from) => this.deliver(checkBytes('deliver', message), from),
      raise: (code) => {
        checkErrorName(this.kernel, code);
        this.raise(code);
      },
      after: (milliseconds, callback) => this.after(validate('delay', MILLISECONDS, milliseconds), callback),
      waitUntil: (isDone) => this.waitUntil(isDone),
    };
  }

  private addressOf(name: SocketName): Address {
    const address = Object.freeze(toAddress(this.kernel.personality, name));
    namesGiven.set(address, name);
    return address;
  }

  private transmit(packet: Uint8Array, to: AddressArgument): Outcome<void> {
    const { kernel, carrier } = this;
    if (this.isClosed) return fail('EBADF');
    const name = (to && namesGiven.get(to)) ?? nameArgument(kernel, to);
    if (name instanceof Failure) return name;
    const request = new SendRequest(kernel.state(TheKernel), IoVector.of(packet), 0);
    // Some platforms refuse any address once the socket is connected, even the peer's.
    if (carrier.phase !== 'connected' || !isSameName(kernel, name, carrier.remoteName())) request.to = name;
    const outcome = carrier.send(request);
    const isFull = outcome instanceof Wait || (outcome instanceof Failure && NO_ROOM.includes(outcome.code));
    if (isFull) return kernel.counters.drop('link-queue-full');
    return outcome instanceof Failure ? outcome : undefined;
  }

  private deliver(message: Uint8Array, sender: Address | undefined): boolean {
    const { kernel, inbox } = this;
    const from = sender && (namesGiven.get(sender) ?? toName(kernel.personality, sender));
    const cost = message.length + (from?.length ?? FAMILY_SIZE);
    if (this.receiveShut || inbox.cost + cost > this.options.receiveBuffer) {
      kernel.counters.drop(this.receiveShut ? 'no-socket' : 'receive-buffer-full');
      return false;
    }
    inbox.add({ data: cloneBytes(message), from, cost, ancillary: this.arriving });
    this.wake(READABLE);
    return true;
  }

  private after(milliseconds: number, callback: () => void): () => void {
    const timer = this.kernel.scheduler.timer(() => {
      this.timers.delete(timer);
      callback();
      this.lookAgain();
    });
    if (!this.isClosed) {
      this.timers.add(timer);
      timer.start(milliseconds);
    }
    return () => {
      this.timers.delete(timer);
      timer.dispose();
    };
  }

  private waitUntil(isDone: () => boolean): Step<void> {
    const retry = (): Step<void> => this.takeError() ?? (isDone() ? undefined : this.wait(retry));
    const step = retry();
    return step instanceof Wait && this.nonblocking ? WOULD_BLOCK : step;
  }

  private takePackets(): void {
    const { kernel, carrier } = this;
    if (this.isClosed) return;
    const error = carrier.takeError();
    if (error) this.raise(error.code);
    for (let next = carrier.inbox.messages.peek(); next; next = carrier.inbox.messages.peek()) {
      const packet = new Uint8Array(next.data.length);
      const request = new ReceiveRequest(kernel.state(TheKernel), IoVector.of(packet), 0);
      if (typeof carrier.receive(request) !== 'number') break;
      kernel.unix.discard(request.rights);
      this.arriving = request.ancillary;
      this.layer.receive(packet, request.from && this.addressOf(request.from));
      this.arriving = undefined;
    }
    this.lookAgain();
  }

  /** Follows whatever the protocol has just done, so that it need never wake anybody itself. */
  private lookAgain(): void {
    const { hasRoom, hadRoom } = this;
    this.hadRoom = hasRoom;
    if (hasRoom && !hadRoom) this.wake(WRITABLE);
    else this.waiters.wake(0);
  }
}

function isSameName(kernel: Kernel, a: SocketName, b: SocketName): boolean {
  return String(encodeName(kernel, a)) === String(encodeName(kernel, b));
}

function checkBytes(method: string, given: Uint8Array): Uint8Array {
  if (given instanceof Uint8Array) return given;
  throw new UsageError(`${method} takes its bytes as a Uint8Array.`);
}
