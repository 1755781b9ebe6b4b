// npm run bench [WORD]: runs the rows whose name has WORD. See docs/performance.md.
import { execFileSync } from 'node:child_process';
import { cpus, release } from 'node:os';
import { fileURLToPath } from 'node:url';
import { printGoodput } from './goodput.js';
import { allRows } from './rows.js';

const MEASURE = fileURLToPath(new URL('measure.js', import.meta.url));
const word = process.argv.slice(2).join(' ').toLowerCase();
const rows = (await allRows()).filter(({ name }) => name.toLowerCase().includes(word));
const wantsGoodput = 'goodput'.includes(word);
if (rows.length === 0 && !wantsGoodput) {
  console.error(`No benchmark has ${JSON.stringify(word)} in its name.`);
  process.exit(2);
}

const figure = (value) => Number(value.toPrecision(3)).toLocaleString('en', { maximumFractionDigits: 3 });
const line = (...cells) => console.log(`| ${cells.join(' | ')} |`);

console.log(`${cpus().length} x ${cpus()[0].model}, kernel ${release()}, Node ${process.version}\n`);
line('Work', 'polysock', 'Peer', 'Ratio', 'Target');
line('---', '---', '---', '---', '---');
for (const row of rows) {
  const reason = row.skip?.();
  if (reason) {
    line(row.name, `skipped: ${reason}`, '', '', '');
    continue;
  }
  // A process for each row, so that none inherits another's heap or compiled code.
  const output = execFileSync(process.execPath, ['--expose-gc', MEASURE, row.name], { stdio: ['ignore', 'pipe', 2] });
  const { ours, peer, native, ratio } = JSON.parse(String(output).trim().split('\n').at(-1));
  const isReached = !row.reach || (row.better === 'higher' ? ratio >= row.reach : ratio <= row.reach);
  const target = `${row.better === 'higher' ? 'at least' : 'at most'} ${row.reach}x${isReached ? '' : ', MISSED'}`;
  const peers = `${row.peerName}: ${figure(peer)}${native ? `; native: ${figure(native)}` : ''}`;
  line(row.name, `${figure(ours)} ${row.unit}`, peers, `${figure(ratio)}x`, row.reach ? target : '');
  if (!isReached) process.exitCode = 1;
}
if (wantsGoodput) await printGoodput();
