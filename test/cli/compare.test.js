import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { CLI, folderWith, polysock, unwrapped } from '../support/cli.js';
import { runInNamespace, testWith } from '../support/namespace.js';

const LISTEN = `
  const { AF_INET, SOCK_STREAM } = os.constants;
  const listener = os.socket(AF_INET, SOCK_STREAM, 0);
  os.bind(listener, { address: '0.0.0.0', port: 80 });
  os.listen(listener, 5);`;
const DIAL = `
  const client = peer.socket(peer.constants.AF_INET, peer.constants.SOCK_STREAM, 0);
  await peer.connect(client, { address: os.host.address, port: 80 });`;
const INHERITS = `export default async function ({ os, peer }) {${LISTEN}${DIAL}
  os.fcntl(listener, os.constants.F_SETFL, os.constants.O_NONBLOCK);
  await os.select([listener]);
  const { fd } = await os.accept(listener);
  return (os.fcntl(fd, os.constants.F_GETFL) & os.constants.O_NONBLOCK) !== 0;
}`;

async function compareJson(t, source, flags) {
  const cwd = folderWith(t, { 'a.js': source });
  const { status, stdout, stderr } = await polysock(`compare a.js --json ${flags}`, { cwd });
  t.not(stdout, '', stderr);
  return { status, report: JSON.parse(stdout), stderr };
}

test.serial('a difference exits with 1, and the JSON names its quirk on both sides', async (t) => {
  const { status, report } = await compareJson(t, INHERITS, '--as LINUX,macos,freebsd');
  t.is(status, 1);
  t.like(report, [{ scenario: 'a.js', agree: false }]);
  t.deepEqual(report[0].results, {
    linux: { status: 'returned', value: false, quirks: ['accept-inherits-flags'] },
    darwin: { status: 'returned', value: true, quirks: ['accept-inherits-flags'] },
    freebsd: { status: 'returned', value: true, quirks: ['accept-inherits-flags'] },
  });
});

test.serial('the report gives the call, its line, the quirk, its evidence and the portable way', async (t) => {
  const cwd = folderWith(t, { 'a.js': INHERITS });
  const flags = '--as linux,freebsd --trace --pcap out.pcap --junit out.xml --latency 5';
  const { stdout, stderr } = await polysock(`compare a.js ${flags}`, { cwd });
  const text = unwrapped(stdout);
  t.regex(text, /linux returned false freebsd returned true/);
  t.regex(text, /at a\.js:11 return \(os\.fcntl\(fd, /);
  t.regex(text, /linux os\.fcntl\(4, F_GETFL\) = O_RDWR freebsd os\.fcntl\(4, F_GETFL\) = O_NONBLOCK\|O_RDWR/);
  t.regex(text, /quirk accept-inherits-flags .* freebsd: true \((manual|kernel-source): .* portable \w/);
  t.regex(stderr, /^\[os\] +socket\(AF_INET, SOCK_STREAM, 0\) = 3$/m);
  t.regex(stderr, /^\[peer\] connect\(3, 10\.0\.0\.1:80\) = 0$/m);
  t.deepEqual(readdirSync(cwd).sort(), ['a.js', 'out-freebsd.pcap', 'out-linux.pcap', 'out.xml']);
  t.is(readFileSync(join(cwd, 'out-linux.pcap')).readUInt32LE(0), 0xa1b2c3d4);
  t.regex(
    readFileSync(join(cwd, 'out.xml'), 'utf8'),
    /<testsuites [^>]*tests="2" failures="1"[^]*accept-inherits-flags/,
  );
});

test.serial('agreement exits with 0, on five platforms by default, and each run starts afresh', async (t) => {
  const source = `let runs = 0;
    export default async ({ os, peer, network }) => {${LISTEN}${DIAL}
      console.log('printed');
      return [++runs, network.now(), peer.personality.name];
    };`;
  const { status, report, stderr } = await compareJson(t, source, '--latency 25 --peer freebsd');
  const result = { status: 'returned', value: [1, 50, 'freebsd'], quirks: [] };
  const results = { linux: result, freebsd: result, darwin: result, solaris: result, mvs: result };
  t.deepEqual(report, [{ scenario: 'a.js', agree: true, results }]);
  t.is(status, 0);
  t.regex(stderr, /printed/);
});

test.serial('each way for a scenario to end has its status', async (t) => {
  const source = `
    export async function fails({ os }) { await os.accept(99); }
    export async function waits({ os }) {${LISTEN}
      await os.accept(listener);
    }
    export const forgotten = () => new Promise(() => {});
    export const lacks = ({ os }) => os.constants.SO_NOSIGPIPE;
    export const realTimer = () => new Promise((resolve) => setTimeout(resolve, 100, 'rang'));
    export async function busy({ os, peer }) {${LISTEN}${DIAL}
      const { fd } = await os.accept(listener);
      await peer.close(client);
      for (;;) await os.recv(fd, new Uint8Array(1));
    }`;
  const { report } = await compareJson(t, source, '--as linux --timeout 100');
  const ends = Object.fromEntries(
    report.map(({ scenario, results }) => [scenario.slice('a.js#'.length), results.linux]),
  );
  t.deepEqual(ends.fails, { status: 'threw', error: { code: 'EBADF', syscall: 'accept' }, quirks: [] });
  t.like(ends.waits, { status: 'blocked', waiting: [{ process: 'os', call: 'accept', at: 'a.js:8' }] });
  t.like(ends.forgotten, { status: 'blocked', waiting: [] });
  t.like(ends.lacks, { status: 'unsupported', feature: 'SO_NOSIGPIPE' });
  t.like(ends.realTimer, { status: 'returned', value: 'rang' });
  t.regex(ends.busy.reason, /busy loop around recv: 100,000 calls/);
});

test.serial('a scenario that spins or never stops sending ends at the time limit, and the next one runs', async (t) => {
  const source = `
    export async function a({ os, peer }) {${LISTEN}${DIAL}
      const { fd } = await os.accept(listener);
      const chunk = new Uint8Array(1000);
      for (;;) await os.send(fd, chunk).then(() => peer.recv(client, chunk), () => {});
    }
    export function b() { for (;;); }`;
  const { report } = await compareJson(t, source, '--as linux --timeout 0.3');
  const ended = { results: { linux: { status: 'blocked', reason: 'still running at the time limit of 0.3 s' } } };
  t.like(report, [ended, ended]);
});

test.serial('a personality from a file outside the package is compared like any other', async (t) => {
  const mine = `import { definePersonality } from 'polysock';
    export default definePersonality({ name: 'mine', extends: 'linux', quirks: { 'accept-inherits-flags': true } });`;
  const cwd = folderWith(t, { 'a.js': INHERITS, 'mine.ts': mine });
  const { status, stdout, stderr } = await polysock('blame --good linux --bad mine.ts a.js --json', { cwd });
  t.deepEqual(JSON.parse(stdout), {
    quirks: ['accept-inherits-flags'],
    assumed: [
      { kind: 'quirk', name: 'accept-inherits-flags', platform: 'mine', reason: 'stated by mine without a source' },
    ],
  });
  t.regex(stderr, /^Run 1: /);
  t.is(status, 0);
});

test.serial('several scenarios end with a summary, and slips that do not stop a run get a hint', async (t) => {
  const source = `${INHERITS}
    export async function hasty({ os, peer }) {${LISTEN}${DIAL}
      await os.recv(os.accept(listener).fd, new Uint8Array(1));
    }
    export const misspelt = ({ os }) => os.sockt();
    export const ifdef = ({ os }) => ('kqueue' in os ? os.kqueue() > 0 : 'none');`;
  const { stdout } = await polysock('compare a.js --as linux,freebsd', { cwd: folderWith(t, { 'a.js': source }) });
  const text = unwrapped(stdout);
  t.regex(text, /recv at a\.js:20 was given no descriptor\. Is an await missing/);
  t.regex(text, /none can run it .* Did you mean socket\?/);
  t.regex(text, /only freebsd has kqueue/);
  t.regex(text, /2 of 4 scenarios: a\.js freebsd: accept-inherits-flags a\.js#ifdef freebsd: unexplained$/);
});

testWith({ tun: true })('native takes the faults and the capture, and linux-6 speaks for it', async (t) => {
  const cwd = folderWith(t, { 'a.js': INHERITS });
  const line = 'compare a.js --as native,freebsd --latency 2 --pcap o.pcap --json';
  const { stdout, stderr } = await runInNamespace([process.execPath, CLI, ...line.split(' ')], { cwd });
  t.is(stderr, '');
  t.deepEqual(JSON.parse(stdout)[0].results.native, {
    status: 'returned',
    value: false,
    quirks: ['accept-inherits-flags'],
  });
  const [fileHeader, smallestSegment] = [24, 16 + 40];
  t.true(readFileSync(join(cwd, 'o-native.pcap')).length >= fileHeader + 3 * smallestSegment);
});

test.serial('all ten fit 80 columns, and a kind of socket that one lacks is named', async (t) => {
  const { stdout } = await polysock('compare a.js --as all', { cwd: folderWith(t, { 'a.js': INHERITS }) });
  t.deepEqual(stdout.match(/^.{81,}$/gm), null);
  t.regex(unwrapped(stdout), /netcon has no such socket\. It has only AF_NS\./);
});

test.serial('blame names no cause for an outcome that is not repeatable', async (t) => {
  const cwd = folderWith(t, { 'a.js': 'export default () => Math.random();' });
  const { status, stdout } = await polysock('blame --good linux --bad freebsd a.js', { cwd });
  t.regex(unwrapped(stdout), /not repeatable/);
  t.is(status, 1);
});

test.serial("a scenario's text cannot reach the terminal as escape codes, nor make a line too long", async (t) => {
  const source = `export default ({ os }) => {
    console.log('\\x1b]0;title\\x07');
    throw new Error('\\x1b[2J\\x9b<b>' + os.personality.name + '長'.repeat(90));
  }`;
  const cwd = folderWith(t, { 'a.js': source });
  const env = { NO_COLOR: '1', FORCE_COLOR: '1' };
  const { stdout, stderr } = await polysock('compare a.js --as all --junit out.xml', { cwd, env });
  const xml = readFileSync(join(cwd, 'out.xml'), 'utf8');
  t.notRegex(stdout + stderr + xml, /[^\P{Cc}\n]/u);
  t.false(xml.includes('<b>'));
  t.regex(stdout, /\\u001b\[2J/);
  for (const line of stdout.split('\n')) t.true(line.replaceAll('長', '..').length <= 80, line);
});
