// Node's own TLS, over the sockets of a polysock process.
import { isIP, type Server, type Socket } from 'node:net';
import nodeTls, { type ConnectionOptions, type TLSSocket, type TLSSocketOptions } from 'node:tls';
import { UsageError } from '../../core/base/errors.js';
import { type ConnectOptions, readEndpoint } from './endpoint.js';
import type { NetModule } from './net.js';
import { rehome } from './rehome.js';

/** What stands in for `node:tls`. Servers come from `createServer`. */
export type TlsModule = Omit<typeof nodeTls, 'Server'>;

/** What undici's `Agent` takes as `connect`. */
export type Connector = (
  target: { hostname: string; protocol: string; port: string; servername?: string | null },
  callback: (...result: [null, Socket] | [Error, null]) => void,
) => void;

const PROPERTIES = ['localAddress', 'localPort', 'localFamily', 'remoteAddress', 'remotePort', 'remoteFamily'] as const;
const SETTERS = ['setNoDelay', 'setKeepAlive', 'ref', 'unref'] as const;

/** TLS may still have records to send when the peer's stream ends. The TLS socket has taken over the old setting. */
function leaveEndToTls(plain: Socket): void {
  plain.allowHalfOpen = true;
}

/** Over a stream that is not Node's own socket, a TLS socket knows no addresses, sets no options, and keeps real time. */
function passThrough<S extends TLSSocket>(secure: S, plain: Socket): S {
  for (const name of PROPERTIES) Object.defineProperty(secure, name, { get: () => plain[name], configurable: true });
  for (const name of SETTERS) {
    secure[name] = (...parameters: unknown[]) => {
      Reflect.apply(plain[name], plain, parameters);
      return secure;
    };
  }
  secure.address = () => plain.address();
  secure.setTimeout = (timeout, callback) => {
    plain.setTimeout(timeout);
    if (callback) secure[timeout > 0 ? 'once' : 'removeListener']('timeout', callback);
    return Object.assign(secure, { timeout });
  };
  plain.on('timeout', () => secure.emit('timeout'));
  leaveEndToTls(plain);
  return secure;
}

/** The one use of Node's internals: nothing public leads from a server's TLS socket to the stream under it. */
function streamUnder(secure: TLSSocket): Socket | undefined {
  return (secure as { _handle?: { _parentWrap?: { stream?: Socket } } })._handle?._parentWrap?.stream;
}

export function rehomeSecure<S extends Server>(net: NetModule, server: S): S {
  rehome(net, server).on('connection', leaveEndToTls);
  return server.prependListener('secureConnection', (secure: TLSSocket) => {
    const plain = streamUnder(secure);
    if (plain) passThrough(secure, plain);
  });
}

export function tlsModule(net: NetModule): TlsModule {
  function connect(...parameters: unknown[]): TLSSocket {
    const [endpoint, callback] = readEndpoint<ConnectOptions>(parameters);
    const more = parameters.slice(1).find((each) => typeof each === 'object');
    const options = { ...endpoint, ...more } as ConnectionOptions & { port: number };
    const plain = (options.socket as Socket | undefined) ?? net.connect({ ...options, timeout: 0 });
    const secure = nodeTls.connect({ ...options, socket: plain }, callback);
    if (plain instanceof net.Socket) passThrough(secure, plain);
    return options.timeout && !options.socket ? secure.setTimeout(options.timeout) : secure;
  }
  class OwnTlsSocket extends nodeTls.TLSSocket {
    constructor(plain: Socket, options?: TLSSocketOptions) {
      if (!plain) throw new UsageError("Without a socket to wrap, a TLSSocket would use this machine's own network.");
      super(plain, options);
      if (plain instanceof net.Socket) passThrough(this, plain);
    }

    static override [Symbol.hasInstance](value: unknown): boolean {
      return value instanceof nodeTls.TLSSocket;
    }
  }
  const createServer = (...parameters: unknown[]): Server =>
    rehomeSecure(net, Reflect.apply(nodeTls.createServer, undefined, parameters) as Server);
  // Node's Server class would listen on this machine.
  return { ...nodeTls, Server: undefined, TLSSocket: OwnTlsSocket, connect, createServer } as unknown as TlsModule;
}

export function connector(net: NetModule, tls: TlsModule, options: ConnectionOptions): Connector {
  return ({ hostname: host, protocol, port, servername }, callback) => {
    const isSecure = protocol === 'https:';
    const target = { host, port: Number(port) || (isSecure ? 443 : 80) };
    const name = servername || (isIP(host) ? undefined : host);
    const socket = isSecure
      ? tls.connect({ servername: name, ALPNProtocols: ['http/1.1'], ...options, ...target })
      : net.connect(target);
    const fail = (error: Error): void => callback(error, null);
    socket.setNoDelay(true).once('error', fail);
    socket.once(isSecure ? 'secureConnect' : 'connect', () => callback(null, socket.off('error', fail)));
  };
}
