import { EventEmitter } from 'node:events';
import { type AddressInfo, isIP, type LookupFunction } from 'node:net';
import type { OptionValue } from '../../core/abi/values.js';
import { Poll } from '../../core/file/open-file.js';
import type { Process } from '../../core/network/process.js';
import { addressInfo, familyName, interfaceIndex, type IpVersion, resolve, socketAddress } from './addresses.js';
import { alreadyConnected, type Outgoing, readBind, readSend } from './datagram-arguments.js';
import { Descriptor } from './descriptor.js';
import { checkPort, codedError, nodeError, systemError, wrongType } from './errors.js';
import { balancePort, shareAddress } from './port-sharing.js';

/** As many as libuv takes from one socket in a turn of the event loop. */
const DATAGRAMS_PER_TURN = 32;

export interface DatagramOptions {
  type: string;
  reuseAddr?: boolean;
  reusePort?: boolean;
  ipv6Only?: boolean;
  recvBufferSize?: number;
  sendBufferSize?: number;
  lookup?: LookupFunction;
  signal?: AbortSignal;
}

/** Node's `dgram.Socket`, on a polysock process. */
export class DatagramSocket extends EventEmitter {
  readonly type: string;
  readonly #os: Process;
  readonly #options: DatagramOptions;
  readonly #version: IpVersion;
  #descriptor: Descriptor | undefined = undefined;
  #state: 'unbound' | 'binding' | 'bound' | 'closed' = 'unbound';
  #peer: AddressInfo | 'connecting' | undefined = undefined;
  #isReferenced = true;
  /** Binding, connecting and sending happen in the order in which they were asked for. */
  #work: Promise<void> = Promise.resolve();
  #queued = { count: 0, bytes: 0 };

  constructor(os: Process, given: string | DatagramOptions, listener?: (...parameters: unknown[]) => void) {
    super();
    const options = typeof given === 'object' && given !== null ? given : { type: given };
    if (options.type !== 'udp4' && options.type !== 'udp6') {
      throw codedError('ERR_SOCKET_BAD_TYPE', 'Bad socket type specified. Valid types are: udp4, udp6', TypeError);
    }
    this.type = options.type;
    this.#os = os;
    this.#options = options;
    this.#version = options.type === 'udp6' ? 6 : 4;
    if (listener) this.on('message', listener);
    const abort = (): unknown => this.#state === 'closed' || this.close();
    if (options.signal?.aborted) abort();
    else options.signal?.addEventListener('abort', abort, { once: true });
  }

  bind(...parameters: unknown[]): this {
    this.#checkRunning();
    if (this.#state !== 'unbound') throw codedError('ERR_SOCKET_ALREADY_BOUND', 'Socket is already bound');
    const { port, address = this.#wildcard, callback } = readBind(parameters);
    this.#state = 'binding';
    this.#enqueue(async () => {
      try {
        this.#bindTo(await this.#resolve(address), port);
      } catch (error) {
        if (this.#state === 'binding') this.#state = 'unbound';
        throw error;
      }
      this.#later(() => {
        this.emit('listening');
        callback?.call(this);
      });
    });
    return this;
  }

  connect(port: unknown, ...rest: unknown[]): void {
    const callback = rest.find((each) => typeof each === 'function') as ((error?: Error) => void) | undefined;
    const host = (typeof rest[0] === 'string' && rest[0]) || this.#loopback;
    const place = { address: host, port: checkPort(port, 1) };
    if (this.#peer) throw alreadyConnected();
    this.#bindIfUnbound();
    this.#peer = 'connecting';
    this.#enqueue(async () => {
      try {
        place.address = await this.#resolve(host);
        const { fd } = this.#bound('connect');
        await this.#os.connect(fd, socketAddress(this.#os, place.address, place.port));
      } catch (error) {
        this.#peer = undefined;
        const failure = nodeError(error, 'connect', place);
        return this.#later(() => (callback ? callback(failure) : this.emit('error', failure)));
      }
      this.#peer = addressInfo(place);
      this.#later(() => {
        this.emit('connect');
        callback?.call(this);
      });
    });
  }

  disconnect(): void {
    this.remoteAddress();
    this.#peer = undefined;
    // Some platforms dissolve the association and still report an error.
    this.#os.connect(this.#bound('connect').fd, { family: this.#os.constants.AF_UNSPEC }).catch(() => undefined);
  }

  send(message: unknown, ...rest: unknown[]): void {
    const outgoing = readSend(message, rest, typeof this.#peer === 'object');
    const { data, callback } = outgoing;
    this.#bindIfUnbound();
    // With no address to look up, Node sends at once, so even a socket that is closed next gets it out.
    const isDirect = outgoing.port === undefined && this.#descriptor?.has(Poll.POLLOUT);
    const transmit = (): Promise<Error | undefined> =>
      this.#transmit(outgoing).catch((error: unknown) => error as Error);
    const begun = isDirect ? transmit() : undefined;
    this.#queued.count++;
    this.#queued.bytes += data.length;
    this.#enqueue(async () => {
      const failure = await (begun ?? transmit());
      this.#queued.count--;
      this.#queued.bytes -= data.length;
      if (callback) process.nextTick(() => (failure ? callback(failure) : callback(null, data.length)));
      // Without a callback, Node reports a name that it cannot find, but no failure of the send itself.
      else if (failure && (failure as NodeJS.ErrnoException).syscall !== 'send') throw failure;
    });
  }

  close(callback?: () => void): this {
    this.#checkRunning();
    if (callback) this.once('close', callback);
    this.#state = 'closed';
    this.#descriptor?.close();
    process.nextTick(() => this.emit('close'));
    return this;
  }

  address(): AddressInfo {
    return addressInfo(this.#call('getsockname', ({ fd }) => this.#os.getsockname(fd)));
  }

  remoteAddress(): AddressInfo {
    this.#checkRunning();
    if (typeof this.#peer !== 'object') throw codedError('ERR_SOCKET_DGRAM_NOT_CONNECTED', 'Not connected');
    return { ...this.#peer };
  }

  setBroadcast(flag: boolean): void {
    this.#call('setBroadcast', (descriptor) => descriptor.setOption('SOL_SOCKET', 'SO_BROADCAST', flag ? 1 : 0));
  }

  setTTL(ttl: number): number {
    return this.#setHops('setTTL', 'IP_TTL', 'IPV6_UNICAST_HOPS', ttl, 1);
  }

  setMulticastTTL(ttl: number): number {
    return this.#setHops('setMulticastTTL', 'IP_MULTICAST_TTL', 'IPV6_MULTICAST_HOPS', ttl, 0);
  }

  setMulticastLoopback(flag: boolean): boolean {
    this.#setIpOption('setMulticastLoopback', 'IP_MULTICAST_LOOP', 'IPV6_MULTICAST_LOOP', flag ? 1 : 0);
    return flag;
  }

  setMulticastInterface(address: string): void {
    const chosen = this.#interface('setMulticastInterface', address);
    this.#setIpOption('setMulticastInterface', 'IP_MULTICAST_IF', 'IPV6_MULTICAST_IF', chosen);
  }

  addMembership(group: string, address?: string): void {
    this.#setMembership('addMembership', 'IP_ADD_MEMBERSHIP', 'IPV6_JOIN_GROUP', group, address);
  }

  dropMembership(group: string, address?: string): void {
    this.#setMembership('dropMembership', 'IP_DROP_MEMBERSHIP', 'IPV6_LEAVE_GROUP', group, address);
  }

  addSourceSpecificMembership(source: string, group: string, address?: string): void {
    const names = ['IP_ADD_SOURCE_MEMBERSHIP', 'MCAST_JOIN_SOURCE_GROUP'] as const;
    this.#setSource('addSourceSpecificMembership', names, source, group, address);
  }

  dropSourceSpecificMembership(source: string, group: string, address?: string): void {
    const names = ['IP_DROP_SOURCE_MEMBERSHIP', 'MCAST_LEAVE_SOURCE_GROUP'] as const;
    this.#setSource('dropSourceSpecificMembership', names, source, group, address);
  }

  getRecvBufferSize(): number {
    return this.#bufferSize((descriptor) => descriptor.getOption('SOL_SOCKET', 'SO_RCVBUF'));
  }

  getSendBufferSize(): number {
    return this.#bufferSize((descriptor) => descriptor.getOption('SOL_SOCKET', 'SO_SNDBUF'));
  }

  setRecvBufferSize(size: number): void {
    this.#setBufferSize('SO_RCVBUF', size);
  }

  setSendBufferSize(size: number): void {
    this.#setBufferSize('SO_SNDBUF', size);
  }

  getSendQueueSize(): number {
    return this.#queued.bytes;
  }

  getSendQueueCount(): number {
    return this.#queued.count;
  }

  ref(): this {
    this.#isReferenced = true;
    this.#descriptor?.setReferenced(true);
    return this;
  }

  unref(): this {
    this.#isReferenced = false;
    this.#descriptor?.setReferenced(false);
    return this;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    if (this.#state !== 'closed') await new Promise<void>((closed) => this.close(closed));
  }

  get #wildcard(): string {
    return this.#version === 6 ? '::' : '0.0.0.0';
  }

  get #loopback(): string {
    return this.#version === 6 ? '::1' : '127.0.0.1';
  }

  #resolve(host: string): Promise<string> {
    return resolve(this.#os, host, this.#version, this.#options.lookup);
  }

  #enqueue(job: () => Promise<void>): void {
    this.#work = this.#work
      .then(() => (this.#state === 'closed' ? undefined : job()))
      .catch((error: unknown) => this.#later(() => this.emit('error', error)));
  }

  /** Runs the program's code outside any promise, so that what it throws is an uncaught exception. */
  #later(action: () => void): void {
    process.nextTick(() => this.#state === 'closed' || action());
  }

  #checkRunning(): void {
    if (this.#state === 'closed') throw codedError('ERR_SOCKET_DGRAM_NOT_RUNNING', 'Not running');
  }

  #bindIfUnbound(): void {
    this.#checkRunning();
    if (this.#state === 'unbound') this.bind();
  }

  #bindTo(address: string, port: number): void {
    this.#checkRunning();
    if (isIP(address) !== this.#version || this.#descriptor) throw systemError('EINVAL', 'bind', { address, port });
    const { reuseAddr, reusePort, ipv6Only, recvBufferSize, sendBufferSize } = this.#options;
    let descriptor: Descriptor | undefined;
    try {
      descriptor = Descriptor.open(this.#os, familyName(this.#version), 'SOCK_DGRAM');
      if (reuseAddr) shareAddress(descriptor);
      if (reusePort) balancePort(descriptor, 'bind', { address, port });
      if (ipv6Only && this.#version === 6) descriptor.setOption('IPPROTO_IPV6', 'IPV6_V6ONLY', 1);
      if (recvBufferSize) descriptor.setOption('SOL_SOCKET', 'SO_RCVBUF', recvBufferSize);
      if (sendBufferSize) descriptor.setOption('SOL_SOCKET', 'SO_SNDBUF', sendBufferSize);
      this.#os.bind(descriptor.fd, socketAddress(this.#os, address, port));
    } catch (error) {
      descriptor?.close();
      throw nodeError(error, 'bind', { address, port });
    }
    this.#descriptor = descriptor;
    this.#state = 'bound';
    descriptor.setReferenced(this.#isReferenced);
    void this.#receiveAll(descriptor);
  }

  async #receiveAll(descriptor: Descriptor): Promise<void> {
    for (let left = 0; ; left--) {
      if (left === 0 || !descriptor.has(Poll.POLLIN)) {
        await descriptor.ready('recvfrom', Poll.POLLIN);
        left = DATAGRAMS_PER_TURN;
      }
      try {
        const { data, result } = await descriptor.receive('recvfrom', (buffer) =>
          this.#os.recvfrom(descriptor.fd, buffer, 0),
        );
        const sender = result.address && addressInfo(result.address);
        this.#later(() => this.emit('message', data, { ...sender, size: data.length }));
      } catch (error) {
        this.#later(() => this.emit('error', nodeError(error, 'recvmsg')));
      }
      // The program sees each datagram before the next is taken, so it is the socket's buffer that overflows.
      await new Promise((handled) => process.nextTick(handled));
    }
  }

  async #transmit({ data, port, address = this.#loopback }: Outgoing): Promise<undefined> {
    const os = this.#os;
    const place = port === undefined ? undefined : { address: await this.#resolve(address), port };
    if (place && isIP(place.address) !== this.#version) throw systemError('EINVAL', 'send', place);
    const descriptor = this.#bound('send');
    const to = place && socketAddress(os, place.address, place.port);
    try {
      await descriptor.persist('sendto', Poll.POLLOUT, () => os.sendto(descriptor.fd, data, 0, to));
    } catch (error) {
      throw nodeError(error, 'send', place);
    }
  }

  #bound(syscall: string): Descriptor {
    if (!this.#descriptor) throw systemError('EBADF', syscall);
    return this.#descriptor;
  }

  #call<T>(syscall: string, call: (descriptor: Descriptor) => T): T {
    this.#checkRunning();
    try {
      return call(this.#bound(syscall));
    } catch (error) {
      throw nodeError(error, syscall);
    }
  }

  #setIpOption(syscall: string, v4Name: string, v6Name: string, value: OptionValue): void {
    const [level, name] = this.#version === 6 ? ['IPPROTO_IPV6', v6Name] : ['IPPROTO_IP', v4Name];
    this.#call(syscall, (descriptor) => descriptor.setOption(level, name, value));
  }

  #setHops(syscall: string, v4Name: string, v6Name: string, hops: number, fewest: number): number {
    if (typeof hops !== 'number') throw wrongType('ttl', 'of type number');
    if (!(hops >= fewest && hops <= 255)) throw systemError('EINVAL', syscall);
    this.#setIpOption(syscall, v4Name, v6Name, Math.trunc(hops));
    return hops;
  }

  /** IPv4 names an interface by its address, and IPv6 by a zone, as in `::%eth0`. */
  #interface(syscall: string, address: string): string | number {
    if (isIP(address) !== this.#version) throw systemError('EINVAL', syscall);
    return this.#version === 4 ? address : interfaceIndex(this.#os, address.split('%')[1] ?? '');
  }

  #setMembership(
    syscall: string,
    v4Name: string,
    v6Name: string,
    group: string,
    address: string | undefined,
    source?: string,
  ): void {
    this.#checkRunning();
    if (!group) throw codedError('ERR_MISSING_ARGS', 'The "multicastAddress" argument must be specified', TypeError);
    if (isIP(group) !== this.#version) throw systemError('EINVAL', syscall);
    if (this.#state === 'unbound') this.#bindTo(this.#wildcard, 0);
    const request = { multiaddr: group, source, interface: address ? this.#interface(syscall, address) : undefined };
    this.#setIpOption(syscall, v4Name, v6Name, request);
  }

  #setSource(syscall: string, names: readonly [string, string], source: string, group: string, address?: string): void {
    this.#checkRunning();
    if (typeof source !== 'string') throw wrongType('sourceAddress', 'of type string');
    if (typeof group !== 'string') throw wrongType('groupAddress', 'of type string');
    if (isIP(source) !== this.#version || group === '') throw systemError('EINVAL', syscall);
    this.#setMembership(syscall, ...names, group, address, source);
  }

  #bufferSize<T>(call: (descriptor: Descriptor) => T): T {
    try {
      return this.#call('setsockopt', call);
    } catch (cause) {
      const message = `Could not get or set buffer size: ${(cause as Error).message}`;
      throw Object.assign(codedError('ERR_SOCKET_BUFFER_SIZE', message), { cause });
    }
  }

  #setBufferSize(name: string, size: number): void {
    if (size >>> 0 !== size) {
      throw codedError('ERR_SOCKET_BAD_BUFFER_SIZE', 'Buffer size must be a positive integer', TypeError);
    }
    this.#bufferSize((descriptor) => descriptor.setOption('SOL_SOCKET', name, size));
  }
}
