// `npm start` shows one finding. With flags it compares all the examples. They are meant to differ, so 1 is success here.
import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';

const FIRST = ['examples/nonblocking-accept.ts#default', '--as', 'linux,darwin'];
const NEXT = `
Try next:
  npx polysock compare examples/nonblocking-accept.ts#portable   the fix
  npx polysock compare examples/*.ts                             every example
  npx polysock run --as macos -- ./your-tests                    your program`;

const flags = process.argv.slice(2);
const files = readdirSync('examples').flatMap((name) => (name.endsWith('.ts') ? `examples/${name}` : []));
const words = flags.length > 0 ? [...files, ...flags] : FIRST;
if (flags.length === 0) console.log(`$ npx polysock compare ${FIRST.join(' ')}`);
const { status } = spawnSync(process.execPath, ['dist/cli/main.js', 'compare', ...words], { stdio: 'inherit' });
if (flags.length === 0 && status === 1) console.log(NEXT);
process.exitCode = status === 1 ? 0 : (status ?? 1);
