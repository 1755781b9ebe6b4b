// Compiles the agent for other systems, with the headers that zig has: node scripts/check-agent.js [PATH-OF-ZIG]
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { agentSource } from '#dist/bridges/agent/source.js';

/** Each system, both sizes of `long`, both byte orders, and both of Linux's C libraries. */
const TARGETS = [
  ...['x86_64-freebsd', 'aarch64-freebsd', 'x86-freebsd', 'powerpc64-freebsd'],
  ...['x86_64-netbsd', 'aarch64-netbsd', 'x86-netbsd'],
  ...['aarch64-macos', 'x86_64-macos'],
  ...['aarch64-linux-gnu', 'x86_64-linux-musl', 'arm-linux-musleabihf'],
];
const STRICT = ['-Wall', '-Wextra', '-Werror'];

const [zig = 'zig'] = process.argv.slice(2);
const cwd = mkdtempSync(join(tmpdir(), 'polysock-agent-'));
const cache = join(cwd, 'cache');
const env = { ...process.env, ZIG_GLOBAL_CACHE_DIR: cache, ZIG_LOCAL_CACHE_DIR: cache };
try {
  writeFileSync(join(cwd, 'agent.c'), agentSource());
  for (const target of TARGETS) {
    execFileSync(zig, ['cc', '-target', target, ...STRICT, '-c', '-o', 'agent.o', 'agent.c'], {
      cwd,
      env,
      stdio: 'inherit',
    });
  }
  console.log(`The agent compiles for ${TARGETS.join(', ')}.`);
} finally {
  rmSync(cwd, { recursive: true, force: true });
}
