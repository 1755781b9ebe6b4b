// One self-contained page, without scripts: outcomes, findings, traces side by side, and packets.
import { areGuesses, type Comparison, concerns, type Difference, standingOf } from '../compare.js';
import type { Result } from '../subject.js';
import { counted } from '../text.js';
import type { Call, Place } from '../trace/call.js';
import { showCallWithActor } from '../trace/format.js';
import { align, differs, type Pair } from '../trace/parting.js';
import { type Finding, findingsOf, outcomeDetails, type Sources } from './findings.js';
import { hintsOn, tallyOf } from './hints.js';
import { ladder, LADDER_KEY } from './ladder.js';
import { Markup, markup } from './markup.js';
import { STYLE } from './style.js';

/** A longer trace is shown around its first difference. */
const MOST_TRACE_ROWS = 300;
const LONGEST_OPEN_OUTPUT = 400;
const TRACE_KEY = markup`<p class="key"><span class="parting">Outlined</span> is the first call that the cause changes, and
<span class="differs">shaded</span> each other call whose result differs.</p>`;

export function htmlReport(comparisons: readonly Comparison[], sources: Sources): string {
  const contents = comparisons.map(
    (comparison, index) => markup`<li>${badge(comparison)} <a href="#scenario-${index}">${comparison.name}</a></li>`,
  );
  const sections = comparisons.map(
    (comparison, index) => markup`<section id="scenario-${index}">${comparisonHtml(comparison, sources)}</section>\n`,
  );
  return markup`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>polysock compare</title>
<style>${new Markup(STYLE)}</style>
</head>
<body>
<main>
<h1>polysock compare</h1>
<p>${tallyOf(comparisons)}.</p>
${comparisons.length > 1 && markup`<ul class="contents">${contents}</ul>`}
${sections}</main>
</body>
</html>\n`.text;
}

function badge(comparison: Comparison): Markup {
  if (areGuesses(comparison.differences)) return markup`<span class="badge doubt">differ (assumed)</span>`;
  const word = standingOf(comparison);
  return markup`<span class="badge ${word === 'unfinished' ? 'doubt' : word}">${word}</span>`;
}

export function comparisonHtml(comparison: Comparison, sources: Sources): Markup {
  const { name, results, differences } = comparison;
  const rows = results.map((result) => {
    const { outcome } = result.run;
    const details = outcomeDetails(outcome, sources).join('\n');
    const kind = differences.some((difference) => concerns(difference, result)) ? 'differs' : 'same';
    return markup`<tr class="${kind}"><th>${result.platform.name}</th><td>${outcome.status}</td><td class="code">${details}</td></tr>`;
  });
  const traced = differences.filter(({ other }) => other.run.calls.length > 0);
  const alone = differences.length === 0 && results[0].run.calls.length > 0;
  return markup`<h2>${name} ${badge(comparison)}</h2>
<table class="outcomes"><thead><tr><th>Platform</th><th colspan="2">Outcome</th></tr></thead><tbody>${rows}</tbody></table>
${hintsOn(comparison, sources).map((hint) => markup`<p class="doubt">${hint}</p>`)}
${findingsOf(comparison, sources).map(findingHtml)}
${traced.length > 0 && TRACE_KEY}
${traced.map((difference, index) => traces(difference, index === 0, sources))}
${alone && singleTrace(results[0], sources)}
${packets(results, differences.length > 0)}
${results.map(printed)}`;
}

function findingHtml({ title, rows, guesses }: Finding): Markup {
  const entries = rows.map(({ label, text, tone }) => markup`<dt>${label}</dt><dd class="${tone}">${text}</dd>`);
  return markup`<div class="finding${guesses.length > 0 && ' guess'}"><h3>${title}</h3><dl>${entries}</dl></div>`;
}

function callCell(call: Call | undefined): Markup {
  return markup`<td class="code">${call && showCallWithActor(call)}</td>`;
}

function leftOut(count: number, columns: number): Markup | false {
  return count > 0 && markup`<tr><td class="gap" colspan="${columns}">${counted(count, 'call')} left out</td></tr>`;
}

function placeOf(row: readonly (Call | undefined)[] | undefined): Place | undefined {
  return row?.find(Boolean)?.place;
}

/** Names the file of a row's line, unless the row before has the same. */
function fileHeading(
  rows: readonly (readonly (Call | undefined)[])[],
  index: number,
  sources: Sources,
): Markup | false {
  const file = placeOf(rows[index])?.file;
  if (file === undefined || file === placeOf(rows[index - 1])?.file) return false;
  return markup`<tr><td class="gap source" colspan="${rows[index].length + 1}">${sources.showPath(file)}</td></tr>`;
}

function traces({ reference, other, parting }: Difference, isOpen: boolean, sources: Sources): Markup {
  const pairs = align(reference.run.calls, other.run.calls);
  const marked = pairs.findIndex(([a, b]) => parting && a === parting[0] && b === parting[1]);
  const first = Math.max(0, Math.min(marked - MOST_TRACE_ROWS / 2, pairs.length - MOST_TRACE_ROWS));
  const shown = pairs.slice(first, first + MOST_TRACE_ROWS);
  const untraced = Math.max(...[reference, other].map(({ run }) => run.callCount - run.calls.length));
  const row = (pair: Pair, index: number): Markup => {
    const isMarked = first + index === marked;
    const kind = isMarked ? 'parting' : differs(pair) ? 'differs' : 'same';
    const heading = fileHeading(shown, index, sources);
    return markup`${heading}<tr class="${kind}"><th>${isMarked && '▶ '}${placeOf(pair)?.line}</th>${pair.map(callCell)}</tr>`;
  };
  const [left, right] = [reference, other].map(({ platform }) => platform.name);
  return markup`<details${isOpen && markup` open`}><summary>Calls as ${left} and as ${right}</summary>
<table class="trace"><thead><tr><th>Line</th><th>${left}</th><th>${right}</th></tr></thead><tbody>
${leftOut(first, 3)}${shown.map(row)}${leftOut(pairs.length - first - shown.length + untraced, 3)}
</tbody></table></details>`;
}

function singleTrace({ platform, run }: Result, sources: Sources): Markup {
  const shown = run.calls.slice(0, MOST_TRACE_ROWS).map((call) => [call]);
  const rows = shown.map(
    ([call], index) =>
      markup`${fileHeading(shown, index, sources)}<tr><th>${call.place?.line}</th>${callCell(call)}</tr>`,
  );
  return markup`<details><summary>Calls as ${platform.name}</summary>
<table class="trace"><thead><tr><th>Line</th><th>${platform.name}</th></tr></thead><tbody>
${rows}${leftOut(run.callCount - shown.length, 2)}</tbody></table></details>`;
}

function packets(results: readonly Result[], isOpen: boolean): Markup | false {
  const figures = results.flatMap(({ platform, run: { packets: kept = [], packetCount = kept.length } }) => {
    const count = `${kept.length < packetCount ? `the first ${kept.length} of ` : ''}${counted(packetCount, 'packet')}`;
    const caption = markup`<figcaption><b>${platform.name}</b>: ${count}</figcaption>`;
    return kept.length === 0 ? [] : [markup`<figure>${caption}${ladder(kept)}</figure>`];
  });
  return (
    figures.length > 0 &&
    markup`<details${isOpen && markup` open`}><summary>Packets</summary>${LADDER_KEY}<div class="ladders">${figures}</div></details>`
  );
}

function printed({ platform, run: { output } }: Result): Markup | false {
  return (
    !!output &&
    markup`<details${output.length <= LONGEST_OPEN_OUTPUT && markup` open`}><summary>What it printed as ${platform.name}</summary><pre>${output}</pre></details>`
  );
}
