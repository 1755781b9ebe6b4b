// What the closing report says of a program, whoever watched it run.
import type { Fact } from '../../core/base/evidence.js';
import type { Answer } from '../../core/quirks/quirk.js';
import type { Guess } from '../guesses.js';
import type { Trait } from '../traits.js';

/** The worst comes first. */
export const HARMS = ['fails', 'waits', 'limit', 'other-error', 'succeeds', 'other-value', 'port'] as const;

export type Harm = (typeof HARMS)[number];

/** Why a finding asks for nothing, in the words of the line that sums them up. */
export const FOLDS = {
  flow: 'the pace of a stream',
  'buffer-size': 'a buffer or segment size',
  'name-length': 'the length of a name',
  'flag-value': 'the number that a flag reads as',
  'readiness-bits': 'the bits of a socket that is ready anyway',
  'early-connect': 'a connect that ends at once',
  overwritten: 'a setting that was read to be set',
  'peer-gone': 'how a peer that has gone shows',
  consequence: 'what follows from another finding',
  ported: "what follows from the platform's own options",
  fallback: 'a feature that has a usual fallback',
  runtime: "a runtime's path for Linux",
  glibc: "glibc's own calls",
  ignored: 'a failure that Node ignores',
  baseline: 'what the baseline accepts',
} as const;

export type Fold = keyof typeof FOLDS;

/** These runtimes pass a script's options and flags on, so those are the program's choice and not theirs. */
export const INTERPRETERS: readonly string[] = ['Python', 'Ruby', 'Perl'];

/** A respect in which the platform differs from Linux. */
export interface FindingCause extends Trait {
  readonly summary: string;
  readonly portable?: string;
  /** By the name of the platform. Linux's comes first. */
  readonly answers: Readonly<Record<string, Fact<Answer>>>;
}

export interface FindingProcess {
  readonly pid: number;
  /** That of its executable. */
  readonly name: string;
  readonly command: string;
}

export interface CodeLocation {
  /** The path of the executable or the shared library. */
  readonly library: string;
  readonly function?: string;
  readonly file?: string;
  readonly line?: number;
}

export interface FindingOrigin extends CodeLocation {
  /** `runtime` is a language's or an event loop's, which `runtime` names. */
  readonly owner: 'program' | 'runtime' | 'glibc';
  readonly runtime?: string;
  readonly callers: readonly CodeLocation[];
}

interface Subject {
  /** A call gave another result than on Linux, something did not fit a structure, or the platform lacks a feature. */
  readonly kind: 'difference' | 'limit' | 'needsPort';
  readonly platform: string;
  /** Where a run has several. */
  readonly host?: string;
  readonly call?: string;
  /** Or the request of an `ioctl`, or the command of an `fcntl`. */
  readonly option?: string;
  readonly address?: string;
  readonly result?: string;
  /** Missing if the call could not be made again as Linux, and only its error tells of the cause. */
  readonly onLinux?: string;
  /** The result with Linux's answers to `causes`, if that is still not Linux's. */
  readonly withoutCauses?: string;
  /** What the platform lacks, or the field that is too small. */
  readonly feature?: string;
  /** What became of the feature in this run. */
  readonly handling?: string;
  /** The fewest that change the result, if any were found. */
  readonly causes: readonly FindingCause[];
  readonly count: number;
  /** How long its calls have waited, in all, for results that Linux had ready and that came in the end. */
  readonly stalledMs?: number;
  readonly process?: FindingProcess;
  readonly origin?: FindingOrigin;
}

/** What was seen of the calls of one kind from one place, before it is judged. */
export interface Sighting extends Subject {
  readonly isOnStream?: boolean;
  readonly waitedMs?: number;
  /** Whether the platform lacks the call itself. */
  readonly isBorrowed?: boolean;
  /** Whether the call failed because the platform lacks the feature. */
  readonly isRefused?: boolean;
  /** A reason to fold it that only the watcher can know. */
  readonly excuse?: Fold;
  /** The processes that failed soon after it. */
  readonly failures?: readonly FindingProcess[];
}

export interface Finding extends Subject {
  /** Its kind, call, option and causes. It has no port, process id, line or count, so it is the same in every run. */
  readonly id: string;
  /** From 1. The open ones come first. */
  readonly rank: number;
  readonly harm: Harm;
  readonly open: boolean;
  readonly folded?: Fold;
  /** All of it in one line. */
  readonly message: string;
  readonly advice?: string;
  /** A few of the others that met it. */
  readonly otherProcesses?: readonly FindingProcess[];
  /** It was the last difference that `process` met before it failed. Such a finding is never folded. */
  readonly precedesFailure?: true;
  readonly assumed?: readonly Guess[];
}
