import nodeNet from 'node:net';
import { UsageError } from '../../core/base/errors.js';
import type { Process } from '../../core/network/process.js';
import { normalizeArguments } from './internals.js';
import { derive, moduleLike } from './overrides.js';
import { serverMethods } from './servers.js';
import { socketMethods } from './sockets.js';

/** What stands in for `node:net`. */
export type NetModule = Omit<typeof nodeNet, 'default'>;

export function netModule(os: Process): NetModule {
  const Socket = derive(nodeNet.Socket, { methods: socketMethods(os), before: refuseDescriptor });
  const Server = derive(nodeNet.Server, { methods: serverMethods(os, true) });
  function connect(...parameters: unknown[]): nodeNet.Socket {
    const normalized = normalizeArguments(parameters);
    const [options] = normalized;
    const socket = new Socket(options);
    if (options.timeout) socket.setTimeout(options.timeout as number);
    return socket.connect(normalized as never);
  }
  const createServer = (...parameters: unknown[]): nodeNet.Server => Reflect.construct(Server, parameters);
  const own = { Socket, Stream: Socket, Server, connect, createConnection: connect, createServer };
  return moduleLike(nodeNet, { ...own, BoundSocket, _createServerHandle: undefined });
}

/** Node's binds a real socket as it is made, and hides it. */
export function BoundSocket(): never {
  throw new UsageError('polysock has no net.BoundSocket. Give connect the options localAddress and localPort.');
}

function refuseDescriptor(parameters: unknown[]): unknown[] {
  const [options] = parameters as [{ fd?: unknown } | number | undefined];
  if (typeof options !== 'number' && options?.fd === undefined) return parameters;
  throw new UsageError("A socket of polysock cannot be made from a descriptor of this machine's.");
}
