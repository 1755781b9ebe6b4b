// What `run` hands to the gate.
import type { Ending } from '../bridges/run/machine/launch.js';
import type { Finding } from '../porting/findings/finding.js';
import type { Entry } from '../porting/gate/baseline.js';
import { concernOf, kindOf, OUTCOME_KINDS } from '../porting/gate/concern.js';
import type { Gate, Survey } from './gate.js';

interface Circumstances {
  readonly command: readonly string[];
  readonly platforms: readonly string[];
  readonly ending: Ending;
}

/** @returns also the findings for the report, in which those that the baseline accepts are folded */
export function surveyOf(
  gate: Gate,
  all: readonly Finding[],
  { command, platforms, ending }: Circumstances,
): { survey: Survey; findings: Finding[]; stale?: readonly Entry[] } {
  const concerns = new Map(all.filter(({ open }) => open).map((finding) => [finding, concernOf(finding)]));
  const survey = {
    concerns: [...concerns.values()],
    platforms,
    subjects: command,
    isFinished: ending.signal === null,
    covers: (entry: Entry) => !OUTCOME_KINDS.includes(kindOf(entry)),
  };
  const { accepted, stale } = gate.judge(survey);
  const findings = all
    .map((finding): Finding => {
      const concern = concerns.get(finding);
      return concern && accepted.has(concern) ? { ...finding, open: false, folded: 'baseline' } : finding;
    })
    .sort((a, b) => Number(b.open) - Number(a.open))
    .map((finding, index) => ({ ...finding, rank: index + 1 }));
  return { survey, findings, stale: stale.length > 0 ? stale : undefined };
}
