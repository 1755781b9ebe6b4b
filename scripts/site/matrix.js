// Every quirk, limit and option against every personality, with what a quirk's probe gave there.
import MarkdownIt from 'markdown-it';
import { aliasesOf } from '#dist/personalities/registry.js';
import { compoundsOf } from '#dist/porting/catalog.js';
import { outcomeDetails } from '#dist/porting/report/findings.js';
import { Markup, markup } from '#dist/porting/report/markup.js';
import { adviceOn, stanceOn } from '#dist/porting/traits.js';
import { titleOf } from '../generate/platform-guides.js';
import { highlighted } from './highlight.js';
import { bundled, writeInto, writePage } from './layout.js';
import { readQuirkSources } from './quirk-sources.js';
import { sourcePage } from './sources.js';

const markdown = new MarkdownIt();
const SHADES = 6;
const PROBE_KIT = 'core/probing/kit.ts';
const NO_SOURCES = { showPath: String, sourceLine: () => undefined };

export async function buildMatrix(site, { personalities, rows }) {
  const written = readQuirkSources();
  const choices = personalities.map(({ name }) => markup`<option value="${name}">${titleOf(name)}</option>`);
  const body = markup`<h1>Quirks, limits and options</h1>
<p>Each cell has a platform's answer, how that is known, and what the quirk's probe gave on that personality when this
page was built. Only what is <span class="kind measured">measured</span> was run on the real system. <i>Not probed</i> means
that nothing is known, and that the platform lacks what the probe needs.</p>
<form class="controls" autocomplete="off">
<label>Search <input name="search" type="search" placeholder="close(), EPIPE, SO_LINGER"></label>
<label>Compare <select name="first"><option value="">all</option>${choices}</select></label>
<label>with <select name="second"><option value="">all</option>${choices}</select></label>
<label><input name="differing" type="checkbox"> Only differences</label>
<output name="count"></output>
</form>
<table class="matrix">
<thead><tr>${personalities.map(({ name }) => markup`<th data-platform="${name}" data-names="${[name, ...aliasesOf(name)].join(' ')}">${titleOf(name)}</th>`)}</tr></thead>
${rows.map((row) => quirkRows(row, personalities, written.get(row.quirk.id), site))}${traitsOf(personalities).map((trait) => traitRows(trait, personalities))}</table>
${compoundList(personalities, rows)}`;
  writePage(site, 'quirks.html', { title: 'Quirks', body, script: 'matrix.js' });
  writeInto(site, 'matrix.js', await bundled('matrix.js'));
}

function traitsOf(personalities) {
  return Object.entries({ limit: 'limits', option: 'options', ioctl: 'ioctls' }).flatMap(([kind, table]) => {
    const names = new Set(personalities.flatMap((personality) => Object.keys(personality[table])));
    return [...names].sort().map((name) => ({ kind, name }));
  });
}

function traitRows(trait, personalities) {
  const { kind, name } = trait;
  const stances = personalities.map((personality) => stanceOn(trait, personality));
  const values = [...new Set(stances.map((stance) => stance?.value))];
  const cells = stances.map((stance, index) => {
    const platform = personalities[index].name;
    if (!stance) return markup`<td data-platform="${platform}" data-answer="none" class="evidence">has none</td>`;
    const { value, evidence } = stance;
    return markup`<td data-platform="${platform}" data-answer="${value}" class="shade${values.indexOf(value) % SHADES}"><b>${value}</b>
<span class="kind ${evidence.kind}" title="${evidence.citation}">${evidence.kind}</span></td>`;
  });
  const summary =
    kind === 'limit'
      ? `Limit: ${adviceOn(trait, personalities).summary}`
      : kind === 'option'
        ? 'Socket option'
        : 'Request of ioctl';
  return markup`<tbody id="${kind}-${name}" data-words="${kind === 'option' && 'getsockopt setsockopt'}">
<tr><th colspan="${personalities.length}"><a class="cause" href="#${kind}-${name}">${name}</a> <span class="summary">${summary}</span></th></tr>
<tr class="cells">${cells}</tr>
</tbody>\n`;
}

/** Links to an id that stands for several quirks lead here, and on to its parts. */
function compoundList(personalities, rows) {
  const shown = new Set(rows.map(({ quirk }) => quirk));
  const link = ({ id }) => markup` <a href="#${id}">${id}</a>`;
  const items = compoundsOf(personalities)
    .filter(({ parts }) => parts.every((part) => shown.has(part)))
    .map(({ id, parts }) => markup`<li id="${id}"><b>${id}</b>:${parts.map(link)}</li>`);
  return items.length > 0 ? markup`<h2>Ids that stand for several quirks</h2><ul>${items}</ul>` : '';
}

/** What a cell or a check list takes beyond the answers in its row. */
function openAnswers({ takesAnyErrno, steps }) {
  if (!steps) return takesAnyErrno ? markup`<p>It takes any errno.</p>` : '';
  return markup`<ul>${Object.entries(steps.checks).map(([name, what]) => markup`<li><code>${name}</code>: ${what}</li>`)}</ul>`;
}

function quirkRows({ quirk, runs, calls }, personalities, { file, comment, probe }, site) {
  const { id, summary, portable } = quirk;
  const sources = [...runs.keys()].map(({ name, quirks }) => {
    const { kind, citation } = quirks[id].evidence;
    return markup`<li data-platform="${name}"><b>${name}</b>: ${String(quirks[id].value)} (${kind}: ${citation})</li>`;
  });
  // A search also finds a row by the calls that its answers change, and by the options that its probe uses.
  const words = new Set([...calls, ...(probe.match(/\b(SO|TCP|IP|IPV6|MSG|SIOC|FIO)[A-Z_]+\b/g) ?? [])]);
  return markup`<tbody id="${id}" data-words="${[...words].join(' ')}">
<tr><th colspan="${personalities.length}"><a class="cause" href="#${id}">${id}</a> <span class="summary">${summary}</span>
<div class="answers">${new Markup(markdown.render(comment))}${openAnswers(quirk)}</div>
<p><span class="evidence">Portably:</span> ${portable}</p>
<details><summary>Probe and sources</summary><pre>${highlighted(probe, 'ts')}</pre>
<p>Its helpers are in <a href="${sourcePage(site, file)}">${file}</a> and <a href="${sourcePage(site, PROBE_KIT)}">${PROBE_KIT}</a>.</p><ul>${sources}</ul></details></th></tr>
<tr class="cells">${personalities.map((personality) => cell(quirk, personality, runs.get(personality)))}</tr>
</tbody>\n`;
}

function cell({ id, answers }, { name, quirks }, run) {
  if (!run)
    return markup`<td data-platform="${name}" data-answer="${String(answers[0])}" class="evidence">no such rule</td>`;
  const { value, evidence } = quirks[id];
  const { outcome } = run;
  const [detail] = outcomeDetails(outcome, NO_SOURCES);
  const observed = { returned: detail, unsupported: `needs ${outcome.feature}` }[outcome.status];
  // A guess about something that the platform seems not to have is no difference worth showing.
  if (evidence.kind === 'assumed' && outcome.status !== 'returned' && !run.asked.includes(id)) {
    return markup`<td data-platform="${name}" class="evidence">not probed <samp>${observed ?? detail}</samp></td>`;
  }
  const shade = [...answers, value].indexOf(value) % SHADES;
  return markup`<td data-platform="${name}" data-answer="${String(value)}" class="shade${shade}"><b>${String(value)}</b>
<span class="kind ${evidence.kind}" title="${evidence.citation}">${evidence.kind}</span>
<samp>${observed ?? `${outcome.status}: ${detail}`}</samp></td>`;
}
