// Stands in for libuv's TCP and pipe handles beneath a `net.Socket`. Its public methods are those that Node calls.
import { AsyncResource } from 'node:async_hooks';
import { isIP, type Socket } from 'node:net';
import type { AddressArgument } from '../../core/abi/values.js';
import { SocketError } from '../../core/base/errors.js';
import { type ErrorCode, fail } from '../../core/base/step.js';
import { Poll } from '../../core/file/open-file.js';
import type { Process } from '../../core/network/process.js';
import { socketError, taskOf } from '../../core/network/spawn.js';
import { familyName, type IpVersion, socketAddress } from './addresses.js';
import { Descriptor, readBuffer } from './descriptor.js';
import { Causes, failedWith, systemError, uvErrno, wouldBlock } from './errors.js';
import { EventLoop } from './event-loop.js';
import { JsStream, OWNER, type Request } from './internals.js';
import { Timeout } from './timeout.js';
import { WriteQueue } from './write-queue.js';

/** As many as libuv makes on one socket in a turn of the event loop. */
const READS_PER_TURN = 32;
/** The names that platforms have for the idle time before a keepalive, in seconds. */
const KEEPALIVE_IDLE = ['TCP_KEEPIDLE', 'TCP_KEEPALIVE'];
const ONLY_FOR_TCP = [
  'getsockname',
  'getpeername',
  'setNoDelay',
  'setKeepAlive',
  'setTypeOfService',
  'getTypeOfService',
];

export class StreamHandle extends JsStream {
  readonly causes = new Causes();
  readonly writes = new WriteQueue(this, this.causes);
  /** How long each attempt to connect may take that is not the last. */
  attemptLimits: number[] = [];
  private descriptor: Descriptor | undefined = undefined;
  private version: IpVersion = 4;
  private isClosed = false;
  private isReferenced = true;
  private isReading = false;
  private isConnected = false;
  private cancelRead: (() => void) | undefined = undefined;
  private finishConnect: ((status: number) => void) | undefined = undefined;
  /** Options that were set before there was a socket to set them on. */
  private readonly settings = new Map<string, () => void>();

  constructor(
    readonly os: Process,
    readonly isUnix: boolean,
    accepted?: { descriptor: Descriptor; version: IpVersion },
  ) {
    super();
    if (isUnix) for (const name of ONLY_FOR_TCP) Object.defineProperty(this, name, { value: undefined });
    if (!accepted) return;
    this.use(accepted.descriptor, accepted.version);
    this.isConnected = true;
  }

  get socket(): Socket {
    return (this as never)[OWNER];
  }

  get writeQueueSize(): number {
    return this.writes.size;
  }

  bind(address: string, port: number, version: IpVersion = 4): number {
    const descriptor = this.open(version);
    if (descriptor instanceof SocketError) return this.causes.statusOf(descriptor);
    descriptor.setOption('SOL_SOCKET', 'SO_REUSEADDR', 1);
    if (isIP(address) !== version) return uvErrno('EINVAL');
    return this.causes.statusOf(descriptor.call('bind', socketAddress(this.os, address, port || 0)));
  }

  bind6(address: string, port: number): number {
    return this.bind(address, port, 6);
  }

  connect(request: Request, address: string, port: number, version: IpVersion = 4): number {
    if (this.finishConnect) return uvErrno('EALREADY');
    const descriptor = this.open(version);
    const name: AddressArgument = this.isUnix ? { path: address } : socketAddress(this.os, address, port);
    const outcome = descriptor instanceof SocketError ? descriptor : descriptor.call('connect', name);
    const isUnderWay = failedWith(outcome, 'EINPROGRESS');
    // libuv reports these later, as if they had taken time.
    if (outcome instanceof SocketError && !isUnderWay && !this.isUnix && outcome.code !== 'ECONNREFUSED') {
      return this.causes.statusOf(outcome);
    }
    const limit = new Timeout(this.os, () => {
      this.socket.emit('connectionAttemptTimeout', address, port, version);
      finish(uvErrno('ETIMEDOUT'));
    });
    const finish = (this.finishConnect = AsyncResource.bind((status: number) => {
      if (this.finishConnect !== finish) return;
      this.finishConnect = undefined;
      this.isConnected ||= status === 0;
      limit.set(0);
      request.oncomplete?.(status, this, request, status === 0, status === 0);
      this.awaitData();
    }));
    limit.set(this.attemptLimits.shift() ?? 0);
    if (!isUnderWay) EventLoop.of(this.os).later(() => finish(this.causes.statusOf(outcome)));
    else
      this.descriptor?.when('connect', Poll.POLLIN | Poll.POLLOUT, () =>
        finish(this.causes.statusOf(this.pendingError())),
      );
    return 0;
  }

  connect6(request: Request, address: string, port: number): number {
    return this.connect(request, address, port, 6);
  }

  /** Starts afresh for the next address of a name. Node would take a new handle, which TLS on top would not follow. */
  renew(): void {
    this.descriptor?.close();
    this.descriptor = this.finishConnect = undefined;
    this.isClosed = false;
  }

  getsockname(into: object): number {
    return this.descriptor ? this.causes.statusOf(this.descriptor.name('getsockname', into)) : uvErrno('EBADF');
  }

  getpeername(into: object): number {
    return this.descriptor ? this.causes.statusOf(this.descriptor.name('getpeername', into)) : uvErrno('EBADF');
  }

  setNoDelay(isOn: boolean): number {
    return this.set('delay', () => this.tune('IPPROTO_TCP', 'TCP_NODELAY', Number(isOn)));
  }

  setKeepAlive(isOn: boolean, seconds: number, interval?: number, count?: number): number {
    return this.set('keepalive', () => {
      this.tune('SOL_SOCKET', 'SO_KEEPALIVE', Number(isOn));
      const idle = KEEPALIVE_IDLE.find((name) => name in this.os.constants);
      if (idle && isOn && seconds > 0) this.tune('IPPROTO_TCP', idle, seconds);
      if (isOn && interval) this.tune('IPPROTO_TCP', 'TCP_KEEPINTVL', interval);
      if (isOn && count) this.tune('IPPROTO_TCP', 'TCP_KEEPCNT', count);
    });
  }

  setTypeOfService(value: number): number {
    return this.set('service', () => this.tune(...this.serviceOption, value));
  }

  getTypeOfService(): number {
    const value = this.descriptor?.getOption(...this.serviceOption) ?? uvErrno('EBADF');
    return value instanceof SocketError ? this.causes.statusOf(value) : value;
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
    return this.isReferenced && !this.isClosed;
  }

  isClosing(): boolean {
    return this.isClosed;
  }

  onreadstart(): number {
    this.isReading = true;
    this.awaitData();
    return 0;
  }

  onreadstop(): number {
    this.isReading = false;
    this.cancelRead?.();
    this.cancelRead = undefined;
    return 0;
  }

  onwrite(request: Request, pieces: Buffer[]): number {
    if (!this.descriptor || this.isClosed) return uvErrno('EBADF');
    return this.writes.add(this.descriptor, request, pieces);
  }

  onshutdown(request: Request): number {
    if (!this.descriptor || !this.isConnected || this.isClosed) return uvErrno('ENOTCONN');
    return this.writes.shutDown(this.descriptor, request);
  }

  reset(closed?: () => void): number {
    this.tune('SOL_SOCKET', 'SO_LINGER', { onoff: 1, linger: 0 });
    this.close(closed);
    return 0;
  }

  close(closed?: () => void): void {
    if (this.isClosed) return;
    const { finishConnect } = this;
    this.isClosed = true;
    this.descriptor?.close();
    EventLoop.of(this.os).later(() => {
      finishConnect?.(uvErrno('ECANCELED'));
      if (this.isClosed) this.writes.cancel();
      closed?.();
    });
  }

  private get serviceOption(): [string, string] {
    return this.version === 6 ? ['IPPROTO_IPV6', 'IPV6_TCLASS'] : ['IPPROTO_IP', 'IP_TOS'];
  }

  private open(version: IpVersion): Descriptor | SocketError {
    if (this.descriptor) return this.descriptor;
    const descriptor = Descriptor.open(this.os, this.isUnix ? 'AF_UNIX' : familyName(version), 'SOCK_STREAM');
    if (descriptor instanceof Descriptor) this.use(descriptor, version);
    return descriptor;
  }

  private use(descriptor: Descriptor, version: IpVersion): void {
    this.descriptor = descriptor;
    this.version = version;
    if (!this.isReferenced) descriptor.setReferenced(false);
    for (const apply of this.settings.values()) apply();
  }

  private set(name: string, apply: () => void): number {
    this.settings.set(name, apply);
    apply();
    return 0;
  }

  /** Node reports no failure to set these options. */
  private tune(level: string, name: string, value: number | object): void {
    if (name in this.os.constants) this.descriptor?.setOption(level, name, value);
  }

  private pendingError(): unknown {
    const errno = this.descriptor?.getOption('SOL_SOCKET', 'SO_ERROR');
    if (typeof errno !== 'number' || errno === 0) return errno;
    const code = this.os.personality.abi.nameOf(errno, /^E[A-Z0-9]+$/) as ErrorCode;
    return socketError(taskOf(this.os).kernel, 'connect', fail(code));
  }

  private awaitData(isStuck = false): void {
    if (!this.isReading || !this.isConnected) return;
    this.cancelRead ??= this.descriptor?.when('read', Poll.POLLIN, () => this.read(), isStuck);
  }

  private read(): void {
    let isStuck = false;
    try {
      for (let left = READS_PER_TURN; left > 0 && this.isReading && this.descriptor?.isOpen; left--) {
        const count = this.descriptor.call('read', readBuffer);
        if ((isStuck = wouldBlock(count))) return;
        if (count instanceof SocketError || count === 0) return this.endReading(count);
        this.readBuffer(readBuffer.subarray(0, count));
        if (count < readBuffer.length) return;
      }
    } finally {
      // A listener may have thrown, or have stopped and started the reading.
      this.cancelRead?.();
      this.cancelRead = undefined;
      this.awaitData(isStuck);
    }
  }

  private endReading(failure: SocketError | 0): void {
    this.isReading = false;
    if (failure === 0) this.emitEOF();
    else this.socket.destroy(systemError(failure, 'read'));
  }
}
