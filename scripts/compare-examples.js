// `npm start`. The examples are meant to differ, so the status 1 of compare is success here.
import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';

const files = readdirSync('examples').filter((name) => name.endsWith('.ts'));
const compare = ['dist/cli/main.js', 'compare', ...files.map((name) => `examples/${name}`), ...process.argv.slice(2)];
const { status } = spawnSync(process.execPath, compare, { stdio: 'inherit' });
process.exitCode = status === 1 ? 0 : (status ?? 1);
