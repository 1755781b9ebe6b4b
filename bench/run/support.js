import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const pathOf = (relative) => fileURLToPath(new URL(relative, import.meta.url));
export const CLI = pathOf('../../dist/cli/main.js');

export function skipWithout(...tools) {
  if (process.platform !== 'linux' || process.arch !== 'x64') return 'needs Linux on x86-64';
  const missing = tools.filter((tool) => spawnSync(tool, ['--version']).error);
  return missing.length > 0 ? `needs ${missing.join(', ')}` : undefined;
}

const programs = new Map();

/** The program of a C file in this folder. */
export function compiled(name) {
  if (programs.has(name)) return programs.get(name);
  const folder = mkdtempSync(join(tmpdir(), 'polysock-'));
  process.on('exit', () => rmSync(folder, { recursive: true }));
  programs.set(name, join(folder, name));
  execFileSync('gcc', ['-O2', '-o', programs.get(name), pathOf(`${name}.c`)]);
  return programs.get(name);
}

export function node(...parameters) {
  return execFileSync(process.execPath, parameters, { encoding: 'utf8', timeout: 120_000 });
}
