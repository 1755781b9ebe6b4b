// The parts of a personality that can be swapped singly, which is how a difference is traced to its cause.
import { Abi, type Layout } from '../core/abi/abi.js';
import { assumed, type Evidence, type Fact } from '../core/base/evidence.js';
import type { OptionBinding } from '../core/kernel/parts.js';
import { type Personality, PersonalityIndex, type PersonalityParts } from '../core/kernel/personality.js';
import { allAnswers } from '../core/quirks/answers.js';
import { type LimitName, LIMITS } from '../core/quirks/limits.js';
import type { Answer, Quirk } from '../core/quirks/quirk.js';
import { bindingOf, differingBindings, withBindings } from './bindings.js';

export const TRAIT_KINDS = ['quirk', 'limit', 'option', 'ioctl', 'errno', 'layout', 'control'] as const;

/** One respect in which two personalities may differ. */
export interface Trait {
  readonly kind: (typeof TRAIT_KINDS)[number];
  readonly name: string;
}

/** What one platform has for a trait. */
export interface Stance {
  readonly value: string;
  readonly evidence: Evidence;
}

/** A range is swapped whole: half of one and half of another may be no range at all. */
const PORT_RANGE = ['ephemeralPortFirst', 'ephemeralPortLast'] as const;

const LAYOUT: Readonly<Record<keyof Layout, string>> = {
  byteOrder: 'The order of bytes in a number',
  longSize: 'The size of long and size_t (bytes)',
  microsecondsSize: 'The size of tv_usec (bytes)',
  sockaddrHasLength: 'Whether a sockaddr starts with a length byte',
  sockaddrIn6Size: 'The size of sockaddr_in6 (bytes)',
  cmsgLengthSize: 'The size of cmsg_len (bytes)',
  cmsgAlignment: 'What CMSG_ALIGN rounds up to (bytes)',
};

function layoutOf({ abi: { layout } }: Personality): Readonly<Record<string, Layout[keyof Layout]>> {
  return { microsecondsSize: layout.longSize, ...layout };
}

function hasOwnWouldBlock({ abi }: Personality): boolean {
  return abi.errorName('EWOULDBLOCK') === 'EWOULDBLOCK';
}

/** A platform on which the question does not arise has the answer that is assumed everywhere else. */
function answerOf({ quirks }: Personality, { id, answers }: Quirk): Fact<Answer> {
  return quirks[id] ?? assumed(answers[0], 'has no such rule');
}

/** The traits that `base` could take from `donor`, and in which they differ. */
export function differingTraits(base: Personality, donor: Personality): Trait[] {
  const quirks = new Map([...base.index.quirks, ...donor.index.quirks]);
  const where = (names: Iterable<string>, valueOf: (personality: Personality, name: string) => unknown): string[] =>
    [...names].filter((name) => valueOf(base, name) !== valueOf(donor, name));
  const names: Record<Trait['kind'], string[]> = {
    quirk: where(quirks.keys(), (personality, id) => answerOf(personality, quirks.get(id) as Quirk).value),
    limit: where(Object.keys(base.limits), ({ limits }, name) => limits[name as LimitName].value),
    option: differingBindings('options', base, donor),
    ioctl: differingBindings('ioctls', base, donor),
    errno: where(['EWOULDBLOCK'], hasOwnWouldBlock),
    layout: where(Object.keys(LAYOUT), (personality, name) => layoutOf(personality)[name]),
    control: differingBindings('controls', base, donor),
  };
  return TRAIT_KINDS.flatMap((kind) => names[kind].map((name) => ({ kind, name })));
}

/**
 * `base`, under its own name, with some traits of `donor`. Both have been checked, so this is not checked again: a
 * search makes hundreds.
 */
export function borrow(base: Personality, donor: Personality, traits: readonly Trait[]): Personality {
  const taken = (kind: Trait['kind']): string[] => traits.flatMap((trait) => (trait.kind === kind ? trait.name : []));
  const quirks = new Map(base.index.quirks);
  const { compounds } = base.index;
  const answers = { ...base.quirks };
  for (const id of taken('quirk')) {
    const quirk = quirks.get(id) ?? (donor.index.quirks.get(id) as Quirk);
    quirks.set(id, quirk);
    answers[id] = answerOf(donor, quirk);
  }
  const parts: PersonalityParts = {
    ...base,
    abi: withAbiTraits(base, donor, taken('errno'), taken('layout')),
    quirks: allAnswers({ quirks, compounds }, (id) => answers[id]),
    limits: withLimits(base, donor, taken('limit') as LimitName[]),
    options: withBindings('options', base, donor, taken('option')),
    ioctls: withBindings('ioctls', base, donor, taken('ioctl')),
    controls: withBindings('controls', base, donor, taken('control')),
  };
  return Object.freeze({ ...parts, index: new PersonalityIndex(parts, quirks, compounds) });
}

function withLimits(base: Personality, donor: Personality, names: readonly LimitName[]): Personality['limits'] {
  const limits = { ...base.limits };
  for (const name of names) limits[name] = donor.limits[name];
  const [first, last] = PORT_RANGE.map((name) => limits[name].value);
  if (first > last) for (const name of PORT_RANGE) limits[name] = donor.limits[name];
  return limits;
}

function withAbiTraits(base: Personality, donor: Personality, errnos: string[], layouts: string[]): Abi {
  if (errnos.length + layouts.length === 0) return base.abi;
  const { definition } = base.abi;
  const errno = { ...definition.errno };
  const wouldBlock = hasOwnWouldBlock(donor) ? Math.max(...Object.values(errno)) + 1 : errno.EAGAIN;
  for (const name of errnos) errno[name] = wouldBlock;
  const lent = Object.fromEntries(layouts.map((name) => [name, layoutOf(donor)[name]]));
  return new Abi({ ...definition, errno, layout: { ...definition.layout, ...layoutOf(base), ...lent } }, base.name);
}

export function describeOption(binding: OptionBinding): string {
  const { level, alsoAt, mechanism, only, range, rangeError, size, readsAs } = binding;
  if (!mechanism) return `at ${level}, refused`;
  const terms = [
    `at ${level}`,
    only && `${only} only`,
    range && `${range[0]} to ${range[1]}, else ${rangeError ?? 'EINVAL'}`,
    size && (size === 'exact' ? 'of its exact size' : `stored as ${size.replaceAll('-', ' ')}`),
    readsAs !== undefined && `reads as ${readsAs}`,
    alsoAt && `and ${describeOption(alsoAt)}`,
  ];
  return terms.filter(Boolean).join(', ');
}

/** What a platform has for a trait. Undefined if the question does not arise there. */
export function factOn(
  { kind, name }: Trait,
  personality: Personality,
  describe = describeOption,
): Fact<Answer | number> | undefined {
  const { evidence } = personality.abi.definition;
  switch (kind) {
    case 'quirk':
      return personality.quirks[name];
    case 'limit':
      return personality.limits[name as LimitName];
    case 'option': {
      const binding = bindingOf(personality, 'options', name);
      return binding && { ...binding, value: describe(binding.value) };
    }
    case 'ioctl':
    case 'control': {
      const binding = bindingOf(personality, `${kind}s`, name);
      return binding && { ...binding, value: 'its own' };
    }
    case 'errno':
      return { value: hasOwnWouldBlock(personality), evidence };
    case 'layout':
      return { value: layoutOf(personality)[name] as Answer | number, evidence };
  }
}

/** The same as text. */
export function stanceOn(trait: Trait, personality: Personality): Stance | undefined {
  const fact = factOn(trait, personality);
  return fact && { value: String(fact.value), evidence: fact.evidence };
}

/** What a trait is about, and how to write code that does not depend on it. */
export function adviceOn({ kind, name }: Trait, among: readonly Personality[]): { summary: string; portable: string } {
  switch (kind) {
    case 'quirk': {
      const [{ summary, portable, portableFor }] = among.flatMap(({ index }) => index.quirks.get(name) ?? []);
      const fitting = new Set(among.flatMap(({ quirks }) => portableFor?.[`${quirks[name]?.value}`] ?? []));
      return { summary, portable: [...fitting].join(' ') || portable };
    }
    case 'limit':
      return {
        summary: LIMITS[name as LimitName].summary,
        portable: 'Set this value or ask for it where a call allows that, and otherwise rely on no particular one.',
      };
    case 'option':
    case 'ioctl':
      return {
        summary: `What ${name} takes, gives and does`,
        portable: `Check the result of each use of ${name}, and carry on without it where you can.`,
      };
    case 'control':
      return {
        summary: `What ${name} takes and does as a control message of a send`,
        portable: `Be ready for a send with ${name} to fail, and set a socket option instead where there is one.`,
      };
    case 'errno':
      return { summary: 'Whether EWOULDBLOCK is an error apart from EAGAIN', portable: 'Test for both.' };
    case 'layout':
      return {
        summary: LAYOUT[name as keyof Layout],
        portable: "Use the platform's own types, structures and macros, never fixed sizes or offsets.",
      };
  }
}
