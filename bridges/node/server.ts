import { EventEmitter } from 'node:events';
import { type AddressInfo, isIP } from 'node:net';
import type { AcceptResult } from '../../core/abi/values.js';
import { UsageError } from '../../core/base/errors.js';
import { Poll } from '../../core/file/open-file.js';
import type { Process } from '../../core/network/process.js';
import { addressInfo, familyName, resolve, socketAddress } from './addresses.js';
import { Descriptor } from './descriptor.js';
import { type ConnectOptions, readEndpoint } from './endpoint.js';
import { checkPort, codedError, failedWith, ignoringFailure, nodeError } from './errors.js';
import { balancePort } from './port-sharing.js';
import { Socket, type SocketOptions } from './socket.js';

interface ServerOptions extends SocketOptions {
  pauseOnConnect?: boolean;
}

interface ListenOptions extends ConnectOptions {
  backlog?: number;
  ipv6Only?: boolean;
  reusePort?: boolean;
  signal?: AbortSignal;
  fd?: unknown;
}

const DEFAULT_BACKLOG = 511;
/** These concern one connection only, which is gone. The listener carries on (accept(2)). */
const LOST_CONNECTION = [
  ...['ECONNABORTED', 'ECONNRESET', 'ETIMEDOUT', 'EPROTO', 'EPERM', 'ENOPROTOOPT', 'EOPNOTSUPP'],
  ...['ENETDOWN', 'ENETUNREACH', 'EHOSTDOWN', 'EHOSTUNREACH', 'ENONET'],
];

/** Node's `net.Server`, on a polysock process. */
export class Server extends EventEmitter {
  maxConnections: number | undefined = undefined;
  readonly #os: Process;
  readonly #options: ServerOptions;
  readonly #newSocket: (options: SocketOptions) => Socket;
  #descriptor: Descriptor | undefined = undefined;
  #name: AddressInfo | string | null = null;
  #connections = 0;
  #isReferenced = true;
  /** Counts calls of `listen` and `close`, so that a lookup which they overtook is ignored. */
  #turn = 0;

  constructor(os: Process, newSocket: (options: SocketOptions) => Socket, parameters: unknown[]) {
    super();
    const [first] = parameters;
    const listener = parameters.find((parameter) => typeof parameter === 'function');
    this.#os = os;
    this.#newSocket = newSocket;
    this.#options = typeof first === 'object' && first !== null ? first : {};
    if (listener) this.on('connection', listener as (socket: Socket) => void);
  }

  get listening(): boolean {
    return this.#descriptor !== undefined;
  }

  address(): AddressInfo | string | null {
    return this.#name;
  }

  listen(...parameters: unknown[]): this {
    const [given, callback] = readEndpoint<ListenOptions>(parameters);
    if (this.listening) {
      throw codedError('ERR_SERVER_ALREADY_LISTEN', 'Listen method has been called more than once without closing.');
    }
    if (given.fd !== undefined) throw new UsageError('polysock/node cannot listen on an existing descriptor.');
    const [first] = parameters;
    const isOptions = typeof first === 'object' && first !== null;
    if (isOptions ? !('port' in first || 'path' in first) : typeof first === 'boolean') {
      throw codedError(
        'ERR_INVALID_ARG_VALUE',
        'The argument \'options\' must have the property "port" or "path".',
        TypeError,
      );
    }
    const backlog = given.backlog || parameters.slice(1).find((each) => typeof each === 'number') || DEFAULT_BACKLOG;
    const options = { ...given, backlog, port: given.path ? 0 : checkPort(given.port ?? 0) };
    if (callback) this.once('listening', callback);
    const turn = ++this.#turn;
    if (options.signal?.aborted) process.nextTick(() => this.close());
    else options.signal?.addEventListener('abort', () => turn === this.#turn && this.close(), { once: true });
    if (!options.host || options.path) return this.#open(options, undefined);
    resolve(this.#os, options.host).then(
      (address) => turn === this.#turn && this.#open(options, address),
      (error: unknown) => this.#report(error as Error),
    );
    return this;
  }

  close(callback?: (error?: Error) => void): this {
    const descriptor = this.#descriptor;
    const name = this.#name;
    this.#turn++;
    if (callback) {
      const refusal = descriptor ? [] : [codedError('ERR_SERVER_NOT_RUNNING', 'Server is not running.')];
      this.once('close', () => callback(...refusal));
    }
    if (descriptor?.isOpen && typeof name === 'string' && !name.startsWith('\0')) {
      ignoringFailure(() => this.#os.unlink(name));
    }
    descriptor?.close();
    this.#descriptor = undefined;
    this.#name = null;
    this.#closeIfDrained();
    return this;
  }

  getConnections(callback: (error: Error | null, count: number) => void): this {
    process.nextTick(callback, null, this.#connections);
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

  async [Symbol.asyncDispose](): Promise<void> {
    if (this.listening) await new Promise((closed) => this.close(closed));
  }

  /** Without an address, Node listens on IPv6 and IPv4 at once where it can. */
  #openSocket(path: string | undefined, address: string | undefined): [Descriptor, string] {
    const open = (family: string): Descriptor => Descriptor.open(this.#os, family, 'SOCK_STREAM');
    if (path) return [open('AF_UNIX'), path];
    if (address) return [open(familyName(isIP(address))), address];
    const dual = 'AF_INET6' in this.#os.constants ? ignoringFailure(() => open('AF_INET6')) : undefined;
    return dual ? [dual, '::'] : [open('AF_INET'), '0.0.0.0'];
  }

  #open(options: ListenOptions & { port: number; backlog: number }, given: string | undefined): this {
    const os = this.#os;
    const { path, port } = options;
    let descriptor: Descriptor | undefined;
    let address = path ?? given ?? '0.0.0.0';
    try {
      [descriptor, address] = this.#openSocket(path, given);
      if (!path) descriptor.setOption('SOL_SOCKET', 'SO_REUSEADDR', 1);
      if (options.reusePort) balancePort(descriptor, 'listen', { address, port });
      if (isIP(address) === 6) descriptor.setOption('IPPROTO_IPV6', 'IPV6_V6ONLY', options.ipv6Only ? 1 : 0);
      os.bind(descriptor.fd, path ? { path } : socketAddress(os, address, port));
      os.listen(descriptor.fd, options.backlog);
      this.#name = path || addressInfo(os.getsockname(descriptor.fd));
    } catch (error) {
      descriptor?.close();
      return this.#report(nodeError(error, 'listen', { address, port }));
    }
    this.#descriptor = descriptor;
    descriptor.setReferenced(this.#isReferenced);
    process.nextTick(() => {
      if (this.#descriptor !== descriptor) return;
      this.emit('listening');
      void this.#acceptAll(descriptor, Boolean(path));
    });
    return this;
  }

  async #acceptAll(listener: Descriptor, isUnix: boolean): Promise<void> {
    for (;;) {
      try {
        await listener.ready('accept', Poll.POLLIN);
        const accepted = await listener.persist('accept', Poll.POLLIN, () => this.#os.accept(listener.fd));
        await new Promise<void>((admitted) => {
          process.nextTick(() => {
            admitted();
            this.#admit(listener, accepted, isUnix);
          });
        });
      } catch (error) {
        if (failedWith(error, ...LOST_CONNECTION)) continue;
        this.#report(nodeError(error, 'accept'));
        // Only a descriptor that is closed ends these, so trying again at once would spin.
        if (failedWith(error, 'EMFILE', 'ENFILE')) await listener.nextChange('accept');
      }
    }
  }

  #admit(listener: Descriptor, { fd, address }: AcceptResult, isUnix: boolean): void {
    if (listener.hasLostProcess) return;
    const descriptor = new Descriptor(this.#os, fd);
    if (!listener.isOpen) return descriptor.close();
    // Some platforms accept a connection that was reset, and name no peer.
    const remote = isUnix || !address?.address ? undefined : addressInfo(address);
    const { pauseOnConnect = false } = this.#options;
    const socket = Object.assign(this.#newSocket(this.#options), { server: this });
    Socket.adopt(socket, descriptor, { remote, isUnix, isPaused: pauseOnConnect });
    if (this.#connections >= (this.maxConnections ?? Infinity)) {
      const { localAddress, localPort, localFamily, remoteAddress, remotePort, remoteFamily } = socket;
      this.emit('drop', { localAddress, localPort, localFamily, remoteAddress, remotePort, remoteFamily });
      return void socket.destroy();
    }
    this.#connections++;
    socket.once('close', () => {
      this.#connections--;
      this.#closeIfDrained();
    });
    this.emit('connection', socket);
  }

  #closeIfDrained(): void {
    if (!this.listening && this.#connections === 0) process.nextTick(() => this.emit('close'));
  }

  #report(error: Error): this {
    process.nextTick(() => this.emit('error', error));
    return this;
  }
}
