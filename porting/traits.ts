// The parts of a personality that can be swapped singly, which is how a difference is traced to its cause.
import type { Layout } from '../core/abi/abi.js';
import type { Evidence, Fact } from '../core/base/evidence.js';
import type { OptionBinding } from '../core/kernel/parts.js';
import type { Personality } from '../core/kernel/personality.js';
import { buildPersonality } from '../core/personality/build.js';
import { type LimitName, LIMITS } from '../core/quirks/limits.js';
import type { Answer } from '../core/quirks/quirk.js';

export const TRAIT_KINDS = ['quirk', 'limit', 'option', 'ioctl', 'errno', 'layout'] as const;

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

const WOULD_BLOCK: Trait = { kind: 'errno', name: 'EWOULDBLOCK' };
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

/** A quirk that only `base` has gets the answer that is assumed everywhere else. */
function donatedAnswer(base: Personality, donor: Personality, id: string): Answer | undefined {
  return donor.quirks[id]?.value ?? base.index.quirks.get(id)?.answers[0];
}

function sameBinding(a: OptionBinding, b: OptionBinding): boolean {
  return a.mechanism === b.mechanism && describeOption(a) === describeOption(b);
}

/** The traits that `base` could take from `donor`, and in which they differ. */
export function differingTraits(base: Personality, donor: Personality): Trait[] {
  const where = <T>(
    kind: Trait['kind'],
    table: Readonly<Record<string, Fact<T>>>,
    differs: (value: T, name: string) => boolean,
  ): Trait[] => Object.entries(table).flatMap(([name, { value }]) => (differs(value, name) ? [{ kind, name }] : []));
  return [
    ...where('quirk', base.quirks, (answer, id) => answer !== donatedAnswer(base, donor, id)),
    ...where('limit', base.limits, (value, name) => value !== donor.limits[name as LimitName].value),
    ...where('option', base.options, (binding, name) => {
      const theirs = donor.options[name]?.value;
      return theirs?.level === binding.level && !sameBinding(binding, theirs);
    }),
    ...where('ioctl', base.ioctls, (ioctl, name) => name in donor.ioctls && ioctl !== donor.ioctls[name].value),
    ...(hasOwnWouldBlock(base) === hasOwnWouldBlock(donor) ? [] : [WOULD_BLOCK]),
    ...Object.keys(LAYOUT)
      .filter((name) => layoutOf(base)[name] !== layoutOf(donor)[name])
      .map((name): Trait => ({ kind: 'layout', name })),
  ];
}

/** `base`, under its own name, with some traits of `donor`. */
export function borrow(base: Personality, donor: Personality, traits: readonly Trait[]): Personality {
  const taken = <T>(kind: Trait['kind'], valueOf: (name: string) => T): Record<string, T> =>
    Object.fromEntries(traits.filter((trait) => trait.kind === kind).map(({ name }) => [name, valueOf(name)]));
  const limits = taken('limit', (name) => donor.limits[name as LimitName].value);
  const [first, last] = PORT_RANGE.map((name) => limits[name] ?? base.limits[name].value);
  if (first > last) for (const name of PORT_RANGE) limits[name] = donor.limits[name].value;
  const { errno } = base.abi.definition;
  const wouldBlock = hasOwnWouldBlock(donor) ? Math.max(...Object.values(errno)) + 1 : errno.EAGAIN;
  return buildPersonality(
    {
      name: base.name,
      description: base.description,
      abi: {
        errno: taken('errno', () => wouldBlock),
        layout: { ...base.abi.layout, ...layoutOf(base), ...taken('layout', (name) => layoutOf(donor)[name]) },
      },
      quirks: taken('quirk', (id) => donatedAnswer(base, donor, id)),
      limits,
      options: taken('option', (name) => donor.options[name]),
      ioctls: taken('ioctl', (name) => donor.ioctls[name]),
    },
    base,
  );
}

export function describeOption({ level, mechanism, only, range, rangeError, size, readsAs }: OptionBinding): string {
  if (!mechanism) return `at ${level}, refused`;
  const terms = [
    `at ${level}`,
    only && `${only} only`,
    range && `${range[0]} to ${range[1]}, else ${rangeError ?? 'EINVAL'}`,
    size && `stored as ${size.replaceAll('-', ' ')}`,
    readsAs !== undefined && `reads as ${readsAs}`,
  ];
  return terms.filter(Boolean).join(', ');
}

/** Undefined if the question does not arise on that platform. */
export function stanceOn({ kind, name }: Trait, personality: Personality): Stance | undefined {
  const stance = <T>(fact: Fact<T> | undefined, show: (value: T) => string = String): Stance | undefined =>
    fact && { value: show(fact.value), evidence: fact.evidence };
  switch (kind) {
    case 'quirk':
      return stance(personality.quirks[name]);
    case 'limit':
      return stance(personality.limits[name as LimitName]);
    case 'option':
      return stance(personality.options[name], describeOption);
    case 'ioctl':
      return stance(personality.ioctls[name], () => 'its own');
    case 'errno':
      return { value: String(hasOwnWouldBlock(personality)), evidence: personality.abi.definition.evidence };
    case 'layout':
      return { value: String(layoutOf(personality)[name]), evidence: personality.abi.definition.evidence };
  }
}

/** What a trait is about, and how to write code that does not depend on it. */
export function adviceOn({ kind, name }: Trait, among: readonly Personality[]): { summary: string; portable: string } {
  switch (kind) {
    case 'quirk': {
      const [{ summary, portable }] = among.flatMap(({ index }) => index.quirks.get(name) ?? []);
      return { summary, portable };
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
    case 'errno':
      return { summary: 'Whether EWOULDBLOCK is an error apart from EAGAIN', portable: 'Test for both.' };
    case 'layout':
      return {
        summary: LAYOUT[name as keyof Layout],
        portable: "Use the platform's own types, structures and macros, never fixed sizes or offsets.",
      };
  }
}
