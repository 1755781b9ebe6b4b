// The steps of net.connect.
import { isIP, type LookupFunction } from 'node:net';
import { Poll } from '../../core/process/open-file.js';
import type { AddressArgument } from '../../core/process/values.js';
import { socketAddress } from './addresses.js';
import type { Descriptor } from './descriptor.js';
import { checkPort, codedError, failedWith, nodeError, type Place, systemError, wrongType } from './errors.js';

export interface ConnectOptions {
  port?: number | string;
  host?: string;
  path?: string;
  family?: number;
  localAddress?: string;
  localPort?: number;
  lookup?: LookupFunction;
}

export type Callback = () => void;

export function isPath(value: unknown): value is string {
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

export function bindLocally(descriptor: Descriptor, version: number, options: ConnectOptions): void {
  if (!options.localAddress && !options.localPort) return;
  const { os, fd } = descriptor;
  const place = { address: options.localAddress || (version === 6 ? '::' : '0.0.0.0'), port: options.localPort ?? 0 };
  if (isIP(place.address) !== version) throw systemError('EINVAL', 'bind', place);
  try {
    descriptor.setOption('SOL_SOCKET', 'SO_REUSEADDR', 1);
    os.bind(fd, socketAddress(os, place.address, place.port));
  } catch (error) {
    throw nodeError(error, 'bind', place);
  }
}

export async function connectTo(descriptor: Descriptor, address: AddressArgument, place: Place): Promise<void> {
  const { os, fd } = descriptor;
  try {
    return await os.connect(fd, address);
  } catch (error) {
    if (!failedWith(error, 'EINPROGRESS')) throw nodeError(error, 'connect', place);
  }
  const errno = await descriptor.whenReady('connect', Poll.POLLIN | Poll.POLLOUT, async () =>
    descriptor.getOption('SOL_SOCKET', 'SO_ERROR'),
  );
  if (errno !== 0) throw systemError(os.personality.abi.nameOf(errno, /^E[A-Z0-9]+$/) ?? 'UNKNOWN', 'connect', place);
}
