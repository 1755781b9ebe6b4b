import type { Abi } from './abi.js';
import type { Fact } from './evidence.js';
import type { LimitName, Limits } from './limits.js';
import type { ControlBinding, Extension, ExtensionCall, Ioctl, OptionBinding, Setting, SocketType } from './parts.js';
import type { Answer, Quirk } from './quirk.js';

type Facts<T> = Readonly<Record<string, Fact<T>>>;

/** A checked personality's parts, with everything inherited filled in. */
export interface PersonalityParts {
  /** What users call it. */
  readonly name: string;
  /** What it stands for, in one line. */
  readonly description: string;
  /** Numbers and layouts. */
  readonly abi: Abi;
  /** The value of every limit. */
  readonly limits: Readonly<Record<LimitName, Fact<number>>>;
  /** The answer to every quirk, by id. */
  readonly quirks: Facts<Answer>;
  /** Socket options, by constant. */
  readonly options: Facts<OptionBinding>;
  /** Ioctls, by constant. */
  readonly ioctls: Facts<Ioctl>;
  /** Control messages that can be sent, by constant. */
  readonly controls: Facts<ControlBinding>;
  /** The errors that each call is documented to give, which are the ones that can be injected. */
  readonly errors: Facts<readonly string[]>;
  /** Host settings, by the platform's name for them. */
  readonly settings: Readonly<Record<string, Setting>>;
  /** Calls that the platform does not have. */
  readonly lacks: readonly string[];
  /** What it adds to the core. */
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

export class PersonalityIndex {
  readonly answers: Answer[] = [];
  readonly limits: Limits;
  readonly socketTypes: readonly SocketType[];
  readonly calls: Readonly<Record<string, ExtensionCall>>;
  readonly options = new Map<number, Map<number, NamedOption>>();
  readonly ioctls = new Map<number, Ioctl>();

  constructor(
    parts: PersonalityParts,
    readonly quirks: ReadonlyMap<string, Quirk>,
  ) {
    const { numbers } = parts.abi;
    for (const quirk of quirks.values()) this.answers[quirk.index] = parts.quirks[quirk.id].value;
    this.limits = Object.fromEntries(Object.entries(parts.limits).map(([name, { value }]) => [name, value])) as Limits;
    this.socketTypes = parts.extensions.flatMap((extension) => extension.socketTypes ?? []);
    this.calls = Object.assign({}, ...parts.extensions.map((extension) => extension.calls));
    for (const [name, { value }] of Object.entries(parts.options)) {
      const level = this.options.get(numbers[value.level]) ?? new Map<number, NamedOption>();
      this.options.set(numbers[value.level], level.set(numbers[name], { ...value, name }));
    }
    for (const [name, { value }] of Object.entries(parts.ioctls)) this.ioctls.set(numbers[name], value);
  }
}
