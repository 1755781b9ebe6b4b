// `node --import polysock/register`, under each test runner.
import { mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { generate } from 'selfsigned';
import { execute, folderWith, ROOT } from '../support/cli.js';
import { runInNamespace, testWith } from '../support/namespace.js';

const test = testWith();
const REGISTERED = [process.execPath, '--import', 'polysock/register'];
const { private: key, cert } = await generate([{ name: 'commonName', value: 'localhost' }], {
  keyType: 'ec',
  algorithm: 'sha256',
  extensions: [{ name: 'subjectAltName', altNames: [{ type: 2, value: 'localhost' }] }],
});

function project(t, files = {}) {
  const cwd = folderWith(t, { 'package.json': '{}', ...files });
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(ROOT, join(cwd, 'node_modules/polysock'));
  for (const name of ['ava', 'vitest']) symlinkSync(join(ROOT, 'node_modules', name), join(cwd, 'node_modules', name));
  return cwd;
}

/** Keeps a real server on the loopback while the command that follows it runs. */
const BESIDE_A_SERVER = `
  const server = require('net').createServer((socket) => socket.end('real')).listen(4000, '127.0.0.1', () => {
    const [, file, ...words] = process.argv;
    require('child_process').spawn(file, words, { stdio: 'inherit' }).on('exit', process.exit);
  });`;

const loop = (call) => `for (const [name, check] of Object.entries(checks)) ${call};`;
const esm = (first, call) => ({ 'a.test.mjs': `${first}\nimport checks from './checks.cjs';\n${loop(call)}` });
const cjs = (call) => ({ 'a.test.js': `const checks = require('./checks.cjs');\n${loop(call)}` });
const bin = (path) => join(ROOT, 'node_modules', path);

const RUNNERS = {
  'node:test': [
    esm("import test from 'node:test';", 'test(name, check)'),
    ['--test', '--test-reporter=tap'],
    /# pass 9/,
  ],
  AVA: [
    esm("import test from 'ava';", 'test(name, (t) => t.notThrowsAsync(check))'),
    [bin('ava/entrypoints/cli.mjs'), '--timeout=1m'],
    /9 tests passed/,
  ],
  Mocha: [cjs('it(name, check)'), [bin('mocha/bin/mocha.js'), '--timeout=60000', 'a.test.js'], /9 passing/],
  Jest: [cjs('test(name, check, 60_000)'), [bin('jest/bin/jest.js'), '--no-watchman', '--no-cache'], /9 passed/],
  Vitest: [
    esm("import { test } from 'vitest';", 'test(name, check, 60_000)'),
    [bin('vitest/vitest.mjs'), 'run'],
    /9 passed/,
  ],
};

for (const [runner, [files, words, passed]] of Object.entries(RUNNERS)) {
  test(`an unchanged suite runs as darwin under ${runner}, and ends with one report`, async (t) => {
    const checks = readFileSync(join(ROOT, 'test/node/suite/checks.cjs'));
    const cwd = project(t, { ...files, 'checks.cjs': checks, 'keys.json': JSON.stringify({ key, cert }) });
    const env = {
      POLYSOCK_PERSONALITY: 'macos',
      KEYS: 'keys.json',
      REAL_PORT: '4000',
      NO_COLOR: '1',
      FORCE_COLOR: undefined,
    };
    const command = [process.execPath, '-e', BESIDE_A_SERVER, ...REGISTERED, ...words];
    const { status, stdout, stderr } = await runInNamespace(command, { cwd, env, timeout: 120_000 });
    t.is(status, 0, stdout + stderr);
    t.regex(stdout + stderr, passed);
    t.is((stdout + stderr).match(/The run as darwin has/g)?.length, 1, stdout + stderr);
    t.regex(stdout + stderr, /sendto: EMSGSIZE; on Linux, 10000[^]*send-udp-size/);
  });
}

test('the report covers child processes, names the line of a call, and can be JSON', async (t) => {
  const cwd = project(t, {
    'parent.js': "require('child_process').execFileSync(process.execPath, ['child.js']);",
    'child.js': `const socket = require('dgram').createSocket('udp4');
      socket.connect(9, () => socket.send(Buffer.alloc(10_000), () => socket.close()));`,
    'mine.js':
      "import { definePersonality } from 'polysock'; export default definePersonality({ name: 'mine', releaseOf: 'freebsd' });",
  });
  const env = { POLYSOCK_PERSONALITY: 'mine.js', POLYSOCK_REPORT: 'report.json' };
  t.like(await runInNamespace([...REGISTERED, 'parent.js'], { cwd, env }), { status: 0, stderr: '' });
  t.like(JSON.parse(readFileSync(join(cwd, 'report.json'), 'utf8')), {
    platform: 'mine',
    findings: [{ id: 'difference sendto send-udp-size', open: true, origin: { file: join(cwd, 'child.js'), line: 2 } }],
  });
});

test('a wrong platform, or a socket that cannot be virtual, gets a clear message', async (t) => {
  const cwd = project(t);
  const { status, stderr } = await execute([...REGISTERED, '-e', '0'], { cwd, env: { POLYSOCK_PERSONALITY: 'darwn' } });
  t.is(status, 2);
  t.regex(stderr, /^polysock: .*darwn.*darwin/);
  const passing = `
    const child = require('child_process').spawn('true', { stdio: ['ipc'] }), net = require('net');
    for (const act of [() => child.send('x', net.createServer().listen().unref()), () => net.createServer().listen({ fd: 0 })]) {
      try { act(); } catch (error) { console.log(error.message); }
    }`;
  t.regex(
    (await runInNamespace([...REGISTERED, '-e', passing], { cwd })).stdout,
    /cannot be passed.*\n.*cannot listen on/,
  );
});
