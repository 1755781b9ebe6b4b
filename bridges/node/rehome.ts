import type { Server, ServerOpts } from 'node:net';
import type { NetModule } from './net.js';

/** Makes one of Node's own servers, such as an HTTP server, listen on a polysock process and not on this machine. */
export function rehome<S extends Server>(net: NetModule, server: S): S {
  const { allowHalfOpen, pauseOnConnect, noDelay, keepAlive, highWaterMark, keepAliveInitialDelay } =
    server as ServerOpts;
  // Node's server has turned the delay into seconds.
  const delay = (keepAliveInitialDelay ?? 0) * 1000;
  const options = { allowHalfOpen, pauseOnConnect, noDelay, keepAlive, highWaterMark, keepAliveInitialDelay: delay };
  const listener = net.createServer(options);
  for (const event of ['listening', 'error', 'drop']) {
    listener.on(event, (...details: unknown[]) => server.emit(event, ...details));
  }
  listener.on('connection', (socket) => server.emit('connection', Object.assign(socket, { server })));
  // Node's own close stops the server's timers, and emits its 'close'.
  const closeItself = server.close.bind(server);
  listener.on('close', () => closeItself());

  const delegate = (name: 'listen' | 'close' | 'getConnections' | 'ref' | 'unref'): PropertyDescriptor => ({
    configurable: true,
    writable: true,
    value(...parameters: unknown[]): S {
      const bind = (callback: (...results: unknown[]) => void): typeof callback =>
        name === 'close'
          ? (...results) => server.once('close', callback.bind(server, ...results))
          : callback.bind(server);
      const bound = parameters.map((each) => (typeof each === 'function' ? bind(each as () => void) : each));
      if (name === 'close') (server as { closeIdleConnections?(): void }).closeIdleConnections?.();
      Reflect.apply(listener[name], listener, bound);
      return server;
    },
  });
  return Object.defineProperties(server, {
    listen: delegate('listen'),
    close: delegate('close'),
    getConnections: delegate('getConnections'),
    ref: delegate('ref'),
    unref: delegate('unref'),
    address: { value: () => listener.address() },
    listening: { get: () => listener.listening },
    maxConnections: { get: () => listener.maxConnections, set: (most: number) => (listener.maxConnections = most) },
  });
}
