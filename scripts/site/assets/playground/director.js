// Compares the scenario's runs, on the same code as the command line.
import { getPersonality } from '#dist/personalities/registry.js';
import { compareResults, runAs, SEARCH_BUDGET_MS } from '#dist/porting/compare.js';
import { timeLimitReason } from '#dist/porting/execute.js';
import { runEndedBy, timedOut } from '#dist/porting/outcome.js';
import { comparisonHtml } from '#dist/porting/report/html.js';
import { comparisonJson } from '#dist/porting/report/json.js';
import { checkForSlips } from '#dist/porting/slips.js';
import { messageOf } from '#dist/porting/text.js';
import { FILE } from './modules.js';

/** Time past the limit in which the runner may still report for itself, with a trace. */
const GRACE_MS = 1000;

let runner;
let runnerUrl;

function ask(request) {
  runner ??= new Worker(runnerUrl, { name: 'runner' });
  return new Promise((resolve, reject) => {
    let watchdog;
    const settle = (reply) => {
      clearTimeout(watchdog);
      if (reply.isSpent || (reply.run && timedOut(reply.run.outcome))) runner = void runner.terminate();
      if (reply.complaint === undefined) resolve(reply);
      else reject(new Error(reply.complaint));
    };
    const reason = timeLimitReason(request.timeoutMs);
    const stopped = { run: runEndedBy({ status: 'blocked', reason, waiting: [], timedOut: true }) };
    runner.onerror = ({ message }) => settle({ complaint: message, isSpent: true });
    runner.onmessage = ({ data }) =>
      data.hasStarted ? (watchdog = setTimeout(settle, request.timeoutMs + GRACE_MS, stopped)) : settle(data);
    runner.postMessage(request);
  });
}

function subjectOf(setting, exportName) {
  const rerun = async ({ name }, loan) => {
    postMessage({ status: loan ? 'Looking for the cause…' : `Running as ${name}…` });
    const lent = loan && { donor: loan.donor.name, traits: loan.traits };
    return (await ask({ ...setting, exportName, platform: name, loan: lent })).run;
  };
  return { name: exportName === 'default' ? FILE : `${FILE}#${exportName}`, repeats: 1, run: rerun, rerun };
}

async function report({ script, platforms: names, ...setting }) {
  // On a page from the disk, a worker may not use the page's blob.
  runnerUrl = URL.createObjectURL(new Blob([script], { type: 'text/javascript' }));
  const { exportNames, run } = await ask(setting);
  if (run) throw new Error(`${FILE} did not finish loading: ${run.outcome.reason}.`);
  if (exportNames.length === 0) {
    throw new Error(`${FILE} exports no scenario. Write: export default async function ({ os, peer }) { … }`);
  }
  const sources = {
    showPath: String,
    sourceLine: ({ file, line }) => setting.files[file]?.split('\n')[line - 1]?.trim(),
  };
  const platforms = names.map((name) => ({ name, source: name, personality: getPersonality(name) }));
  const comparisons = [];
  for (const exportName of exportNames) {
    const subject = subjectOf(setting, exportName);
    const results = await runAs(subject, platforms);
    checkForSlips(subject.name, results, sources);
    comparisons.push(await compareResults(subject, results, { budgetMs: SEARCH_BUDGET_MS }));
  }
  return {
    html: comparisons.map((comparison) => comparisonHtml(comparison, sources).text).join(''),
    json: JSON.stringify(
      comparisons.map((comparison) => comparisonJson(comparison, sources)),
      undefined,
      2,
    ),
  };
}

export function direct() {
  addEventListener('message', ({ data }) =>
    report(data).then(postMessage, (error) => postMessage({ complaint: messageOf(error) })),
  );
}
