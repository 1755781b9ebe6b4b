import { type Comparison, concerns } from '../compare.js';
import type { Result } from '../subject.js';
import { findingsOf, outcomeDetails, type Sources } from './findings.js';
import { type Markup, markup } from './markup.js';

/** A suite for each scenario and a case for each platform, which fails if it differs from the reference or in a race. */
export function junitReport(comparisons: readonly Comparison[], sources: Sources): string {
  const counts = (some: readonly Comparison[]): Markup => {
    const tests = some.flatMap(({ results }) => results).length;
    const failed = some.flatMap(({ results, differences }) =>
      results.filter((result) => differences.some((difference) => concerns(difference, result))),
    );
    return markup`tests="${tests}" failures="${failed.length}" errors="0"`;
  };
  const suites = comparisons.map(
    (comparison) => markup`  <testsuite name="${comparison.name}" ${counts([comparison])}>
${comparison.results.map((result) => testCase(comparison, result, sources))}  </testsuite>\n`,
  );
  return markup`<?xml version="1.0" encoding="UTF-8"?>
<testsuites name="polysock compare" ${counts(comparisons)}>
${suites}</testsuites>\n`.text;
}

function testCase({ name, differences }: Comparison, result: Result, sources: Sources): Markup {
  const { outcome, output } = result.run;
  const told = `${outcome.status} ${outcomeDetails(outcome, sources).join('; ')}`;
  const own = differences.filter((difference) => concerns(difference, result));
  const failures = findingsOf({ differences: own }, sources).map(({ title, rows }) => {
    const body = rows.map(({ label, text }) => `${label.padEnd(9)} ${text}\n`);
    return markup`      <failure type="${outcome.status}" message="${title}: ${told}">${body}</failure>\n`;
  });
  return markup`    <testcase classname="${name}" name="${result.platform.name}">
${failures}      <system-out>${told}\n${output}</system-out>
    </testcase>\n`;
}
