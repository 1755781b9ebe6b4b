// Stands in for libuv's handle beneath a `net.Server`. Its public methods are those that Node calls.
import { AsyncResource } from 'node:async_hooks';
import { isIP } from 'node:net';
import type { AcceptResult } from '../../core/abi/values.js';
import { SocketError } from '../../core/base/errors.js';
import { Poll } from '../../core/file/open-file.js';
import type { Process } from '../../core/network/process.js';
import { familyName, type IpVersion, socketAddress } from './addresses.js';
import { callNow } from './calls.js';
import { Descriptor } from './descriptor.js';
import { Causes, failedWith, uvErrno, wouldBlock } from './errors.js';
import { OWNER } from './internals.js';
import { balancePort } from './port-sharing.js';
import { adopt } from './sockets.js';
import { StreamHandle } from './stream-handle.js';

/** These concern one connection only, which is gone. The listener carries on (accept(2)). */
const LOST_CONNECTION = [
  ...['ECONNABORTED', 'ECONNRESET', 'ETIMEDOUT', 'EPROTO', 'EPERM', 'ENOPROTOOPT', 'EOPNOTSUPP'],
  ...['ENETDOWN', 'ENETUNREACH', 'EHOSTDOWN', 'EHOSTUNREACH', 'ENONET'],
];
/** libuv's UV_WRITABLE and UV_READABLE, and the modes that they stand for. */
const RIGHTS = [
  [2, 0o222],
  [1, 0o444],
];
/** What a path has under the usual umask. */
const USUAL_MODE = 0o755;

export interface Binding {
  /** A path if there is no port. */
  readonly address: string;
  readonly port?: number;
  readonly ipv6Only?: boolean;
  readonly reusePort?: boolean;
}

export class ListenHandle extends AsyncResource {
  readonly causes = new Causes();
  declare onconnection: (status: number, client?: StreamHandle) => void;
  /** What kept it from being bound. Node hears of that from `listen`. */
  readonly failure: SocketError | undefined;
  private descriptor: Descriptor | undefined = undefined;
  private readonly path: string | undefined;
  private readonly version: IpVersion;
  private isAccepting = false;

  constructor(
    private readonly os: Process,
    binding: Binding,
  ) {
    super('TCPSERVERWRAP');
    this.path = binding.port === undefined ? binding.address : undefined;
    this.version = isIP(binding.address) === 6 ? 6 : 4;
    if (this.path !== undefined) Object.defineProperty(this, 'getsockname', { value: undefined });
    const outcome = this.open(binding);
    this.failure = outcome instanceof SocketError ? outcome : undefined;
    if (this.failure) this.descriptor?.close();
  }

  getAsyncId(): number {
    return this.asyncId();
  }

  listen(backlog: number): number {
    const status = this.causes.statusOf(this.failure ?? this.descriptor?.call('listen', backlog));
    if (status === 0 && !this.isAccepting) this.awaitClient();
    // libuv says so for a path whose folder is missing, as Windows would.
    return status === uvErrno('ENOENT') ? uvErrno('EACCES') : status;
  }

  getsockname(into: object): number {
    return this.causes.statusOf(this.descriptor?.name('getsockname', into));
  }

  fchmod(rights: number): number {
    const mode = RIGHTS.reduce((bits, [right, added]) => (rights & right ? bits | added : bits), USUAL_MODE);
    return this.causes.statusOf(callNow(this.os, 'chmod', this.path, mode));
  }

  ref(): void {
    this.descriptor?.setReferenced(true);
  }

  unref(): void {
    this.descriptor?.setReferenced(false);
  }

  close(): void {
    if (this.descriptor?.isOpen && this.path && !this.path.startsWith('\0')) callNow(this.os, 'unlink', this.path);
    this.descriptor?.close();
  }

  private open({ address, port, ipv6Only, reusePort }: Binding): unknown {
    const { os, version } = this;
    const descriptor = Descriptor.open(os, port === undefined ? 'AF_UNIX' : familyName(version), 'SOCK_STREAM');
    if (descriptor instanceof SocketError) return descriptor;
    this.descriptor = descriptor;
    if (port === undefined) return descriptor.call('bind', { path: address });
    const refusal = [
      descriptor.setOption('SOL_SOCKET', 'SO_REUSEADDR', 1),
      reusePort && balancePort(descriptor),
      version === 6 && descriptor.setOption('IPPROTO_IPV6', 'IPV6_V6ONLY', Number(ipv6Only)),
    ].find((outcome) => outcome instanceof SocketError);
    return refusal ?? descriptor.call('bind', socketAddress(os, address, port));
  }

  private awaitClient(isStuck = false): void {
    this.isAccepting = true;
    this.descriptor?.when('accept', Poll.POLLIN, () => this.runInAsyncScope(this.accept, this), isStuck);
  }

  private accept(): void {
    const accepted = (this.descriptor as Descriptor).call<AcceptResult>('accept');
    // Only a descriptor that is closed ends a shortage, so trying again at once would spin.
    this.awaitClient(wouldBlock(accepted) || failedWith(accepted, 'EMFILE', 'ENFILE'));
    if (accepted instanceof SocketError) {
      if (!wouldBlock(accepted) && !LOST_CONNECTION.includes(accepted.code))
        this.onconnection(this.causes.statusOf(accepted));
      return;
    }
    const descriptor = new Descriptor(this.os, accepted.fd);
    const client = new StreamHandle(this.os, this.path !== undefined, { descriptor, version: this.version });
    // Node makes the socket and hands it to the program in one step. This is the moment between.
    Object.defineProperty(client, OWNER, {
      configurable: true,
      set(socket) {
        Object.defineProperty(client, OWNER, { value: socket, writable: true });
        adopt(socket, client);
      },
    });
    this.onconnection(0, client);
  }
}
