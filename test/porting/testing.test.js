import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { testOnPlatforms } from 'polysock/testing';
import { listening } from '#dist/core/probing/kit.js';
import { execute, folderWith, ROOT } from '../support/cli.js';

testOnPlatforms(test, 'AVA gives its context to the function', ({ os, peer }, t) => {
  t.true(t.title.endsWith(`(as ${os.personality.name})`));
  t.is(peer.personality.name, 'linux-6');
});

function declared(body, options) {
  const tests = new Map();
  testOnPlatforms((title, run) => tests.set(title, run), 'it', body, options);
  return tests;
}

test('there is one test for each personality', (t) => {
  t.deepEqual([...declared(() => {}, { as: ['macos', 'darwin', 'zos'] }).keys()], ['it (as darwin)', 'it (as mvs)']);
  t.is(declared(() => {}, { as: 'all' }).size, 10);
  t.throws(() => declared(() => {}, { as: ['fresbd'] }), { message: /"freebsd"/ });
  t.throws(() => declared(() => {}, { pear: 'linux' }), { message: /"peer"/ });
});

test('the runner gets the very error that was thrown', async (t) => {
  const error = new Error('mine');
  const [run] = declared(() => Promise.reject(error)).values();
  await t.throwsAsync(run, { is: error });
});

test.serial('a test that would wait for ever fails, and says where', async (t) => {
  const [run] = declared(({ os }) => os.accept(listening(os).fd)).values();
  await t.throwsAsync(run, {
    message: /^Blocked as linux: os waits in accept\(3\) at .*testing\.test\.js:\d+; nothing/,
  });
});

test.serial('node:test runs them too', async (t) => {
  const cwd = folderWith(t, {
    'node_modules/.keep': '',
    'a.test.mjs': `import test from 'node:test';
      import { testOnPlatforms } from 'polysock/testing';
      testOnPlatforms(test, 'has it', ({ os }) => os.constants.SO_NOSIGPIPE, { as: ['darwin', 'linux'] });
      testOnPlatforms(test, 'waits', ({ os }) => os.poll([], -1), { as: ['linux'] });`,
  });
  symlinkSync(ROOT, join(cwd, 'node_modules/polysock'));
  const { stdout } = await execute([process.execPath, '--test-reporter=tap', 'a.test.mjs'], { cwd });
  t.regex(
    stdout,
    /^ok 1 - has it \(as darwin\)$[^]*^not ok 2 - has it \(as linux\)$[^]*os waits in poll.*nothing can/m,
  );
});
