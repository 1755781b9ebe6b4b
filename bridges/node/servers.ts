// Puts Node's own `net.Server`, and so its servers of TLS and HTTP, on a polysock process.
import cluster from 'node:cluster';
import dns from 'node:dns';
import { errorMonitor } from 'node:events';
import net from 'node:net';
import { UsageError } from '../../core/base/errors.js';
import type { Process } from '../../core/network/process.js';
import { type Inside, normalizeArguments } from './internals.js';
import { type Binding, ListenHandle } from './listen-handle.js';
import { lookupOn } from './names.js';
import { type Methods, withMethod } from './overrides.js';

type Server = net.Server & Inside<ListenHandle>;

const { listen, _listen2: listenOnHandle } = net.Server.prototype as Server;
/** libuv's UV_TCP_IPV6ONLY and UV_TCP_REUSEPORT. */
const Flag = { IPV6_ONLY: 1, REUSE_PORT: 2 };

interface State {
  wantsReusePort: boolean;
  handle?: ListenHandle;
}

/**
 * What takes the place of the methods of `net.Server` that would open a real socket.
 * @param knowsReusePort whether that option counts also where Node is too old to know it
 */
export function serverMethods(os: Process, knowsReusePort: boolean): Methods {
  const lookup = lookupOn(os);
  return {
    listen(this: Server, ...parameters: unknown[]) {
      const [options] = normalizeArguments(parameters);
      const given = options._handle ?? options.handle ?? options;
      if (cluster.isWorker && !options.exclusive) {
        throw new UsageError(
          'A cluster worker cannot share a socket of polysock. Test one process, or use polysock run.',
        );
      }
      stateOf(this).wantsReusePort = knowsReusePort && options.reusePort === true;
      if (given instanceof ListenHandle && !this._handle) return listenOnOther(this, given, parameters);
      if (given !== options || typeof options.fd === 'number') {
        throw new UsageError("A server of polysock cannot listen on a socket of this machine's.");
      }
      return withMethod(dns, 'lookup', lookup, () => Reflect.apply(listen, this, parameters));
    },
    _listen2(this: Server, given: string | null, port: number, kind: number, backlog: number, fd?: number, flags = 0) {
      const state = stateOf(this);
      const binding = {
        port: port === -1 ? undefined : port,
        ipv6Only: (flags & Flag.IPV6_ONLY) !== 0,
        reusePort: state.wantsReusePort || (flags & Flag.REUSE_PORT) !== 0,
      };
      const [handle, address] = this._handle ? [this._handle, given] : bindTo(os, given, binding);
      this._handle = state.handle = handle;
      listenOnHandle.call(this, address, port, address === '::' ? 6 : kind, backlog, fd, flags);
    },
  };
}

/** Without an address, Node listens on IPv6 and IPv4 at once where it can. */
function bindTo(os: Process, address: string | null, binding: Omit<Binding, 'address'>): [ListenHandle, string] {
  if (!address && 'AF_INET6' in os.constants) {
    const dual = new ListenHandle(os, { ...binding, address: '::' });
    if (!dual.failure || dual.failure.code === 'EADDRINUSE') return [dual, '::'];
  }
  return [new ListenHandle(os, { ...binding, address: address || '0.0.0.0' }), address || '0.0.0.0'];
}

function listenOnOther(server: Server, handle: ListenHandle, parameters: unknown[]): Server {
  const callback = parameters.at(-1);
  if (typeof callback === 'function') server.once('listening', callback as () => void);
  server._handle = handle;
  server._listen2(
    null,
    -1,
    -1,
    parameters.find((each) => typeof each === 'number'),
  );
  return server;
}

const states = new WeakMap<Server, State>();

function stateOf(server: Server): State {
  const known = states.get(server);
  if (known) return known;
  const state: State = { wantsReusePort: false };
  states.set(server, state);
  server.on(errorMonitor as never, (error: Error) => state.handle?.causes.explain(error));
  return state;
}
