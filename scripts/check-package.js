// Installs the package outside the checkout, from a tarball and from a git URL, and uses it as a newcomer would.
// `tarball` or `git` as an argument checks that way alone.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';

const scratch = mkdtempSync(join(tmpdir(), 'polysock-package-'));
const tool = (name) => resolve('node_modules/.bin', name);
const { exports, devDependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
const entryPoints = Object.keys(exports)
  .filter((path) => !path.endsWith('.json'))
  .map((path) => path.replace('.', 'polysock'));
const POLYSOCK = 'node_modules/.bin/polysock';
const OWN_NETWORK = ['unshare', '--map-root-user', '--net'];
const LISTENER = "const s = require('net').createServer().listen(80, () => console.log(s.address().port) + s.close())";

function run([file, ...parameters], { cwd = '.', status = 0 } = {}) {
  const ended = spawnSync(file, parameters, { cwd, encoding: 'utf8' });
  assert.equal(ended.status, status, `${file} ${parameters.join(' ')}\n${ended.error ?? ended.stdout + ended.stderr}`);
  return ended;
}

function install(name, source, ...flags) {
  console.log(`Installing ${name}`);
  const cwd = join(scratch, name);
  mkdirSync(cwd);
  writeFileSync(join(cwd, 'package.json'), '{ "type": "module" }');
  run(
    ['npm', 'install', '--no-audit', '--no-fund', ...flags, source, `@types/node@${devDependencies['@types/node']}`],
    { cwd },
  );
  cpSync('examples', join(cwd, 'examples'), { recursive: true });
  writeFileSync(join(cwd, 'examples/imports.ts'), entryPoints.map((each) => `import '${each}';\n`).join(''));
  return cwd;
}

function checkLibraryAndCompare(cwd) {
  run([process.execPath, '-e', entryPoints.map((each) => `import('${each}');`).join('')], { cwd });
  const { stdout } = run([POLYSOCK, 'compare', 'examples/nonblocking-accept.ts', '--json'], { cwd, status: 1 });
  assert.deepEqual(JSON.parse(stdout)[0].results.freebsd.quirks, ['accept-inherits-flags']);
  run([tool('tsc'), '-p', 'examples', '--skipLibCheck', 'false'], { cwd });
}

/** The example of a package that extends polysock: packed, installed beside it, and used from the command line. */
function checkExtension(cwd) {
  const folder = join(cwd, 'examples/extension');
  run([tool('tsc')], { cwd: folder });
  const [{ filename }] = JSON.parse(run(['npm', 'pack', '--json'], { cwd: folder }).stdout);
  run(['npm', 'install', '--no-audit', '--no-fund', join(folder, filename)], { cwd });
  for (const release of ['acme1', 'acme2']) {
    writeFileSync(join(cwd, `${release}.js`), `export { ${release} as default } from 'polysock-acme';`);
  }
  const blame = ['blame', join(folder, 'report-alarm.ts'), '--good', 'acme1.js', '--bad', 'acme2.js', '--json'];
  assert.deepEqual(JSON.parse(run([POLYSOCK, ...blame], { cwd }).stdout).quirks, ['rdm-undelivered']);
}

function checkSourceMaps(cwd) {
  const slip = "import('polysock').then(({ Network }) => new Network().addHost().spawn().listen(99, 1))";
  const { stderr } = run([process.execPath, '--enable-source-maps', '-e', slip], { cwd, status: 1 });
  const [, file, line] = /^ +at .*\((.*\.ts):(\d+):\d+\)$/m.exec(stderr);
  assert.match(readFileSync(file, 'utf8').split('\n')[line - 1], /new SocketError/);
}

function checkRun(cwd) {
  const command = [...OWN_NETWORK, POLYSOCK, 'run', '--as', 'freebsd', '--', process.execPath, '-e', LISTENER];
  assert.equal(run(command, { cwd }).stdout, '80\n');
}

function checkCc(cwd) {
  run([POLYSOCK, 'cc', '--as', 'darwin', '-o', 'greeter', 'examples/c/greeter-ported.c'], { cwd });
  assert.equal(run([...OWN_NETWORK, POLYSOCK, 'run', '--', './greeter'], { cwd }).stdout, 'greeted: hello\n');
}

function checkRegister(cwd) {
  const node = ['env', 'POLYSOCK_PERSONALITY=darwin', process.execPath, '--import', 'polysock/register'];
  // The namespace's loopback is down, so only polysock's can carry this.
  const dial = "const net = require('net'), s = net.createServer((c) => c.end('hello') + s.close());";
  const script = `${dial} s.listen(8080, () => net.connect(8080, '127.0.0.1').pipe(process.stdout))`;
  assert.equal(run([...OWN_NETWORK, ...node, '-e', script], { cwd }).stdout, 'hello');
}

function checkRecord(cwd) {
  const source = join(cwd, 'node_modules/polysock/dist/agent.c');
  assert.equal(run([POLYSOCK, 'agent'], { cwd }).stdout, readFileSync(source, 'utf8'));
  run(['cc', '-o', 'agent', source], { cwd });
  const via = `${OWN_NETWORK.join(' ')} sh -c 'PATH=$PATH:/sbin; ip link set lo up && exec ./agent'`;
  const { stdout } = run([POLYSOCK, 'record', '--via', via, '-o', 'r.jsonl', '--sequences', '2'], { cwd });
  assert.match(stdout, /^Recorded 2 sequences of Linux/);
}

function checkInstalled(cwd) {
  checkLibraryAndCompare(cwd);
  checkSourceMaps(cwd);
  checkRun(cwd);
  checkCc(cwd);
  checkRegister(cwd);
}

function fromTarball() {
  const packed = run(['npm', 'pack', '--json', '--pack-destination', scratch]).stdout;
  const [{ filename, files }] = JSON.parse(packed.slice(packed.search(/^\[$/m)));
  const strays = files
    .map(({ path }) => path)
    .filter((path) => !/^(dist\/.*\.(js|js\.map|c|LICENSES\.txt)|.*\.ts|bridges\/\w+\/c\/\w+\.[ch]|[^/]+)$/.test(path));
  assert.deepEqual(strays, []);
  const tarball = join(scratch, filename);
  run([tool('publint'), '--strict', tarball]);
  run([tool('attw'), '--profile', 'esm-only', tarball]);

  const whole = install('packed', tarball);
  checkInstalled(whole);
  checkExtension(whole);

  const cwd = install('without-koffi', tarball, '--omit=optional');
  assert.ok(!existsSync(join(cwd, 'node_modules/koffi')));
  checkRecord(cwd);
  checkLibraryAndCompare(cwd);
  assert.match(run([POLYSOCK, 'run', '--as', 'freebsd', '--', 'true'], { cwd, status: 2 }).stderr, /koffi/);
}

function fromGit() {
  checkInstalled(install('cloned', `git+${pathToFileURL(resolve('.'))}`));
}

const WAYS = { tarball: fromTarball, git: fromGit };
try {
  for (const way of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(WAYS)) {
    assert.ok(Object.hasOwn(WAYS, way), `Name "tarball" or "git", not ${JSON.stringify(way)}.`);
    WAYS[way]();
    console.log(`The package installs and works (${way}).`);
  }
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
