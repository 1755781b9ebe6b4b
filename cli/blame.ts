import { UsageError } from '../core/base/errors.js';
import { type Comparison, differencesOf, isRace, standingOf, withRaces } from '../porting/compare.js';
import { fileSources } from '../porting/node/source.js';
import { standardError } from '../porting/node/streams.js';
import { sameOutcome } from '../porting/outcome.js';
import { blameJson, racesJson } from '../porting/report/json.js';
import type { Subject } from '../porting/subject.js';
import { counted } from '../porting/text.js';
import { nativeModel, platformNamed } from './platforms.js';
import { showComparison } from './show.js';
import { type Operands, runChecked, type SubjectFlags, withSubjects } from './subjects.js';
import { print, printJson } from './terminal.js';

interface BlameFlags extends SubjectFlags {
  readonly good: string;
  readonly bad: string;
}

const CLEAR_LINE = '\r\u001b[K';

export async function blame(operands: Operands, flags: BlameFlags): Promise<void> {
  if (operands.files.length > 1) throw new UsageError('blame takes one scenario file.');
  const platforms = [await platformNamed(flags.good), await platformNamed(flags.bad)];
  const standIn = await nativeModel();
  await withSubjects(operands, platforms, flags, async (subjects) => {
    const subject = chooseSubject(subjects, operands.files[0]);
    const results = await runChecked(subject, platforms);
    const [good, bad] = results;
    const differences = await differencesOf(withProgress(subject), good, bad, { standIn }).finally(clearProgress);
    const usual = { name: subject.name, results, differences };
    const comparison = flags.races ? await withBadRaces(subject, usual) : usual;
    if (flags.json) printJson({ ...blameJson(comparison), ...racesJson(comparison, fileSources) });
    else print(showComparison(comparison));
    const isExplained = comparison.differences.every(({ verdict }) => verdict === 'explained');
    process.exitCode = isExplained && standingOf(comparison) !== 'unfinished' ? 0 : 1;
  });
}

/** A race that gives the bad platform the good outcome breaks nothing. */
async function withBadRaces(subject: Subject, usual: Comparison): Promise<Comparison> {
  const [good, bad] = usual.results;
  const raced = await withRaces(subject, usual, [bad]);
  const differences = raced.differences.filter(
    (difference) => !isRace(difference) || !sameOutcome(difference.other.run.outcome, good.run.outcome),
  );
  return { ...raced, differences };
}

/** The only one, or the default export. */
function chooseSubject(subjects: readonly Subject[], file: string | undefined): Subject {
  if (subjects.length === 1 || subjects[0].name === file) return subjects[0];
  throw new UsageError(`${file} has several scenarios. Name one, as in ${subjects[0].name}.`);
}

function withProgress(subject: Subject): Subject {
  let runs = 0;
  return {
    ...subject,
    rerun(platform, loan) {
      const aim = loan?.traits.length ? `swapping ${counted(loan.traits.length, 'suspect')}` : 'checking an outcome';
      const line = `Run ${++runs}: ${aim}`;
      standardError.write(standardError.terminal ? CLEAR_LINE + line : `${line}\n`);
      return subject.rerun(platform, loan);
    },
  };
}

function clearProgress(): void {
  if (standardError.terminal) standardError.write(CLEAR_LINE);
}
