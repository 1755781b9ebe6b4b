import { unknownName, UsageError } from '../core/base/errors.js';
import { type Personality, PersonalityIndex } from '../core/kernel/personality.js';
import { isErrno } from '../core/quirks/table.js';
import { callsOf } from '../core/network/spawn.js';
import { type Blueprint, buildPersonality } from '../core/personality/build.js';
import { checkBlueprint } from '../core/personality/check.js';
import { darwin } from './darwin/index.js';
import { freebsd, freebsd14 } from './freebsd/index.js';
import { linux, linux6 } from './linux/index.js';
import { linux20 } from './linux/v2.0/index.js';
import { mvs } from './mvs/index.js';
import { netcon } from './netcon/index.js';
import type { DatagramFamily } from './shared/family/api.js';
import { familyExtensions } from './shared/family/index.js';
import { illumos, solaris } from './solaris/index.js';

const BUILT_IN = new Map<string, () => Personality>([
  ['linux', linux],
  ['linux-6', linux6],
  ['linux-2.0', linux20],
  ['freebsd', freebsd],
  ['freebsd-14', freebsd14],
  ['darwin', darwin],
  ['solaris', solaris],
  ['illumos', illumos],
  ['mvs', mvs],
  ['netcon', netcon],
]);

const ALIASES = new Map([
  ['macos', 'darwin'],
  ['osx', 'darwin'],
  ['sunos', 'solaris'],
  ['zos', 'mvs'],
  ['z/os', 'mvs'],
  ['os390', 'mvs'],
]);

let hasSaidWhatMvsIs = false;

/** The other names of a built-in personality. */
export function aliasesOf(name: string): string[] {
  return [...ALIASES].flatMap(([alias, plain]) => (plain === name ? alias : []));
}

/** Whoever asks for z/OS would take its findings for those of z/OS UNIX. */
function sayWhatMvsIs(alias: string): void {
  if (!hasSaidWhatMvsIs)
    console.warn(
      `polysock: ${alias} stands for mvs, the socket library of Cisco IOS for S/390. That is not z/OS UNIX.`,
    );
  hasSaidWhatMvsIs = true;
}

/** The names of the built-in personalities, without their aliases. */
export function personalityNames(): string[] {
  return [...BUILT_IN.keys()];
}

/** A built-in personality, by its name or an alias in any letter case. */
export function getPersonality(name: string): Personality {
  if (typeof name !== 'string') throw new UsageError('The name of a personality must be a string.');
  const typed = name.trim().toLowerCase();
  const build = BUILT_IN.get(ALIASES.get(typed) ?? typed);
  if (!build) throw unknownName('personality', name, [...BUILT_IN.keys(), ...ALIASES.keys()]);
  if (ALIASES.get(typed) === 'mvs') sayWhatMvsIs(typed);
  return build();
}

export function toPersonality(given: string | Personality): Personality {
  if (typeof given === 'string') return getPersonality(given);
  if (given?.index instanceof PersonalityIndex) return given;
  throw new UsageError('A personality is a name, such as "freebsd", or a value made by definePersonality().');
}

/** What `definePersonality` takes. */
export interface PersonalityDefinition extends Blueprint {
  /** The personality that it starts from. All that it inherits counts as `assumed`. */
  readonly extends?: string | Personality;
  /** In place of `extends`: the personality of which it is another release. What it inherits keeps its evidence. */
  readonly releaseOf?: string | Personality;
  /** Address families of its own. */
  readonly families?: readonly DatagramFamily[];
}

function toBlueprint(definition: PersonalityDefinition): Blueprint {
  if (definition?.families === undefined) return definition;
  const { families, extensions = [], ...rest } = definition;
  return { ...rest, extensions: [...familyExtensions(families), ...extensions] };
}

/** Makes a personality of your own. It is checked here, once, and can then stand wherever a name does. */
export function definePersonality(definition: PersonalityDefinition): Personality {
  const isRelease = definition?.releaseOf !== undefined;
  if (isRelease && definition.extends !== undefined) {
    throw new UsageError('A personality has one parent: name it in "extends" or in "releaseOf", not in both.');
  }
  const blueprint = toBlueprint(definition);
  const named = isRelease ? definition.releaseOf : definition?.extends;
  const parent = named === undefined ? undefined : toPersonality(named);
  checkBlueprint(blueprint, parent !== undefined);
  const personality = buildPersonality(blueprint, parent, isRelease ? 'release' : 'derivative');
  const added = definition.families?.length
    ? 'families'
    : definition.extensions?.some(({ socketTypes }) => socketTypes?.length) && 'socket types';
  if (added && personality.extensions.includes(mvs().extensions[0])) {
    throw new UsageError(`A personality derived from mvs cannot have ${added}: its calls take only its own sockets.`);
  }
  const calls = Object.keys(callsOf({ ...personality, lacks: [] }));
  const misspelt = personality.lacks.find((call) => !calls.includes(call));
  if (misspelt !== undefined) throw unknownName('call', misspelt, calls);
  checkErrnosExist(personality, Object.keys({ ...definition.quirks, ...definition.races }));
  return personality;
}

/** A cell takes any errno, so a misspelt one would otherwise come out as EIO. */
function checkErrnosExist({ quirks, races, index, abi }: Personality, ids: readonly string[]): void {
  const { errno } = abi.definition;
  const answers = ids.flatMap((id) => [quirks[id], ...(races[id] ?? [])].map(({ value }) => ({ id, value })));
  for (const { id, value } of answers) {
    if (!isErrno(value) || value in errno || (index.quirks.get(id)?.answers.includes(value) ?? true)) continue;
    const { message } = unknownName(`errno for ${id}`, value, Object.keys(errno));
    throw new UsageError(`${message} A new one needs its number in abi.errno.`);
  }
}
