// A platform's socket interface as it is on this machine: what `polysock cc` writes into headers, and the supervisor reads.
import { Abi, type Layout, type Numbers } from '../../../core/abi/abi.js';
import {
  amend,
  bytes,
  type CType,
  type Declarations,
  link,
  struct,
  type StructureDeclaration,
  typeOf,
} from '../../../core/abi/c/declarations.js';
import { Headers } from '../../../core/abi/c/headers.js';
import { messageStart, posix } from '../../../core/abi/c/posix.js';
import type { System } from '../../../core/abi/c/system.js';
import type { Personality } from '../../../core/kernel/personality.js';
import { msghdrFlavour } from '../../../core/process/control.quirks.js';
import { compiledConstants, compiledErrors } from './numbers.js';

/** The machine's libraries take these too, so a program has the machine's. */
// prettier-ignore
export const MACHINE_TYPES = [
  'size_t', 'ssize_t', 'intptr_t', 'uintptr_t', 'time_t', 'suseconds_t', 'pid_t', 'uid_t', 'gid_t', 'mode_t', 'nfds_t',
  'off_t', 'loff_t', 'sigset_t',
];
// prettier-ignore
export const MACHINE_STRUCTURES = [
  'timeval', 'timespec', 'itimerspec', 'iovec', 'pollfd', 'epoll_data', 'epoll_event', 'ifreq', 'addrinfo', 'stat',
];

/** What goes into the header's `struct msghdr`. With `either`, a program chooses by asking for X/Open. */
export type MessageFlavour = 'msg_control' | 'msg_accrights' | 'either';

export class Interface {
  readonly system: System;
  /** Whether the machine's own headers are the platform's. */
  readonly isTheMachines: boolean;
  readonly errors: Numbers;
  /** But for those that stay the machine's. */
  readonly constants: Numbers;
  /** For the host that programs run on: Linux's, with what only the platform has. */
  readonly hostAbi: Abi;
  private compiled: Abi | undefined = undefined;

  constructor(
    readonly platform: Personality,
    readonly linux: Personality,
  ) {
    const [own, usual] = [platform.abi.definition, linux.abi.definition];
    this.system = own.system ?? { name: platform.name, macros: {} };
    const hasUsualLayout = Object.entries(usual.layout).every(
      ([part, value]) => own.layout[part as keyof Layout] === value,
    );
    this.isTheMachines = own.declarations?.value === usual.declarations?.value && hasUsualLayout;
    const isLinux = own.constants === usual.constants;
    this.errors = isLinux ? usual.errno : compiledErrors(platform, linux);
    this.constants = isLinux ? usual.constants : compiledConstants(platform, linux, this.errors);
    const declare = (): Declarations => amend(this.abi.headers.declarations, linux.abi.headers.declarations);
    const definition = {
      ...usual,
      errno: { ...this.errors, ...usual.errno },
      constants: { ...usual.constants, ...this.constants },
      declarations: { value: declare, evidence: own.evidence },
    };
    this.hostAbi = isLinux ? linux.abi : new Abi(definition, platform.name);
  }

  get messageFlavour(): MessageFlavour {
    if ('msg_accrights' in this.platform.abi.headers.declarations.structures.msghdr.fields) return 'msg_accrights';
    return this.platform.quirks[msghdrFlavour.id]?.value === 'msg_accrights' ? 'either' : 'msg_control';
  }

  /** As the program sees it. The `struct msghdr` with access rights has the tag `omsghdr`. */
  get abi(): Abi {
    const { definition } = this.platform.abi;
    return (this.compiled ??= new Abi(
      {
        ...definition,
        errno: this.errors,
        constants: this.constants,
        layout: { ...definition.layout, byteOrder: 'little', longSize: 8, microsecondsSize: 8 },
        declarations: { value: (layout) => this.declare(layout), evidence: definition.evidence },
      },
      this.platform.name,
    ));
  }

  /** A program and a run must agree on each of these that both have. */
  get terms(): Readonly<Record<string, number>> {
    const { headers, layout } = this.abi;
    const usual = this.linux.abi.numbers;
    const numbers = Object.entries({ ...this.errors, ...this.constants }).filter(
      ([name, number]) => number !== usual[name] && name !== 'IOV_MAX' && name !== 'SOMAXCONN',
    );
    const sizes = Object.keys(headers.declarations.structures)
      .filter((tag) => !MACHINE_STRUCTURES.includes(tag))
      .map((tag) => [`sizeof(struct ${tag})`, headers.structure(tag as never).size]);
    return Object.fromEntries([
      ['sizeof(sa_family_t)', headers.measure('sa_family_t').size],
      ['CMSG_ALIGN(1)', layout.cmsgAlignment],
      ...sizes,
      ...numbers,
    ]);
  }

  /** The name of an option, request or command that only the platform has. @param level that of an option */
  ownName(number: number, level = ''): string | undefined {
    if (number <= 0xffff) return undefined;
    const names = Object.keys(this.constants).filter(
      (name) => this.constants[name] === number && !(name in this.linux.abi.numbers),
    );
    const prefix = level.replace('SOL_SOCKET', 'SO').replace('IPPROTO_', '');
    return names.find((name) => name.startsWith(`${prefix}_`)) ?? names[0];
  }

  private declare(layout: Layout): Declarations {
    const { declarations, layout: ownLayout } = this.platform.abi.definition;
    const own = new Headers(layout, declarations).declarations;
    const usual = this.linux.abi.headers.declarations;
    const only = <T>(table: Readonly<Record<string, T>>, names: readonly string[]): Record<string, T> =>
      Object.fromEntries(Object.entries(table).filter(([name]) => names.includes(name)));
    const structures = Object.entries(own.structures).map(([tag, structure]) => [
      tag,
      ownLayout.longSize === 4 ? withShortLongs(structure) : structure,
    ]);
    const rights = { msg_accrights: link('char *', bytes('msg_accrightslen')), msg_accrightslen: 'int' };
    return {
      types: { ...own.types, ...only(usual.types, MACHINE_TYPES) },
      structures: {
        omsghdr: struct('sys/socket.h', { ...messageStart(), ...rights }),
        ...Object.fromEntries(structures),
        ...(this.messageFlavour === 'msg_accrights' && {
          omsghdr: own.structures.msghdr,
          msghdr: posix(layout).structures.msghdr,
        }),
        ...only(usual.structures, MACHINE_STRUCTURES),
      },
      calls: own.calls,
    };
  }
}

/** A field keeps its size, though a `long` is twice as wide here. */
function withShortLongs(structure: StructureDeclaration): StructureDeclaration {
  const narrow = (type: CType): CType =>
    type.replace(/^unsigned long(?! \*)/, 'uint32_t').replace(/^long(?! \*)/, 'int32_t');
  const fields = Object.entries(structure.fields).map(([name, field]) => [name, narrow(typeOf(field))]);
  return { ...structure, fields: Object.fromEntries(fields) };
}

const known = new WeakMap<Personality, Interface>();

export function interfaceOf(platform: Personality, linux: Personality): Interface {
  let found = known.get(platform);
  if (!found) known.set(platform, (found = new Interface(platform, linux)));
  return found;
}
