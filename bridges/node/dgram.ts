// Puts Node's own `dgram.Socket` on a polysock process.
import nodeDgram from 'node:dgram';
import { errorMonitor } from 'node:events';
import type { LookupFunction } from 'node:net';
import type { Process } from '../../core/network/process.js';
import { DatagramHandle } from './datagram-handle.js';
import type { Causes } from './errors.js';
import { type Method, OWNER, stateOf } from './internals.js';
import { lookupOn } from './names.js';
import { derive, moduleLike, override } from './overrides.js';

/** What stands in for `node:dgram`. */
export type DgramModule = Omit<typeof nodeDgram, 'default'>;

/** The methods whose errors come from the platform, as exceptions or to a callback. */
const FALLIBLE = /^(send$|connect$|set(?!Max)|(add|drop).*Membership$)/;
const fallible = Object.entries(nodeDgram.Socket.prototype).filter(([name]) => FALLIBLE.test(name));

interface Options {
  readonly lookup?: LookupFunction;
  readonly reusePort?: boolean;
}

export function dgramModule(os: Process): DgramModule {
  const Socket = derive(nodeDgram.Socket, {
    after: (socket, [options]) =>
      adoptDatagramSocket(os, socket, typeof options === 'object' ? (options as Options) : {}),
  });
  const createSocket = (...parameters: unknown[]): nodeDgram.Socket => Reflect.construct(Socket, parameters);
  return moduleLike(nodeDgram, { Socket, createSocket, _createSocketHandle: undefined });
}

/** @param options none to go on with the look-ups that the socket has */
export function adoptDatagramSocket(os: Process, socket: nodeDgram.Socket, options?: Options): void {
  const state = stateOf(socket);
  const real = state.handle;
  // Its signal was aborted already.
  if (!real || (real instanceof DatagramHandle && !options)) return;
  const version = (socket as { type?: string }).type === 'udp6' ? 6 : 4;
  const find = options && (options.lookup ?? lookupOn(os));
  const loopback = version === 6 ? '::1' : '127.0.0.1';
  const lookup = (address: string, done: () => void): unknown =>
    find ? find(address || loopback, version as never, done) : Reflect.apply(real.lookup, real, [address, done]);
  const handle = new DatagramHandle(os, version, lookup, options?.reusePort === true);
  real.close();
  state.handle = Object.assign(handle, { [OWNER]: socket });
  socket.on(errorMonitor as never, (error: Error) => handle.causes.explain(error));
  override(socket, Object.fromEntries(fallible.map(([name, method]) => [name, explaining(method, handle.causes)])));
}

function explaining(method: Method, causes: Causes): Method {
  const explained = (callback: Method): Method =>
    function (this: unknown, ...results: unknown[]) {
      causes.explain(results[0]);
      return Reflect.apply(callback, this, results);
    };
  return function (this: unknown, ...parameters: unknown[]) {
    try {
      return Reflect.apply(
        method,
        this,
        parameters.map((each) => (typeof each === 'function' ? explained(each as Method) : each)),
      );
    } catch (error) {
      throw causes.explain(error);
    }
  };
}
