import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { testOnPlatforms } from 'polysock/testing';
import { folderWith, polysock, unwrapped } from '../support/cli.js';

const FILES = {
  'send.js': `export default async function ({ os, peer }) {
  const { AF_INET, SOCK_STREAM, SOL_SOCKET, SO_LINGER } = peer.constants;
  const listener = peer.socket(AF_INET, SOCK_STREAM, 0);
  peer.bind(listener, { address: '0.0.0.0', port: 80 });
  peer.listen(listener, 5);
  const fd = os.socket(os.constants.AF_INET, os.constants.SOCK_STREAM, 0);
  await os.connect(fd, { address: peer.host.address, port: 80 });
  const accepted = await peer.accept(listener);
  peer.setsockopt(accepted.fd, SOL_SOCKET, SO_LINGER, { onoff: 1, linger: 0 });
  await peer.close(accepted.fd);
  await os.send(fd, 'x').catch((error) => {
    if (error.code !== 'EPIPE' && error.code !== 'ECONNRESET') throw error;
  });
}`,
  'own.js': `import { definePersonality } from 'polysock';
export default definePersonality({ name: 'own', extends: 'linux', races: { 'send-racing-reset': ['EIO'] } });`,
};

async function jsonOf(t, line) {
  const { status, stdout, stderr } = await polysock(`${line} --json`, { cwd: folderWith(t, FILES) });
  t.not(stdout, '', stderr);
  return { status, report: JSON.parse(stdout) };
}

test.serial('without --races, none is tried', async (t) => {
  const { status, report } = await jsonOf(t, 'compare send.js --as linux,darwin');
  t.is(status, 0);
  t.deepEqual(Object.keys(report[0]), ['scenario', 'agree', 'results']);
});

test.serial('compare names the answers that break the code, and not the harmless ones', async (t) => {
  const { status, report } = await jsonOf(t, 'compare send.js --as linux,freebsd,darwin,own.js --races');
  t.is(status, 1);
  t.like(report[0], { agree: false, differences: undefined, racesTried: 4 });
  t.deepEqual(
    report[0].races.map(({ platform, answers: [{ quirk, answer }], outcome }) => [
      platform,
      quirk,
      answer,
      outcome.error.code,
    ]),
    [
      ['darwin', 'send-racing-reset', 'EPROTOTYPE', 'EPROTOTYPE'],
      ['own', 'send-racing-reset', 'EIO', 'EIO'],
    ],
  );
});

test.serial('the text and the JUnit file give the line, the answer and its evidence', async (t) => {
  const cwd = folderWith(t, FILES);
  const { stdout } = await polysock('compare send.js --as darwin --races --junit out.xml', { cwd });
  t.regex(unwrapped(stdout), /A race changes the outcome on darwin threw EPROTOTYPE from send at send\.js:11 /);
  t.regex(unwrapped(stdout), /darwin \(race\): EPROTOTYPE \(kernel-source: xnu-7195/);
  t.regex(readFileSync(join(cwd, 'out.xml'), 'utf8'), /failures="1".*<failure .*send-racing-reset/s);
});

test.serial('blame finds a race where the usual outcomes agree', async (t) => {
  const { status, report } = await jsonOf(t, 'blame send.js --good linux --bad darwin --races');
  t.is(status, 0);
  t.like(report, { quirks: ['send-racing-reset'], races: [{ answers: [{ answer: 'EPROTOTYPE' }] }], racesTried: 2 });
});

test.serial('quirks shows the other allowed answers', async (t) => {
  const { stdout } = await polysock('quirks close-racing-reset --as freebsd');
  t.regex(
    unwrapped(stdout),
    /freebsd reset-first \(.*\) in a race, ECONNRESET \(kernel-source: .*tcp_usr_disconnect\)/,
  );
});

test.serial('testOnPlatforms declares a test for each answer', async (t) => {
  const declared = new Map();
  const dial = async ({ os }) => {
    const fd = os.socket(os.constants.AF_INET, os.constants.SOCK_STREAM, 0);
    os.fcntl(fd, os.constants.F_SETFL, os.constants.O_NONBLOCK);
    await os.connect(fd, { address: '127.0.0.1', port: 80 });
  };
  testOnPlatforms((title, run) => declared.set(title, run), 'dials', dial, { as: ['illumos'], races: true });
  const codes = {};
  for (const [title, run] of declared) codes[title] = await run().catch(({ code }) => code);
  t.deepEqual(codes, {
    'dials (as illumos)': 'EINPROGRESS',
    'dials (as illumos, connect-loopback-nonblocking: finishes-at-once)': 'ECONNREFUSED',
  });
});

const BOTH = `import { definePersonality } from 'polysock';
export default definePersonality({
  name: 'both',
  extends: 'linux',
  races: { 'connect-loopback-nonblocking': ['finishes-at-once'], 'close-racing-reset': ['ECONNRESET'] },
});`;
/** It hangs up on a connection that was made at once, which is harmless unless the close then meets a reset. */
const EAGER = `export default async function ({ os }) {
  const { AF_INET, SOCK_STREAM, SOL_SOCKET, SO_LINGER, FIONBIO } = os.constants;
  const [listener, fd] = [0, 1].map(() => os.socket(AF_INET, SOCK_STREAM, 0));
  os.bind(listener, { port: 80 });
  os.listen(listener, 5);
  os.ioctl(fd, FIONBIO, 1);
  if (await os.connect(fd, { address: '127.0.0.1', port: 80 }).catch(() => true)) return;
  const accepted = await os.accept(listener);
  os.setsockopt(accepted.fd, SOL_SOCKET, SO_LINGER, { onoff: 1, linger: 0 });
  await os.close(accepted.fd);
  await os.close(fd);
}`;

test.serial('a race that only another leads to is tried together with it, and both are named', async (t) => {
  const cwd = folderWith(t, { 'both.js': BOTH, 'eager.js': EAGER });
  const [{ races, racesTried }] = JSON.parse(
    (await polysock('compare eager.js --as both.js --races --json', { cwd })).stdout,
  );
  t.is(racesTried, 2);
  t.like(races, [{ verdict: 'explained', outcome: { error: { code: 'ECONNRESET', syscall: 'close' } } }]);
  const ids = ['connect-loopback-nonblocking', 'close-racing-reset'];
  t.deepEqual(
    [races.length, races[0].answers.map(({ quirk }) => quirk), races[0].assumed.map(({ name }) => name)],
    [1, ids, ids],
  );
});

test.serial('an outcome that varies by itself, with a race or without, is blamed on no race', async (t) => {
  const varying = (body) => FILES['send.js'].replace(/await os\.send.*/s, `${body}\n}`);
  const cwd = folderWith(t, {
    'vary.js': [
      varying("await os.send(fd, 'x').catch(() => {}); return process.hrtime();").replace(
        'default async function',
        'async function always',
      ),
      varying("return os.send(fd, 'x').catch(({ code }) => code === 'EPROTOTYPE' && process.hrtime());").replace(
        'default async function',
        'async function raced',
      ),
    ].join('\n'),
  });
  const { status, stdout } = await polysock('compare vary.js --as darwin --races --json --junit out.xml', { cwd });
  t.is(status, 1);
  const unsteady = [{ verdict: 'not-repeatable', answers: [] }];
  const found = JSON.parse(stdout).map(({ races, racesTried }) => [
    racesTried,
    races.map(({ verdict, answers }) => ({ verdict, answers })),
  ]);
  // The search stops at once if even the usual run varies.
  t.deepEqual(found, [
    [1, unsteady],
    [2, unsteady],
  ]);
  t.regex(readFileSync(join(cwd, 'out.xml'), 'utf8'), /The outcome varies on darwin.*not repeatable/s);
});
