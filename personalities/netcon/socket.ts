import { fail, Failure, INVALID, type Outcome, type Step } from '../../core/base/step.js';
import type { Caller } from '../../core/file/caller.js';
import { READABLE } from '../../core/file/open-file.js';
import type { Kernel } from '../../core/kernel/kernel.js';
import { messageBytesToRead, MessageQueue, receiveMessage } from '../../core/socket/message-queue.js';
import { Msg, type ReceiveRequest, type SendRequest } from '../../core/socket/message.js';
import type { SocketName } from '../../core/socket/name.js';
import { pollMessages } from '../../core/socket/readiness.js';
import { Socket, type SocketKind } from '../../core/socket/socket.js';
import { cloneBytes } from '../../core/storage/bytes.js';
import { BROADCAST_MAC } from '../../core/wire/ethernet.js';
import { Journal } from '../shared/common/journal.js';
import { formatMac } from '../shared/common/mac-text.js';
import { endpointOf, nsName } from './address.js';
import { NsNode } from './node.js';
import type { NsEndpoint, NsPacket } from './packet.js';

const NOWHERE: NsEndpoint = { net: 0, host: 0, port: 0 };

/** Where SO_DEBUG records packets. */
export class DebugLog extends Journal {}

/** An AF_NS datagram socket. */
export class NsSocket extends Socket {
  readonly inbox = new MessageQueue();
  /** SO_PROTOTYPE: what goes in the packet type field. */
  packetType = 0;
  debugs = false;
  private readonly node: NsNode;
  private port = 0;
  private peer = NOWHERE;

  constructor(kernel: Kernel, kind: SocketKind) {
    super(kernel, kind, 0);
    this.node = kernel.state(NsNode);
    this.options.sendBuffer = kernel.limits.udpSendBuffer;
    this.options.receiveBuffer = kernel.limits.udpReceiveBuffer;
  }

  bind(name: SocketName, task: Caller): Outcome<void> {
    const { node } = this;
    const wanted = endpointOf(name);
    if (wanted instanceof Failure) return wanted;
    if (this.port !== 0) return INVALID;
    if (!node.isOwnNet(wanted.net) || (wanted.host !== 0 && wanted.host !== node.host)) return fail('EADDRNOTAVAIL');
    if (wanted.port === 0) return this.bindAutomatically();
    if (wanted.port < this.kernel.limits.unprivilegedPortFirst && task.uid !== 0) return fail('EACCES');
    if (node.ports.has(wanted.port) && !this.options.reuseAddress) return fail('EADDRINUSE');
    return node.claim(this, (this.port = wanted.port));
  }

  connect(name: SocketName): Outcome<void> {
    if (this.phase === 'connected') return fail('EISCONN');
    const peer = this.destinationOf(name);
    if (peer instanceof Failure) return peer;
    const hop = this.node.nextHop(peer, this.options.dontRoute);
    const refusal = hop instanceof Failure ? hop : this.bindAutomatically();
    if (refusal) return refusal;
    if (this.node.ports.get(this.port)?.some((other) => other.isConnectedTo(peer))) return fail('EADDRINUSE');
    this.peer = peer;
    this.phase = 'connected';
    return undefined;
  }

  send({ task, data, flags, to }: SendRequest): Outcome<number> {
    const { node, options } = this;
    if (this.sendShut) return fail('ESHUTDOWN');
    if (flags & Msg.MSG_OOB) return fail('EOPNOTSUPP');
    if (this.phase === 'connected' ? to : !to) return fail(to ? 'EISCONN' : 'ENOTCONN');
    const destination = to ? this.destinationOf(to) : this.peer;
    if (destination instanceof Failure) return destination;
    if (data.length > Math.min(options.sendBuffer, node.largestData)) return fail('EMSGSIZE');
    if (destination.host === BROADCAST_MAC && !options.broadcast) return fail('EACCES');
    const hop = node.nextHop(destination, options.dontRoute);
    if (hop instanceof Failure) return hop;
    const refusal = this.bindAutomatically();
    if (refusal) return refusal;
    const packet = { type: this.packetType, destination, source: this.local, data: data.drain() };
    this.record('out', packet);
    return node.send(task, packet, hop) ?? data.length;
  }

  receive(request: ReceiveRequest): Step<number> {
    return request.flags & Msg.MSG_OOB ? fail('EOPNOTSUPP') : receiveMessage(this, request);
  }

  shutdown(receiving: boolean, sending: boolean): Outcome<void> {
    if (this.phase !== 'connected') return fail('ENOTCONN');
    this.sendShut ||= sending;
    this.receiveShut ||= receiving;
    if (receiving) this.inbox.flush(this.kernel);
    return this.wake(READABLE);
  }

  localName(): SocketName {
    return nsName(this.port === 0 ? NOWHERE : this.local, this.kernel.abi);
  }

  remoteName(): SocketName {
    return nsName(this.peer, this.kernel.abi);
  }

  bytesToRead(): number {
    return messageBytesToRead(this);
  }

  poll(): number {
    return pollMessages(this, true);
  }

  isConnectedTo({ net, host, port }: NsEndpoint): boolean {
    const { peer } = this;
    return this.phase === 'connected' && peer.net === net && peer.host === host && peer.port === port;
  }

  deliver(packet: NsPacket): void {
    const { kernel, inbox } = this;
    this.record('in', packet);
    if (this.receiveShut) return;
    const from = nsName(packet.source, kernel.abi);
    const cost = packet.data.length + from.length;
    if (inbox.cost + cost > this.options.receiveBuffer) return kernel.counters.drop('receive-buffer-full');
    inbox.add({ data: cloneBytes(packet.data), from, cost });
    this.wake(READABLE);
  }

  protected close(): void {
    this.inbox.flush(this.kernel);
    if (this.port !== 0) this.node.release(this, this.port);
  }

  private get local(): NsEndpoint {
    return { net: this.node.net, host: this.node.host, port: this.port };
  }

  private destinationOf(name: SocketName): Outcome<NsEndpoint> {
    const endpoint = endpointOf(name);
    if (endpoint instanceof Failure) return endpoint;
    if (endpoint.host === 0 || endpoint.port === 0) return fail('EADDRNOTAVAIL');
    return { ...endpoint, net: endpoint.net || this.node.net };
  }

  private bindAutomatically(): Failure | undefined {
    if (this.port !== 0) return undefined;
    const port = this.node.freePort();
    if (port === undefined) return fail('EADDRNOTAVAIL');
    this.node.claim(this, (this.port = port));
    return undefined;
  }

  private record(way: 'in' | 'out', { source, destination, type, data }: NsPacket): void {
    if (!this.debugs) return;
    const [from, to] = [source, destination].map(({ net, host, port }) => `${net}.${formatMac(host)}.${port}`);
    this.kernel.state(DebugLog).write(`${way} ${from} > ${to} type ${type} length ${data.length}`);
  }
}
