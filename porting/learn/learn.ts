// Makes a personality from a recording, and says how well it did.
import { assumed, type Fact } from '../../core/base/evidence.js';
import type { Personality } from '../../core/kernel/personality.js';
import type { Blueprint } from '../../core/personality/build.js';
import type { LimitName } from '../../core/quirks/limits.js';
import type { Answer } from '../../core/quirks/quirk.js';
import { definePersonality } from '../../personalities/registry.js';
import { quirksOf } from '../catalog.js';
import type { Surroundings } from '../execute.js';
import type { RecordedSequence, Recording } from '../recording/format.js';
import { type AbiDifference, compareAbi } from '../replay/abi.js';
import { judgeSequence, shrinkOffline } from '../replay/sequences.js';
import { showsAnswer, showsLimit } from '../replay/shown.js';
import { Hearing, witnessesOf } from '../replay/witnesses.js';
import { type Counts, countsByStyle, countsOf, type Judged, type Kind, summarise } from '../sequences/summary.js';
import { counted } from '../text.js';
import { learnAbi } from './abi.js';
import { Search } from './search.js';

/** One generated sequence in so many is kept from the search, to judge it by. */
const HELD_OUT = 5;
const WITNESSES_FOR_AN_ANSWER = 25;

export interface Lesson {
  readonly name: string;
  readonly parent: Personality;
  readonly surroundings: Surroundings;
  /** How many kinds of disagreement to shrink. */
  readonly kinds: number;
  readonly onChange: () => void;
}

export interface Agreement extends Counts {
  readonly wild: Counts;
  readonly everyday: Counts;
}

export interface Learned {
  readonly blueprint: Blueprint;
  /** By option, the built-in personality from which the blueprint has it. */
  readonly borrowed: Readonly<Record<string, string>>;
  readonly answers: {
    readonly total: number;
    /** The recording rules out every other answer that the quirk lists. */
    readonly measured: number;
    /** The quirks and limits that differ from the parent's. */
    readonly changed: readonly string[];
    /** Those of them that fit best, though others are not ruled out. They are marked as assumed. */
    readonly guessed: readonly string[];
  };
  readonly probes: { readonly total: number; readonly before: number; readonly after: number };
  /** Agreement on the sequences that the search never saw. */
  readonly heldOut: { readonly before: Agreement; readonly after: Agreement };
  readonly unaccounted: {
    readonly abi: readonly AbiDifference[];
    readonly probes: readonly string[];
    readonly kinds: readonly Kind[];
  };
}

async function judgeAll(
  personality: Personality,
  { header }: Recording,
  sequences: readonly RecordedSequence[],
): Promise<Judged[]> {
  const judged: Judged[] = [];
  for (const sequence of sequences) judged.push(await judgeSequence(personality, header, sequence, () => undefined));
  return judged;
}

const agreementOf = (judged: readonly Judged[]): Agreement => ({ ...countsOf(judged), ...countsByStyle(judged) });

async function differingProbes(hearing: Hearing): Promise<string[]> {
  const ids: string[] = [];
  for (const witness of hearing.witnesses)
    if (witness.probe && !(await hearing.of(witness)).agrees) ids.push(witness.probe);
  return ids;
}

/** All that the recording shows, whether or not the parent had it right, and whatever else the search changed. */
async function factsOf(
  { hearing, supporters }: Search,
  parent: Personality,
  source: string,
): Promise<{ quirks: Record<string, Fact<Answer>>; limits: Record<string, Fact<number>> }> {
  const { personality } = hearing;
  const stated = <T>(name: string, value: T, inherited: T, isShown: boolean): [string, Fact<T>][] => {
    if (isShown) return [[name, { value, evidence: { kind: 'measured', citation: source } }]];
    return value === inherited ? [] : [[name, assumed(value, `the best fit to ${source}`)]];
  };
  const quirks: [string, Fact<Answer>][] = [];
  for (const quirk of quirksOf([personality])) {
    const { id } = quirk;
    const first = supporters.get(id)?.slice(0, WITNESSES_FOR_AN_ANSWER / 2);
    const isShown = await showsAnswer(hearing, quirk, 'every', { first, most: WITNESSES_FOR_AN_ANSWER });
    quirks.push(...stated(id, personality.quirks[id].value, parent.quirks[id].value, isShown));
  }
  const limits: [string, Fact<number>][] = [];
  for (const limit of Object.keys(personality.limits) as LimitName[]) {
    const first = supporters.get(limit);
    const isShown = first !== undefined && (await showsLimit(hearing, limit, { first, most: WITNESSES_FOR_AN_ANSWER }));
    limits.push(...stated(limit, personality.limits[limit].value, parent.limits[limit].value, isShown));
  }
  return { quirks: Object.fromEntries(quirks), limits: Object.fromEntries(limits) };
}

export async function learn(
  recording: Recording,
  { name, parent, surroundings, kinds, onChange }: Lesson,
): Promise<Learned> {
  const { header } = recording;
  const { system, date } = header;
  const source = `a recording of ${system.name} ${system.release} on ${system.machine}`;
  const generated = recording.sequences.filter(({ seed }) => seed !== undefined);
  const heldOut = new Set(generated.filter((_, at) => at % HELD_OUT === HELD_OUT - 1));
  const sequences = recording.sequences.filter((sequence) => !heldOut.has(sequence));

  const abi = learnAbi(parent, header, source);
  const start = definePersonality({ name, extends: parent, ...abi });
  const witnesses = witnessesOf({ ...recording, sequences }, start, surroundings);
  const search = new Search(new Hearing(start, witnesses), onChange);
  const differedBefore = await differingProbes(search.hearing);
  await search.run();

  const { quirks, limits } = await factsOf(search, parent, source);
  const total = witnesses.filter(({ probe }) => probe).length;
  const basis = `Learned from ${counted(total, 'probe')} and ${counted(sequences.length, 'sequence')} of ${source}, made on ${date}. All else is as on ${parent.name}.`;
  const donors = [...search.donors];
  const options = donors.map(([option, donor]) => [
    option,
    assumed(donor.options[option].value, `the best fit to ${source}`),
  ]);
  const blueprint = {
    name,
    description: `${system.name} ${system.release} as recorded`,
    notes: { basis },
    ...abi,
    options: { ...abi.options, ...Object.fromEntries(options) },
    limits,
    quirks,
  };
  const learned = definePersonality({ ...blueprint, extends: parent });

  const facts = Object.entries({ ...quirks, ...limits });
  const inherited: Readonly<Record<string, Fact<unknown>>> = { ...parent.quirks, ...parent.limits };
  const differing = await differingProbes(search.hearing);
  const unseen = await judgeAll(learned, recording, [...heldOut]);
  const judged = [...(await judgeAll(learned, recording, sequences)), ...unseen];
  const summary = await summarise(judged, (mismatch) => shrinkOffline(learned, header, mismatch), kinds);
  return {
    blueprint,
    borrowed: Object.fromEntries(donors.map(([option, { name: donor }]) => [option, donor])),
    answers: {
      total: learned.index.quirks.size,
      measured: Object.values(quirks).filter(({ evidence }) => evidence.kind === 'measured').length,
      changed: facts.filter(([id, { value }]) => value !== inherited[id].value).map(([id]) => id),
      guessed: facts.filter(([, { evidence }]) => evidence.kind === 'assumed').map(([id]) => id),
    },
    probes: { total, before: total - differedBefore.length, after: total - differing.length },
    heldOut: { before: agreementOf(await judgeAll(start, recording, [...heldOut])), after: agreementOf(unseen) },
    unaccounted: { abi: compareAbi(learned.abi, header).differences, probes: differing, kinds: summary.kinds },
  };
}
