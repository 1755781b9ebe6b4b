// What `compare` tells a CI. FreeBSD's accept(2) has an accepted socket inherit O_NONBLOCK, and Linux's does not.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { folderWith, polysock, unwrapped } from '../support/cli.js';
import { sarifRun } from '../support/sarif.js';

const scenario = (name, port, result = 'os.fcntl(fd, F_GETFL) & O_NONBLOCK ? "no" : "yes"') => `
export async function ${name}({ os }) {
  const { AF_INET, SOCK_STREAM, F_GETFL, F_SETFL, O_NONBLOCK } = os.constants;
  const [listener, client] = [0, 1].map(() => os.socket(AF_INET, SOCK_STREAM, 0));
  os.bind(listener, { address: '127.0.0.1', port: ${port} });
  os.listen(listener, 1);
  os.fcntl(listener, F_SETFL, O_NONBLOCK);
  await os.connect(client, { address: '127.0.0.1', port: ${port} });
  const { fd } = await os.accept(listener);
  return ${result};
}`;

test('a baseline accepts what it lists through a change of port and line, and reports what is new or stale', async (t) => {
  const cwd = folderWith(t, { '.git/HEAD': '', 'my tests/a.js': scenario('first', 80) + scenario('second', 80) });
  const compare = (...flags) =>
    polysock(['compare', '--as', 'linux,freebsd', '--baseline', 'b.json', ...flags, 'my tests/a.js'], { cwd });
  t.like(await compare(), {
    status: 2,
    stderr: 'polysock: There is no baseline b.json. --update-baseline makes one.\n',
  });
  t.is((await compare('--update-baseline', '--fail-on', 'new')).status, 0);
  const path = join(cwd, 'b.json');
  writeFileSync(path, readFileSync(path, 'utf8').replace('"reason": ""', '"reason": "Known"'));
  t.regex((await compare('--sarif', 'b.json')).stderr, /would overwrite b\.json/);

  const changed = `\n\n${scenario('first', 81)}${scenario('second', 81, '1')}${scenario('third', 81)}`;
  writeFileSync(join(cwd, 'my tests/a.js'), changed);
  const { status, stderr } = await compare('--fail-on', 'new', '--sarif', 'out.sarif');
  t.is(status, 1);
  t.regex(stderr, /1 new, 1 accepted, 1 stale/);
  t.regex(unwrapped(stderr), /new freebsd: scenario accept-inherits-flags, in my tests\/a\.js#third/);
  t.regex(unwrapped(stderr), /stale freebsd: scenario accept-inherits-flags, in my tests\/a\.js#second/);
  const at = (startLine) => [
    { physicalLocation: { artifactLocation: { uri: 'my%20tests/a.js' }, region: { startLine } } },
  ];
  t.like(sarifRun(t, join(cwd, 'out.sarif')).results, [
    { baselineState: 'unchanged', suppressions: [{ justification: 'Known' }], locations: at(12) },
    { ruleId: 'scenario/accept-inherits-flags', baselineState: 'new', locations: at(32) },
  ]);

  t.is((await compare('--update-baseline', '--fail-on', 'any')).status, 1);
  const entries = JSON.parse(readFileSync(path, 'utf8')).entries.map((entry) => [entry.in, entry.reason]);
  t.deepEqual(entries, [
    ['my tests/a.js#first', 'Known'],
    ['my tests/a.js#third', ''],
  ]);
});

test('runs that only agree in meeting a limit have not agreed', async (t) => {
  const cwd = folderWith(t, { 'a.js': 'export default () => new Promise(() => setInterval(() => {}, 10));' });
  const limited = (line) => polysock(`${line} --timeout 0.2 --json a.js`, { cwd });
  const { status, stdout } = await limited('compare --as linux,freebsd --fail-on new --junit j.xml --html r.html');
  t.is(status, 1);
  t.like(JSON.parse(stdout)[0], { agree: false, unfinished: ['linux', 'freebsd'] });
  t.regex(readFileSync(join(cwd, 'j.xml'), 'utf8'), /tests="2" failures="0" errors="2".*<error type="unfinished"/s);
  t.regex(readFileSync(join(cwd, 'r.html'), 'utf8'), />unfinished</);
  const blamed = await limited('blame --good linux --bad freebsd');
  t.deepEqual([blamed.status, JSON.parse(blamed.stdout)], [1, { quirks: [], verdict: 'unfinished' }]);
});
