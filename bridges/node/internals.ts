// All that is taken from Node's insides. Its own modules run unchanged, and only the handles beneath them, which are
// libuv's, are replaced by ours. None of this is documented, so each part is looked for, and its absence is a clear error.
import dgram from 'node:dgram';
import net from 'node:net';
import { PassThrough } from 'node:stream';
import tls from 'node:tls';
import { UsageError } from '../../core/base/errors.js';

/** A request that Node's native side has made an object for. */
export interface Request {
  oncomplete?(...results: unknown[]): void;
}

/** A stream that Node's TLS, HTTP parser and HTTP/2 take for a native one, and whose work is done in JavaScript. */
export interface JsStream {
  readBuffer(data: Uint8Array): void;
  emitEOF(): void;
  finishWrite(request: Request, status: number): void;
  finishShutdown(request: Request, status: number): void;
}

export type Method = (this: never, ...parameters: never[]) => unknown;

/** A socket or server of Node's, with the fields that are not in its declarations. */
export interface Inside<Handle> {
  _handle: Handle | null;
  _parent?: Inside<unknown> | null;
  _unrefTimer(): void;
  _onTimeout(): void;
  _writeGeneric(isVector: boolean, data: unknown, encoding: string, done: (error?: Error) => void): void;
  _reset(): void;
  _listen2(...parameters: unknown[]): void;
}

function required<T>(found: T | undefined, what: string): T {
  if (found) return found;
  throw new UsageError(`polysock/node does not work on Node ${process.version}, which has no ${what}.`);
}

function symbolOn(object: object, description: string): symbol {
  const found = Object.getOwnPropertySymbols(object).find((symbol) => symbol.description === description);
  return required(found, description);
}

// TLS wraps any stream that is not a socket in one. An empty list spares the loading of the root certificates.
const wrapped = new tls.TLSSocket(new PassThrough() as never, { secureContext: tls.createSecureContext({ ca: [] }) });
const sample = required((wrapped as unknown as Inside<{ _parent?: JsStream }>)._handle?._parent, 'JSStream');
export const JsStream = sample.constructor as new () => JsStream;
/** Leads from a handle to its socket or server. */
export const OWNER = symbolOn(sample, 'owner_symbol');
wrapped.destroy();

/** The method by which a socket takes a new handle, to try the next address of a name. */
export const NEXT_ATTEMPT = symbolOn(net.Socket.prototype, 'kReinitializeHandle');

export function stateOf(socket: dgram.Socket): { handle: { close(): void; lookup: Method } | null } {
  return (socket as never)[symbolOn(socket, 'state symbol')];
}

/** `net.connect` hands `Socket.connect` its arguments in the form that this gives. */
export const normalizeArguments = required(
  (net as unknown as { _normalizeArgs?: (parameters: unknown[]) => [Record<string, unknown>, Method | null] })
    ._normalizeArgs,
  'net._normalizeArgs',
);
