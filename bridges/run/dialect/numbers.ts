// The numbers of a program that is compiled as a platform. It shares a process with the machine's libraries, so a name
// that Linux has keeps Linux's number, and any other gets one that means nothing to Linux.
import type { Numbers } from '../../../core/abi/abi.js';
import { UsageError } from '../../../core/base/errors.js';
import type { Personality } from '../../../core/kernel/personality.js';
import { SOCKET_REQUEST } from '../machine/numbers.js';
import { OWN_COMMAND } from '../machine/platform-calls.js';

/** These belong to files, logs, look-ups and interfaces, which stay the machine's. */
const THE_MACHINES =
  /^(O_|FD_|F_(?![GS]ETNOSIGPIPE)|FN[DO]|FASYNC|LOG_|IFF_|IFNAMSIZ|EPOLL|MBUF_|TIOC|PATH_MAX|MAXHOSTNAMELEN|IPTOS_|HOST_NOT_FOUND|TRY_AGAIN|NO_(RECOVERY|DATA|ADDRESS))/;

export const isTheMachinesConstant = (name: string): boolean => THE_MACHINES.test(name);

/** Sizes and the values of options. They have the prefix of something that a call selects by, and select nothing. */
const QUANTITY =
  /^(SO_TS_(?!CLOCK$)|IP(V6)?_(DEFAULT|MAX|MIN|PORTRANGE|PMTUDISC|RTHDR)_|IP_(RF|DF|MF|OFFMASK|MAXPACKET|MSS)$|TCP_(MAX_|(MIN)?MSS$|MAX(WIN|HLEN|OLEN|BURST)$|\w+_LEN$|\w*NAME\w*_MAX$|REUSPORT_LB_NUMA_)|MSG_\w*IOVLEN$|SOCK_MAXADDRLEN$|MCAST_(IN|EX)CLUDE$|POLLSTANDARD$)/;

/** Names that one argument chooses among. */
interface Space {
  readonly pattern: RegExp;
  /** Numbers that Linux does not use, the best first. @param own the platform's number */
  free(own: number): Iterable<number>;
}

function* from(first: number, step = 1, last = 2 ** 31 - 1): Iterable<number> {
  for (let number = first; number <= last; number += step) yield number;
}

/** A family must fit in the byte beside `sa_len`. */
function* asFamily(own: number): Iterable<number> {
  yield own >= 64 && own <= 0xff ? own : 128 + (own & 0x3f);
  yield* from(64, 1, 0xff);
}

const bits = (...places: number[]): Space['free'] => {
  const numbers = places.map((place) => 2 ** place);
  return () => numbers;
};
const asOption: Space['free'] = (own) => from(0x7000_0000 + (own & 0xff_ffff));
const asRequest: Space['free'] = (own) => from((own & 0x7fff) * 0x1_0000 + SOCKET_REQUEST.TYPE + 0xdf, 0x1_0000);

const OTHER_OPTIONS: Space = { pattern: /^LOCAL_/, free: asOption };
const REQUESTS: Space = { pattern: /^(FIO|SIOC|I_)/, free: asRequest };
const SPACES: readonly Space[] = [
  { pattern: /^[AP]F_/, free: asFamily },
  { pattern: /^SOCK_(CLOEXEC|NONBLOCK|NDELAY|CLOFORK)$/, free: bits(24, 25, 26, 27) },
  { pattern: /^SOCK_/, free: () => [7, 8, 9, 11, 12, 13, 14, 15] },
  { pattern: /^MSG_/, free: bits(17, 19, 20, 21, 22, 23, 24, 25, 27, 28) },
  { pattern: /^POLL/, free: bits(11, 14, 15, 10, 12) },
  { pattern: /^F_/, free: (own) => from(OWN_COMMAND.TYPE + (own & 0xfff)) },
  ...[/^SO_/, /^SCM_/, /^IP_/, /^IPV6_/, /^MCAST_/, /^TCP_/, /^UDP_/].map((pattern) => ({ pattern, free: asOption })),
  OTHER_OPTIONS,
  REQUESTS,
];

/** Linux has these names for something else: to it, AF_ROUTE is netlink. */
const FALSE_FRIENDS = ['AF_ROUTE', 'PF_ROUTE'];
/** Linux keeps a socket's flags where others have bits of its type. */
const FIXED: Numbers = { SOCK_TYPE_MASK: 0xf };

/** Linux gives each the number of the other, which a platform need not. */
const TWIN_ERRORS: Readonly<Record<string, string>> = {
  EWOULDBLOCK: 'EAGAIN',
  ENOTSUP: 'EOPNOTSUPP',
  EDEADLOCK: 'EDEADLK',
};
/** Above Linux's, with room below the 4,096 that a system call can fail with. */
const OWN_ERRORS = { FIRST: 1000, COUNT: 3000 };

export function compiledErrors(platform: Personality, linux: Personality): Numbers {
  const [own, usual] = [platform.abi.definition.errno, linux.abi.definition.errno];
  const isShared = (name: string): boolean =>
    name in usual && !(TWIN_ERRORS[name] in own && own[TWIN_ERRORS[name]] !== own[name]);
  const shared = new Map(Object.keys(own).flatMap((name) => (isShared(name) ? [[own[name], usual[name]]] : [])));
  const numberOf = (name: string): number =>
    isShared(name) ? usual[name] : (shared.get(own[name]) ?? OWN_ERRORS.FIRST + Math.abs(own[name] % OWN_ERRORS.COUNT));
  return Object.fromEntries(Object.keys(own).map((name) => [name, numberOf(name)]));
}

/** Leaves out what stays the machine's. */
export function compiledConstants(platform: Personality, linux: Personality, errors: Numbers): Numbers {
  const [own, usual] = [platform.abi.definition.constants, linux.abi.numbers];
  const isLinux = platform.abi.definition.system?.name === linux.abi.definition.system?.name;
  const isShared = (name: string): boolean => name in usual && (isLinux || !FALSE_FRIENDS.includes(name));
  const spaceOf = (name: string): Space | undefined => {
    if (name in platform.ioctls) return REQUESTS;
    const isOption = name in platform.options || name in platform.controls;
    if (!isOption && (QUANTITY.test(name) || name in FIXED)) return undefined;
    return SPACES.find(({ pattern }) => pattern.test(name)) ?? (isOption ? OTHER_OPTIONS : undefined);
  };

  const numbers: Record<string, number> = {};
  /** What each of the platform's numbers has become, so that two names for one thing stay so. */
  const chosen = new Map<Space, Map<number, number>>(SPACES.map((space) => [space, new Map()]));
  const unshared: [string, Space][] = [];
  for (const name in own) {
    if (isTheMachinesConstant(name)) continue;
    const space = spaceOf(name);
    const isLevel = name.startsWith('SOL_') && isShared(name);
    if (!space) numbers[name] = isLevel ? usual[name] : (FIXED[name] ?? oldErrorName(name, errors) ?? own[name]);
    else if (!isShared(name)) unshared.push([name, space]);
    else chosen.get(space)?.set(own[name], (numbers[name] = usual[name]));
  }
  for (const [name, space] of unshared) {
    const known = chosen.get(space) as Map<number, number>;
    const number = known.get(own[name]) ?? firstUnused(space.free(own[name]), known);
    if (number === undefined)
      throw new UsageError(`${platform.name} has more names like ${name} than a program has room for.`);
    known.set(own[name], (numbers[name] = number));
  }
  return numbers;
}

function firstUnused(candidates: Iterable<number>, known: ReadonlyMap<number, number>): number | undefined {
  const used = [...known.values()];
  for (const number of candidates) if (!used.includes(number)) return number;
  return undefined;
}

/** ESFAULT for EFAULT, and ESMAX for the highest. */
function oldErrorName(name: string, errors: Numbers): number | undefined {
  if (!name.startsWith('ES')) return undefined;
  return name === 'ESMAX' ? Math.max(...Object.values(errors)) : errors[`E${name.slice(2)}`];
}
