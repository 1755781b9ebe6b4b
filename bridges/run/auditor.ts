import type { Numbers } from '../../core/personality/abi.js';
import type { Personality } from '../../core/personality/personality.js';
import type { Quirk } from '../../core/personality/quirk.js';
import { callsOf } from '../../core/process/spawn.js';
import type { ErrorCode } from '../../core/step.js';
import { Findings } from './findings.js';
import { Refusal } from './machine/memory.js';

/** A platform that defines the constant has the call, whether or not its personality does. */
const WITNESSES: Readonly<Record<string, string>> = {
  epoll: 'EPOLLIN',
  sendmmsg: 'MSG_WAITFORONE',
  recvmmsg: 'MSG_WAITFORONE',
};

/** Linux's names for a number. One is enough for a platform to have the feature. */
type Names = readonly string[];

/** Holds a program's calls against what the platform has, and against what Linux would do. */
export class Auditor {
  readonly findings = new Findings();
  /** By the index of a quirk, whether the platform answers it otherwise than Linux; undefined until it is asked. */
  private readonly differs: (boolean | undefined)[] = [];
  private readonly calls: ReadonlySet<string>;
  private readonly missingBits = new Map<Names, number>();
  private readonly aliases = new Map<string, Names>();

  /** @param isStrict whether to fail what the platform lacks */
  constructor(
    private readonly platform: Personality,
    private readonly linux: Personality,
    private readonly isStrict: boolean,
  ) {
    this.calls = new Set(Object.keys(callsOf(platform)));
  }

  /** Notes that a quirk was asked. @returns whether Linux has another answer */
  hear(quirk: Quirk): boolean {
    return this.differs[quirk.index] ?? this.hearFirst(quirk);
  }

  noteQuirk(call: string, result: string, quirk: Quirk): void {
    const { id, summary, portable } = quirk;
    const here = this.platform.quirks[id];
    const onLinux = this.linux.quirks[id] ?? { value: quirk.answers[0], evidence: this.linux.abi.definition.evidence };
    this.findings.depart({ call, result, kind: 'quirk', cause: id, summary, portable, here, onLinux });
  }

  /** Notes an option that failed, if the platform's terms for it are the cause. */
  noteOption(call: string, result: string, level: number, number: number): void {
    const name = this.optionNames(level, number).find((alias) => alias in this.platform.options);
    const [here, onLinux] = [this.platform, this.linux].map(({ options }) => (name ? options[name] : undefined));
    if (!name || !here || !onLinux) return;
    const [terms, linuxTerms] = [here, onLinux].map(({ value: { mechanism, only, range, size } }) =>
      mechanism ? [only ? `${only} only` : 'offered', range?.join(' to '), size].filter(Boolean).join(', ') : 'refused',
    );
    if (terms === linuxTerms) return;
    this.findings.depart({
      call,
      result,
      kind: 'option',
      cause: name,
      summary: `What ${name} takes`,
      here: { value: terms, evidence: here.evidence },
      onLinux: { value: linuxTerms, evidence: onLinux.evidence },
    });
  }

  /** @param feature what the report calls it, if it is one of a family of calls */
  useCall(name: string, feature = name): void {
    if (this.calls.has(name)) return;
    if (WITNESSES[feature] in this.platform.abi.numbers) this.findings.count('doneAsOnLinux', feature);
    else this.lacks(feature, 'ENOSYS');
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

  useIoctl(request: number): void {
    this.useNames(this.boundNames('ioctls', request), 'ENOTTY', 'ioctls');
  }

  useControl(level: number, type: number): void {
    this.useNames(this.boundNames('controls', type, level), 'EINVAL', 'controls');
  }

  private hearFirst({ id, index, answers }: Quirk): boolean {
    this.findings.asked.add(id);
    const here = this.platform.quirks[id];
    return (this.differs[index] = here !== undefined && here.value !== (this.linux.quirks[id]?.value ?? answers[0]));
  }

  private useNames(names: Names, error: ErrorCode, table?: 'options' | 'ioctls' | 'controls'): void {
    const { platform } = this;
    if (names.length === 0) return;
    if (!names.some((name) => name in platform.abi.numbers)) this.lacks(names[0], error);
    else if (table && !names.some((name) => name in platform[table])) this.findings.count('doneAsOnLinux', names[0]);
  }

  private lacks(feature: string, error: ErrorCode): void {
    this.findings.count('needsPort', feature);
    if (this.isStrict) throw new Refusal(error);
  }

  private optionNames(level: number, number: number): Names {
    return this.boundNames('options', number, level);
  }

  /** The name under which Linux's personality binds a number, followed by its aliases. */
  private boundNames(table: 'options' | 'ioctls' | 'controls', number: number, level?: number): Names {
    const { numbers } = this.linux.abi;
    return this.remembered(`${table} ${level} ${number}`, () => {
      const bound = Object.entries(this.linux[table]).find(
        ([name, { value }]) => numbers[name] === number && (level === undefined || numbers[value.level] === level),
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
