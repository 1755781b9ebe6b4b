import type { AddressInfo } from 'node:net';
import { Duplex, type DuplexOptions } from 'node:stream';
import { UsageError } from '../../core/base/errors.js';
import { Poll } from '../../core/file/open-file.js';
import type { Process } from '../../core/network/process.js';
import { addressInfo } from './addresses.js';
import type { Descriptor } from './descriptor.js';
import { Dial } from './dial.js';
import { checkConnectOptions, readEndpoint } from './endpoint.js';
import { codedError, ignoringFailure, nodeError, systemError, wrongType } from './errors.js';
import { EventLoop } from './event-loop.js';
import { Timeout } from './timeout.js';

export interface SocketOptions extends DuplexOptions {
  noDelay?: boolean;
  keepAlive?: boolean;
  keepAliveInitialDelay?: number;
  fd?: unknown;
  onread?: unknown;
}

interface Accepted {
  readonly remote: AddressInfo | undefined;
  readonly isUnix: boolean;
  readonly isPaused: boolean;
}

type Done = (error?: Error | null) => void;

const SHUT_WR = 1;
/** The names that platforms have for the idle time before a keepalive, in seconds. */
const KEEPALIVE_IDLE = ['TCP_KEEPIDLE', 'TCP_KEEPALIVE'];

/** Node's `net.Socket`, on a polysock process. */
export class Socket extends Duplex {
  connecting = false;
  bytesRead = 0;
  timeout: number | undefined = undefined;
  readonly #os: Process;
  readonly #idle: Timeout;
  #descriptor: Descriptor | undefined = undefined;
  /** Counts the times that it was connected again after being destroyed. */
  #lives = 0;
  #isUnix = false;
  #local: AddressInfo | undefined = undefined;
  #remote: AddressInfo | undefined = undefined;
  #askedRemote: AddressInfo | undefined = undefined;
  #bytesSent = 0;
  /** The callback of the write in progress. */
  #writing: Done | undefined = undefined;
  #isReading = false;
  #wantsData = false;
  #isReferenced = true;
  #noDelay: boolean;
  #keepAlive: boolean;
  #keepAliveSeconds: number;

  constructor(os: Process, options: SocketOptions = {}) {
    const { allowHalfOpen = false, highWaterMark, readableHighWaterMark, writableHighWaterMark, signal } = options;
    super({ allowHalfOpen, highWaterMark, readableHighWaterMark, writableHighWaterMark, signal, emitClose: false });
    if (options.fd !== undefined || options.onread) {
      throw new UsageError('polysock/node does not have the socket options "fd" and "onread".');
    }
    this.#os = os;
    this.#idle = new Timeout(os, () => this.emit('timeout'));
    this.#noDelay = Boolean(options.noDelay);
    this.#keepAlive = Boolean(options.keepAlive);
    this.#keepAliveSeconds = Math.floor((options.keepAliveInitialDelay ?? 0) / 1000);
  }

  /** Makes `socket` the near end of a connection that a server accepted. */
  static adopt(socket: Socket, descriptor: Descriptor, { remote, isUnix, isPaused }: Accepted): void {
    socket.#use(descriptor, isUnix);
    socket.#remote = remote;
    if (isPaused) socket.pause();
    else socket.read(0);
  }

  get pending(): boolean {
    return !this.#descriptor || this.connecting;
  }

  get readyState(): string {
    if (this.connecting) return 'opening';
    if (this.readable) return this.writable ? 'open' : 'readOnly';
    return this.writable ? 'writeOnly' : 'closed';
  }

  get bytesWritten(): number {
    return this.#bytesSent + this.writableLength;
  }

  get bufferSize(): number {
    return this.writableLength;
  }

  get localAddress(): string | undefined {
    return this.#localName()?.address;
  }

  get localPort(): number | undefined {
    return this.#localName()?.port;
  }

  get localFamily(): string | undefined {
    return this.#localName()?.family;
  }

  get remoteAddress(): string | undefined {
    return this.#remoteName()?.address;
  }

  get remotePort(): number | undefined {
    return this.#remoteName()?.port;
  }

  get remoteFamily(): string | undefined {
    return this.#remoteName()?.family;
  }

  address(): AddressInfo | Record<string, never> {
    return this.#localName() ?? {};
  }

  connect(...parameters: unknown[]): this {
    const [options, callback] = readEndpoint(parameters);
    checkConnectOptions(options);
    if (this.destroyed) this.#revive();
    if (this.#descriptor || this.connecting) {
      return this.destroy(systemError(this.connecting ? 'EALREADY' : 'EISCONN', 'connect'));
    }
    if (callback) this.once('connect', callback);
    this.connecting = true;
    this.#idle.restart();
    const life = this.#lives;
    const isWaiting = (): boolean => this.connecting && life === this.#lives;
    new Dial(this.#os, options, { events: this, isWaiting, use: (...attempt) => this.#use(...attempt) }).run().then(
      (remote) => process.nextTick(() => isWaiting() && this.#connected(remote)),
      (error: unknown) => isWaiting() && this.destroy(nodeError(error, 'connect')),
    );
    return this;
  }

  setTimeout(milliseconds: number, callback?: () => void): this {
    if (this.destroyed) return this;
    if (typeof milliseconds !== 'number') throw wrongType('msecs', 'of type number');
    if (!(milliseconds >= 0 && Number.isFinite(milliseconds))) {
      throw codedError('ERR_OUT_OF_RANGE', 'The value of "msecs" must be a non-negative finite number.', RangeError);
    }
    this.timeout = milliseconds;
    this.#idle.set(milliseconds);
    if (callback) this[milliseconds > 0 ? 'once' : 'removeListener']('timeout', callback);
    return this;
  }

  setNoDelay(enable = true): this {
    if (this.#noDelay !== Boolean(enable)) this.#tune('IPPROTO_TCP', 'TCP_NODELAY', enable ? 1 : 0);
    this.#noDelay = Boolean(enable);
    return this;
  }

  setKeepAlive(enable = false, initialDelay = 0): this {
    this.#keepAlive = Boolean(enable);
    this.#keepAliveSeconds = Math.floor(initialDelay / 1000);
    this.#applyKeepAlive();
    return this;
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

  resetAndDestroy(): this {
    if (this.#isUnix) throw codedError('ERR_INVALID_HANDLE_TYPE', 'This handle type cannot be sent', TypeError);
    if (this.connecting) return this.once('connect', () => this.resetAndDestroy());
    if (!this.#descriptor) return this.destroy(codedError('ERR_SOCKET_CLOSED', 'Socket is closed'));
    this.#tune('SOL_SOCKET', 'SO_LINGER', { onoff: 1, linger: 0 });
    return this.destroy();
  }

  destroySoon(): void {
    if (this.writable) this.end();
    if (this.writableFinished) this.destroy();
    else this.once('finish', () => this.destroy());
  }

  override write(chunk: unknown, encoding?: BufferEncoding | Done, callback?: Done): boolean {
    if (this.allowHalfOpen || !this.readableEnded || !this.writableEnded) {
      return super.write(chunk, encoding as BufferEncoding, callback);
    }
    const error = codedError('EPIPE', 'This socket has been ended by the other party');
    const done = typeof encoding === 'function' ? encoding : callback;
    if (done) process.nextTick(done, error);
    this.destroy(error);
    return false;
  }

  override _read(): void {
    this.#wantsData = true;
    if (!this.pending && !this.#isReading) this.#readNext();
  }

  override _write(data: Buffer, encoding: BufferEncoding, done: Done): void {
    if (this.connecting) {
      const abandon = (): void =>
        done(codedError('ERR_SOCKET_CLOSED_BEFORE_CONNECTION', 'Socket closed before the connection was established'));
      this.once('close', abandon).once('connect', () => this.off('close', abandon)._write(data, encoding, done));
    } else if (!this.#descriptor) {
      done(codedError('ERR_SOCKET_CLOSED', 'Socket is closed'));
    } else {
      const rest = this.#descriptor.write(data, () => this.#idle.restart());
      this.#writing = done;
      if (!rest) return this.#finishWrite(undefined, data.length);
      const finish = (error?: Error): unknown =>
        this.#writing === done && this.#finishWrite(error, error ? 0 : data.length);
      rest.then(
        () => process.nextTick(finish),
        (error: unknown) => process.nextTick(finish, nodeError(error, 'write')),
      );
    }
  }

  override _writev(chunks: { chunk: Buffer }[], done: Done): void {
    this._write(Buffer.concat(chunks.map(({ chunk }) => chunk)), 'binary', done);
  }

  override _final(done: Done): void {
    if (this.connecting) return void this.once('connect', () => this._final(done));
    const descriptor = this.#descriptor;
    if (descriptor?.isOpen) ignoringFailure(() => this.#os.shutdown(descriptor.fd, SHUT_WR));
    EventLoop.of(this.#os).later(done);
  }

  override _destroy(error: Error | null, done: Done): void {
    this.connecting = false;
    this.#idle.set(0);
    this.#descriptor?.close();
    this.#descriptor = undefined;
    done(error);
    const unfinished = this.#writing;
    this.#writing = undefined;
    EventLoop.of(this.#os).later(() => {
      unfinished?.(systemError('ECANCELED', 'write'));
      this.emit('close', Boolean(error));
    });
  }

  #finishWrite(error: Error | undefined, length = 0): void {
    const done = this.#writing;
    this.#writing = undefined;
    this.#bytesSent += length;
    done?.(error);
  }

  /** Node lets a destroyed socket connect again, and resets its stream by this same method. */
  #revive(): void {
    (this as unknown as { _undestroy(): void })._undestroy();
    this.#lives++;
    this.#local = this.#remote = this.#askedRemote = undefined;
    this.#isReading = false;
    this.#bytesSent = this.bytesRead = 0;
  }

  #use(descriptor: Descriptor, isUnix: boolean): void {
    this.#descriptor?.close();
    this.#local = undefined;
    this.#descriptor = descriptor;
    this.#isUnix = isUnix;
    if (!this.#isReferenced) descriptor.setReferenced(false);
    if (this.#noDelay) this.#tune('IPPROTO_TCP', 'TCP_NODELAY', 1);
    if (this.#keepAlive) this.#applyKeepAlive();
  }

  #connected(remote: AddressInfo | undefined): void {
    this.#remote = remote;
    this.connecting = false;
    this.#idle.restart();
    this.emit('connect');
    this.emit('ready');
    if (this.#wantsData) this._read();
    else if (!this.isPaused()) this.read(0);
  }

  #readNext(): void {
    const descriptor = this.#descriptor as Descriptor;
    this.#isReading = true;
    const read = async (buffer: Uint8Array): Promise<{ bytes: number }> => ({
      bytes: await this.#os.read(descriptor.fd, buffer),
    });
    descriptor
      .ready('read', Poll.POLLIN)
      .then(() => descriptor.receive('read', read))
      .then(
        // A listener that throws must cause an uncaught exception, as in Node, and not a rejection.
        ({ data }) => process.nextTick(() => descriptor.isOpen && this.#received(data)),
        (error: unknown) => this.destroy(nodeError(error, 'read')),
      );
  }

  #received(data: Buffer): void {
    this.#isReading = this.#wantsData = false;
    this.#idle.restart();
    this.bytesRead += data.length;
    this.push(data.length > 0 ? data : null);
    if (data.length === 0) this.read(0);
  }

  /** As in Node, a closed socket knows its peer only if someone asked while it was open. */
  #remoteName(): AddressInfo | undefined {
    if (this.#descriptor) this.#askedRemote = this.#remote;
    return this.#askedRemote;
  }

  #localName(): AddressInfo | undefined {
    const descriptor = this.#descriptor;
    if (this.#local || this.#isUnix || !descriptor?.isOpen) return this.#local;
    const name = ignoringFailure(() => this.#os.getsockname(descriptor.fd));
    return (this.#local = name && addressInfo(name));
  }

  /** Node reports no failure to set these options. */
  #tune(level: string, name: string, value: number | object): void {
    const descriptor = this.#descriptor;
    if (this.#isUnix || !descriptor?.isOpen || !(name in this.#os.constants)) return;
    ignoringFailure(() => descriptor.setOption(level, name, value));
  }

  #applyKeepAlive(): void {
    this.#tune('SOL_SOCKET', 'SO_KEEPALIVE', this.#keepAlive ? 1 : 0);
    const idle = KEEPALIVE_IDLE.find((name) => name in this.#os.constants);
    if (idle && this.#keepAlive && this.#keepAliveSeconds > 0) this.#tune('IPPROTO_TCP', idle, this.#keepAliveSeconds);
  }
}
