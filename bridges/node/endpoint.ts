// The overloads of `connect` and `listen`.
import { isIP, type LookupFunction } from 'node:net';
import { checkPort, codedError, wrongType } from './errors.js';

export interface ConnectOptions {
  port?: number | string;
  host?: string;
  path?: string;
  family?: number | string;
  localAddress?: string;
  localPort?: number;
  lookup?: LookupFunction;
  autoSelectFamily?: boolean;
  autoSelectFamilyAttemptTimeout?: number;
}

type Callback = () => void;

function isPath(value: unknown): value is string {
  return typeof value === 'string' && !(Number(value) >= 0);
}

/** Reads `(options, callback)`, `(path, callback)` or `(port, host, callback)`, of which the last parts are optional. */
export function readEndpoint<Options extends ConnectOptions>(parameters: unknown[]): [Options, Callback | undefined] {
  const [first, second] = parameters;
  const last = parameters.at(-1);
  const callback = typeof last === 'function' ? (last as Callback) : undefined;
  if (typeof first === 'object' && first !== null) return [first as Options, callback];
  if (isPath(first)) return [{ path: first } as Options, callback];
  const port = first === callback ? undefined : first;
  return [{ port, host: typeof second === 'string' ? second : undefined } as Options, callback];
}

export function checkConnectOptions({ port, path, host, localAddress }: ConnectOptions): void {
  if (path) {
    if (typeof path !== 'string') throw wrongType('options.path', 'of type string');
    return;
  }
  if (port === undefined) {
    throw codedError('ERR_MISSING_ARGS', 'The "options" or "port" or "path" argument must be specified', TypeError);
  }
  if (typeof port !== 'number' && typeof port !== 'string') throw wrongType('options.port', 'a number or a string');
  checkPort(port);
  if (host && typeof host !== 'string') throw wrongType('options.host', 'of type string');
  if (localAddress && !isIP(localAddress)) {
    throw codedError('ERR_INVALID_IP_ADDRESS', `Invalid IP address: ${localAddress}`, TypeError);
  }
}
