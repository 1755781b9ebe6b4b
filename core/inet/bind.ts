import { fail, Failure, INVALID, type Outcome } from '../base/step.js';
import type { Caller } from '../file/caller.js';
import type { SocketName } from '../socket/name.js';
import { type IpAddress, isLinkScoped, isMulticast, isUnspecified, isV4 } from '../wire/address.js';
import {
  bindCheckOrder,
  bindEphemeral,
  bindPortClasses,
  bindReservedPort,
  bindSpecificAddress,
  bindTcpMulticast,
} from './bind.quirks.js';
import type { InetSocket } from './inet-socket.js';
import { ipv6DualStackEnds } from './inet.quirks.js';
import type { PortTable } from './ports.js';

/** NFS and its lock manager. */
const EXTRA_PRIVILEGED_PORTS = [2049, 4045];

/** `bind` for TCP and UDP. */
export function bindInet<S extends InetSocket>(
  socket: S,
  ports: PortTable<S>,
  name: SocketName,
  task: Caller,
): Outcome<void> {
  const { kernel, inet } = socket;
  const { port } = name;
  const address = inet.check(name, true);
  if (address instanceof Failure) return address;
  const isBound = inet.binding !== undefined;
  const refusal =
    inet.refuseUnscoped(address, name.scopeId) ??
    refuseAddress(socket, address) ??
    refusePort(socket, address, port, task);
  // An address of the wrong kind is caught with the family, before anything else.
  const yields = isBound && refusal && refusal.code !== 'EAFNOSUPPORT';
  if (yields && kernel.ask(bindCheckOrder) === 'already-bound-first') return fail('EINVAL', bindCheckOrder);
  if (isBound && inet.isV6 && refusal?.code === 'EADDRNOTAVAIL') return INVALID;
  if (refusal) return refusal;
  if (isBound) return INVALID;
  if (isLinkScoped(address) && name.scopeId > 0) {
    const device = kernel.routes.byIndex(name.scopeId);
    if (!device) return fail('ENODEV');
    inet.options.boundDevice = device;
  }

  inet.localAddress = address;
  if (port === 0 && inet.options.defersPort) {
    inet.localPort = 0;
    return choose(socket, address);
  }
  const granted = port === 0 ? ports.findFree() : ports.isTaken(socket, port) ? undefined : port;
  if (granted === undefined) {
    inet.localAddress = inet.chosenAddress = inet.wildcard;
    return port === 0 ? fail(kernel.ask(bindEphemeral), bindEphemeral) : fail('EADDRINUSE');
  }
  inet.choseItsPort = port !== 0;
  ports.claim(socket, granted);
  return choose(socket, address);
}

function choose({ kernel, inet }: InetSocket, address: IpAddress): undefined {
  inet.chosenAddress = address;
  if (isV4(address) || address === 0n || inet.options.v6Only) return;
  inet.options.v6Only = kernel.ask(ipv6DualStackEnds) === 'v6only-flag';
}

export function refuseAddress({ kernel, kind, inet }: InetSocket, address: IpAddress): Failure | undefined {
  if (isUnspecified(address)) return undefined;
  if (kernel.ask(bindSpecificAddress) === 'EINVAL') return fail('EINVAL', bindSpecificAddress);
  if (isMulticast(address) || kernel.routes.isBroadcast(address)) {
    const answer = kind.type === 'SOCK_STREAM' ? kernel.ask(bindTcpMulticast) : 'allowed';
    return answer === 'allowed' ? undefined : fail(answer, bindTcpMulticast);
  }
  if (inet.options.bindsAnywhere) return undefined;
  return kernel.owns(address) ? undefined : fail('EADDRNOTAVAIL');
}

function refusePort({ kernel }: InetSocket, address: IpAddress, port: number, task: Caller): Failure | undefined {
  if (port === 0) return undefined;
  if (port >= kernel.limits.ephemeralPortFirst && kernel.ask(bindPortClasses))
    return fail('EADDRNOTAVAIL', bindPortClasses);
  if (task.uid === 0) return undefined;
  const isLow = port < kernel.limits.unprivilegedPortFirst;
  if (!isLow && !EXTRA_PRIVILEGED_PORTS.includes(port)) return undefined;
  const reserved = kernel.ask(bindReservedPort);
  const isRefused = isLow
    ? reserved !== 'low-on-specific-address' || !isUnspecified(address)
    : reserved === 'low-and-nfs';
  return isRefused ? fail('EACCES', bindReservedPort) : undefined;
}

/** Where ports come in two classes, a server's cannot connect and a client's cannot listen. */
export function refusePortClass({ kernel, inet }: InetSocket, role: 'server' | 'client'): Failure | undefined {
  if (!inet.binding || inet.choseItsPort === (role === 'server') || !kernel.ask(bindPortClasses)) return undefined;
  return fail(role === 'server' ? 'EINVAL' : 'EOPNOTSUPP', bindPortClasses);
}
