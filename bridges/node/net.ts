import nodeNet from 'node:net';
import type { Process } from '../../core/network/process.js';
import { type ConnectOptions, readEndpoint } from './endpoint.js';
import { Server } from './server.js';
import { Socket, type SocketOptions } from './socket.js';

/** What stands in for `node:net`. */
export type NetModule = Pick<
  typeof nodeNet,
  | 'connect'
  | 'createConnection'
  | 'createServer'
  | 'Socket'
  | 'Server'
  | 'isIP'
  | 'isIPv4'
  | 'isIPv6'
  | 'BlockList'
  | 'SocketAddress'
>;

export function netModule(os: Process): NetModule {
  class BoundSocket extends Socket {
    constructor(options?: SocketOptions) {
      super(os, options);
    }
  }
  class BoundServer extends Server {
    constructor(...parameters: unknown[]) {
      super(os, (options) => new BoundSocket(options), parameters);
    }
  }
  function connect(...parameters: unknown[]): Socket {
    const [options, callback] = readEndpoint<ConnectOptions & SocketOptions & { timeout?: number }>(parameters);
    const socket = new BoundSocket(options);
    if (options.timeout) socket.setTimeout(options.timeout);
    return socket.connect(options, callback);
  }
  const { isIP, isIPv4, isIPv6, BlockList, SocketAddress } = nodeNet;
  const own = {
    connect,
    createConnection: connect,
    createServer: (...parameters: unknown[]) => new BoundServer(...parameters),
    Socket: BoundSocket,
    Server: BoundServer,
  };
  return { ...own, isIP, isIPv4, isIPv6, BlockList, SocketAddress } as unknown as NetModule;
}
