import type { Numbers } from '../../core/abi/abi.js';
import type { ErrorCode } from '../../core/base/step.js';
import type { OptionBinding } from '../../core/kernel/parts.js';
import type { Personality } from '../../core/kernel/personality.js';
import { callsOf } from '../../core/network/spawn.js';
import { hasLevel } from '../../core/process/calls/options.js';
import { msghdrFlavour } from '../../core/process/control.quirks.js';
import type { Socket } from '../../core/socket/socket.js';
import { epoll } from '../../personalities/shared/epoll/calls.js';
import { type Interface, interfaceOf } from './dialect/interface.js';
import { handlingOf } from './fallbacks.js';
import { Findings, type Need, type Site } from './findings.js';
import { Refusal } from './machine/memory.js';

/** A platform that defines the constant has the call, whether or not its personality does. */
const WITNESSES: Readonly<Record<string, string>> = {
  epoll: 'EPOLLIN',
  sendmmsg: 'MSG_WAITFORONE',
  recvmmsg: 'MSG_WAITFORONE',
};

/** The levels at which Linux has options for the families that polysock has. */
const LEVELS: Readonly<Record<number, string>> = {
  0: 'IPPROTO_IP',
  1: 'SOL_SOCKET',
  6: 'IPPROTO_TCP',
  17: 'IPPROTO_UDP',
  41: 'IPPROTO_IPV6',
  58: 'IPPROTO_ICMPV6',
  255: 'SOL_RAW',
  282: 'SOL_TLS',
  284: 'SOL_MPTCP',
};
/** Well above any of Linux's, of which those of IPVS come last, from 1152. */
const HIGHEST_OPTION = 2047;

/** Linux's names for a number. One is enough for a platform to have the feature. */
type Names = readonly string[];

/** Holds a program's calls against what the platform has, and against what Linux would do. */
export class Auditor {
  readonly findings = new Findings();
  /** What a program from `polysock cc` has. */
  readonly offered: Interface;
  /** Tells which call is being audited, and where it comes from. @param kind of what is noted */
  locate: ((kind: string) => { call: string; site?: Site } | undefined) | undefined = undefined;
  private readonly calls: ReadonlySet<string>;
  private readonly missingBits = new Map<Names, number>();
  private readonly aliases = new Map<string, Names>();
  /** The option or ioctl of the present call, if the platform lacks it. */
  private borrowed: Need | undefined = undefined;
  private pathLimit: number | undefined = undefined;

  /** @param isStrict whether to fail what the platform lacks */
  constructor(
    readonly platform: Personality,
    private readonly linux: Personality,
    private readonly isStrict: boolean,
    compiledAs = platform,
  ) {
    this.offered = interfaceOf(compiledAs, linux);
    this.calls = new Set(Object.keys(callsOf(platform)));
  }

  /** The option, request or command that a call names. @param parameters those after the descriptor */
  optionOf(call: string, parameters: readonly unknown[]): string | undefined {
    const [first, second] = parameters as number[];
    if (call.endsWith('sockopt')) return this.optionNames(first, second)[0] ?? `${second}`;
    if (call === 'ioctl')
      return this.boundNames('ioctls', first)[0] ?? this.namesOf(first, /^(FIO|SIOC)/)[0] ?? `${first}`;
    return call === 'fcntl' ? this.namesOf(first, /^F_[GS]ET(FL|OWN)$/)[0] : undefined;
  }

  /** @returns whether the platform has it */
  useCall(name: string): boolean {
    if (!this.calls.has(name)) this.borrowCall(name);
    return this.calls.has(name);
  }

  /** The path of an AF_UNIX address. An abstract name needs no terminator. */
  usePath(path: Uint8Array): void {
    const limit = (this.pathLimit ??= this.platform.abi.headers.structure('sockaddr_un').fields.sun_path.size);
    const end = path[0] === 0 ? path.findLastIndex(Boolean) + 1 : path.indexOf(0);
    const size = end < 0 ? path.length : end;
    const room = this.linux.abi.headers.structure('sockaddr_un').fields.sun_path.size;
    if (size + Number(path[0] !== 0) <= limit || limit >= room || size > room) return;
    const address = Buffer.from(path.subarray(0, size)).toString().replace(/^\0/, '@');
    this.need('sun_path', 'ENAMETOOLONG', 'passed on whole', { address, size, limit });
  }

  /** A platform that lacks epoll gets Linux's. */
  useEpoll(): void {
    if (!this.platform.extensions.includes(epoll)) this.borrowCall('epoll');
  }

  /** A call that no personality has. Only a Linux has MSG_MORE, and each that does has these too. */
  useLinuxCall(name: string): void {
    if (!('MSG_MORE' in this.platform.abi.numbers)) this.lacks(name, 'ENOSYS');
  }

  useFlags(bits: number, flags: Names): void {
    const { numbers } = this.linux.abi;
    let missing = this.missingBits.get(flags);
    if (missing === undefined) {
      missing = flags.reduce((mask, name) => (name in this.platform.abi.numbers ? mask : mask | numbers[name]), 0);
      this.missingBits.set(flags, missing);
    }
    if ((bits & missing) === 0) return;
    for (const name of flags) if (bits & missing & numbers[name]) this.lacks(name, 'EINVAL');
  }

  /** A family, a type or the like. Numbers that Linux has no name for are left to fail as they will. */
  useConstant(value: number, pattern: RegExp, error: ErrorCode): void {
    this.useNames(this.namesOf(value, pattern), error);
  }

  useOption(level: number, number: number): void {
    this.useNames(this.optionNames(level, number), 'ENOPROTOOPT', 'options');
  }

  /** An option has failed, perhaps only because polysock has never heard of it. */
  doubtOption(socket: Socket, level: number, number: number): void {
    this.noteRefusal();
    if (this.optionNames(level, number).length === 0) this.noteUnknown(socket, 'option', level, number);
  }

  useIoctl(request: number): void {
    this.useNames(this.boundNames('ioctls', request), 'ENOTTY', 'ioctls');
  }

  doubtIoctl(request: number): void {
    this.noteRefusal();
    if (this.boundNames('ioctls', request).length > 0) return;
    const own = this.offered.ownName(request);
    if (own && own in this.platform.ioctls) return;
    this.findings.count('notReproduced', own ?? `ioctl 0x${request.toString(16)}`);
  }

  /** The fields of `struct msghdr` for them, which the 4.3BSD flavour lacks. */
  useControlMessages(): void {
    if (this.platform.quirks[msghdrFlavour.id]?.value === 'msg_accrights') this.lacks('msg_control', 'EINVAL');
  }

  useControl(socket: Socket, level: number, type: number): void {
    const names = this.boundNames('controls', type, level);
    if (names.length === 0) this.noteUnknown(socket, 'control message', level, type);
    this.useNames(names, 'EINVAL', 'controls');
  }

  /** No personality has it, though a real kernel may. */
  private noteUnknown(socket: Socket, kind: string, level: number, number: number): void {
    const name = LEVELS[level];
    const own = this.offered.ownName(number, name);
    if (own && !(own in this.platform.options || own in this.platform.controls))
      this.findings.count('notReproduced', own);
    if (!name || !hasLevel(socket, name) || number < 0 || number > HIGHEST_OPTION) return;
    this.findings.count('notReproduced', `${kind} ${number} of ${name}`);
  }

  private borrowCall(name: string): void {
    if (WITNESSES[name] in this.platform.abi.numbers) this.findings.count('doneAsOnLinux', name);
    else this.lacks(name, 'ENOSYS');
  }

  private useNames(names: Names, error: ErrorCode, table?: 'options' | 'ioctls' | 'controls'): void {
    const { platform } = this;
    this.borrowed = undefined;
    if (names.length === 0) return;
    if (!names.some((name) => name in platform.abi.numbers)) this.borrowed = this.lacks(names[0], error);
    else if (table && !names.some((name) => name in platform[table])) this.findings.count('doneAsOnLinux', names[0]);
  }

  private lacks(feature: string, error: ErrorCode): Need {
    return this.need(feature, error, handlingOf(feature, this.platform));
  }

  private need(feature: string, error: ErrorCode, usually: string | undefined, excess?: Need['excess']): Need {
    const { isStrict: isRefused } = this;
    const handling = isRefused ? `refused with ${error}` : usually;
    const need = this.findings.need({ feature, ...this.locate?.(feature), handling, isRefused, excess });
    if (isRefused) throw new Refusal(error);
    return need;
  }

  private noteRefusal(): void {
    if (this.borrowed) this.borrowed.handling = 'tried as on Linux, and refused';
  }

  private optionNames(level: number, number: number): Names {
    return this.boundNames('options', number, level);
  }

  /** The name under which Linux's personality binds a number, followed by its aliases. */
  private boundNames(table: 'options' | 'ioctls' | 'controls', number: number, level?: number): Names {
    const { numbers } = this.linux.abi;
    return this.remembered(`${table} ${level} ${number}`, () => {
      const isAtLevel = (binding?: OptionBinding): boolean =>
        binding !== undefined && (numbers[binding.level] === level || isAtLevel(binding.alsoAt));
      const bound = Object.entries(this.linux[table]).find(
        ([name, { value }]) => numbers[name] === number && (level === undefined || isAtLevel(value)),
      )?.[0];
      if (!bound) return [];
      const family = table === 'ioctls' ? /^(FIO|SIOC)/ : new RegExp(`^${bound.split('_')[0]}_(?!PMTUDISC_|EE_)`);
      return [bound, ...matching(numbers, number, family).filter((name) => !TCP_STATES.test(name))];
    });
  }

  private namesOf(value: number, pattern: RegExp): Names {
    return this.remembered(`${pattern.source} ${value}`, () => matching(this.linux.abi.numbers, value, pattern));
  }

  private remembered(key: string, find: () => Names): Names {
    const names = this.aliases.get(key) ?? find();
    if (names.length > 0) this.aliases.set(key, names);
    return names;
  }
}

/** These share a prefix and their numbers with TCP's options. */
const TCP_STATES = /^TCP_(ESTABLISHED|SYN_|FIN_|TIME_WAIT|CLOS|LAST_ACK|LISTEN)/;

function matching(numbers: Numbers, value: number, pattern: RegExp): Names {
  return Object.keys(numbers).filter((name) => numbers[name] === value && pattern.test(name));
}
