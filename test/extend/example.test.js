// The example package, installed beside polysock as a user would have it.
import { cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { Network } from 'polysock';
import ts from 'typescript';
import { execute, folderWith, polysock, ROOT } from '../support/cli.js';
import { fails, receiveText } from '../support/kit.js';

const EXAMPLE = join(ROOT, 'examples/extension');
const COLLECTOR = { address: '10.0.0.2', port: 7000 };

test('it imports only polysock, polysock/extend and its own files', (t) => {
  const sources = readdirSync(EXAMPLE).filter((name) => name.endsWith('.ts'));
  const imported = sources.flatMap(
    (name) => ts.preProcessFile(readFileSync(join(EXAMPLE, name), 'utf8')).importedFiles,
  );
  const foreign = imported.map(({ fileName }) => fileName).filter((path) => !/^\.\/[\w-]+\.js$/.test(path));
  t.deepEqual([...new Set(foreign)].sort(), ['polysock', 'polysock/extend']);
});

test('blame names its quirk', async (t) => {
  const line = 'blame report-alarm.ts --good acme-1.ts --bad acme-2.ts --json';
  const { status, stdout, stderr } = await polysock(line, { cwd: EXAMPLE });
  t.is(status, 0, stderr);
  t.deepEqual(JSON.parse(stdout).quirks, ['rdm-undelivered']);
});

test('built with tsc, it carries messages over a bad link, once each and in order', async (t) => {
  const cwd = folderWith(t);
  cpSync(EXAMPLE, cwd, { recursive: true });
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(ROOT, join(cwd, 'node_modules/polysock'));
  symlinkSync(join(ROOT, 'node_modules/@types'), join(cwd, 'node_modules/@types'));
  t.like(await execute([join(ROOT, 'node_modules/.bin/tsc'), '--skipLibCheck'], { cwd }), { status: 0, stdout: '' });
  const { acme1 } = await import(join(cwd, 'dist/index.js'));

  const network = new Network({ seed: 1, loss: 0.1, duplication: 0.2, latency: 5 });
  t.teardown(() => network.close());
  const [os, peer] = [1, 2].map((n) => network.addHost({ personality: acme1, address: `10.0.0.${n}/24` }).spawn());
  const [fd, peerFd] = [os, peer].map((each) => each.socket(os.constants.AF_INET, os.constants.SOCK_RDM, 0));
  peer.bind(peerFd, COLLECTOR);
  const messages = Array.from({ length: 50 }, (_, number) => `message ${number}`);
  for (const message of messages) await os.sendto(fd, message, 0, COLLECTOR);
  await os.rdm_flush(fd);
  for (const message of messages) t.is(await receiveText(peer, peerFd), message);
  t.is(await receiveText(peer, peerFd, os.constants.MSG_DONTWAIT), 'EAGAIN');
  t.true(network.link.counters.lost > 0 && network.link.counters.duplicated > 0);

  network.partition(os.host, peer.host);
  const start = network.now();
  await os.sendto(fd, 'unheard', 0, COLLECTOR);
  await fails(t, 'ETIMEDOUT', () => os.rdm_flush(fd));
  t.is(network.now() - start, 5 * 200);
});
