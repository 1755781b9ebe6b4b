// Linux's declarations, held against this machine's headers by its C compiler.
import { spawnSync } from 'node:child_process';
import test from 'ava';
import { Headers } from '#dist/core/abi/c/headers.js';
import { machineHeaders } from '#dist/bridges/native/headers.js';
import { IOVEC_SIZE, POLLFD_SIZE } from '#dist/bridges/run/machine/numbers.js';
import { linuxHeaders } from '#dist/personalities/linux/abi/headers.js';
import { testWith } from '../support/namespace.js';
import { assertionsFor, includesFor } from './c-text.js';

const compilerTest = process.platform === 'linux' ? testWith({ tools: ['gcc'], namespace: false }) : test.skip;

function complaintsAbout(headers) {
  const lines = [...includesFor(headers.declarations), ...assertionsFor(headers)];
  const { stderr } = spawnSync('gcc', ['-D_GNU_SOURCE', '-fsyntax-only', '-xc', '-'], {
    input: lines.join('\n'),
    encoding: 'utf8',
    env: { ...process.env, LC_ALL: 'C' },
  });
  return Array.from(stderr.matchAll(/^(.*?):(\d+):\d+: .*error.*/gm), ([all, file, line]) =>
    file === '<stdin>' ? lines[line - 1] : all,
  );
}

compilerTest('every type, field and prototype of Linux is as its headers have it', (t) => {
  t.deepEqual(complaintsAbout(machineHeaders), []);
});

compilerTest("the compiler refuses POSIX's msghdr and the RFC's ip_mreq_source, which are not Linux's", (t) => {
  const complaints = complaintsAbout(new Headers(machineHeaders.layout));
  t.true(complaints.includes('_Static_assert(offsetof(struct msghdr, msg_flags) == 44, "");'));
  t.true(complaints.every((line) => /struct (msghdr|ip_mreq_source)\b/.test(line)));
});

test("the sizes that the runner's keeper has without the library are the declared ones", (t) => {
  t.deepEqual(
    [IOVEC_SIZE, POLLFD_SIZE],
    ['iovec', 'pollfd'].map((tag) => linuxHeaders.structure(tag).size),
  );
});
