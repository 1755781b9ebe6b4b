import { NotOnPlatformError, NotReproducedError, SocketError, UsageError } from '../core/base/errors.js';
import type { Finding } from './findings/finding.js';
import { type Json, sameJson, toJson } from './json.js';
import { namesWith, type Tests } from './suites/tests.js';
import { messageOf } from './text.js';
import type { Call, Place } from './trace/call.js';

/** How one run ended. */
export type Outcome = (Returned | Threw | Blocked | Unsupported) & {
  /** What a suite had reported by then. It takes the place of the standard output in a comparison. */
  readonly tests?: Tests;
};

interface Returned {
  readonly status: 'returned';
  readonly value?: Json;
}

interface Threw {
  readonly status: 'threw';
  /** A failed call has a `syscall`; any other error has a `message`. */
  readonly error: { readonly code: string; readonly syscall?: string; readonly message?: string };
  readonly place?: Place;
  /** Set if the error is a slip in the scenario, such as a misspelt name, and says nothing of the platform. */
  readonly slip?: 'certain' | 'likely';
}

export interface Blocked {
  readonly status: 'blocked';
  readonly reason: string;
  readonly waiting: readonly Call[];
  /** Some of the calls wait in a process that has ended, as `reason` says. */
  readonly orphaned?: boolean;
  /** A limit of time or memory ended it, so it might have finished later. */
  readonly timedOut?: boolean;
}

interface Unsupported {
  readonly status: 'unsupported';
  readonly feature: string;
  /** False if the platform has the feature and it is polysock that does not. */
  readonly isMissing: boolean;
  /** For a file that does not compile: the first error, and how to do without the feature. */
  readonly compiler?: { readonly error: string; readonly portable?: string };
  readonly place?: Place;
}

/** One packet, for a ladder diagram. */
export interface PacketSummary {
  readonly time: number;
  readonly from: string;
  readonly to: string;
  /** The names of the hosts that have those two addresses. */
  readonly hosts: readonly [string | undefined, string | undefined];
  readonly text: string;
}

/** All that is kept of one run. It is plain data. */
export interface Run {
  readonly outcome: Outcome;
  /** The first calls, in the order in which they began. */
  readonly calls: readonly Call[];
  readonly callCount: number;
  /** The ids of the quirks that the platform under test consulted. */
  readonly asked: readonly string[];
  readonly packets?: readonly PacketSummary[];
  readonly packetCount?: number;
  /** What it printed, if that is no part of its outcome. */
  readonly output?: string;
  /** What a Linux program used that the platform lacks. */
  readonly needsPort?: readonly string[];
  /** What a command's calls showed against Linux's, if that was sought. A search tries their causes first. */
  readonly findings?: readonly Finding[];
  /** The real time that a command took. */
  readonly durationMs?: number;
}

export function runEndedBy(outcome: Outcome): Run {
  return { outcome, calls: [], callCount: 0, asked: [] };
}

const ENGINE_TYPE_ERROR =
  /is not (a function|a constructor|iterable)|^Cannot (read|set|destructure) prop|^Assignment to/;

export function outcomeOfError(error: unknown, place?: Place): Threw | Unsupported {
  if (error instanceof NotOnPlatformError || error instanceof NotReproducedError) {
    return { status: 'unsupported', feature: error.feature, isMissing: error instanceof NotOnPlatformError, place };
  }
  if (error instanceof SocketError) {
    return { status: 'threw', error: { code: error.code, syscall: error.syscall }, place };
  }
  if (!(error instanceof Error)) {
    const message = typeof error === 'string' ? error : String(JSON.stringify(toJson(error)));
    return { status: 'threw', error: { code: 'Error', message }, place };
  }
  const isCertain = error instanceof UsageError || error instanceof ReferenceError;
  const isLikely = error instanceof TypeError && ENGINE_TYPE_ERROR.test(error.message);
  const slip = isCertain ? 'certain' : isLikely ? 'likely' : undefined;
  const code = 'code' in error && typeof error.code === 'string' ? error.code : error.name;
  return { status: 'threw', error: { code, message: messageOf(error) }, place, slip };
}

export function timedOut(outcome: Outcome): boolean {
  return outcome.status === 'blocked' && outcome.timedOut === true;
}

/** How a suite ended, as `{ exit: 1 }` or `{ signal: 'SIGSEGV' }`. */
export function endingOf({ value }: Returned): Json {
  return Object.fromEntries(Object.entries(value ?? {}).filter(([key]) => key !== 'stdout'));
}

/** The part of an outcome that counts in a comparison. Only what was returned has parts that can differ singly. */
export function essenceOf(outcome: Outcome): Json {
  switch (outcome.status) {
    case 'returned':
      if (outcome.tests) return { ending: endingOf(outcome), failed: namesWith('failed', outcome.tests).sort() };
      return outcome.value === undefined ? 'returned' : { returned: outcome.value };
    case 'threw':
      return `threw ${outcome.error.code} ${outcome.error.syscall ?? outcome.error.message}`;
    case 'blocked': {
      const waits = new Set(outcome.waiting.map(({ actor, name }) => `${actor} ${name}`));
      return `blocked ${[...waits].sort().join()}${outcome.orphaned ? ` ${outcome.reason}` : ''}`;
    }
    case 'unsupported':
      return `unsupported ${outcome.feature}`;
  }
}

export function sameOutcome(a: Outcome, b: Outcome): boolean {
  return sameJson(essenceOf(a), essenceOf(b));
}
