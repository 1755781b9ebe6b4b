import { Abi, type AbiDefinition, type Numbers } from '../abi/abi.js';
import { unknownName, UsageError } from '../base/errors.js';
import { assumed, type Evidence, type Fact } from '../base/evidence.js';
import type { Extension, Ioctl, OptionBinding, Setting, Table } from '../kernel/parts.js';
import { type Notes, type Personality, PersonalityIndex, type PersonalityParts } from '../kernel/personality.js';
import { allAnswers, catalogOf, statedAnswers } from '../quirks/answers.js';
import { type LimitName, LIMITS, type Limits } from '../quirks/limits.js';
import type { Answer } from '../quirks/quirk.js';
import type { ControlBinding } from '../socket/control.js';
import { CORE_CATALOG, type QuirkAnswers } from './catalog.js';
import { racesOf } from './races.js';

/** A value, with or without its evidence. Without, it counts as `assumed`. */
export type Stated<T> = T | Fact<T>;

/** Answers by quirk id. */
export type QuirkTable = { readonly [Id in keyof QuirkAnswers]?: Stated<QuirkAnswers[Id]> } & {
  /** The quirks that extensions bring. */
  readonly [id: string]: Stated<Answer | readonly string[]> | undefined;
};

/** Values by limit name. */
export type LimitTable = { readonly [Name in keyof Limits]?: Stated<number> };

/** What a personality says for itself. The rest comes from its parent. */
export interface Blueprint {
  /** In lower case, such as `my-rtos`. */
  readonly name: string;
  /** What it stands for, in one line. */
  readonly description?: string;
  /** Its sources and their limits. Only a release inherits them. */
  readonly notes?: Notes;
  /** Needed in full without a parent. With one, each table adds to the parent's, and `null` takes a name away. */
  readonly abi?: Partial<Omit<AbiDefinition, 'errno' | 'signals' | 'constants'>> & {
    /** Error numbers. */
    readonly errno?: Readonly<Record<string, number | null>>;
    /** Signal numbers. */
    readonly signals?: Readonly<Record<string, number | null>>;
    /** All other constants. */
    readonly constants?: Readonly<Record<string, number | null>>;
  };
  /** Limits that differ from the parent's. */
  readonly limits?: LimitTable;
  /** Answers that differ from the parent's, or that were checked for this platform. */
  readonly quirks?: QuirkTable;
  /** By quirk id, the other answers that timing allows. Each list replaces the parent's. */
  readonly races?: Readonly<Record<string, readonly Stated<Answer | readonly string[]>[]>>;
  /** Socket options, by constant. */
  readonly options?: Table<OptionBinding>;
  /** Ioctls, by constant. */
  readonly ioctls?: Table<Ioctl>;
  /** Control messages that can be sent, by constant. */
  readonly controls?: Table<ControlBinding>;
  /** The errors that each call is documented to give. */
  readonly errors?: Table<readonly string[]>;
  /** @internal Host settings, by the platform's name for them. */
  readonly settings?: Readonly<Record<string, Setting>>;
  /** Calls that the platform does not have. */
  readonly lacks?: readonly string[];
  /** Calls, socket types and quirks of its own, each made by `defineExtension` of `polysock/extend`. */
  readonly extensions?: readonly Extension[];
}

/** What a `derivative` inherits becomes `assumed`, since nobody checked it there. A `release` keeps the evidence. */
export type Kinship = 'derivative' | 'release';

/** Fills a blueprint in from its parent, and checks what it means. `checkBlueprint` is for the shape of a user's. */
export function buildPersonality(
  blueprint: Blueprint,
  parent?: Personality,
  kinship: Kinship = 'derivative',
): Personality {
  const { name } = blueprint;
  const isRelease = kinship === 'release';
  const extensions = [...(blueprint.extensions ?? []), ...(parent?.extensions ?? [])];
  const catalog = catalogOf(
    extensions.flatMap((extension) => extension.quirks ?? []),
    CORE_CATALOG,
  );

  const inherit = <T>(fact: Fact<T>): Fact<T> => (isRelease ? fact : assumed(fact.value, `as on ${parent?.name}`));
  const merge = <T>(
    part: Readonly<Record<string, Fact<T>>> | undefined,
    changes: object = {},
  ): Record<string, Fact<T>> => {
    const merged: Record<string, Fact<T>> = {};
    for (const [key, fact] of Object.entries(part ?? {})) merged[key] = inherit(fact);
    for (const [key, entry] of Object.entries(changes)) {
      if (entry === null && !Object.hasOwn(merged, key)) throw unknownName('entry to remove', key, Object.keys(merged));
      const isBare = typeof entry !== 'object' || Array.isArray(entry);
      if (entry === null) Reflect.deleteProperty(merged, key);
      else merged[key] = isBare ? assumed(entry, `stated by ${name} without a source`) : entry;
    }
    return merged;
  };

  const limits = merge(parent?.limits, blueprint.limits);
  for (const [limit, { value }] of Object.entries(limits)) checkLimit(limit, value);
  for (const [limit, { usual }] of Object.entries(LIMITS))
    limits[limit] ??= assumed(usual, 'no source; a common value');
  const own = statedAnswers(catalog, merge(undefined, blueprint.quirks), (id) => parent?.quirks[id]?.value);
  const answers = allAnswers(catalog, (id) => own[id] ?? (parent?.quirks[id] && inherit(parent.quirks[id])));
  const races = Object.fromEntries([
    ...Object.entries(parent?.races ?? {}).map(([id, others]) => [id, others.map(inherit)]),
    ...Object.entries(blueprint.races ?? {}).map(([id, others]) => [id, Object.values(merge(undefined, others))]),
  ]);

  const parts: PersonalityParts = {
    name,
    description:
      blueprint.description ?? (parent ? `${isRelease ? 'A release of' : 'Derived from'} ${parent.name}` : name),
    notes: blueprint.notes ?? (parent && isRelease ? parent.notes : { basis: 'No sources are given.' }),
    abi: new Abi(mergeAbi(blueprint, parent, isRelease), name),
    limits: limits as Record<LimitName, Fact<number>>,
    quirks: answers,
    races: racesOf(catalog, races, answers),
    options: merge(parent?.options, blueprint.options),
    ioctls: merge(parent?.ioctls, blueprint.ioctls),
    controls: merge(parent?.controls, blueprint.controls),
    errors: merge(parent?.errors, blueprint.errors),
    settings: { ...parent?.settings, ...blueprint.settings },
    lacks: [...(parent?.lacks ?? []), ...(blueprint.lacks ?? [])],
    extensions,
  };
  checkConstantsExist(parts);
  const index = new PersonalityIndex(parts, catalog.quirks, catalog.compounds);
  checkPortRange(index.limits);
  return Object.freeze({ ...parts, index });
}

function mergeNumbers(base: Numbers, changes: Readonly<Record<string, number | null>> = {}): Numbers {
  const merged = { ...base, ...changes };
  for (const name of Object.keys(changes).filter((each) => changes[each] === null)) {
    if (!Object.hasOwn(base, name)) throw unknownName('constant to remove', name, Object.keys(base));
    Reflect.deleteProperty(merged, name);
  }
  return merged as Numbers;
}

function mergeAbi({ abi }: Blueprint, parent: Personality | undefined, isRelease: boolean): AbiDefinition {
  if (!parent && !abi) throw new UsageError('A personality needs either a parent, named in "extends", or an abi.');
  if (!parent) {
    const { errno, signals, constants, layout, ...rest } = abi as AbiDefinition;
    return {
      ...rest,
      errno: { ...errno },
      signals: { ...signals },
      constants: { ...constants },
      layout: { ...layout },
    };
  }
  const base = parent.abi.definition;
  const { declarations } = base;
  const guess: Evidence = { kind: 'assumed', citation: `as on ${parent.name}` };
  return {
    errno: mergeNumbers(base.errno, abi?.errno),
    signals: mergeNumbers(base.signals, abi?.signals),
    constants: mergeNumbers(base.constants, abi?.constants),
    layout: abi?.layout ?? base.layout,
    declarations:
      abi?.declarations ?? (isRelease ? declarations : declarations && { ...declarations, evidence: guess }),
    system: abi?.system ?? base.system,
    // Numbers that a release changes are not covered by its parent's source.
    evidence: abi?.evidence ?? (isRelease && !abi ? base.evidence : guess),
  };
}

function checkConstantsExist({ abi, options, ioctls, controls, extensions }: PersonalityParts): void {
  const kinds = extensions.flatMap(({ socketTypes = [] }) => socketTypes.flatMap(({ family, type }) => [family, type]));
  const levels = Object.values({ ...options, ...controls }).map(({ value }) => value.level);
  for (const name of [...Object.keys({ ...options, ...ioctls, ...controls }), ...levels, ...kinds]) {
    if (name in abi.numbers) continue;
    const { message } = unknownName('constant', String(name), Object.keys(abi.numbers));
    throw new UsageError(`${message} A new one needs its number in abi.constants.`);
  }
}

export function checkLimit(name: string, value: unknown): void {
  if (!Object.hasOwn(LIMITS, name)) throw unknownName('limit', name, Object.keys(LIMITS));
  const { min, max } = LIMITS[name as LimitName];
  if (typeof value !== 'number' || !Number.isInteger(value) || value < min || value > max) {
    throw new UsageError(`The limit ${name} takes a whole number from ${min} to ${max}.`);
  }
}

export function checkPortRange(limits: Limits): void {
  if (limits.ephemeralPortFirst > limits.ephemeralPortLast) {
    throw new UsageError('The first ephemeral port must not be above the last.');
  }
}
