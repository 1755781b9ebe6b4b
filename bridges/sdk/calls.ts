// What becomes of each call in a compiled program: the library's stub, the machine's function, or nothing.
import type { CallDeclaration, Parameter } from '../../core/abi/c/declarations.js';
import { callsOf } from '../../core/network/spawn.js';
import type { Interface } from '../run/dialect/interface.js';
import { Sys, type SysName } from '../run/machine/numbers.js';
import { FIRST_PLATFORM_CALL, PLATFORM_CALLS, type PlatformCall } from '../run/machine/platform-calls.js';
import { FACILITIES, type Facility } from './facilities.js';

/** A call of the platform's that a header declares. */
export interface OwnCall {
  readonly name: string;
  readonly declaration: CallDeclaration;
  /** What the linker knows it by. The machine's libraries go on with the machine's function of the same name. */
  readonly symbol: string;
  /** Its system call. Without one it is written by hand. */
  readonly number?: number;
}

export interface Calls {
  readonly own: readonly OwnCall[];
  /** The machine's that must neither compile nor link, each with the header that has it. */
  readonly lacking: ReadonlyMap<string, string>;
  readonly lackingFacilities: readonly Facility[];
}

const SAME_AS: Readonly<Record<string, SysName>> = { send: 'sendto', recv: 'recvfrom' };
/** They have no structure of the platform's, so they need a stub only where their error is not Linux's. */
const TRANSFERS = ['read', 'write', 'readv', 'writev'];
const OTHER_HEADERS: Readonly<Record<string, string>> = { fork: 'unistd.h', 'poll.h': 'sys/poll.h' };

/** Programs of the time passed any address without a cast, and an `int` for its length. */
function untyped(declaration: CallDeclaration): CallDeclaration {
  const loosen = (parameter: Parameter): Parameter =>
    typeof parameter === 'string' || !('direction' in parameter)
      ? parameter
      : { ...parameter, type: parameter.type.replace(/(struct sockaddr|socklen_t) \*/, 'void *') };
  const parameters = Object.entries(declaration.parameters).map(([name, parameter]) => [name, loosen(parameter)]);
  return { ...declaration, parameters: Object.fromEntries(parameters) };
}

export function callsFor({ platform, linux, system, abi, errors, isTheMachines }: Interface): Calls {
  const declared = abi.headers.declarations.calls;
  const usual = linux.abi.headers.declarations.calls;
  const modelled = callsOf(platform);
  const has = ({ calls: [first], witness }: Facility): boolean => {
    if (platform.lacks.includes(first)) return false;
    if (isTheMachines || system.borrows?.includes(first)) return true;
    return witness ? witness in platform.abi.numbers : first in modelled && first !== 'sendfile';
  };
  const isTheMachinesCall = (name: string): boolean =>
    name in usual || FACILITIES.some(({ calls }) => calls.includes(name));

  const own = Object.entries(isTheMachines ? {} : declared).flatMap(([name, given]): OwnCall[] => {
    if (platform.lacks.includes(name)) return [];
    const declaration = system.isTraditional ? untyped(given) : given;
    const symbol = isTheMachinesCall(name) ? `polysock_${name}` : name;
    const index = PLATFORM_CALLS.indexOf(name as PlatformCall);
    if (index >= 0) return [{ name, declaration, symbol, number: FIRST_PLATFORM_CALL + index }];
    if (!isTheMachinesCall(name)) return [{ name, declaration, symbol }];
    const isMarked = TRANSFERS.includes(name) ? errors.EWOULDBLOCK !== errors.EAGAIN : given.header === 'sys/socket.h';
    return isMarked ? [{ name, declaration, symbol, number: Sys[SAME_AS[name] ?? name] }] : [];
  });

  const lackingFacilities = FACILITIES.filter((facility) => !has(facility));
  const lacking = new Map(lackingFacilities.flatMap(({ calls, header }) => calls.map((name) => [name, header])));
  for (const name of platform.lacks) {
    const header = OTHER_HEADERS[name] ?? usual[name]?.header;
    if (header) lacking.set(name, OTHER_HEADERS[header] ?? header);
  }
  for (const { name } of own) lacking.delete(name);
  return { own, lacking, lackingFacilities };
}
