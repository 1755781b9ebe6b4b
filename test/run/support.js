import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { basename, delimiter, join } from 'node:path';
import test from 'ava';
import { CLI, folderWith, ROOT } from '../support/cli.js';
import { runInNamespace, testWith } from '../support/namespace.js';

export const POLYSOCK = [process.execPath, CLI];
export const OTHER_PLATFORMS = ['freebsd', 'darwin', 'illumos'];

/** `testWith`, on the only processor that programs run on. */
export function runTest(needs) {
  return process.arch === 'x64' ? testWith(needs) : (title, body) => test.serial.skip(`${title} (needs x86-64)`, body);
}

/** Compiles a C file of the checkout, and gives the path of the program. */
export function compiled(t, source, ...flags) {
  const program = join(folderWith(t), basename(source, '.c'));
  execFileSync('gcc', ['-pthread', ...flags, '-o', program, join(ROOT, source)]);
  return program;
}

/** Runs a command in a namespace and a folder of its own. The result also names the `folder`. */
export async function isolated(t, command, { files, env, ...options } = {}) {
  const folder = folderWith(t, files);
  // A version manager's wrappers in front of the system's programs would make each start slow.
  const PATH = [join(process.execPath, '..'), '/usr/bin', '/usr/sbin', process.env.PATH].join(delimiter);
  const variables = { PATH, NODE: process.execPath, CLI, FORCE_COLOR: '0', POLYSOCK_PERSONALITY: '', ...env };
  const result = await runInNamespace(command, { cwd: folder, timeout: 90_000, env: variables, ...options });
  t.false(result.timedOut, result.stdout + result.stderr);
  return { ...result, folder };
}

/** `polysock FLAGS -- COMMAND` */
export function polysock(t, flags, command, options) {
  return isolated(t, [...POLYSOCK, ...flags.split(' '), '--', ...command], options);
}

/** The same with the closing report, as `report`. */
export async function reportOf(t, flags, command, options) {
  const { folder, ...result } = await polysock(t, `run ${flags} --report report.json`, command, options);
  return { ...result, report: JSON.parse(readFileSync(join(folder, 'report.json'), 'utf8')) };
}

export const features = (uses) => uses.map(({ feature }) => feature).sort();

export function python(source) {
  return ['python3', '-S', '-c', `import errno, os, select, sys, time\nfrom socket import *\n${source}`];
}

/** A shell script outside the supervisor, which has `polysock` and `await_file` to call. */
export function script(t, text, options) {
  const prelude = 'polysock() { exec "$NODE" "$CLI" "$@"; }; await_file() { until [ -s "$1" ]; do sleep 0.05; done; }';
  return isolated(t, ['sh', '-c', `${prelude}\n${text}`], options);
}
