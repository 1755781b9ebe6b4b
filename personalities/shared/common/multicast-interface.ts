// IP_MULTICAST_IF where it also takes a structure, which its length tells from an address.
import { readSized } from '../../../core/abi/numbers.js';
import { fail, INVALID, type Outcome } from '../../../core/base/step.js';
import type { InetSocket } from '../../../core/inet/inet-socket.js';
import { ipOptions } from '../../../core/inet/ip-options.js';
import type { Mechanism } from '../../../core/socket/option.js';
import { read32 } from '../../../core/wire/fields.js';

const [IP_MREQ_SIZE, IP_MREQN_SIZE] = [8, 12];
const [ADDRESS_AT, INDEX_AT, INDEX_SIZE] = [4, 8, 4] as const;
const byAddress: Mechanism = ipOptions.multicastAddress;

function indexIn({ kernel }: InetSocket, request: Uint8Array): number {
  return readSized(kernel.abi, request, INDEX_AT, INDEX_SIZE) | 0;
}

function byIndex({ kernel, inet }: InetSocket, index: number, source: number): Outcome<void> {
  const device = kernel.routes.byIndex(index);
  if (index !== 0 && !device) return fail('EADDRNOTAVAIL');
  inet.options.multicastDevice = device;
  inet.options.multicastAddress = source;
  return undefined;
}

/** An `ip_mreq` or an `ip_mreqn`, whose address counts where there is no index. */
export const byEitherRequest: Mechanism = {
  ...byAddress,
  set(socket, value, task, given) {
    if (!given || given.length < IP_MREQ_SIZE) return byAddress.set?.(socket, value, task);
    const address = read32(given, ADDRESS_AT);
    const index = given.length < IP_MREQN_SIZE ? 0 : indexIn(socket as InetSocket, given);
    return index === 0 ? byAddress.set?.(socket, address, task) : byIndex(socket as InetSocket, index, address);
  },
};

/** An `ip_mreqn` of its exact size, of which only the index counts. */
export const byIndexRequest: Mechanism = {
  ...byAddress,
  set(socket, value, task, given) {
    if (given?.length !== IP_MREQN_SIZE) return byAddress.set?.(socket, value, task);
    const index = indexIn(socket as InetSocket, given);
    return index < 0 ? INVALID : byIndex(socket as InetSocket, index, 0);
  },
};
