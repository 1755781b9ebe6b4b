import { type Comparison, concerns, type Difference } from '../compare.js';
import { timedOut } from '../outcome.js';
import type { Result } from '../subject.js';
import { NOT_RUN } from '../suites/tests.js';
import { findingsOf, outcomeDetails, type Sources } from './findings.js';
import { type Markup, markup } from './markup.js';

interface Case {
  readonly name: string;
  /** What it ended with. */
  readonly type: string;
  readonly told: string;
  readonly differences: readonly Difference[];
  readonly isUnfinished?: boolean;
  readonly output?: string;
}

/**
 * A suite for each scenario and a case for each platform, which fails if it differs from the reference or in a race. A
 * command's own tests add a case for each of them on each platform.
 */
export function junitReport(comparisons: readonly Comparison[], sources: Sources): string {
  const suites = comparisons.map((comparison) => ({
    name: comparison.name,
    cases: comparison.results.flatMap((result) => casesOf(comparison, result, sources)),
  }));
  const elements = suites.map(
    ({ name, cases }) => markup`  <testsuite name="${name}" ${counts(cases)}>
${cases.map((each) => caseElement(name, each, sources))}  </testsuite>\n`,
  );
  return markup`<?xml version="1.0" encoding="UTF-8"?>
<testsuites name="polysock compare" ${counts(suites.flatMap(({ cases }) => cases))}>
${elements}</testsuites>\n`.text;
}

function counts(cases: readonly Case[]): Markup {
  const failures = cases.filter(({ differences }) => differences.length > 0).length;
  const errors = cases.filter(({ isUnfinished }) => isUnfinished).length;
  return markup`tests="${cases.length}" failures="${failures}" errors="${errors}"`;
}

function casesOf({ differences }: Comparison, result: Result, sources: Sources): Case[] {
  const { platform, run } = result;
  const { outcome } = run;
  const own = differences.filter((difference) => concerns(difference, result));
  const changed = new Map(
    own.flatMap((difference) => (difference.tests ?? []).map((test) => [test.name, { ...difference, tests: [test] }])),
  );
  const tests = [...new Set([...(outcome.tests?.keys() ?? []), ...changed.keys()])].map((name): Case => {
    const status = outcome.tests?.get(name) ?? NOT_RUN;
    const difference = changed.get(name);
    return {
      name: `${name} (as ${platform.name})`,
      type: status,
      told: status,
      differences: difference ? [difference] : [],
    };
  });
  const ofWhole = own.filter((difference) => !difference.tests);
  const whole = {
    name: platform.name,
    type: outcome.status,
    told: `${outcome.status} ${outcomeDetails(outcome, sources).join('; ')}`,
    differences: ofWhole,
    isUnfinished: ofWhole.length === 0 && timedOut(outcome),
    output: run.output,
  };
  return [whole, ...tests];
}

function caseElement(
  suite: string,
  { name, type, told, differences, isUnfinished, output }: Case,
  sources: Sources,
): Markup {
  const failures = findingsOf({ differences }, sources).map(({ title, rows }) => {
    const body = rows.map(({ label, text }) => `${label.padEnd(9)} ${text}\n`);
    return markup`      <failure type="${type}" message="${title}: ${told}">${body}</failure>\n`;
  });
  const error = isUnfinished && markup`      <error type="unfinished" message="${told}"/>\n`;
  const skip = type === 'skipped' && markup`      <skipped/>\n`;
  // Jenkins takes all before the last dot of a class name for a package.
  return markup`    <testcase classname="${suite.replace(/^\.\//, '').replaceAll('.', '_')}" name="${name}">
${failures}${error}${skip}      <system-out>${told}\n${output}</system-out>
    </testcase>\n`;
}
