// IP_MTU and IPV6_MTU read the route that a socket keeps. An option that could choose another route drops it, and only
// the socket's next packet to its peer brings it back.
import { fail, Failure } from '../../core/base/step.js';
import type { InetSocket } from '../../core/inet/inet-socket.js';
import { ipOptions } from '../../core/inet/ip-options.js';
import type { Mechanism } from '../../core/socket/option.js';
import type { Socket } from '../../core/socket/socket.js';
import { TcpSocket } from '../../core/tcp/socket.js';
import { KeptValue } from '../shared/common/inert-option.js';

/** How far the socket had come when it dropped its route. */
const droppedAt = new KeptValue<string | undefined>(undefined);

const progressOf = (socket: Socket): string =>
  socket instanceof TcpSocket ? `${socket.disconnects} ${socket.connection?.segmentsOut}` : '';

export function dropRoute(socket: Socket): void {
  droppedAt.set(socket, progressOf(socket));
}

export function keepRoute(socket: Socket): void {
  if (droppedAt.of(socket) !== undefined) droppedAt.set(socket, undefined);
}

export function droppingRoute(option: Mechanism): Mechanism {
  return { ...option, set: (socket, value, task) => option.set?.(socket, value, task) ?? dropRoute(socket) };
}

export const cachedMtu: Mechanism = {
  ...ipOptions.pathMtu,
  get(socket) {
    if (droppedAt.of(socket) === progressOf(socket)) return fail('ENOTCONN');
    const mtu = ipOptions.pathMtu.get?.(socket) as number | Failure;
    if (!(mtu instanceof Failure && socket.phase === 'finished')) return mtu;
    // The route outlasts a failed connect, whatever name the socket takes afterwards.
    const { kernel, inet } = socket as InetSocket;
    const path = kernel.routes.find(inet.remoteAddress);
    return path instanceof Failure ? mtu : path.mtu;
  },
};
