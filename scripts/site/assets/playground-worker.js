// Runs the playground's scenario as each platform, on the same code as the command line.
import { parse } from '@babel/parser';
import { transform } from 'sucrase';
import * as polysock from '#dist/index.js';
import { getPersonality } from '#dist/personalities/registry.js';
import { compareResults, runAs } from '#dist/porting/compare.js';
import { scenariosAmong } from '#dist/porting/execute.js';
import { showJson, toJson } from '#dist/porting/json.js';
import { comparisonHtml } from '#dist/porting/report/html.js';
import { checkForSlips, syntaxError } from '#dist/porting/slips.js';
import { DEFAULT_PEER, runVirtually } from '#dist/porting/stage.js';
import { messageOf } from '#dist/porting/text.js';
import { placeIn } from '#dist/porting/trace/call.js';
import { borrow } from '#dist/porting/traits.js';

const FILE = 'scenario.ts';
const TIMEOUT_MS = 5000;
const SEARCH_BUDGET_MS = 10_000;
const POLL_MS = 25;
const MOST_OUTPUT = 64 * 1024;

let realTimers = 0;
const surroundings = {
  locate: (stack) => placeIn(stack, (file) => file === FILE),
  poll(look) {
    const timer = setInterval(() => look(realTimers === 0), POLL_MS);
    return () => clearInterval(timer);
  },
};

/** The scenario's `setTimeout`. While one is pending, it is not blocked. */
function countedTimeout(callback, delay, ...parameters) {
  realTimers++;
  setTimeout(() => realTimers--, delay);
  return setTimeout(callback, delay, ...parameters);
}

let output = '';

/** The scenario's `console.log`, whose text goes into the report. */
function print(...values) {
  const texts = values.map((value) => (typeof value === 'string' ? value : showJson(toJson(value))));
  if (output.length < MOST_OUTPUT) output += `${texts.join(' ')}\n`;
}

/** @returns a function that evaluates the text anew, and gives its exports */
function compile(text) {
  try {
    parse(text, { sourceType: 'module', plugins: ['typescript'] });
  } catch (error) {
    throw syntaxError(FILE, error);
  }
  const { code } = transform(text, { transforms: ['typescript', 'imports'], disableESTransforms: true });
  const body = (0, eval)(`(function (exports, require, setTimeout, console) {${code}\n})\n//# sourceURL=${FILE}`);
  const require = (name) => {
    if (name !== 'polysock') throw new Error(`Only polysock can be imported here, not ${name}.`);
    return polysock;
  };
  return () => {
    const exported = {};
    body(exported, require, countedTimeout, { ...console, log: print, info: print, warn: print, error: print });
    return exported;
  };
}

function subjectOf(load, exportName) {
  const rerun = async ({ name, personality: base }, loan) => {
    postMessage({ running: name, timeoutMs: TIMEOUT_MS });
    const personality = loan ? borrow(base, loan.donor.personality, loan.traits) : base;
    const peer = getPersonality(DEFAULT_PEER);
    const setting = { personality, peer, surroundings, timeoutMs: TIMEOUT_MS, keepPackets: true };
    output = '';
    return { ...(await runVirtually(load()[exportName], setting)), output };
  };
  return { name: exportName === 'default' ? FILE : `${FILE}#${exportName}`, repeats: 1, run: rerun, rerun };
}

async function report({ text, platforms: names }) {
  postMessage({ running: names[0], timeoutMs: TIMEOUT_MS });
  const load = compile(text);
  const exportNames = scenariosAmong(load());
  if (exportNames.length === 0)
    throw new Error('Export a scenario: export default async function ({ os, peer }) { … }');
  const sources = { showPath: String, sourceLine: ({ line }) => text.split('\n')[line - 1]?.trim() };
  const platforms = names.map((name) => ({ name, source: name, personality: getPersonality(name) }));
  let html = '';
  for (const exportName of exportNames) {
    const subject = subjectOf(load, exportName);
    const results = await runAs(subject, platforms);
    checkForSlips(subject.name, results, sources);
    html += comparisonHtml(await compareResults(subject, results, { budgetMs: SEARCH_BUDGET_MS }), sources).text;
  }
  return html;
}

addEventListener('unhandledrejection', (event) => event.preventDefault());
addEventListener('message', ({ data }) =>
  report(data).then(
    (html) => postMessage({ html }),
    (error) => postMessage({ complaint: messageOf(error) }),
  ),
);
