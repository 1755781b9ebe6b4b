// RFC 3493 section 6.1, with a question wherever C libraries differ.
import ipaddr from 'ipaddr.js';
import { NotReproducedError } from '../../../core/base/errors.js';
import { fail, Failure, mapStep, type Outcome, type Step } from '../../../core/base/step.js';
import type { Kernel } from '../../../core/kernel/kernel.js';
import {
  formatAddress,
  type IpAddress,
  isLinkScoped,
  isLoopback,
  isV4,
  LOOPBACK_V4,
  LOOPBACK_V6,
  parseAddress,
  toV6,
  unmap,
} from '../../../core/wire/address.js';
import { parseDotted } from '../library/dot-notation.js';
import * as quirks from './address-info.quirks.js';
import type { AddressInfo } from './api.js';
import { type Directory, NO_NAME } from './directory.js';
import { type Kind, KINDS } from './socket-kinds.js';

export interface Hints {
  readonly flags: number;
  readonly family: number;
  readonly socktype: number;
  readonly protocol: number;
  /** Whether any field is set that only results have. */
  readonly hasOthers: boolean;
}

interface Found {
  readonly name: string | null;
  readonly addresses: readonly IpAddress[];
  readonly scopeId?: number;
}

const FLAGS = ['PASSIVE', 'CANONNAME', 'NUMERICHOST', 'NUMERICSERV', 'ADDRCONFIG', 'V4MAPPED', 'ALL'];
const LARGEST_PORT = 0xffff;

function refuseHints(kernel: Kernel, node: string | null, { flags, family, hasOthers }: Hints): Failure | undefined {
  const { numbers } = kernel.abi;
  if (hasOthers && kernel.ask(quirks.unusedHints) !== 'ignored') return fail('EAI_BADHINTS', quirks.unusedHints);
  const unknown = FLAGS.reduce((rest, name) => rest & ~numbers[`AI_${name}`], flags);
  if (unknown && kernel.ask(quirks.unknownFlags) !== 'ignored') return fail('EAI_BADFLAGS', quirks.unknownFlags);
  if (flags & numbers.AI_CANONNAME && node === null && kernel.ask(quirks.canonnameWithoutNode) === 'EAI_BADFLAGS') {
    return fail('EAI_BADFLAGS', quirks.canonnameWithoutNode);
  }
  if (family === numbers.AF_UNIX && node?.startsWith('/')) {
    throw new NotReproducedError('getaddrinfo for AF_UNIX', kernel.personality.name);
  }
  return [0, numbers.AF_INET, numbers.AF_INET6].includes(family) ? undefined : fail('EAI_FAMILY');
}

function kindsFor(kernel: Kernel, directory: Directory, text: string | null, hints: Hints): Outcome<Kind[]> {
  const { numbers } = kernel.abi;
  const unknownService = (): Failure => fail(kernel.ask(quirks.unknownService), quirks.unknownService);
  const isNumeric = (hints.flags & numbers.AI_NUMERICSERV) !== 0;
  let service: number | string | null = text;
  if (text === '' && kernel.ask(quirks.emptyService) === 'port-0') service = null;
  else if (text !== null && /^\d+$/.test(text)) {
    const fits = Number(text) <= LARGEST_PORT || kernel.ask(quirks.portRange) === 'wraps';
    // 65536 divides 10 ** 16, so no earlier digit counts.
    if (fits) service = Number(BigInt.asUintN(16, BigInt(text.slice(-16))));
  } else if (text !== null && isNumeric) return NO_NAME;
  return KINDS[kernel.ask(quirks.socketKinds)]({ ...hints, numbers, directory, service, isNumeric, unknownService });
}

/** Undefined for a name. */
function parseNumeric(kernel: Kernel, node: string): Outcome<{ address: IpAddress; scopeId?: number } | undefined> {
  const v4 = parseDotted(node);
  if (v4 !== undefined) return { address: v4 };
  const [text, zone] = node.split(/%(.*)/s);
  if (!ipaddr.IPv6.isValid(text)) return undefined;
  const address = toV6(parseAddress(text));
  if (zone === undefined) return { address };
  const scopeId = /^\d+$/.test(zone) ? Number(zone) : kernel.routes.interfaces.find(({ name }) => name === zone)?.index;
  return scopeId === undefined || scopeId >= 2 ** 32 ? NO_NAME : { address, scopeId };
}

function inFamily(kernel: Kernel, address: IpAddress, { family, flags }: Hints): Outcome<IpAddress> {
  const { AF_INET, AF_INET6, AI_V4MAPPED } = kernel.abi.numbers;
  if (family !== (isV4(address) ? AF_INET6 : AF_INET)) return address;
  if (isV4(address) && flags & AI_V4MAPPED) return toV6(address);
  const rule = kernel.ask(quirks.otherFamily);
  if (rule !== 'EAI_NONAME' && !isV4(address) && isV4(unmap(address))) return unmap(address);
  if (rule === 'gives-IPv4') return isV4(address) ? address : fail('EAI_NONAME', quirks.otherFamily);
  return fail(rule, quirks.otherFamily);
}

function ownAddresses(kernel: Kernel, { family, flags }: Hints): Found {
  const { AF_INET, AF_INET6, AI_PASSIVE, AI_CANONNAME } = kernel.abi.numbers;
  const both = flags & AI_PASSIVE ? [0n, 0] : [LOOPBACK_V6, LOOPBACK_V4];
  if (flags & AI_PASSIVE && family === 0 && kernel.ask(quirks.wildcardOrder) === 'IPv4') both.reverse();
  const isNamed = flags & AI_CANONNAME && kernel.ask(quirks.canonnameWithoutNode) === 'localhost';
  const addresses = both.filter((address) => family !== (isV4(address) ? AF_INET6 : AF_INET));
  return { name: isNamed ? 'localhost' : null, addresses };
}

/** With AI_ADDRCONFIG, a host that has outside addresses of one family alone asks only for that. */
function familyInUse({ routes, abi }: Kernel): number {
  const isOutside = (address?: IpAddress): boolean =>
    address !== undefined && !isLoopback(address) && !isLinkScoped(address);
  const [v4, v6] = [true, false].map((wantsV4) => isOutside(routes.primaryAddress(wantsV4)));
  return v4 === v6 ? 0 : v4 ? abi.numbers.AF_INET : abi.numbers.AF_INET6;
}

function lookUp(kernel: Kernel, directory: Directory, node: string, { family: asked, flags }: Hints): Step<Found> {
  const { AF_INET, AF_INET6, AI_ADDRCONFIG, AI_V4MAPPED, AI_ALL } = kernel.abi.numbers;
  const family = asked || (flags & AI_ADDRCONFIG && familyInUse(kernel));
  const maps = asked === AF_INET6 && (flags & AI_V4MAPPED) !== 0;
  const wanted = (address: IpAddress): boolean => (isV4(address) ? family !== AF_INET6 || maps : family !== AF_INET);
  return mapStep(directory.host(node, wanted), ({ name, addresses }) => {
    const [v4, v6] = [addresses.filter(isV4), addresses.filter((address) => !isV4(address))];
    if (maps) return { name, addresses: [...v6, ...(v6.length === 0 || flags & AI_ALL ? v4.map(toV6) : [])] };
    // RFC 6724 section 6: rule 1 puts what cannot be reached last, and rule 6 prefers IPv6.
    const isCutOff = (address: IpAddress): number => Number(kernel.routes.find(address) instanceof Failure);
    return { name, addresses: [...v6, ...v4].sort((a, b) => isCutOff(a) - isCutOff(b)) };
  });
}

function addressesOf(kernel: Kernel, directory: Directory, node: string | null, hints: Hints): Step<Found> {
  if (node === null) return ownAddresses(kernel, hints);
  const { AI_NUMERICHOST, AI_CANONNAME } = kernel.abi.numbers;
  const numeric = parseNumeric(kernel, node);
  if (numeric instanceof Failure) return numeric;
  if (!numeric) return hints.flags & AI_NUMERICHOST ? NO_NAME : lookUp(kernel, directory, node, hints);
  const address = inFamily(kernel, numeric.address, hints);
  if (address instanceof Failure) return address;
  const isNamed = hints.flags & AI_CANONNAME && kernel.ask(quirks.numericCanonname);
  return { name: isNamed ? node : null, addresses: [address], scopeId: numeric.scopeId };
}

function orNull(kernel: Kernel, text: string | null): string | null {
  if (text !== '' && text !== '*') return text;
  return kernel.ask(quirks.nullText) === (text ? 'asterisk' : 'empty') ? null : text;
}

export function addressInfo(
  kernel: Kernel,
  directory: Directory,
  [givenNode, givenService]: readonly (string | null)[],
  given: Hints,
): Step<AddressInfo[]> {
  const { AF_INET, AF_INET6, AI_V4MAPPED, AI_V4MAPPED_CFG, AI_ADDRCONFIG, AI_CANONNAME } = kernel.abi.numbers;
  const [node, service] = [orNull(kernel, givenNode), orNull(kernel, givenService)];
  if (node === null && service === null) return NO_NAME;
  const refusal = refuseHints(kernel, node, given);
  if (refusal) return refusal;
  const implied = given.flags === 0 && kernel.ask(quirks.defaultFlags) ? AI_V4MAPPED | AI_ADDRCONFIG : 0;
  const hints = { ...given, flags: given.flags | implied | (given.flags & AI_V4MAPPED_CFG && AI_V4MAPPED) };
  const kinds = kindsFor(kernel, directory, service, hints);
  if (kinds instanceof Failure) return kinds;

  return mapStep(addressesOf(kernel, directory, node, hints), ({ name, addresses, scopeId }) => {
    const results = addresses.flatMap((address) =>
      kinds.map(({ socktype, protocol, port }): AddressInfo => {
        const addr = { address: formatAddress(address), port, ...(scopeId ? { scopeId } : {}) };
        return { family: isV4(address) ? AF_INET : AF_INET6, socktype, protocol, addr, canonname: null };
      }),
    );
    if (results.length === 0) return NO_NAME;
    if (hints.flags & AI_CANONNAME) results[0].canonname = name;
    return results;
  });
}
