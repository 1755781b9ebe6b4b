// Stands in for libuv's UDP handle beneath a `dgram.Socket`. Its public methods are those that Node calls.
import { AsyncResource } from 'node:async_hooks';
import { isIP } from 'node:net';
import { getSystemErrorMap } from 'node:util';
import type { InetAddress, OptionValue } from '../../core/abi/values.js';
import { SocketError } from '../../core/base/errors.js';
import { Poll } from '../../core/file/open-file.js';
import type { Process } from '../../core/network/process.js';
import { addressInfo, familyName, interfaceIndex, type IpVersion, socketAddress } from './addresses.js';
import { Descriptor, readBuffer } from './descriptor.js';
import { Causes, uvErrno, wouldBlock } from './errors.js';
import { EventLoop } from './event-loop.js';
import type { Request } from './internals.js';
import { balancePort, shareAddress } from './port-sharing.js';

/** As many as libuv takes from one socket in a turn of the event loop. */
const DATAGRAMS_PER_TURN = 32;
/** libuv's UV_UDP_IPV6ONLY, UV_UDP_REUSEADDR and UV_UDP_REUSEPORT. */
const Flag = { IPV6_ONLY: 1, REUSE_ADDRESS: 4, REUSE_PORT: 256 };
// Taken now, so that a test framework's fake timers do not stop the sockets.
const [{ queueMicrotask }, { nextTick }] = [globalThis, process];
const INVALID = uvErrno('EINVAL');
const NOT_OPEN = uvErrno('EBADF');

interface Outgoing {
  readonly request: Request;
  readonly data: Buffer;
  readonly to: InetAddress | undefined;
}

export class DatagramHandle {
  readonly causes = new Causes();
  declare onmessage: (count: number, handle: this, data?: Buffer, sender?: object) => void;
  private descriptor: Descriptor | undefined = undefined;
  private readonly context = new AsyncResource('UDPWRAP');
  private isReferenced = true;
  private isReceiving = false;
  private readonly unsent: Outgoing[] = [];

  /** @param reusePort set where Node is too old to pass that option on */
  constructor(
    private readonly os: Process,
    private readonly version: IpVersion,
    readonly lookup: (address: string, done: () => void) => void,
    private readonly reusePort: boolean,
  ) {}

  getAsyncId(): number {
    return this.context.asyncId();
  }

  bind(address: string, port: number | string, flags: number): number {
    if (isIP(address) !== this.version || this.descriptor) return INVALID;
    const descriptor = Descriptor.open(this.os, familyName(this.version), 'SOCK_DGRAM');
    if (descriptor instanceof SocketError) return this.causes.statusOf(descriptor);
    const refusal = [
      flags & Flag.REUSE_ADDRESS && shareAddress(descriptor),
      (flags & Flag.REUSE_PORT || this.reusePort) && balancePort(descriptor),
      flags & Flag.IPV6_ONLY && this.version === 6 && descriptor.setOption('IPPROTO_IPV6', 'IPV6_V6ONLY', 1),
    ].find((outcome) => outcome instanceof SocketError);
    const name = socketAddress(this.os, address, Number(port) & 0xffff);
    const status = this.causes.statusOf(refusal ?? descriptor.call('bind', name));
    if (status < 0) descriptor.close();
    else (this.descriptor = descriptor).setReferenced(this.isReferenced);
    return status;
  }

  connect(address: string, port: number): number {
    if (isIP(address) !== this.version) return INVALID;
    return this.on((descriptor) => descriptor.call('connect', socketAddress(this.os, address, port)));
  }

  disconnect(): number {
    // Some platforms dissolve the association and still report an error.
    this.descriptor?.call('connect', { family: this.os.constants.AF_UNSPEC });
    return 0;
  }

  /** @returns one more than the bytes sent, 0 if it must wait, or an error */
  send(request: Request, pieces: ArrayBufferView[], _count: number, ...rest: unknown[]): number {
    const [port, address] = rest as [number, string?];
    if (address !== undefined && isIP(address) !== this.version) return INVALID;
    const data = Buffer.concat(pieces.map((piece) => new Uint8Array(piece.buffer, piece.byteOffset, piece.byteLength)));
    const outgoing = { request, data, to: address === undefined ? undefined : socketAddress(this.os, address, port) };
    const outcome = this.unsent.length === 0 ? this.transmit(outgoing) : undefined;
    if (outcome !== undefined) return outcome < 0 ? outcome : data.length + 1;
    if (this.unsent.push(outgoing) === 1) this.awaitRoom(true);
    return 0;
  }

  getSendQueueSize(): number {
    return this.unsent.reduce((sum, { data }) => sum + data.length, 0);
  }

  getSendQueueCount(): number {
    return this.unsent.length;
  }

  recvStart(): number {
    this.isReceiving = true;
    this.awaitDatagram(false);
    return 0;
  }

  recvStop(): number {
    this.isReceiving = false;
    return 0;
  }

  getsockname(into: object): number {
    return this.on((descriptor) => descriptor.name('getsockname', into));
  }

  getpeername(into: object): number {
    return this.on((descriptor) => descriptor.name('getpeername', into));
  }

  setBroadcast(flag: number): number {
    return this.on((descriptor) => descriptor.setOption('SOL_SOCKET', 'SO_BROADCAST', flag));
  }

  setTTL(hops: number): number {
    return hops >= 1 && hops <= 255 ? this.setIpOption('IP_TTL', 'IPV6_UNICAST_HOPS', Math.trunc(hops)) : INVALID;
  }

  setMulticastTTL(hops: number): number {
    if (!(hops >= 0 && hops <= 255)) return INVALID;
    return this.setIpOption('IP_MULTICAST_TTL', 'IPV6_MULTICAST_HOPS', Math.trunc(hops));
  }

  setMulticastLoopback(flag: number): number {
    return this.setIpOption('IP_MULTICAST_LOOP', 'IPV6_MULTICAST_LOOP', flag);
  }

  setMulticastInterface(address: string): number {
    if (isIP(address) !== this.version) return INVALID;
    return this.setIpOption('IP_MULTICAST_IF', 'IPV6_MULTICAST_IF', this.interfaceOf(address));
  }

  addMembership(group: string, local?: string): number {
    return this.setMembership('IP_ADD_MEMBERSHIP', 'IPV6_JOIN_GROUP', group, local);
  }

  dropMembership(group: string, local?: string): number {
    return this.setMembership('IP_DROP_MEMBERSHIP', 'IPV6_LEAVE_GROUP', group, local);
  }

  addSourceSpecificMembership(source: string, group: string, local?: string): number {
    return this.setMembership('IP_ADD_SOURCE_MEMBERSHIP', 'MCAST_JOIN_SOURCE_GROUP', group, local, source);
  }

  dropSourceSpecificMembership(source: string, group: string, local?: string): number {
    return this.setMembership('IP_DROP_SOURCE_MEMBERSHIP', 'MCAST_LEAVE_SOURCE_GROUP', group, local, source);
  }

  /** @param size 0 to ask for it */
  bufferSize(size: number, isForReceiving: boolean, failure: object): number | undefined {
    const name = isForReceiving ? 'SO_RCVBUF' : 'SO_SNDBUF';
    let value: unknown = size;
    const access = (descriptor: Descriptor): unknown =>
      size > 0 ? descriptor.setOption('SOL_SOCKET', name, size) : (value = descriptor.getOption('SOL_SOCKET', name));
    const errno = size >= 2 ** 31 ? INVALID : this.on(access);
    if (errno === 0) return value as number;
    const [code, message] = getSystemErrorMap().get(errno) as [string, string];
    Object.assign(failure, { errno, code, message, syscall: `uv_${isForReceiving ? 'recv' : 'send'}_buffer_size` });
    return undefined;
  }

  ref(): void {
    this.isReferenced = true;
    this.descriptor?.setReferenced(true);
  }

  unref(): void {
    this.isReferenced = false;
    this.descriptor?.setReferenced(false);
  }

  hasRef(): boolean {
    return this.isReferenced;
  }

  close(): void {
    this.descriptor?.close();
    for (const { request } of this.unsent.splice(0)) {
      EventLoop.of(this.os).later(() => request.oncomplete?.(uvErrno('ECANCELED'), 0));
    }
  }

  private on(call: (descriptor: Descriptor) => unknown): number {
    return this.descriptor ? this.causes.statusOf(call(this.descriptor)) : NOT_OPEN;
  }

  private setIpOption(v4Name: string, v6Name: string, value: OptionValue): number {
    const [level, name] = this.version === 6 ? ['IPPROTO_IPV6', v6Name] : ['IPPROTO_IP', v4Name];
    return this.on((descriptor) => descriptor.setOption(level, name, value));
  }

  /** IPv4 names an interface by its address, and IPv6 by a zone, as in `::%eth0`. */
  private interfaceOf(address: string): string | number {
    return this.version === 4 ? address : interfaceIndex(this.os, address.split('%')[1] ?? '');
  }

  private setMembership(v4Name: string, v6Name: string, group: string, local?: string, source?: string): number {
    if ([group, local ?? group, source ?? group].some((address) => isIP(address) !== this.version)) return INVALID;
    const status = this.descriptor ? 0 : this.bind(this.version === 6 ? '::' : '0.0.0.0', 0, Flag.REUSE_ADDRESS);
    const request = { multiaddr: group, source, interface: local ? this.interfaceOf(local) : undefined };
    return status || this.setIpOption(v4Name, v6Name, request);
  }

  /** Undefined if there is no room. */
  private transmit({ data, to }: Outgoing): number | undefined {
    const outcome = this.descriptor?.call('sendto', data, 0, to);
    return wouldBlock(outcome) ? undefined : this.causes.statusOf(outcome);
  }

  private awaitRoom(isStuck: boolean): void {
    const sendNext = (): void => {
      const [outgoing] = this.unsent;
      const status = this.transmit(outgoing);
      if (status !== undefined) this.unsent.shift();
      if (this.unsent.length > 0) this.awaitRoom(status === undefined);
      if (status !== undefined) outgoing.request.oncomplete?.(status, outgoing.data.length);
    };
    this.descriptor?.when('sendto', Poll.POLLOUT, () => this.context.runInAsyncScope(sendNext), isStuck);
  }

  private awaitDatagram(isStuck: boolean): void {
    const receive = (): void => this.context.runInAsyncScope(this.receive, this, DATAGRAMS_PER_TURN);
    if (this.isReceiving) this.descriptor?.when('recvfrom', Poll.POLLIN, receive, isStuck);
  }

  /** The program sees each datagram before the next is taken, so it is the socket's buffer that overflows. */
  private receive(left: number): void {
    const { descriptor } = this;
    if (left === 0 || !this.isReceiving || !descriptor?.isOpen || !descriptor.has(Poll.POLLIN))
      return this.awaitDatagram(false);
    const result = descriptor.call<{ bytes: number; address?: InetAddress }>('recvfrom', readBuffer, 0);
    if (wouldBlock(result)) return this.awaitDatagram(true);
    // Between two datagrams, Node lets the program's promises go on.
    queueMicrotask(() => nextTick(() => this.receive(left - 1)));
    if (result instanceof SocketError) return this.onmessage(this.causes.statusOf(result), this);
    const sender = result.address ? addressInfo(this.os, result.address) : {};
    this.onmessage(result.bytes, this, Buffer.from(readBuffer.subarray(0, result.bytes)), sender);
  }
}
