import { type Comparison, compareResults, SEARCH_BUDGET_MS, standingOf } from '../porting/compare.js';
import { inputsOfCommand, writeOutput } from '../porting/node/outputs.js';
import { fileSources } from '../porting/node/source.js';
import { htmlReport } from '../porting/report/html.js';
import { comparisonJson } from '../porting/report/json.js';
import { junitReport } from '../porting/report/junit.js';
import { DEFAULT_PLATFORMS } from '../porting/stage.js';
import { isGated } from './flags.js';
import { nativeModel, platformsNamed } from './platforms.js';
import { showComparison, showOutput, showSummary, showTraces } from './show.js';
import { arePrograms, type Operands, runChecked, type SubjectFlags, withSubjects } from './subjects.js';
import { print, printError, printJson } from './terminal.js';

interface CompareFlags extends SubjectFlags {
  readonly as?: string;
  readonly trace?: boolean;
}

export async function compare(operands: Operands, flags: CompareFlags): Promise<void> {
  const standIn = await nativeModel();
  // A real program was written against the real kernel, not against its manual.
  const usual = arePrograms(operands) ? DEFAULT_PLATFORMS.with(0, standIn.name) : DEFAULT_PLATFORMS;
  const platforms = await platformsNamed(flags.as ?? usual.join());
  const inputs = operands.command ? inputsOfCommand(operands.command) : operands.files;
  const gate = isGated(flags) ? new (await import('./gate.js')).Gate(flags, inputs) : undefined;
  const comparisons: Comparison[] = [];
  await withSubjects(operands, platforms, flags, async (subjects) => {
    for (const subject of subjects) {
      const results = await runChecked(subject, platforms);
      if (!flags.json && comparisons.length > 0) print('');
      if (flags.trace) printError(showTraces(subject.name, results));
      printError(showOutput(results));
      const comparison = await compareResults(subject, results, {
        standIn,
        budgetMs: SEARCH_BUDGET_MS,
        races: flags.races,
      });
      comparisons.push(comparison);
      if (!flags.json) print(showComparison(comparison));
    }
  });

  if (flags.json) printJson(comparisons.map((comparison) => comparisonJson(comparison, fileSources)));
  else if (comparisons.length > 1) print(['', ...showSummary(comparisons)]);
  if (flags.html !== undefined) writeOutput(flags.html, htmlReport(comparisons, fileSources));
  if (flags.junit !== undefined) writeOutput(flags.junit, junitReport(comparisons, fileSources));
  const isRefused = gate?.close((await import('./compare-survey.js')).surveyOf(comparisons, operands, flags.races));
  // With --fail-on, it is for the gate to say which differences count.
  const passing = (flags.failOn ?? 'none') === 'none' ? ['agree'] : ['agree', 'differ'];
  process.exitCode = !isRefused && comparisons.every((comparison) => passing.includes(standingOf(comparison))) ? 0 : 1;
}
