// What `compare` hands to the gate.
import { existsSync } from 'node:fs';
import type { Comparison } from '../porting/compare.js';
import type { Entry } from '../porting/gate/baseline.js';
import { concernsOf, kindOf, scenarioKey } from '../porting/gate/concern.js';
import { fileSources } from '../porting/node/source.js';
import { timedOut } from '../porting/outcome.js';
import type { Survey } from './gate.js';
import { arePrograms, type Operands } from './subjects.js';

export function surveyOf(comparisons: readonly Comparison[], operands: Operands, races = false): Survey {
  const { files, command } = operands;
  const results = comparisons.flatMap((comparison) => comparison.results);
  const scenarios = new Set(comparisons.map(({ name }) => scenarioKey(name)));
  const fileOf = (scenario: string): string => (existsSync(scenario) ? scenario : scenario.replace(/#[^#]*$/, ''));
  const wholeFiles = new Set(files.map(scenarioKey));
  const isOurs = (scenario: string): boolean =>
    scenarios.has(scenario) || wholeFiles.has(fileOf(scenario)) || !existsSync(fileOf(scenario));
  const covers = (entry: Entry): boolean => {
    const kind = kindOf(entry);
    if (kind === 'race' && !races) return false;
    const isOfScenario = kind === 'scenario' || (kind === 'race' && entry.in !== undefined);
    if (!isOfScenario) return arePrograms(operands);
    return !command && entry.in !== undefined && isOurs(entry.in);
  };
  return {
    concerns: comparisons.flatMap((comparison) => concernsOf(comparison, command !== undefined, fileSources)),
    platforms: results.map(({ platform }) => platform.name),
    subjects: command ?? files.map(fileOf),
    isFinished: !results.some(({ run }) => timedOut(run.outcome)),
    covers,
  };
}
