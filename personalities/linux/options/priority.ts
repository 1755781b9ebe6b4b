// SO_PRIORITY and IP_TOS choose one of the three bands of an interface's queue, as tc-prio(8) tabulates.
import { isInet } from '../../../core/inet/inet-socket.js';
import { ipOptions } from '../../../core/inet/ip-options.js';
import { type Mechanism, mechanism } from '../../../core/socket/option.js';
import type { Socket } from '../../../core/socket/socket.js';
import { KeptValue } from '../../shared/common/inert-option.js';
import { privileged } from '../../shared/common/option-terms.js';
import { dropRoute } from '../cached-route.js';

const BAND_BY_PRIORITY = [1, 2, 2, 2, 1, 2, 0, 0, 1, 1, 1, 1, 1, 1, 1, 1];
/** By the delay and throughput bits of the type of service. */
const PRIORITY_BY_SERVICE = [0, 2, 6, 4];
const HIGHEST_UNPRIVILEGED = 6;

const kept = new KeptValue(0);

function setPriority(socket: Socket, value: number): void {
  kept.set(socket, value);
  if (isInet(socket)) socket.inet.options.band = BAND_BY_PRIORITY[value & 0xf];
}

export const priority = privileged(
  mechanism({ format: 'int', get: (socket) => kept.of(socket), set: setPriority }),
  (value: number) => value >>> 0 > HIGHEST_UNPRIVILEGED,
);

export const typeOfService: Mechanism = {
  ...ipOptions.tos,
  set(socket, value, task) {
    const before = ipOptions.tos.get?.(socket);
    ipOptions.tos.set?.(socket, value, task);
    if (ipOptions.tos.get?.(socket) === before) return;
    setPriority(socket, PRIORITY_BY_SERVICE[(Number(value) >> 3) & 3]);
    dropRoute(socket);
  },
};
