import { fail, Failure, INVALID, type Outcome } from '../base/step.js';
import type { Caller } from '../file/caller.js';
import { type Check, checker } from '../quirks/checks.js';
import { decide, refusal } from '../quirks/table.js';
import type { SocketName } from '../socket/name.js';
import { BROADCAST, type IpAddress, isLinkScoped, isMulticast, isUnspecified, isV4 } from '../wire/address.js';
import { inetAddress } from './address.quirks.js';
import {
  bindInetChecks,
  bindLimitedBroadcast,
  bindLowPortWildcard,
  bindNfsPorts,
  bindPortClasses,
  bindSpecificAddress,
  bindTcpMulticast,
  outOfPorts,
} from './bind.quirks.js';
import type { InetSocket } from './inet-socket.js';
import { ipv6BindSetsV6only } from './inet.quirks.js';
import type { InetKernel } from './kernel.js';
import type { PortTable } from './ports.js';
import { unknownInterface } from './interface.quirks.js';

/** NFS and its lock manager. */
const NFS_PORTS = [2049, 4045];

/** A `bind`, as its checks see it. */
interface Request {
  readonly name: SocketName;
  readonly address: IpAddress;
  /** Why the name holds no address, if it does not. */
  readonly misfit: Failure | undefined;
  readonly task: Caller;
}

const makeChecks: Check<InetSocket, Request, Failure> = checker(bindInetChecks, {
  family: refuseFamily,
  name: (_socket, { misfit }) => misfit,
  bound: ({ inet }) => (inet.binding ? INVALID : undefined),
  'bound-tcp': ({ inet, kind }) => (inet.binding && kind.type === 'SOCK_STREAM' ? INVALID : undefined),
  'bound-ipv6': (socket, { address }) =>
    socket.inet.binding && socket.inet.isV6 && refuseAddress(socket, address) ? INVALID : undefined,
  scope: ({ inet }, { name, address }) => inet.refuseUnscoped(address, name.scopeId, 'bind'),
  address: (socket, request) => refuseScope(socket, request) ?? refuseAddress(socket, request.address),
  group: ({ kernel, kind }, { address }) =>
    kind.type === 'SOCK_STREAM' && isGroup(kernel, address) ? refusal(kernel, bindTcpMulticast) : undefined,
  port: refusePort,
});

/** `bind` for TCP and UDP. The platform's `bind-inet-checks` gives the order of the checks. */
export function bindInet<S extends InetSocket>(
  socket: S,
  ports: PortTable<S>,
  name: SocketName,
  task: Caller,
): Outcome<void> {
  const { kernel, inet } = socket;
  const { port } = name;
  const named = inet.read(name, true);
  const [address, misfit] = named instanceof Failure ? [inet.wildcard, named] : [named, undefined];
  const failure = makeChecks(socket, { name, address, misfit, task });
  if (failure) return failure;
  if (isLinkScoped(address) && name.scopeId > 0) inet.options.boundDevice = kernel.routes.byIndex(name.scopeId);

  inet.localAddress = address;
  if (port === 0 && inet.options.defersPort) {
    inet.localPort = 0;
    return choose(socket, address);
  }
  const granted = port === 0 ? ports.findFree() : ports.isTaken(socket, port) ? undefined : port;
  if (granted === undefined) {
    inet.localAddress = inet.chosenAddress = inet.wildcard;
    return port === 0 ? decide(kernel, outOfPorts.bind) : fail('EADDRINUSE');
  }
  inet.choseItsPort = port !== 0;
  ports.claim(socket, granted);
  return choose(socket, address);
}

function choose({ kernel, inet }: InetSocket, address: IpAddress): undefined {
  inet.chosenAddress = address;
  if (isV4(address) || address === 0n || inet.options.v6Only) return;
  inet.options.v6Only = kernel.ask(ipv6BindSetsV6only);
}

function refuseFamily({ kernel, kind, inet }: InetSocket, { name: { family } }: Request): Failure | undefined {
  const isLetBy = kind.type === 'SOCK_DGRAM' && (inet.isV6 || family === 'AF_INET6');
  return isLetBy || family === kind.family || family === 'AF_UNSPEC' ? undefined : decide(kernel, inetAddress.foreign);
}

function refuseScope({ kernel }: InetSocket, { address, name: { scopeId } }: Request): Failure | undefined {
  const isNowhere = isLinkScoped(address) && scopeId > 0 && !kernel.routes.byIndex(scopeId);
  return isNowhere ? decide(kernel, unknownInterface.bind) : undefined;
}

function isGroup({ routes }: InetKernel, address: IpAddress): boolean {
  return isMulticast(address) || routes.meansBroadcast(address);
}

export function refuseAddress({ kernel, kind, inet }: InetSocket, address: IpAddress): Failure | undefined {
  if (inet.shunsIpv4(address)) return decide(kernel, inetAddress['mapped-bind']);
  if (isUnspecified(address)) return undefined;
  const specific = refusal(kernel, bindSpecificAddress);
  if (specific || inet.options.bindsAnywhere) return specific;
  if (isGroup(kernel, address)) {
    return address === BROADCAST && kind.type !== 'SOCK_STREAM' ? refusal(kernel, bindLimitedBroadcast) : undefined;
  }
  return kernel.owns(address) ? undefined : fail('EADDRNOTAVAIL');
}

function refusePort({ kernel }: InetSocket, { name: { port }, address, task }: Request): Failure | undefined {
  const { ephemeralPortFirst, unprivilegedPortFirst } = kernel.limits;
  if (port === 0) return undefined;
  if (port >= ephemeralPortFirst && kernel.ask(bindPortClasses)) return fail('EADDRNOTAVAIL', bindPortClasses);
  if (task.uid === 0) return undefined;
  if (port >= unprivilegedPortFirst) return NFS_PORTS.includes(port) ? refusal(kernel, bindNfsPorts) : undefined;
  return isUnspecified(address) ? refusal(kernel, bindLowPortWildcard) : fail('EACCES', bindLowPortWildcard);
}

/** Where ports come in two classes, a server's cannot connect and a client's cannot listen. */
export function refusePortClass({ kernel, inet }: InetSocket, role: 'server' | 'client'): Failure | undefined {
  if (!inet.binding || inet.choseItsPort === (role === 'server') || !kernel.ask(bindPortClasses)) return undefined;
  return fail(role === 'server' ? 'EINVAL' : 'EOPNOTSUPP', bindPortClasses);
}
