// What `polysock run` adds to a trapped call, and to the start of a program.
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const pathOf = (relative) => fileURLToPath(new URL(relative, import.meta.url));
const CLI = pathOf('../dist/cli/main.js');
const BATCHES = '400';

function skipWithout(...tools) {
  if (process.platform !== 'linux' || process.arch !== 'x64') return 'needs Linux on x86-64';
  const missing = tools.filter((tool) => spawnSync(tool, ['--version']).error);
  return missing.length > 0 ? `needs ${missing.join(', ')}` : undefined;
}

let sendLoop;

function compiledSendLoop() {
  if (sendLoop) return sendLoop;
  const folder = mkdtempSync(join(tmpdir(), 'polysock-'));
  process.on('exit', () => rmSync(folder, { recursive: true }));
  sendLoop = join(folder, 'send-loop');
  execFileSync('gcc', ['-O2', '-o', sendLoop, pathOf('run/send-loop.c')]);
  return sendLoop;
}

function node(...parameters) {
  return execFileSync(process.execPath, parameters, { encoding: 'utf8', timeout: 120_000 });
}

function timed(action) {
  const start = performance.now();
  action();
  return performance.now() - start;
}

function sendAgainst(style) {
  return {
    unit: 'µs',
    better: 'lower',
    skip: () => skipWithout('gcc'),
    ours: () => Number(node(CLI, 'run', '--as', 'linux-6', '--', compiledSendLoop(), BATCHES, 'check')),
    peer: () => Number(node(pathOf('run/bare-trap.js'), style, compiledSendLoop(), BATCHES)),
  };
}

export default [
  {
    name: 'polysock run: one 64-byte TCP send',
    peerName: 'a trapped call that is only answered',
    reach: 1.5,
    aim: 1.1,
    ...sendAgainst('plain'),
  },
  {
    // The floor under our own loop. Above it lie two system calls: one names the socket, and one fetches the data.
    name: 'polysock run: the same send, against its floor',
    peerName: "only answered, in polysock's own loop",
    reach: 2,
    ...sendAgainst('tuned'),
  },
  {
    name: 'Start-up: polysock run -- true',
    unit: 'ms',
    peerName: 'bare node',
    better: 'lower',
    reach: 6,
    skip: () => skipWithout(),
    ours: () => timed(() => node(CLI, 'run', '--', 'true')),
    peer: () => timed(() => node('-e', '')),
  },
];
