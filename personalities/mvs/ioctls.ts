import { isObject, toInt } from '../../core/abi/numbers.js';
import { fail, INVALID, type Outcome } from '../../core/base/step.js';
import type { Ioctl } from '../../core/kernel/parts.js';
import type { NetworkInterface } from '../../core/link/interface.js';
import { BAD_POINTER } from '../../core/process/marshal/buffers.js';
import type { SocketKernel } from '../../core/socket/kernel.js';
import { socketIoctls } from '../../core/socket/socket-options.js';
import { BROADCAST, broadcastOf, formatAddress, isV4 } from '../../core/wire/address.js';
import { formatMac } from '../shared/common/mac-text.js';
import { allFrom } from '../shared/common/tables.js';
import { INVENTED } from './abi.js';
import type { InterfaceRequest } from './api.js';
import { manual } from './sources.js';

/** A name of 16 bytes and a `sockaddr`. */
const IFREQ_SIZE = 32;

interface V4Subnet {
  readonly address: number;
  readonly prefix: number;
}

/** As in 4.3BSD, the system only keeps these, for routing programs to read. */
const metrics = new WeakMap<NetworkInterface, number>();

function subnetsOf({ addresses }: NetworkInterface): V4Subnet[] {
  return addresses.filter((subnet): subnet is V4Subnet => isV4(subnet.address));
}

/** The other end of a link that carries bare packets and has addresses for only two. */
function farEnd(device: NetworkInterface): number | undefined {
  const [subnet] = subnetsOf(device);
  if (device.ethernet || (subnet?.prefix !== 30 && subnet?.prefix !== 31)) return undefined;
  return (subnet.address ^ (subnet.prefix === 31 ? 1 : 3)) >>> 0;
}

function broadcastAddress(device: NetworkInterface): number | undefined {
  const [subnet] = subnetsOf(device);
  return subnet && !device.isLoopback && farEnd(device) === undefined ? broadcastOf(subnet) : undefined;
}

function flagsOf(device: NetworkInterface): number {
  const { IFF_UP, IFF_RUNNING, IFF_LOOPBACK, IFF_POINTOPOINT, IFF_BROADCAST } = INVENTED;
  return (
    (device.isUp ? IFF_UP | IFF_RUNNING : 0) |
    (device.isLoopback ? IFF_LOOPBACK : 0) |
    (farEnd(device) === undefined ? 0 : IFF_POINTOPOINT) |
    (broadcastAddress(device) === undefined ? 0 : IFF_BROADCAST)
  );
}

function netmask(device: NetworkInterface): number | undefined {
  const [subnet] = subnetsOf(device);
  return subnet && BROADCAST - (2 ** (32 - subnet.prefix) - 1);
}

type Fields = Omit<InterfaceRequest, 'name'>;

/** A request whose argument is an `ifreq` that names an interface. `answer` gives undefined if it has no such thing. */
function aboutInterface(answer: (device: NetworkInterface, given: Fields) => Fields | undefined): Ioctl {
  return ({ kernel }, given): Outcome<InterfaceRequest> => {
    if (!isObject(given)) return BAD_POINTER;
    const device = kernel.routes.interfaces.find(({ name }) => name === given.name);
    const fields = device && answer(device, given);
    return device && fields ? { name: device.name, ...fields } : INVALID;
  };
}

function addressOfInterface(read: (device: NetworkInterface) => number | undefined): Ioctl {
  return aboutInterface((device) => {
    const address = read(device);
    return address === undefined ? undefined : { address: formatAddress(address) };
  });
}

function configuration({ routes }: SocketKernel): InterfaceRequest[] {
  return routes.interfaces.flatMap((device) =>
    subnetsOf(device).map(({ address }) => ({ name: device.name, address: formatAddress(address) })),
  );
}

const listInterfaces: Ioctl = ({ kernel }, given = {}) => {
  if (!isObject(given)) return BAD_POINTER;
  const room = given.length === undefined ? Infinity : toInt(given.length);
  if (room < 0) return INVALID;
  const requests = configuration(kernel).slice(0, Math.floor(room / IFREQ_SIZE));
  return { length: IFREQ_SIZE * requests.length, requests };
};

const setMetric = aboutInterface((device, { metric }) => {
  if (!Number.isInteger(metric) || toInt(metric) < 0) return undefined;
  metrics.set(device, toInt(metric));
  return { metric };
});

/** EINVAL is the one refusal that the manual lists. */
const notForApplications: Ioctl = () => fail('EINVAL');

const REQUESTS: Readonly<Record<string, Ioctl>> = {
  FIONREAD: socketIoctls.bytesToRead,
  SIOCATMARK: socketIoctls.isAtMark,
  SIOCADDRT: notForApplications,
  SIOCDELRT: notForApplications,
  SIOCGIFADDR: addressOfInterface((device) => subnetsOf(device)[0]?.address),
  SIOCGIFBRDADDR: addressOfInterface(broadcastAddress),
  SIOCGIFDSTADDR: addressOfInterface(farEnd),
  SIOCGIFNETMASK: addressOfInterface(netmask),
  SIOCGIFFLAGS: aboutInterface((device) => ({ flags: flagsOf(device) })),
  SIOCGIFHWADDR: aboutInterface(({ ethernet }) => ({ hwaddr: formatMac(ethernet?.mac ?? 0) })),
  SIOCGIFMETRIC: aboutInterface((device) => ({ metric: metrics.get(device) ?? 0 })),
  SIOCSIFMETRIC: setMetric,
  SIOCGIFMTU: aboutInterface(({ driver }) => ({ mtu: driver.mtu })),
  SIOCGIFCONF: listInterfaces,
  SIOCGIFNUM: ({ kernel }) => configuration(kernel).length,
};

/** FIONBIO and FIOASYNC are the core's. */
export const ioctls = allFrom((request) => manual(request, 'ioctl(), table 3-5'), REQUESTS);
