import type { Abi } from '../abi/abi.js';
import type { Fact } from '../base/evidence.js';
import type { Catalog } from '../quirks/answers.js';
import type { Compound } from '../quirks/compound.js';
import type { LimitName, Limits } from '../quirks/limits.js';
import type { Answer, Quirk } from '../quirks/quirk.js';
import type { ControlBinding } from '../socket/control.js';
import type { AddressFamily, Call, Extension, Ioctl, OptionBinding, Setting, SocketType } from './parts.js';

type Facts<T> = Readonly<Record<string, Fact<T>>>;

/** What a platform's page in the manual says beside its facts. */
export interface Notes {
  /** The sources that it rests on, and whether anything was run on the real system. */
  readonly basis: string;
  /** Where the manual and the kernel disagree, or the manual with itself, and which is followed. */
  readonly disagreements?: readonly string[];
  /** What the platform does and polysock does not. */
  readonly notReproduced?: readonly string[];
  /** Constants whose real numbers are unknown, so that those given are assumed. */
  readonly inventedNumbers?: readonly string[];
}

/** A checked personality's parts, with everything inherited filled in. */
export interface PersonalityParts {
  /** What users call it. */
  readonly name: string;
  /** What it stands for, in one line. */
  readonly description: string;
  /** Its sources and their limits. */
  readonly notes: Notes;
  /** Numbers and layouts. */
  readonly abi: Abi;
  /** The value of every limit. */
  readonly limits: Readonly<Record<LimitName, Fact<number>>>;
  /** The answer to every quirk by id, and what each id that stands for several quirks reads as. */
  readonly quirks: Facts<Answer>;
  /** For each quirk that timing decides, the answers that are allowed beside the usual one in `quirks`. */
  readonly races: Readonly<Record<string, readonly Fact<Answer>[]>>;
  /** Socket options, by constant. */
  readonly options: Facts<OptionBinding>;
  /** Ioctls, by constant. */
  readonly ioctls: Facts<Ioctl>;
  /** Control messages that can be sent, by constant. */
  readonly controls: Facts<ControlBinding>;
  /** The errors that each call is documented to give, which are the ones that can be injected. */
  readonly errors: Facts<readonly string[]>;
  /** @internal Host settings, by the platform's name for them. */
  readonly settings: Readonly<Record<string, Setting>>;
  /** Calls that the platform does not have. */
  readonly lacks: readonly string[];
  /** @internal What it adds to the core. */
  readonly extensions: readonly Extension[];
}

export interface NamedOption extends OptionBinding {
  readonly name: string;
}

/** How one platform behaves. Make one with `definePersonality`. */
export type Personality = PersonalityParts & {
  /** @internal The same parts, arranged for the path of a call. */
  readonly index: PersonalityIndex;
};

export class PersonalityIndex implements Catalog {
  readonly answers: Answer[] = [];
  readonly limits: Limits;
  readonly socketTypes: readonly SocketType[];
  readonly calls: Readonly<Record<string, Call>>;
  /** By the name of the level, since two levels can share a number. */
  readonly options = new Map<string, Map<number, NamedOption>>();
  readonly addressFamilies: readonly AddressFamily[];
  /** The name of each family's constant, by number. */
  readonly families = new Map<number, string>();
  readonly ioctls = new Map<number, Ioctl>();
  /** The compound that a quirk is part of, by the quirk's id. */
  readonly wholes = new Map<string, Compound>();

  constructor(
    parts: PersonalityParts,
    readonly quirks: ReadonlyMap<string, Quirk>,
    readonly compounds: ReadonlyMap<string, Compound> = new Map(),
  ) {
    const { numbers } = parts.abi;
    for (const quirk of quirks.values()) this.answers[quirk.index] = parts.quirks[quirk.id].value;
    for (const compound of compounds.values()) for (const { id } of compound.parts) this.wholes.set(id, compound);
    this.limits = Object.fromEntries(Object.entries(parts.limits).map(([name, { value }]) => [name, value])) as Limits;
    this.socketTypes = parts.extensions.flatMap((extension) => extension.socketTypes ?? []);
    this.calls = Object.assign({}, ...parts.extensions.map((extension) => extension.calls).reverse());
    this.addressFamilies = parts.extensions.flatMap((extension) => extension.addressFamilies ?? []);
    for (const family of [
      'AF_UNSPEC',
      'AF_UNIX',
      'AF_INET',
      'AF_INET6',
      ...this.socketTypes.map((type) => type.family),
    ]) {
      if (family in numbers) this.families.set(numbers[family], family);
    }
    for (const [alias, family] of parts.extensions.flatMap((extension) =>
      Object.entries(extension.familyAliases ?? {}),
    )) {
      this.families.set(Number(alias), family);
    }
    for (const [name, { value }] of Object.entries(parts.options)) {
      for (let option: OptionBinding | undefined = value; option; option = option.alsoAt) {
        const level = this.options.get(option.level) ?? new Map<number, NamedOption>();
        this.options.set(option.level, level.set(numbers[name], { ...option, name }));
      }
    }
    for (const [name, { value }] of Object.entries(parts.ioctls)) this.ioctls.set(numbers[name] >>> 0, value);
  }
}
