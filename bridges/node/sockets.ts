// Puts Node's own `net.Socket` and `tls.TLSSocket` on a polysock process.
import net, { type LookupFunction } from 'node:net';
import tls from 'node:tls';
import type { Process } from '../../core/network/process.js';
import { taskOf } from '../../core/network/spawn.js';
import { type Inside, type Method, NEXT_ATTEMPT, normalizeArguments, OWNER } from './internals.js';
import { lookupOn } from './names.js';
import { type Methods, override } from './overrides.js';
import { StreamHandle } from './stream-handle.js';
import { Timeout } from './timeout.js';

type Socket = net.Socket & Inside<{ _parent?: unknown }>;

const { connect, destroy, resetAndDestroy, setTimeout, _writeGeneric: write } = net.Socket.prototype as Socket;
const nextAttempt = (net.Socket.prototype as never)[NEXT_ATTEMPT] as (this: Socket, handle: StreamHandle) => void;
const wrapHandle = (tls.TLSSocket.prototype as unknown as Record<string, Method>)._wrapHandle;
/** The range of `autoSelectFamilyAttemptTimeout`. */
const [SHORTEST_ATTEMPT_MS, LONGEST_ATTEMPT_MS] = [10, 2 ** 31 - 1];
/** Node's own timer keeps the process alive, and must still end if the host does. */
const SLACK_MS = 5000;

/** Ours, beneath any layers of TLS. */
export function streamHandleOf(socket: net.Socket): StreamHandle | undefined {
  let handle = (socket as Socket)._handle;
  while (handle && !(handle instanceof StreamHandle)) handle = handle._parent as Socket['_handle'];
  return (handle as StreamHandle | null) ?? undefined;
}

/** What takes the place of the methods of `net.Socket` that would open a real socket. */
export function socketMethods(os: Process): Methods {
  const lookup = lookupOn(os);
  return {
    connect(this: Socket, ...parameters: unknown[]) {
      const [given, callback] = Array.isArray(parameters[0]) ? parameters[0] : normalizeArguments(parameters);
      const isComplete = given.port !== undefined || (given.path ?? undefined) !== undefined;
      if (isComplete && !this._parent?._handle && (this.destroyed || !this._handle)) {
        const fresh = new StreamHandle(os, Boolean(given.path));
        // Node forgets these when a socket connects again.
        Object.assign(this, { _handle: null, _peername: null });
        nextAttempt.call(this, fresh);
      }
      const handle = streamHandleOf(this);
      if (handle) adopt(this, handle);
      const own = given.lookup ?? lookup;
      const options = { ...given, lookup: own, ...(handle && timedAttempts(own, handle, given)) };
      return Reflect.apply(connect, this, callback ? [options, callback] : [options]);
    },
  };
}

/** The same for `tls.TLSSocket`, which makes a handle of its own unless it is given a socket to wrap. */
export function tlsSocketMethods(os: Process): Methods {
  const methods = socketMethods(os);
  return {
    _wrapHandle(this: Socket & { _tlsOptions: { pipe?: boolean } }, wrap: unknown, given: unknown, ...rest: unknown[]) {
      const handle = given ?? Object.assign(new StreamHandle(os, Boolean(this._tlsOptions.pipe)), { [OWNER]: this });
      if (!given) override(this, methods);
      if (handle instanceof StreamHandle) adopt(this, handle);
      return Reflect.apply(wrapHandle, this, [wrap, handle, ...rest]);
    },
  };
}

/**
 * Node times its attempts on the real clock, which a virtual one leaves behind, and which runs on while a report is
 * made. So the handle times them.
 * @returns the options for that, or none if Node is about to refuse those that were given
 */
function timedAttempts(lookup: unknown, handle: StreamHandle, options: net.TcpSocketConnectOpts): object | undefined {
  const limit = options.autoSelectFamilyAttemptTimeout ?? net.getDefaultAutoSelectFamilyAttemptTimeout();
  if (typeof lookup !== 'function' || !Number.isInteger(limit) || limit < 1 || limit > LONGEST_ATTEMPT_MS)
    return undefined;
  const counting: LookupFunction = (hostname, settings, done) =>
    (lookup as LookupFunction)(hostname, settings, (error, found, family) => {
      const count = Array.isArray(found) ? new Set(found.map(({ address }) => address)).size : 1;
      handle.attemptLimits = Array.from({ length: count - 1 }, () => Math.max(limit, SHORTEST_ATTEMPT_MS));
      done(error, found, family);
    });
  return { lookup: counting, autoSelectFamilyAttemptTimeout: Math.min(limit + SLACK_MS, LONGEST_ATTEMPT_MS) };
}

const adopted = new WeakMap<net.Socket, { handle: StreamHandle }>();

/** Gives a socket what Node's own methods would get wrong over a handle of ours. */
export function adopt(socket: net.Socket, handle: StreamHandle): void {
  const known = adopted.get(socket);
  if (known) return void (known.handle = handle);
  const current = { handle };
  adopted.set(socket, current);
  override(socket, {
    destroy(this: Socket, error?: Error, ...rest: unknown[]) {
      return Reflect.apply(destroy, this, [current.handle.causes.explain(error), ...rest]);
    },
    _writeGeneric(this: Socket, isVector: boolean, data: unknown, encoding: string, done: (error?: Error) => void) {
      write.call(this, isVector, data, encoding, (error) => done(current.handle.causes.explain(error)));
      if (this._handle instanceof StreamHandle) this._handle.writes.finishIfSent();
    },
    resetAndDestroy(this: Socket) {
      if (!(this._handle instanceof StreamHandle) || this._handle.isUnix) return resetAndDestroy.call(this);
      if (this.connecting) return this.once('connect', () => this._reset());
      this._reset();
      return this;
    },
    [NEXT_ATTEMPT](this: Socket & { _sockname: unknown }, real: { close(): void }) {
      real.close();
      this._sockname = null;
      current.handle.renew();
    },
  });
  if (taskOf(handle.os).kernel.scheduler.isVirtual) useNetworkClock(socket as Socket, handle.os);
}

function useNetworkClock(socket: Socket, os: Process): void {
  const idle = new Timeout(os, () => socket.destroyed || socket._onTimeout());
  const methods = {
    setTimeout(milliseconds: number, callback?: () => void) {
      if (socket.destroyed) return socket;
      // The first checks the arguments and sees to the listener, and the second stops Node's timer again.
      setTimeout.call(setTimeout.call(socket, milliseconds, callback), 0);
      idle.set(milliseconds);
      return Object.assign(socket, { timeout: milliseconds });
    },
    _unrefTimer() {
      idle.restart();
      socket._parent?._unrefTimer();
    },
  };
  override(socket, methods);
  if (socket.timeout) methods.setTimeout(socket.timeout);
  socket.on('close', () => idle.set(0));
}
