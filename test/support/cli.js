import { execFile } from 'node:child_process';
import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const CLI = join(ROOT, 'dist/cli/main.js');

/** A folder outside the checkout that holds `files`, and is removed after the test. */
export function folderWith(t, files = {}) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'polysock-')));
  t.teardown(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

/** Resolves to `{ status, stdout, stderr }`. */
export function execute([file, ...parameters], { cwd = ROOT, env } = {}) {
  const options = {
    cwd,
    env: { ...process.env, FORCE_COLOR: undefined, ...env },
    timeout: 120_000,
    maxBuffer: 2 ** 26,
  };
  return new Promise((resolve) => {
    execFile(file, parameters, options, (error, stdout, stderr) => {
      resolve({ status: error ? error.code : 0, stdout, stderr });
    });
  });
}

/** @param line the arguments, as an array or separated by spaces */
export function polysock(line, options) {
  return execute([process.execPath, CLI, ...(Array.isArray(line) ? line : line.split(' '))], options);
}

/** Text as one line, however it was wrapped. */
export function unwrapped(text) {
  return text.replace(/\s+/g, ' ').trim();
}
