// Runs scenarios that never end through the command line, traced and captured. Each must be stopped, within bounds.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import * as scenarios from './runaway-scenarios.js';
import { counted, inMib, MIB } from './support.js';

const CLI = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));
const SCENARIOS = fileURLToPath(new URL('runaway-scenarios.js', import.meta.url));
const NAMES = Object.keys(scenarios);
/** The first two are those of docs/porting-tests.md. */
const [MOST_TRACED_CALLS, LARGEST_CAPTURE, MOST_RESIDENT] = [10_000, 256 * MIB, 512 * MIB];
const REPORT_PEAK = `data:text/javascript,import { writeFileSync } from 'node:fs';
  process.on('exit', () => writeFileSync('peak', String(1024 * process.resourceUsage().maxRSS)));`;

export function run(seconds) {
  const cwd = mkdtempSync(join(tmpdir(), 'polysock-endurance-'));
  try {
    const flags = ['--as', 'linux', '--json', '--trace', '--pcap', 'out.pcap', '--timeout', String(seconds)];
    const { stdout, stderr } = spawnSync(
      process.execPath,
      ['--import', REPORT_PEAK, CLI, 'compare', SCENARIOS, ...flags],
      { cwd, encoding: 'utf8', maxBuffer: 32 * MIB },
    );
    assert.ok(stdout, stderr);
    const outcomes = JSON.parse(stdout).map(({ results }) => results.linux);
    assert.equal(outcomes.length, NAMES.length);
    for (const { status, reason } of outcomes) assert.match(`${status}: ${reason}`, /^blocked: .*\d/);

    const traced = stderr.split('\n').length;
    const captures = readdirSync(cwd).filter((name) => name.endsWith('.pcap'));
    const captured = Math.max(...captures.map((name) => statSync(join(cwd, name)).size));
    const resident = Number(readFileSync(join(cwd, 'peak'), 'utf8'));
    assert.ok(traced < NAMES.length * (MOST_TRACED_CALLS + 10), `the traces have ${traced} lines`);
    assert.ok(captured > 0 && captured <= LARGEST_CAPTURE, `a capture has ${inMib(captured)}`);
    assert.ok(resident < MOST_RESIDENT, `${inMib(resident)} were resident`);
    return [
      ...outcomes.map(({ reason }, index) => `${NAMES[index]}: ${reason}`),
      `${counted(traced)} lines of trace, largest capture ${inMib(captured)}, at most ${inMib(resident)} resident`,
    ];
  } finally {
    rmSync(cwd, { recursive: true });
  }
}
