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
