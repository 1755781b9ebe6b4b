// The mechanisms behind options at the IP and IPv6 levels.
import { NotReproducedError } from '../base/errors.js';
import { fail, Failure, INVALID, type Outcome } from '../base/step.js';
import type { Caller } from '../file/caller.js';
import { decide } from '../quirks/table.js';
import { type Mechanism, mechanism, type OptionFormat, type OptionValues, storedIn } from '../socket/option.js';
import { isSourceRoute, joinOptions, LONGEST_OPTIONS, splitOptions } from '../wire/ipv4-options.js';
import { membership } from './group-options.js';
import { type InetSocket, isInet, type PathMtuMode, type Reporter } from './inet-socket.js';
import { multicastNeedsMembership } from './inet.quirks.js';
import { tosKeepsEcnBits, unknownInterface } from './interface.quirks.js';

// The levels are only reachable on Internet sockets, so these mechanisms need no check of their own.
const stored = storedIn(undefined, (socket: InetSocket) => socket.inet.options);

function inetMechanism<F extends OptionFormat>(
  format: F,
  get: ((socket: InetSocket) => Outcome<OptionValues[F]>) | undefined,
  set?: (socket: InetSocket, value: OptionValues[F], task: Caller) => Outcome<void>,
): Mechanism {
  return mechanism<F, InetSocket>({ format, get, set });
}

const reporterOrder = new WeakMap<Reporter, number>();
let reportersDefined = 0;

/** A flag that has each arriving datagram described in a control message. Messages come in the order of definition. */
export function reporting(reporter: Reporter): Mechanism {
  reporterOrder.set(reporter, reportersDefined++);
  const rank = (each: Reporter): number => reporterOrder.get(each) ?? 0;
  return mechanism({
    format: 'flag',
    get: (socket) => isInet(socket) && socket.inet.options.reporters.includes(reporter),
    set(socket, isOn) {
      if (!isInet(socket)) return;
      const others = socket.inet.options.reporters.filter((other) => other !== reporter);
      socket.inet.options.reporters = isOn ? [...others, reporter].sort((a, b) => rank(a) - rank(b)) : others;
    },
  });
}

/** One flag for both versions of IP. Clearing it leaves the socket in the mode `cleared`. */
export function dontFragment(cleared: PathMtuMode): Mechanism {
  return inetMechanism(
    'flag',
    ({ inet }) => inet.options.pathMtuMode4 === 'enforce',
    ({ inet: { options } }, isOn) => void (options.pathMtuMode4 = options.pathMtuMode6 = isOn ? 'enforce' : cleared),
  );
}

const ECN_BITS = 3;
/** IFNAMSIZ, less the terminator. */
const LONGEST_DEVICE_NAME = 15;

export const ipOptions = {
  includesHeader: stored.flag('includesHeader'),
  bindsAnywhere: stored.flag('bindsAnywhere'),
  defersPort: stored.flag('defersPort'),
  multicastLoop: stored.flag('multicastLoop'),
  join: membership('membership', 'join'),
  leave: membership('membership', 'leave'),
  join6: membership('membership6', 'join'),
  leave6: membership('membership6', 'leave'),
  forbidsFragments6: stored.flag('forbidsFragments6'),
  /** SO_BINDTODEVICE. It is a socket-level option, so other families see it too. */
  boundDevice: mechanism({
    format: 'bytes',
    get(socket) {
      const name = isInet(socket) ? socket.inet.options.boundDevice?.name : undefined;
      return new TextEncoder().encode(name === undefined ? '' : `${name}\0`);
    },
    set(socket, bytes, task) {
      const [name] = new TextDecoder().decode(bytes.subarray(0, LONGEST_DEVICE_NAME)).split('\0');
      const device = socket.kernel.routes.interfaces.find((each) => each.name === name);
      if (name !== '' && !device) return fail('ENODEV');
      if (!isInet(socket)) return undefined;
      const { options } = socket.inet;
      return options.boundDevice && task.uid !== 0 ? fail('EPERM') : void (options.boundDevice = device);
    },
  }),
  /** IP_MULTICAST_ALL. */
  hearsAllGroups4: inetMechanism(
    'flag',
    ({ kernel, inet: { isV6, options } }) =>
      isV6 ? options.hearsAllMappedGroups : (options.hearsAllGroups ?? !kernel.ask(multicastNeedsMembership)),
    ({ inet }, isOn) => void (inet.options[inet.isV6 ? 'hearsAllMappedGroups' : 'hearsAllGroups'] = isOn),
  ),
  hearsAllGroups: inetMechanism(
    'flag',
    ({ kernel, inet }) => inet.options.hearsAllGroups ?? !kernel.ask(multicastNeedsMembership),
    ({ inet }, isOn) => void (inet.options.hearsAllGroups = isOn),
  ),
  ttl: inetMechanism(
    'int',
    ({ inet }) => inet.ttl,
    ({ inet }, ttl) => (ttl === 0 ? INVALID : void (inet.options.ttl = Math.max(0, ttl))),
  ),
  hopLimit: inetMechanism(
    'int',
    ({ inet }) => inet.hopLimit,
    ({ inet }, limit) => void (inet.options.hopLimit = limit),
  ),
  multicastTtl: inetMechanism(
    'int',
    ({ inet }) => inet.options.multicastTtl,
    ({ inet }, ttl) => void (inet.options.multicastTtl = ttl < 0 ? 1 : ttl),
  ),
  tos: inetMechanism(
    'int',
    ({ inet }) => inet.options.tos,
    ({ kernel, inet, kind }, tos) => {
      const losesBits = kind.type === 'SOCK_STREAM' && tos & ECN_BITS && !kernel.ask(tosKeepsEcnBits);
      inet.options.tos = tos & (losesBits ? 0xff & ~ECN_BITS : 0xff);
    },
  ),
  trafficClass: inetMechanism(
    'int',
    ({ inet }) => inet.options.trafficClass,
    ({ inet }, value) => void (inet.options.trafficClass = Math.max(0, value)),
  ),
  v6Only: inetMechanism(
    'flag',
    ({ inet }) => inet.options.v6Only,
    ({ inet }, isOn) => (inet.binding ? INVALID : void (inet.options.v6Only = isOn)),
  ),
  headerOptions: inetMechanism(
    'bytes',
    ({ inet }) => inet.options.headerOptions.slice(),
    ({ kernel, inet }, bytes) => {
      const options = bytes.length <= LONGEST_OPTIONS ? splitOptions(bytes) : undefined;
      if (!options) return INVALID;
      if (options.some(isSourceRoute)) {
        throw new NotReproducedError('A source route in IP_OPTIONS', kernel.personality.name);
      }
      inet.options.headerOptions = joinOptions([bytes]);
      return undefined;
    },
  ),
  multicastAddress: inetMechanism(
    'address',
    ({ inet }) => Number(inet.options.multicastAddress),
    ({ kernel, inet }, address) => {
      const device = kernel.routes.ownerOf(address);
      if (address !== 0 && !device) return fail('EADDRNOTAVAIL');
      inet.options.multicastAddress = address;
      inet.options.multicastDevice = device;
      return undefined;
    },
  ),
  multicastIndex: inetMechanism(
    'int',
    ({ inet }) => inet.options.multicastDevice?.index ?? 0,
    ({ kernel, inet }, index) => {
      const device = kernel.routes.byIndex(index);
      if (index !== 0 && !device) return decide(kernel, unknownInterface['multicast-if']);
      return void (inet.options.multicastDevice = device);
    },
  ),
  pathMtu: inetMechanism('int', ({ inet, phase }) => {
    const path = phase !== 'unconnected' && phase !== 'listening' ? inet.route(inet.remoteAddress) : fail('ENOTCONN');
    return path instanceof Failure ? path : path.mtu;
  }),
};
