// IP_MSFILTER and MCAST_MSFILTER, which set and read a whole filter (ip(7)). glibc's `setsourcefilter` rests on them.
import type { Abi } from '../../../core/abi/abi.js';
import { fail, Failure, INVALID, type Outcome } from '../../../core/base/step.js';
import type { JoinedGroup } from '../../../core/inet/groups.js';
import type { InetSocket } from '../../../core/inet/inet-socket.js';
import type { OptionBinding } from '../../../core/kernel/parts.js';
import { readStored, writeStored } from '../../../core/process/marshal/group-request.js';
import { type Mechanism, mechanism, type Membership } from '../../../core/socket/option.js';
import { type IpAddress, isMulticast, isV4, writeAddress } from '../../../core/wire/address.js';
import { read32 } from '../../../core/wire/fields.js';
import { linuxHeaders } from '../abi/headers.js';
import { INET_CONSTANTS } from '../abi/inet.js';

const { MCAST_EXCLUDE, MCAST_INCLUDE } = INET_CONSTANTS;
const NOT_THERE = fail('EADDRNOTAVAIL');

interface Count {
  get(bytes: Uint8Array): number;
  set(bytes: Uint8Array, at: number, value: number): void;
}

/** One of the two structures: a head, and then the sources. */
interface Form {
  readonly isV4: boolean;
  readonly mode: Count;
  readonly count: Count;
  readonly listAt: number;
  readonly sourceSize: number;
  /** Undefined if the group is of another family. */
  requestIn(abi: Abi, bytes: Uint8Array): Membership | undefined;
  readSource(abi: Abi, bytes: Uint8Array, at: number): IpAddress | undefined;
  writeSource(abi: Abi, bytes: Uint8Array, at: number, source: IpAddress): void;
  /** The membership that is to be read. */
  find(socket: InetSocket, request: Membership): Outcome<JoinedGroup | undefined>;
}

function byAddress(): Form {
  const { imsf_multiaddr, imsf_interface, imsf_fmode, imsf_numsrc, imsf_slist } =
    linuxHeaders.structure('ip_msfilter').fields;
  return {
    isV4: true,
    mode: imsf_fmode,
    count: imsf_numsrc,
    listAt: imsf_slist.offset,
    sourceSize: imsf_slist.size,
    requestIn: (_abi, bytes) => ({
      group: read32(bytes, imsf_multiaddr.offset),
      via: read32(bytes, imsf_interface.offset),
      index: 0,
    }),
    readSource: (_abi, bytes, at) => read32(bytes, at),
    writeSource: (_abi, bytes, at, source) => writeAddress(bytes, at, source),
    find({ inet }, request) {
      const device = inet.interfaceFor(request);
      return device instanceof Failure ? device : inet.groups?.find(request.group, device);
    },
  };
}

function byIndex(family: 'AF_INET' | 'AF_INET6'): Form {
  const { gf_interface, gf_group, gf_fmode, gf_numsrc, gf_slist } = linuxHeaders.structure('group_filter').fields;
  const readSource: Form['readSource'] = (abi, bytes, at) => {
    const stored = readStored(abi, bytes, at);
    return stored.family === family ? stored.address : undefined;
  };
  return {
    isV4: family === 'AF_INET',
    mode: gf_fmode,
    count: gf_numsrc,
    listAt: gf_slist.offset,
    sourceSize: gf_slist.size,
    requestIn(abi, bytes) {
      const group = readSource(abi, bytes, gf_group.offset);
      return group === undefined ? undefined : { group, via: 0, index: gf_interface.get(bytes) };
    },
    readSource,
    writeSource: writeStored,
    find({ kernel, inet }, { group, index }) {
      const device = kernel.routes.byIndex(index);
      return device && inet.groups?.find(group, device);
    },
  };
}

function setFilter(form: Form, socket: InetSocket, bytes: Uint8Array): Outcome<void> {
  const { kernel, inet } = socket;
  if (bytes.length < form.listAt) return INVALID;
  const [mode, count] = [form.mode.get(bytes), form.count.get(bytes)];
  if (count > inet.joinedGroups.mostSources(form.isV4 ? 0 : 0n)) return fail('ENOBUFS');
  if (bytes.length < form.listAt + count * form.sourceSize) return INVALID;
  const request = form.requestIn(kernel.abi, bytes);
  const sources = Array.from({ length: count }, (_, index) =>
    form.readSource(kernel.abi, bytes, form.listAt + index * form.sourceSize),
  );
  if (!request || !sources.every((source) => source !== undefined)) return form.isV4 ? NOT_THERE : INVALID;
  if (!isMulticast(request.group) || (mode !== MCAST_INCLUDE && mode !== MCAST_EXCLUDE)) return INVALID;
  const device = inet.interfaceFor(request);
  if (device instanceof Failure) return device;
  if (mode === MCAST_INCLUDE && count === 0) return inet.joinedGroups.leave(device, request.group);
  const joined = namesInterface(request) ? inet.joinedGroups.find(request.group, device) : undefined;
  if (!joined) return INVALID;
  joined.mode = mode === MCAST_INCLUDE ? 'include' : 'exclude';
  joined.sources = new Set(sources);
  joined.hasList = count > 0;
  return undefined;
}

/** IPv6 looks a membership up by the very index that it was given. */
const namesInterface = ({ group, index }: Membership): boolean => isV4(group) || index !== 0;

/** The program's buffer names the group, and says for how many sources it has room. */
function getFilter(form: Form, socket: InetSocket, given: Uint8Array | undefined): Outcome<Uint8Array> {
  const { abi } = socket.kernel;
  if (!given || given.length < form.listAt) return INVALID;
  const request = form.requestIn(abi, given);
  if (!request) return form.isV4 ? INVALID : NOT_THERE;
  const joined = isMulticast(request.group) ? (form.find(socket, request) ?? NOT_THERE) : INVALID;
  if (joined instanceof Failure) return joined;
  const sources = [...joined.sources].slice(0, form.count.get(given));
  const bytes = new Uint8Array(form.listAt + sources.length * form.sourceSize);
  bytes.set(given.subarray(0, form.listAt));
  form.mode.set(bytes, 0, joined.mode === 'include' ? MCAST_INCLUDE : MCAST_EXCLUDE);
  form.count.set(bytes, 0, joined.sources.size);
  sources.forEach((source, index) => form.writeSource(abi, bytes, form.listAt + index * form.sourceSize, source));
  return bytes;
}

function wholeFilter(form: () => Form): Mechanism {
  return mechanism<'bytes', InetSocket>({
    format: 'bytes',
    get: (socket, given) => getFilter(form(), socket, given),
    set: (socket, bytes) => setFilter(form(), socket, bytes),
  });
}

export const FILTER_OPTIONS: Readonly<Record<string, OptionBinding>> = {
  IP_MSFILTER: { level: 'IPPROTO_IP', mechanism: wholeFilter(byAddress) },
  MCAST_MSFILTER: {
    level: 'IPPROTO_IP',
    mechanism: wholeFilter(() => byIndex('AF_INET')),
    alsoAt: { level: 'IPPROTO_IPV6', mechanism: wholeFilter(() => byIndex('AF_INET6')) },
  },
};
