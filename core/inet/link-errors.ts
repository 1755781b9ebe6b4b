// What a datagram's sender is told of trouble on its own link.
import { BOUNDS } from '../base/bounds.js';
import { fail, type Failure } from '../base/step.js';
import type { Path } from '../ip/routes.js';
import { contains, type IpAddress, isV4 } from '../wire/address.js';
import { sendHostDown, sendInterfaceDown } from './inet.quirks.js';
import type { InetKernel } from './kernel.js';

const MOST_REQUESTS = 5;
const REQUEST_INTERVAL_MS = 1000;
const REMEMBERED_MS = 20_000;

/** The error for a destination without a route, if an interface that is down would have had one. */
export function refuseDownInterface(kernel: InetKernel, destination: IpAddress): Failure | undefined {
  const { interfaces, table } = kernel.routes;
  const subnets = [
    ...interfaces.flatMap((device) => (device.isUp ? [] : device.addresses)),
    ...table.flatMap((route) => (route.device.isUp ? [] : [route.destination])),
  ];
  const isDown = subnets.some((subnet) => contains(subnet, destination));
  return isDown ? fail(kernel.ask(sendInterfaceDown), sendInterfaceDown) : undefined;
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
