// The steady probes and sequences of a recording, as witnesses for and against a personality.
import type { Personality } from '../../core/kernel/personality.js';
import type { ScenarioFunction, Surroundings } from '../execute.js';
import type { Header, RecordedRun, RecordedSequence, Recording } from '../recording/format.js';
import type { Mismatch } from '../sequences/mismatch.js';
import { distance, replayRun, steadyOutcome } from './runs.js';
import { replayLines, steadyLines } from './sequences.js';

export interface Testimony {
  /** Of a sequence, the lines before its first mismatch. Of a probe, 1 if it agrees, and less the more parts differ. */
  readonly points: number;
  readonly agrees: boolean;
  /** The quirks that were asked on the way there. */
  readonly asked: ReadonlySet<string>;
  /** Those of them that the last line asked. */
  readonly askedLast: ReadonlySet<string>;
  readonly mismatch?: Mismatch;
}

export interface Witness {
  /** The id of the quirk whose probe it is. */
  readonly probe?: string;
  readonly sequence?: RecordedSequence;
  /** What the kernel gave, as text. */
  readonly said: string;
  hear(personality: Personality): Promise<Testimony>;
}

function probeWitness(
  header: Header,
  surroundings: Surroundings,
  run: RecordedRun,
  probe: ScenarioFunction,
): Witness[] {
  const recorded = steadyOutcome(run);
  if (typeof recorded === 'string' || recorded.status !== 'returned') return [];
  const hear = async (personality: Personality): Promise<Testimony> => {
    const { outcome, asked } = await replayRun(personality, { header, surroundings }, probe);
    const points = 1 / (1 + distance(recorded, outcome));
    return { points, agrees: points === 1, asked, askedLast: asked };
  };
  return [{ probe: run.id, said: JSON.stringify(recorded.value ?? null), hear }];
}

function sequenceWitness(header: Header, sequence: RecordedSequence): Witness {
  const lines = steadyLines(sequence);
  const { results } = sequence;
  async function hear(personality: Personality): Promise<Testimony> {
    const [asked, askedLast] = [new Set<string>(), new Set<string>()];
    let isOver = false;
    const model = await replayLines(personality, header, sequence, lines.length, {
      onAsk: ({ id }) => void (isOver || (asked.add(id) && askedLast.add(id))),
      isLast(result, at) {
        isOver = result !== results[at] || at === lines.length - 1;
        if (!isOver) askedLast.clear();
        return isOver;
      },
    });
    const at = model.findIndex((result, index) => result !== results[index]);
    if (at < 0) return { points: lines.length, agrees: true, asked, askedLast };
    const mismatch = { lines: lines.slice(0, at + 1), kernel: results.slice(0, at + 1), model: model[at] };
    return { points: at, agrees: false, asked, askedLast, mismatch };
  }
  return { sequence, said: results.join(' '), hear };
}

/** Probes come first, then sequences that were written for a purpose, and then generated ones. */
export function witnessesOf(
  { header, probes, sequences }: Recording,
  { index }: Personality,
  surroundings: Surroundings,
): Witness[] {
  return [
    ...probes.flatMap((run) => {
      const quirk = index.quirks.get(run.id);
      return quirk ? probeWitness(header, surroundings, run, quirk.probe) : [];
    }),
    ...sequences
      .toSorted((a, b) => Number(a.seed !== undefined) - Number(b.seed !== undefined))
      .map((sequence) => sequenceWitness(header, sequence)),
  ];
}

/** What the witnesses say of one personality. Each is heard once, and only when it is wanted. */
export class Hearing {
  constructor(
    readonly personality: Personality,
    readonly witnesses: readonly Witness[],
    private readonly heard = new Map<Witness, Testimony>(),
  ) {}

  async of(witness: Witness): Promise<Testimony> {
    const testimony = this.heard.get(witness) ?? (await witness.hear(this.personality));
    this.heard.set(witness, testimony);
    return testimony;
  }

  /** For a personality that differs a little. What that does not affect need not be heard again. */
  after(
    personality: Personality,
    affects: (witness: Witness, testimony: Testimony) => boolean,
    known: ReadonlyMap<Witness, Testimony> = new Map(),
  ): Hearing {
    const unaffected = [...this.heard].filter(([witness, testimony]) => !affects(witness, testimony));
    return new Hearing(personality, this.witnesses, new Map([...unaffected, ...known]));
  }
}
