// Node's own TLS, over the sockets of a polysock process.
import { isIP, type Socket } from 'node:net';
import nodeTls, { type ConnectionOptions, type TLSSocket } from 'node:tls';
import type { Process } from '../../core/network/process.js';
import type { NetModule } from './net.js';
import { derive, moduleLike, withMethod } from './overrides.js';
import { serverMethods } from './servers.js';
import { adopt, streamHandleOf, tlsSocketMethods } from './sockets.js';

/** What stands in for `node:tls`. */
export type TlsModule = Omit<typeof nodeTls, 'default'>;

/** What undici's `Agent` takes as `connect`. */
export type Connector = (
  target: { hostname: string; protocol: string; port: string; servername?: string | null },
  callback: (...result: [null, Socket] | [Error, null]) => void,
) => void;

/** Puts on `os` the one TLS socket that a function of Node's makes. */
export function withTlsOn<T>(os: Process, action: () => T): T {
  return withMethod(nodeTls.TLSSocket.prototype, '_wrapHandle', tlsSocketMethods(os)._wrapHandle, action);
}

export function deriveSecureServer<Base extends typeof nodeTls.Server>(os: Process, base: Base): Base {
  const adoptSecure = (socket: TLSSocket): void => {
    const handle = streamHandleOf(socket);
    if (handle) adopt(socket, handle);
  };
  return derive(base, {
    methods: serverMethods(os, true),
    after: (server) => server.prependListener('secureConnection', adoptSecure),
  });
}

export function tlsModule(os: Process): TlsModule {
  const Server = deriveSecureServer(os, nodeTls.Server);
  return moduleLike(nodeTls, {
    Server,
    TLSSocket: derive(nodeTls.TLSSocket, { methods: tlsSocketMethods(os) }),
    createServer: (...parameters: unknown[]) => Reflect.construct(Server, parameters),
    connect: (...parameters: unknown[]) => withTlsOn(os, () => Reflect.apply(nodeTls.connect, nodeTls, parameters)),
  });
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
