// Errors in the shape that Node gives them.
import { getSystemErrorMap } from 'node:util';
import { SocketError } from '../../core/base/errors.js';

/** Where a call was aimed: an address and port, or the path of an AF_UNIX socket. */
export interface Place {
  readonly address: string;
  readonly port?: number;
}

let known: Map<string, { errno: number; text: string }> | undefined;

function describe(code: string): { errno?: number; text: string } {
  known ??= new Map([...getSystemErrorMap()].map(([errno, [name, text]]) => [name, { errno, text }]));
  return known.get(code) ?? { text: 'unknown error' };
}

/** As in Node, `errno` is libuv's number. The platform's own number, and the quirk, are in `cause`. */
export function systemError(code: string, syscall: string, place?: Place, cause?: SocketError): Error {
  const { errno, text } = describe(code);
  const where = !place ? '' : place.port ? ` ${place.address}:${place.port}` : ` ${place.address}`;
  const message = `${syscall} ${code}${syscall === 'listen' ? `: ${text}` : ''}${where}`;
  const fields = { errno, code, syscall, ...(place && { address: place.address }) };
  return Object.assign(new Error(message, cause && { cause }), fields, place?.port ? { port: place.port } : {});
}

/** A failed call as Node reports it. Any other error, such as a call that the platform lacks, stays as it is. */
export function nodeError(error: unknown, syscall: string, place?: Place): Error {
  if (!(error instanceof SocketError)) return error as Error;
  return systemError(error.code === 'EWOULDBLOCK' ? 'EAGAIN' : error.code, syscall, place, error);
}

/** One of Node's own errors, such as `ERR_SERVER_NOT_RUNNING`. */
export function codedError(code: string, message: string, Kind: ErrorConstructor = Error): Error {
  return Object.assign(new Kind(message), { code });
}

export function wrongType(name: string, expected: string): Error {
  return codedError('ERR_INVALID_ARG_TYPE', `The "${name}" argument must be ${expected}.`, TypeError);
}

export function checkPort(port: unknown, lowest = 0): number {
  const isNumeric = typeof port === 'number' || (typeof port === 'string' && port.trim() !== '');
  const number = isNumeric ? Number(port) : NaN;
  if (Number.isInteger(number) && number >= lowest && number <= 0xffff) return number;
  const message = `Port should be ${lowest > 0 ? '>' : '>='} 0 and < 65536. Received ${String(port)}.`;
  throw codedError('ERR_SOCKET_BAD_PORT', message, RangeError);
}

export function failedWith(error: unknown, ...codes: string[]): error is SocketError {
  return error instanceof SocketError && codes.includes(error.code);
}

/** For calls whose failure Node does not report. */
export function ignoringFailure<T>(call: () => T): T | undefined {
  try {
    return call();
  } catch (error) {
    if (error instanceof SocketError) return undefined;
    throw error;
  }
}
