// The steps of net.connect.
import type { EventEmitter } from 'node:events';
import { type AddressInfo, isIP } from 'node:net';
import type { AddressArgument } from '../../core/abi/values.js';
import { Poll } from '../../core/file/open-file.js';
import type { Process } from '../../core/network/process.js';
import { addressInfo, familyName, lookUp, socketAddress } from './addresses.js';
import { Descriptor } from './descriptor.js';
import type { ConnectOptions } from './endpoint.js';
import { codedError, failedWith, ignoringFailure, nodeError, type Place, systemError } from './errors.js';
import { EventLoop } from './event-loop.js';
import { Timeout } from './timeout.js';

/** Node's default for `autoSelectFamilyAttemptTimeout`, and the least that it takes. */
const ATTEMPT_MS = 250;
const SHORTEST_ATTEMPT_MS = 10;

/** The socket that a `Dial` works for. */
interface Caller {
  readonly events: EventEmitter;
  /** False once the socket was destroyed. */
  isWaiting(): boolean;
  /** Gives the socket the descriptor of an attempt, in place of any earlier one. */
  use(descriptor: Descriptor, isUnix: boolean): void;
}

/** One call of `connect`, from the name to the connection. */
export class Dial {
  constructor(
    private readonly os: Process,
    private readonly options: ConnectOptions,
    private readonly caller: Caller,
  ) {}

  /** @returns the peer, unless it is a path or the socket has gone */
  async run(): Promise<AddressInfo | undefined> {
    const { path } = this.options;
    if (path) {
      const descriptor = Descriptor.open(this.os, 'AF_UNIX', 'SOCK_STREAM');
      this.caller.use(descriptor, true);
      return void (await connectTo(descriptor, { path }, { address: path }));
    }
    const addresses = await this.findAddresses();
    const errors: NodeJS.ErrnoException[] = [];
    for (const [index, address] of addresses.entries()) {
      if (!this.caller.isWaiting()) return undefined;
      try {
        return await this.attempt(address, index < addresses.length - 1);
      } catch (error) {
        errors.push(nodeError(error, 'connect'));
      }
    }
    throw errors.length === 1 ? errors[0] : Object.assign(new AggregateError(errors), { code: errors[0].code });
  }

  /** In the order of trying them, which alternates between the families (RFC 8305 section 4). */
  private async findAddresses(): Promise<string[]> {
    const { family, localAddress, lookup, autoSelectFamily = true } = this.options;
    const { events } = this.caller;
    const host = this.options.host || 'localhost';
    if (isIP(host)) return [host];
    const version = Number(String(family ?? 0).replace('IPv', ''));
    const all = autoSelectFamily && version === 0 && !localAddress;
    const found = await lookUp(this.os, host, { family: version, all }, lookup).catch((error: unknown) => {
      events.emit('lookup', error, undefined, undefined, host);
      throw error;
    });
    for (const address of found) events.emit('lookup', null, address, isIP(address), host);
    const usable = [...new Set(found)].filter((address) => isIP(address));
    if (usable.length === 0) throw codedError('ERR_INVALID_IP_ADDRESS', `Invalid IP address: ${found[0]}`, TypeError);
    const preferred = usable.filter((address) => isIP(address) === isIP(usable[0]));
    const others = usable.filter((address) => isIP(address) !== isIP(usable[0]));
    return usable.flatMap((_, index) => [preferred[index] ?? [], others[index] ?? []].flat());
  }

  private async attempt(address: string, isTimed: boolean): Promise<AddressInfo | undefined> {
    const { os, options, caller } = this;
    const place = { address, port: Number(options.port) };
    const announce = (event: string, ...details: unknown[]): unknown =>
      caller.events.emit(event, address, place.port, isIP(address), ...details);
    const descriptor = Descriptor.open(os, familyName(isIP(address)), 'SOCK_STREAM');
    caller.use(descriptor, false);
    bindLocally(descriptor, isIP(address), options);
    announce('connectionAttempt');
    if (!descriptor.isOpen) return undefined;
    await new Promise((connected, failed) => {
      const timeout = new Timeout(os, () => {
        if (descriptor.isOpen) announce('connectionAttemptTimeout');
        failed(systemError('ETIMEDOUT', 'connect', place));
      });
      if (isTimed) timeout.set(Math.max(options.autoSelectFamilyAttemptTimeout ?? ATTEMPT_MS, SHORTEST_ATTEMPT_MS));
      connectTo(descriptor, socketAddress(os, address, place.port), place)
        .finally(() => timeout.set(0))
        .then(connected, (error: unknown) => {
          failed(error);
          announce('connectionAttemptFailed', error);
        });
    });
    return descriptor.isOpen ? addressInfo(ignoringFailure(() => os.getpeername(descriptor.fd)) ?? place) : undefined;
  }
}

function bindLocally(descriptor: Descriptor, version: number, options: ConnectOptions): void {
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

async function connectTo(descriptor: Descriptor, address: AddressArgument, place: Place): Promise<void> {
  const { os, fd } = descriptor;
  const failure = await os.connect(fd, address).catch((error: unknown) => error);
  if (!failedWith(failure, 'EINPROGRESS')) {
    await EventLoop.of(os).nextTurn();
    if (failure) throw nodeError(failure, 'connect', place);
    return;
  }
  await descriptor.ready('connect', Poll.POLLIN | Poll.POLLOUT);
  const errno = descriptor.isOpen ? descriptor.getOption('SOL_SOCKET', 'SO_ERROR') : 0;
  if (errno !== 0) throw systemError(os.personality.abi.nameOf(errno, /^E[A-Z0-9]+$/) ?? 'UNKNOWN', 'connect', place);
}
