// What a report says, apart from how it looks. The terminal, the page and the JUnit file all show these.
import { type Cause, type Comparison, type Difference, guessesOf, isRace } from '../compare.js';
import { type Guess, marked, warningOf } from '../guesses.js';
import { differingPaths, showJson, valueAt } from '../json.js';
import { endingOf, essenceOf, type Outcome } from '../outcome.js';
import type { Result } from '../subject.js';
import { showTally, type TestChange } from '../suites/tests.js';
import { groupBy, listOf, oneLine, shorten } from '../text.js';
import type { Call, Place } from '../trace/call.js';
import { showCallWithActor } from '../trace/format.js';
import type { Stance } from '../traits.js';
import { doubtAbout } from './doubts.js';

/** Access to the user's source, which a thread in a browser has in another way than one in Node. */
export interface Sources {
  showPath(file: string): string;
  sourceLine(place: Place): string | undefined;
}

interface Row {
  /** Empty for a row that continues the one before. */
  readonly label: string;
  readonly text: string;
  readonly tone?: 'code' | 'cause' | 'evidence' | 'doubt';
}

/** One difference, told once for all the platforms that share it. */
export interface Finding {
  readonly title: string;
  readonly rows: readonly Row[];
  readonly guesses: readonly Guess[];
}

const LONGEST_VALUE = 200;
const MOST_PARTS = 6;
const MOST_WAITING = 8;
const MOST_TESTS = 12;

const NO_CALL = 'does not make this call';
const NO_SIGNAL = 'no such signal comes here';

const brief = (text: string): string => shorten(text, LONGEST_VALUE);

export function showPlace({ file, line }: Place, sources: Sources): string {
  return `${sources.showPath(file)}:${line}`;
}

/** What follows the status in a table of outcomes, a line each. */
export function outcomeDetails(outcome: Outcome, sources: Sources): string[] {
  if (!outcome.tests) return detailsOfEnding(outcome, sources);
  const ending = outcome.status === 'returned' ? [showJson(endingOf(outcome))] : detailsOfEnding(outcome, sources);
  return [showTally(outcome.tests), ...ending];
}

function detailsOfEnding(outcome: Outcome, sources: Sources): string[] {
  const at = (place?: Place): string => (place ? ` at ${showPlace(place, sources)}` : '');
  switch (outcome.status) {
    case 'returned':
      return [outcome.value === undefined ? 'nothing' : brief(showJson(outcome.value))];
    case 'threw': {
      const { code, syscall, message = '' } = outcome.error;
      return [syscall ? `${code} from ${syscall}` : `${brief(code)}: ${brief(oneLine(message))}`];
    }
    case 'unsupported':
      if (outcome.compiler) return [`does not compile: ${brief(outcome.compiler.error)}`];
      return [
        `${brief(outcome.feature)} ${outcome.isMissing ? 'does not exist there' : 'exists there, but is not reproduced'}`,
      ];
    case 'blocked': {
      const { waiting, reason } = outcome;
      const waits = ({ actor, name, parameters, place }: Call): string =>
        `${brief(actor)} waits in ${name}(${parameters})${at(place)}`;
      const rest = waiting.length > MOST_WAITING ? [`and ${waiting.length - MOST_WAITING} more calls`] : [];
      return [...waiting.slice(0, MOST_WAITING).map(waits), ...rest, ...(reason ? [reason] : [])];
    }
  }
}

export function showStance(stance: Stance | undefined): string {
  return stance ? `${stance.value} (${stance.evidence.kind}: ${stance.evidence.citation})` : 'has no such rule';
}

export function findingsOf({ differences }: Pick<Comparison, 'differences'>, sources: Sources): Finding[] {
  const keyOf = (difference: Difference): string => {
    const { reference, other, verdict, causes, parting, tests } = difference;
    return JSON.stringify([
      reference.platform.name,
      other.platform.picks,
      tests ?? essenceOf(other.run.outcome),
      verdict,
      causes.map(({ kind, name }) => [kind, name]),
      parting?.map((call) => [call?.place, call?.end?.gist]),
      // A platform that is known to differ is not told together with one that is only assumed to.
      guessesOf(difference).length > 0,
    ]);
  };
  return groupBy(differences, keyOf).map((group) => findingOf(group, sources));
}

function findingOf(group: readonly Difference[], sources: Sources): Finding {
  const [{ reference, other, causes, parting, tests }] = group;
  const who = listOf(group.map((difference) => difference.other.platform.name));
  const { outcome } = other.run;
  const races = isRace(group[0]);
  if (outcome.status === 'unsupported' && outcome.compiler) return compilerFinding(who, outcome, sources);
  if (outcome.status === 'unsupported' && !races) {
    const advice = outcome.isMissing
      ? `Test for it first, as #ifdef would: '${outcome.feature}' in ${/^[A-Z]/.test(outcome.feature) ? 'os.constants' : 'os'}.`
      : undefined;
    return {
      title: outcome.isMissing
        ? `${who} ${group.length === 1 ? 'has' : 'have'} no ${outcome.feature}`
        : `polysock does not reproduce ${outcome.feature} on ${who}, so this is no finding`,
      rows: [...placeRows(outcome.place, sources), ...(advice ? [{ label: 'portable', text: advice }] : [])],
      guesses: [],
    };
  }
  const doubt = doubtAbout(group[0]);
  const callRow = ({ platform }: Result, call: Call | undefined): Row => ({
    label: platform.name,
    text: call ? showCallWithActor(call) : parting?.some((each) => each?.isSignal) ? NO_SIGNAL : NO_CALL,
    tone: 'code',
  });
  const title = races
    ? `${causes.length > 0 ? 'A race changes the outcome' : 'The outcome varies'} on ${reference.platform.name}`
    : `${who} ${group.length === 1 ? 'differs' : 'differ'} from ${reference.platform.name}`;
  const guesses = group.flatMap((difference) => guessesOf(difference));
  const warning = warningOf(guesses);
  return {
    title: marked(title, guesses),
    guesses,
    rows: [
      ...(warning ? [{ label: 'assumed', text: warning, tone: 'doubt' } as const] : []),
      ...(races ? [{ label: outcome.status, text: outcomeDetails(outcome, sources).join('\n') }] : []),
      ...testRows(tests ?? []),
      ...placeRows((parting?.[1] ?? parting?.[0])?.place, sources),
      ...(parting ? [callRow(reference, parting[0]), callRow(other, parting[1])] : sameCallRows(reference, other)),
      ...valueRows(reference, other),
      ...causes.flatMap((cause, index) => causeRows(cause, index, group)),
      ...(doubt ? [{ label: 'note', text: doubt, tone: 'doubt' } as const] : []),
    ],
  };
}

function compilerFinding(
  who: string,
  { compiler, place, isMissing }: Extract<Outcome, { status: 'unsupported' }>,
  sources: Sources,
): Finding {
  const { error = '', portable } = compiler ?? {};
  return {
    title: `It does not compile as ${who}`,
    rows: [
      ...placeRows(place, sources),
      { label: 'error', text: brief(error), tone: 'code' },
      ...(portable ? [{ label: isMissing ? 'portable' : 'note', text: portable }] : []),
    ],
    guesses: [],
  };
}

function testRows(tests: readonly TestChange[]): Row[] {
  const texts = tests.slice(0, MOST_TESTS).map(({ name, statuses }) => `${brief(name)}: ${statuses.join(' becomes ')}`);
  if (tests.length > MOST_TESTS) texts.push(`and ${tests.length - MOST_TESTS} more, which --json lists`);
  return texts.map((text, index) => ({ label: index > 0 ? '' : tests.length > 1 ? 'tests' : 'test', text }));
}

/** For traces that do not part. */
function sameCallRows(...results: Result[]): Row[] {
  if (results.some(({ run }) => run.calls.length === 0)) return [];
  const isWhole = results.every(({ run }) => run.calls.length === run.callCount);
  return [{ label: 'calls', text: `${isWhole ? 'Every call' : 'Every traced call'} has the same result on both.` }];
}

function placeRows(place: Place | undefined, sources: Sources): Row[] {
  if (!place) return [];
  const line = sources.sourceLine(place);
  const rows: Row[] = [{ label: 'at', text: showPlace(place, sources) }];
  return line ? [...rows, { label: '', text: brief(line), tone: 'code' }] : rows;
}

/** Where two results are too long for the table, the parts in which they differ. */
function valueRows({ run: { outcome: a } }: Result, { run: { outcome: b } }: Result): Row[] {
  if (a.status !== 'returned' || b.status !== 'returned' || a.tests) return [];
  if ([a, b].every(({ value }) => showJson(value).length <= LONGEST_VALUE)) return [];
  const paths = differingPaths(a.value, b.value);
  const texts = paths.slice(0, MOST_PARTS).map((path) => {
    const [left, right] = fromFirstDifference(showJson(valueAt(a.value, path)), showJson(valueAt(b.value, path)));
    return `${path.length > 0 ? `${brief(path.join('.'))}: ` : ''}${left} becomes ${right}`;
  });
  if (paths.length > MOST_PARTS) texts.push(`and ${paths.length - MOST_PARTS} more`);
  return texts.map((text, index) => ({ label: index === 0 ? 'result' : '', text, tone: 'code' }));
}

function fromFirstDifference(a: string, b: string): string[] {
  const context = 20;
  let same = 0;
  while (same < a.length && a[same] === b[same]) same++;
  return [a, b].map((text) => shorten(same > context ? `…${text.slice(same - context)}` : text, 3 * context));
}

function causeRows(cause: Cause, index: number, group: readonly Difference[]): Row[] {
  const stances = [
    { name: group[0].reference.platform.name, stance: cause.stances[0] },
    ...group.map(({ other, causes }) => ({ name: other.platform.name, stance: causes[index].stances[1] })),
  ];
  return [
    { label: cause.kind, text: cause.name, tone: 'cause' },
    { label: '', text: cause.summary },
    ...stances.map(({ name, stance }): Row => ({
      label: '',
      text: `${name}: ${showStance(stance)}`,
      tone: stance?.evidence.kind === 'assumed' ? 'doubt' : 'evidence',
    })),
    { label: 'portable', text: cause.portable },
  ];
}
