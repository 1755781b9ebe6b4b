import test from 'ava';
import { execute } from '../support/cli.js';

test('the forking server fails on MVS, and its port serves every client', async (t) => {
  const command = ['dist/cli/main.js', 'compare', 'examples/forking-server.ts', '--as', 'linux,mvs', '--json'];
  const { stdout } = await execute([process.execPath, ...command]);
  const results = Object.fromEntries(
    JSON.parse(stdout).map((entry) => [entry.scenario.split('#')[1] ?? '', entry.results]),
  );
  const served = { status: 'returned', value: ['ONE', 'TWO', 'THREE'] };
  t.like(results[''], { linux: served, mvs: { status: 'unsupported' } });
  t.like(results.portable, { linux: served, mvs: served });
});
