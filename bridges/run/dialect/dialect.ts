// The host has Linux's layouts. What a call in the platform's own has in the program's memory is converted here.
import type { Abi } from '../../../core/abi/abi.js';
import { typeOf } from '../../../core/abi/c/declarations.js';
import type { Structure } from '../../../core/abi/c/structure.js';
import { controlLength, controlSpace, decodeControl, encodeControl } from '../../../core/process/marshal/control.js';
import { Mark } from '../machine/platform-calls.js';
import type { Interface } from './interface.js';

/** The options whose structure not every platform lays out as Linux does, by level and name. */
const STRUCTURED_OPTIONS: readonly (readonly [tag: string, levels: string[], names: string[]])[] = [
  ['group_req', ['IPPROTO_IP', 'IPPROTO_IPV6'], ['MCAST_JOIN_GROUP', 'MCAST_LEAVE_GROUP']],
  [
    'group_source_req',
    ['IPPROTO_IP', 'IPPROTO_IPV6'],
    ['MCAST_JOIN_SOURCE_GROUP', 'MCAST_LEAVE_SOURCE_GROUP', 'MCAST_BLOCK_SOURCE', 'MCAST_UNBLOCK_SOURCE'],
  ],
  [
    'ip_mreq_source',
    ['IPPROTO_IP'],
    ['IP_ADD_SOURCE_MEMBERSHIP', 'IP_DROP_SOURCE_MEMBERSHIP', 'IP_BLOCK_SOURCE', 'IP_UNBLOCK_SOURCE'],
  ],
];
const [SOCKADDR_IN_SIZE, SOCKADDR_IN6_SIZE] = [16, 28];

function resized(bytes: Uint8Array, length: number): Uint8Array {
  const copy = new Uint8Array(length);
  copy.set(bytes.subarray(0, length));
  return copy;
}

const structureIn = ({ headers }: Abi, tag: string): Structure => headers.structure(tag as never);

/** The form in which one call has its structures, and gets its errors. */
export class Dialect {
  readonly isLinux: boolean;
  readonly msghdr: Structure;

  constructor(
    readonly abi: Abi,
    private readonly linux: Abi,
    readonly hasAccessRights = false,
  ) {
    this.isLinux = abi === linux;
    this.msghdr = structureIn(abi, hasAccessRights ? 'omsghdr' : 'msghdr');
  }

  get mmsghdr(): Structure {
    return structureIn(this.abi, 'mmsghdr');
  }

  /** An address of the program's, for the host. */
  nameIn(name: Uint8Array): Uint8Array {
    if (this.isLinux || name.length < 2) return name;
    const { sockaddrHasLength, sockaddrIn6Size } = this.abi.layout;
    const family = sockaddrHasLength ? name[1] : name[0] | (name[1] << 8);
    const isPadded = family === this.linux.numbers.AF_INET6 && name.length >= SOCKADDR_IN6_SIZE;
    const converted = resized(name, name.length - (isPadded ? sockaddrIn6Size - SOCKADDR_IN6_SIZE : 0));
    converted.set([family, family >> 8]);
    return converted;
  }

  /**
   * Converts an address of the host's where it lies.
   * @param buffer as much of it as the program has room for
   * @returns the length to report in place of `length`
   */
  nameOut(buffer: Uint8Array, length: number): number {
    if (this.isLinux || length === 0) return length;
    const { sockaddrHasLength, sockaddrIn6Size } = this.abi.layout;
    const { AF_INET, AF_INET6 } = this.linux.numbers;
    const [family] = buffer;
    const whole = family === AF_INET ? SOCKADDR_IN_SIZE : family === AF_INET6 ? sockaddrIn6Size : length;
    if (sockaddrHasLength) buffer.set([whole, family].slice(0, buffer.length));
    return family === AF_INET6 && length === SOCKADDR_IN6_SIZE ? whole : length;
  }

  /** Control messages of the program's, for the host. What is malformed, or has bytes to spare, stays so. */
  controlIn(bytes: Uint8Array): Uint8Array {
    if (this.isLinux) return bytes;
    const messages = decodeControl(this.abi, bytes);
    if (!messages) return new Uint8Array(Math.max(bytes.length, controlLength(this.linux, 0)));
    const spare = messages.reduce((left, { data }) => left - controlSpace(this.abi, data.length), bytes.length);
    const converted = encodeControl(this.linux, messages);
    return resized(converted, converted.length + Math.max(spare, 0));
  }

  /** The value of an option, for the host. */
  optionIn(level: number, number: number, value: Uint8Array): Uint8Array {
    if (this.isLinux) return value;
    const { numbers } = this.linux;
    const [tag] =
      STRUCTURED_OPTIONS.find(
        ([, levels, names]) =>
          levels.some((name) => numbers[name] === level) && names.some((name) => numbers[name] === number),
      ) ?? [];
    if (!tag) return value;
    const [own, usual] = [structureIn(this.abi, tag), structureIn(this.linux, tag)];
    const whole = resized(value, own.size);
    const converted = new Uint8Array(usual.size);
    for (const [name, field] of Object.entries(usual.fields)) {
      const part = own.fields[name].bytesIn(whole);
      const isName = typeOf(own.declaration.fields[name]) === 'struct sockaddr_storage';
      converted.set((isName ? this.nameIn(part) : part).subarray(0, field.size), field.offset);
    }
    return resized(converted, Math.max(0, usual.size + value.length - own.size));
  }
}

/** The dialects that the calls of one run can have. */
export class Dialects {
  private readonly usual: Dialect;
  private readonly marked: Dialect[] = [];

  constructor(readonly platform: Interface) {
    this.usual = new Dialect(platform.linux.abi, platform.linux.abi);
  }

  /** @param first the whole word of a call's first argument */
  of(first: number): Dialect {
    if (first < 2 ** 32) return this.usual;
    const mark = Math.floor(first / 2 ** 32);
    if (mark !== Mark.PLATFORM && mark !== Mark.WITH_ACCESS_RIGHTS) return this.usual;
    const { abi, linux } = this.platform;
    return (this.marked[mark - Mark.PLATFORM] ??= new Dialect(abi, linux.abi, mark === Mark.WITH_ACCESS_RIGHTS));
  }
}
