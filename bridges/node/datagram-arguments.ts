// The overloads of dgram's `send` and `bind`.
import { checkPort, codedError, wrongType } from './errors.js';

type SendCallback = (error: Error | null, bytes?: number) => void;

export interface Outgoing {
  readonly data: Buffer;
  /** Left out on a connected socket. */
  readonly port?: number;
  readonly address?: string;
  readonly callback?: SendCallback;
}

function toBuffer(part: unknown): Buffer {
  if (typeof part === 'string') return Buffer.from(part);
  if (ArrayBuffer.isView(part)) return Buffer.from(part.buffer, part.byteOffset, part.byteLength);
  throw wrongType('buffer', 'of type string or an instance of Buffer, TypedArray, or DataView');
}

function slice(data: Buffer, offset: number, length: number): Buffer {
  if (offset + length <= data.length) return data.subarray(offset, offset + length);
  const name = offset > data.length ? 'offset' : 'length';
  throw codedError('ERR_BUFFER_OUT_OF_BOUNDS', `"${name}" is outside of buffer bounds`, RangeError);
}

/** Reads `(message[, offset, length][, port][, address][, callback])`. */
export function readSend(message: unknown, rest: unknown[], isConnected: boolean): Outgoing {
  const callback = rest.find((each) => typeof each === 'function') as SendCallback | undefined;
  const values = rest.filter((each) => each !== callback || callback === undefined);
  const isSliced = isConnected ? typeof values[1] === 'number' : Boolean(values[2] || values[3]);
  const [port, address] = values.slice(isSliced ? 2 : 0);
  const whole = Array.isArray(message) && !isSliced ? Buffer.concat(message.map(toBuffer)) : toBuffer(message);
  const data = isSliced ? slice(whole, Number(values[0]) >>> 0, Number(values[1]) >>> 0) : whole;
  if (isConnected) {
    if (port || address) throw alreadyConnected();
    return { data, callback };
  }
  const checkedPort = checkPort(port, 1);
  if (address !== undefined && address !== null && typeof address !== 'string') {
    throw wrongType('address', 'of type string');
  }
  return { data, port: checkedPort, address: address || undefined, callback };
}

/** Reads `([port][, address][, callback])` or `(options[, callback])`. */
export function readBind(parameters: unknown[]): { port: number; address?: string; callback?: () => void } {
  const callback = parameters.find((each) => typeof each === 'function') as (() => void) | undefined;
  const [first, second] = parameters.filter((each) => typeof each !== 'function');
  const { port, address } =
    typeof first === 'object' && first !== null ? (first as Record<string, unknown>) : { port: first, address: second };
  return { port: checkPort(port || 0), address: address ? String(address) : undefined, callback };
}

export function alreadyConnected(): Error {
  return codedError('ERR_SOCKET_DGRAM_IS_CONNECTED', 'Already connected');
}
