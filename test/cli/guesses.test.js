// A finding that rests on an assumed answer says so, wherever it is shown.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { definePersonality, getPersonality, Network } from 'polysock';
import { folderWith, polysock, unwrapped } from '../support/cli.js';

const KNOWN = { kind: 'manual', citation: 'Board manual, 4.2' };
const board = (name, parts) => `
  import { definePersonality } from 'polysock';
  export default definePersonality(${JSON.stringify({ name, releaseOf: 'linux-6', ...parts })});`;
const FILES = {
  'guessed.js': board('guessed', { quirks: { 'send-udp-no-peer': 'ENOTCONN' }, limits: { udpTtl: 30 } }),
  'known.js': board('known', { quirks: { 'send-udp-no-peer': { value: 'ENOTCONN', evidence: KNOWN } } }),
  'calls.js': `
    const udp = (os) => os.socket(os.constants.AF_INET, os.constants.SOCK_DGRAM, 0);
    export const send = ({ os }) => os.send(udp(os), 'a');
    export const ttl = ({ os }) => os.getsockopt(udp(os), os.constants.IPPROTO_IP, os.constants.IP_TTL);`,
};
const AS = '--as linux-6,./guessed.js,./known.js';
const named = (guesses) => guesses?.map(({ kind, name, platform }) => `${kind} ${name} on ${platform}`);

test('compare marks a guessed quirk or limit in text, HTML and JUnit, and tells it apart from a fact', async (t) => {
  const cwd = folderWith(t, FILES);
  const { stdout, status } = await polysock(`compare calls.js ${AS} --html a.html --junit a.xml`, { cwd });
  t.is(status, 1);
  const [html, junit] = ['a.html', 'a.xml'].map((file) => readFileSync(join(cwd, file), 'utf8'));
  for (const report of [stdout, html, junit].map(unwrapped)) {
    t.regex(report, /guessed differs from linux-6 \(assumed\)/);
    t.regex(report, /known differs from linux-6(?! \(assumed)/);
    t.regex(report, /rests on a guess: send-udp-no-peer on guessed\./);
    t.regex(report, /rests on a guess: udpTtl on guessed\./);
  }
  t.regex(stdout, /#send: the platforms differ\n/);
  t.regex(stdout, /#ttl: the platforms differ, but only by assumed answers\n/);
  t.regex(stdout, /guessed: send-udp-no-peer \(assumed\)\n +known: send-udp-no-peer\n/);
});

test('the JSON of compare and blame lists the guesses, those of the reference too', async (t) => {
  const cwd = folderWith(t, FILES);
  const [{ results, differences }] = JSON.parse((await polysock(`compare calls.js#send ${AS} --json`, { cwd })).stdout);
  const guess = ['quirk send-udp-no-peer on guessed'];
  const guessesOf = (entries) => entries.map(({ assumed }) => named(assumed));
  t.deepEqual(guessesOf(Object.values(results)), [undefined, guess, undefined]);
  t.deepEqual(guessesOf(differences), [guess, undefined]);
  const { stdout } = await polysock('blame calls.js#ttl --good ./guessed.js --bad linux-6 --json', { cwd });
  t.deepEqual(named(JSON.parse(stdout).assumed), ['limit udpTtl on guessed']);
});

test('an error says whether the answer that chose it is assumed', async (t) => {
  const errorWith = (answer) => {
    const network = new Network();
    t.teardown(() => network.close());
    const personality = definePersonality({
      name: 'board',
      extends: 'linux-6',
      quirks: { 'send-udp-no-peer': answer },
    });
    const os = network.addHost({ personality }).spawn();
    return t.throwsAsync(os.send(os.socket(os.constants.AF_INET, os.constants.SOCK_DGRAM, 0), 'a'));
  };
  t.regex((await errorWith('ENOTCONN')).message, /\(quirk send-udp-no-peer\); that answer is assumed$/);
  const known = await errorWith({ value: 'ENOTCONN', evidence: KNOWN });
  t.regex(known.message, /\(quirk send-udp-no-peer\)$/);
  t.deepEqual(known.evidence, KNOWN);
});

test('an id that stands for several quirks is assumed if one of its parts is', (t) => {
  const { index, quirks: linux } = getPersonality('linux-6');
  const [first, second] = index.compounds.get('bind-af-unspec').parts.map(({ id }) => id);
  const read = (evidence) => {
    const quirks = Object.fromEntries([...index.quirks.keys()].map((id) => [id, { ...linux[id], evidence: KNOWN }]));
    quirks[second].evidence = evidence;
    return definePersonality({ name: 'board', extends: 'linux-6', quirks }).quirks;
  };
  t.deepEqual(read(KNOWN)['bind-af-unspec'].evidence, KNOWN);
  const partly = read({ kind: 'assumed', citation: 'a hunch' });
  t.deepEqual(partly[first].evidence, KNOWN);
  t.deepEqual(partly['bind-af-unspec'].evidence, { kind: 'assumed', citation: `in part: ${second}` });
});
