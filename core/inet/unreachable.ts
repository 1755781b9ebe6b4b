// What a program is told when there is no way to its peer.
import { BOUNDS } from '../base/bounds.js';
import { type ErrorCode, fail, type Failure, type Outcome } from '../base/step.js';
import { LOOPBACK_SOURCE, NO_ROUTE, type Path } from '../ip/routes.js';
import { decide, refusal } from '../quirks/table.js';
import { contains, type IpAddress, isLoopback, isUnspecified, isV4, LOOPBACK_V4 } from '../wire/address.js';
import type { InetSocket } from './inet-socket.js';
import type { InetKernel } from './kernel.js';
import {
  loopbackSourceOutward,
  networkUnreachable,
  noRoute,
  noRouteWithSource,
  noRouteWithSourceIpv6,
  sendHostDown,
} from './unreachable.quirks.js';

const MOST_REQUESTS = 5;
const REQUEST_INTERVAL_MS = 1000;
const REMEMBERED_MS = 20_000;

/** The errors from the network that only some platforms tell apart. */
const FINER_CAUSES: readonly ErrorCode[] = ['ENETUNREACH', 'EHOSTDOWN', 'ENONET', 'ENOPROTOOPT', 'EPROTO'];

/** What comes of a call whose search for a route ended in `failure`: an error, or a path that is a dead end. */
export function lackRoute(
  { kernel, inet }: InetSocket,
  failure: Failure,
  call: 'connect' | 'send',
  destination: IpAddress,
  isDirect: boolean,
): Outcome<Path> {
  if (failure === LOOPBACK_SOURCE) return leaveLoopback(kernel, call, inet.localAddress, destination);
  if (failure !== NO_ROUTE) return failure;
  const cause = isBehindDownInterface(kernel, destination) ? 'down' : isV4(destination) ? 'ipv4' : 'ipv6';
  const source = isUnspecified(inet.localAddress) && isLoopback(destination) ? LOOPBACK_V4 : inet.localAddress;
  const isSettled = cause !== 'down' && isV4(source) === isV4(destination) && !isUnspecified(source);
  const hasSource = isSettled && !(cause === 'ipv4' && isDirect && call === 'send');
  const deadEnd = hasSource && refusal(kernel, cause === 'ipv4' ? noRouteWithSource : noRouteWithSourceIpv6);
  if (deadEnd) {
    const { loopback: device, loopbackDriver } = kernel.routes;
    return { device, source, destination, nextHop: destination, cast: 'unicast', mtu: loopbackDriver.mtu, deadEnd };
  }
  return decide(kernel, noRoute[`${call}-${cause}`]);
}

function leaveLoopback(
  kernel: InetKernel,
  call: 'connect' | 'send',
  source: IpAddress,
  destination: IpAddress,
): Outcome<Path> {
  if (kernel.ask(loopbackSourceOutward) === 'invalid-source') {
    return fail(call === 'connect' ? 'EADDRNOTAVAIL' : 'ENETUNREACH', loopbackSourceOutward);
  }
  const deadEnd = refusal(kernel, loopbackSourceOutward);
  if (!deadEnd || isUnspecified(source)) return deadEnd ?? LOOPBACK_SOURCE;
  const { loopback: device, loopbackDriver } = kernel.routes;
  return { device, source, destination, nextHop: destination, cast: 'unicast', mtu: loopbackDriver.mtu, deadEnd };
}

/** The failure that reports a socket's pending error. */
export function reportNetworkError({ kernel, inet }: InetSocket, error: ErrorCode): Failure {
  const coarse = FINER_CAUSES.includes(error) ? refusal(kernel, networkUnreachable) : undefined;
  if (!coarse) return fail(error);
  return isBehindDownInterface(kernel, inet.remoteAddress) ? fail('ENETDOWN', networkUnreachable) : coarse;
}

/** Whether an interface that is down would have had a route there. */
function isBehindDownInterface({ routes }: InetKernel, destination: IpAddress): boolean {
  const subnets = [
    ...routes.interfaces.flatMap((device) => (device.isUp ? [] : device.addresses)),
    ...routes.table.flatMap((route) => (route.device.isUp ? [] : [route.destination])),
  ];
  return subnets.some((subnet) => contains(subnet, destination));
}

/** The ARP requests that sends have caused, by next hop, with the longest unused first. */
class UnansweredRequests {
  readonly byNextHop = new Map<IpAddress, { count: number; at: number }>();
}

/** The error for a datagram that has just been left to wait for a next hop which does not answer. */
export function reportSilentNextHop(kernel: InetKernel, path: Path): Failure | undefined {
  const { ethernet } = path.device;
  if (ethernet === undefined || path.cast !== 'unicast' || !isV4(path.nextHop)) return undefined;
  return ethernet.neighbours.knows(path.nextHop) ? undefined : countRequest(kernel, path);
}

function countRequest(kernel: InetKernel, { nextHop, destination }: Path): Failure | undefined {
  const { byNextHop } = kernel.state(UnansweredRequests);
  const now = kernel.scheduler.now();
  const last = byNextHop.get(nextHop) ?? { count: 0, at: -Infinity };
  const count = now - last.at < REMEMBERED_MS ? last.count : 0;
  if (now - last.at >= REQUEST_INTERVAL_MS) {
    byNextHop.delete(nextHop);
    if (byNextHop.size >= BOUNDS.neighbours) byNextHop.delete(byNextHop.keys().next().value as IpAddress);
    byNextHop.set(nextHop, { count: count + 1, at: now });
  }
  if (count < MOST_REQUESTS || !kernel.ask(sendHostDown)) return undefined;
  return fail(nextHop === destination ? 'EHOSTDOWN' : 'EHOSTUNREACH', sendHostDown);
}
