// RFC 3493 section 6.2, with a question wherever C libraries differ.
import { NotReproducedError } from '../../../core/base/errors.js';
import { fail, Failure, type Outcome, type Step, whenDone } from '../../../core/base/step.js';
import type { Kernel } from '../../../core/kernel/kernel.js';
import { SOCKADDR_IN_SIZE, type SocketName } from '../../../core/socket/name.js';
import { formatAddress, isLinkScoped, unmap } from '../../../core/wire/address.js';
import * as quirks from './address-info.quirks.js';
import type { NameInfo } from './api.js';
import type { Directory } from './directory.js';

/** The sizes of the two buffers; 0 for none. */
export interface Room {
  readonly host: number;
  readonly service: number;
}

const FLAGS = ['NOFQDN', 'NUMERICHOST', 'NAMEREQD', 'NUMERICSERV', 'DGRAM', 'WITHSCOPEID'];
const encoder = new TextEncoder();

function refuseAddress(kernel: Kernel, name: SocketName | undefined, size: number): Failure | undefined {
  if (name?.family === 'AF_UNIX') throw new NotReproducedError('getnameinfo for AF_UNIX', kernel.personality.name);
  if (!name?.family.startsWith('AF_INET')) return fail('EAI_FAMILY');
  const excess = name.length - (name.family === 'AF_INET' ? SOCKADDR_IN_SIZE : size);
  const rule = excess === 0 ? 'any' : kernel.ask(quirks.nameAddressLength);
  if (rule === 'exactly-its-size') return fail('EAI_FAIL', quirks.nameAddressLength);
  return rule === 'at-least-its-size' && excess < 0 ? fail('EAI_FAMILY', quirks.nameAddressLength) : undefined;
}

function fitted(kernel: Kernel, text: string, room: number, isAddress = false): Outcome<string> {
  if (encoder.encode(text).length < room) return text;
  const rule = kernel.ask(quirks.nameShortBuffer);
  return fail(
    rule !== 'EAI_SYSTEM-for-an-address' ? rule : isAddress ? 'EAI_SYSTEM' : 'EAI_OVERFLOW',
    quirks.nameShortBuffer,
  );
}

/** RFC 4007 section 11. */
function addressText({ routes, abi }: Kernel, { address, scopeId }: SocketName, flags: number): string {
  if (scopeId === 0) return formatAddress(address);
  const isNamed = isLinkScoped(address) && !(flags & abi.numbers.NI_NUMERICSCOPE);
  return `${formatAddress(address)}%${(isNamed && routes.byIndex(scopeId)?.name) || scopeId}`;
}

function hostOf(kernel: Kernel, directory: Directory, name: SocketName, flags: number, room: number): Step<string> {
  const { NI_NUMERICHOST, NI_NAMEREQD } = kernel.abi.numbers;
  const numeric = (): Outcome<string> => fitted(kernel, addressText(kernel, name, flags), room, true);
  if (flags & NI_NUMERICHOST) {
    const isRefused = flags & NI_NAMEREQD && kernel.ask(quirks.nameRequiredNumeric) === 'EAI_NONAME';
    return isRefused ? fail('EAI_NONAME', quirks.nameRequiredNumeric) : numeric();
  }
  return whenDone(directory.nameOf(unmap(name.address)), (found) => {
    if (found instanceof Failure) return flags & NI_NAMEREQD ? found : numeric();
    return fitted(kernel, found, room);
  });
}

/** @param v6Size the size of the caller's `sockaddr_in6` */
export function nameInfo(
  kernel: Kernel,
  directory: Directory,
  name: SocketName | undefined,
  flags: number,
  room: Room,
  v6Size = kernel.abi.layout.sockaddrIn6Size,
): Step<NameInfo> {
  const { numbers } = kernel.abi;
  if (room.host === 0 && room.service === 0 && kernel.ask(quirks.nameNothingWanted) === 'EAI_FAIL') {
    return fail('EAI_FAIL', quirks.nameNothingWanted);
  }
  const unknown = FLAGS.reduce((rest, flag) => rest & ~numbers[`NI_${flag}`], flags);
  if (unknown && kernel.ask(quirks.nameUnknownFlags) !== 'ignored')
    return fail('EAI_BADFLAGS', quirks.nameUnknownFlags);
  const refusal = refuseAddress(kernel, name, v6Size);
  if (refusal || !name) return refusal as Failure;

  const finish = (host: Outcome<string | null>): Outcome<NameInfo> => {
    if (host instanceof Failure) return host;
    if (room.service === 0) return { host, service: null };
    const protocol = flags & numbers.NI_DGRAM ? 'udp' : 'tcp';
    const known = flags & numbers.NI_NUMERICSERV ? undefined : directory.service(name.port, protocol);
    const service = fitted(kernel, known?.name ?? String(name.port), room.service);
    return service instanceof Failure ? service : { host, service };
  };
  return room.host === 0 ? finish(null) : whenDone(hostOf(kernel, directory, name, flags, room.host), finish);
}
