// What a recording holds, and how each of its lines is written. docs/recording.md describes the format.
import { sha256 } from '@noble/hashes/sha2.js';
import { bytesToHex, utf8ToBytes } from '@noble/hashes/utils.js';
import { z } from 'zod';
import { isObject } from '../../core/abi/numbers.js';
import type { Json } from '../json.js';
import { essenceOf, type Outcome } from '../outcome.js';

export const FORMAT = 'polysock-recording';
export const VERSION = 1;
const SUM_DIGITS = 8;

const COUNT = z.int().nonnegative();

export const HEADER = z.object({
  format: z.literal(FORMAT),
  version: z.literal(VERSION),
  /** The release that made it. */
  polysock: z.string(),
  date: z.string(),
  /**
   * With `agent`, `os` and `peer` are processes of one host at 127.0.0.1. With `native` they are two hosts.
   * `library` is like `agent`, for a kernel's code that ran as a library in user space.
   */
  through: z.enum(['agent', 'native', 'library']),
  repeats: COUNT,
  /** What one call of a probe or scenario took, there and back. */
  roundTripMs: z.number().optional(),
  note: z.string().optional(),
  system: z.object({
    name: z.string(),
    release: z.string(),
    machine: z.string(),
    processors: COUNT,
    privileged: z.boolean(),
  }),
  /** The kernel's tunable numbers, such as Linux's sysctls, where they could be read. */
  settings: z.record(z.string(), z.array(z.number())).optional(),
  constants: z.record(z.string(), z.number()),
  /** Of each structure its size, and each field's offset and size. */
  layouts: z.record(z.string(), z.object({ size: COUNT, fields: z.record(z.string(), z.tuple([COUNT, COUNT])) })),
});

const SEQUENCE = z
  .object({
    kind: z.literal('sequence'),
    seed: z.int().optional(),
    title: z.string().optional(),
    lines: z.array(z.string()),
    results: z.array(z.string()),
    /** Only the lines before the index `from` gave the same in every run. `others` is what else that one gave. */
    unsteady: z.object({ from: COUNT, others: z.array(z.string()) }).optional(),
  })
  .refine(({ lines, results }) => lines.length === results.length);

const OUTCOME = z.union([
  z.object({ status: z.literal('returned'), value: z.custom<Json>().optional(), times: COUNT }),
  z.object({ status: z.enum(['threw', 'blocked', 'unsupported']), what: z.string(), times: COUNT }),
]);

const RUN = z
  .object({
    kind: z.enum(['probe', 'scenario']),
    /** A quirk's id, or `file.js#export`. */
    id: z.string(),
    /** Those that differ, the commonest first. More than one means that it is not steady. */
    outcomes: z.array(OUTCOME).min(1).optional(),
    /** The reason, in place of outcomes. */
    notRun: z.string().optional(),
  })
  .refine(({ outcomes, notRun }) => (outcomes === undefined) !== (notRun === undefined));

export const ENTRIES = { sequence: SEQUENCE, probe: RUN, scenario: RUN, end: z.object({ kind: z.literal('end') }) };

export type Header = z.output<typeof HEADER>;
export type RecordedSequence = z.output<typeof SEQUENCE>;
export type RecordedOutcome = z.output<typeof OUTCOME>;
export type RecordedRun = z.output<typeof RUN>;
export type Entry = z.output<(typeof ENTRIES)[keyof typeof ENTRIES]>;

export interface Recording {
  readonly header: Header;
  readonly sequences: RecordedSequence[];
  readonly probes: RecordedRun[];
  readonly scenarios: RecordedRun[];
  /** What is wrong with the file, in whole sentences. All else in it can be used. */
  readonly problems: string[];
}

function withSortedKeys(_key: string, value: unknown): unknown {
  if (!isObject(value) || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)));
}

/** Spacing and the order of keys do not count, so a tool such as jq leaves it true. */
export function sumOf(content: object): string {
  return bytesToHex(sha256(utf8ToBytes(JSON.stringify(content, withSortedKeys)))).slice(0, SUM_DIGITS);
}

/** One line of a recording, with its checksum and its line end. */
export function lineOf(content: Header | Entry): string {
  return `${JSON.stringify({ ...content, sum: sumOf(content) })}\n`;
}

/** An outcome as it is recorded: only what counts in a comparison, and no place in a file. */
export function toRecorded(outcome: Outcome, times = 1): RecordedOutcome {
  const { status } = outcome;
  return status === 'returned'
    ? { status, value: outcome.value, times }
    : { status, what: String(essenceOf(outcome)), times };
}

/** The outcomes of several runs of one probe or scenario. */
export function tally(outcomes: readonly Outcome[]): RecordedOutcome[] {
  const distinct = new Map<string, RecordedOutcome>();
  for (const outcome of outcomes) {
    const key = JSON.stringify(essenceOf(outcome), withSortedKeys);
    distinct.set(key, toRecorded(outcome, 1 + (distinct.get(key)?.times ?? 0)));
  }
  return [...distinct.values()].sort((a, b) => b.times - a.times);
}

/** The results of several runs of one sequence. At each line where they part, those of the majority go on. */
export function reconcile(runs: readonly (readonly string[])[]): Pick<RecordedSequence, 'results' | 'unsteady'> {
  let [left, unsteady]: [typeof runs, RecordedSequence['unsteady']] = [runs, undefined];
  for (let at = 0; at < left[0].length; at++) {
    const results = left.map((run) => run[at]);
    const count = (result: string): number => results.filter((other) => other === result).length;
    const [commonest, ...others] = [...new Set(results)].sort((a, b) => count(b) - count(a));
    if (others.length > 0) unsteady ??= { from: at, others };
    left = left.filter((run) => run[at] === commonest);
  }
  return { results: [...left[0]], ...(unsteady && { unsteady }) };
}
