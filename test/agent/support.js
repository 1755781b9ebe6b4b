import { execFileSync } from 'node:child_process';
import { chmodSync, mkdirSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { agentSource } from '#dist/bridges/agent/source.js';
import { readRecording } from '#dist/porting/node/recording-file.js';
import { CLI, folderWith, unwrapped } from '../support/cli.js';
import { runInNamespace } from '../support/namespace.js';

export const STRICT = ['-Wall', '-Wextra', '-Werror'];

let built;

/** The path of an agent that any user may run. */
export function agentPath() {
  if (built) return built;
  const folder = mkdtempSync(join(tmpdir(), 'polysock-test-'));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
  chmodSync(folder, 0o755);
  execFileSync('cc', [...STRICT, '-o', join(folder, 'agent'), '-x', 'c', '-'], { input: agentSource() });
  return (built = join(folder, 'agent'));
}

/** Runs `polysock record` in a namespace. `$AGENT` in its command is the agent, and `leftovers` is what that leaves. */
export async function record(t, flags, { via = '$AGENT', files, cwd = folderWith(t, files) } = {}) {
  const TMPDIR = join(cwd, 'scratch');
  mkdirSync(TMPDIR, { recursive: true });
  const command = [process.execPath, CLI, 'record', '--via', via, '-o', 'r.jsonl', ...flags];
  const { status, stdout, stderr } = await runInNamespace(command, { cwd, env: { AGENT: agentPath(), TMPDIR } });
  return {
    cwd,
    status,
    stdout: unwrapped(stdout),
    stderr: unwrapped(stderr.replace(/^Recorded \d+ of .*/gm, '')),
    leftovers: readdirSync(TMPDIR),
    read: () => readRecording(join(cwd, 'r.jsonl')),
  };
}
