// Runs tests that touch the real kernel's network inside a namespace of their own, where only a loopback exists.
import { spawn, spawnSync } from 'node:child_process';
import { accessSync, constants } from 'node:fs';
import { createRequire } from 'node:module';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import test from 'ava';

// npm puts the packages' commands first, and one of AVA's is called `nft`, as nftables' is.
const machineFolders = process.env.PATH.split(delimiter).filter((folder) => !folder.includes('node_modules'));
const PATH = [...machineFolders, '/usr/sbin', '/sbin'].join(delimiter);
const CHILD = fileURLToPath(new URL('namespace-child.js', import.meta.url));
const UNSHARE = ['--map-root-user', '--net', '--mount'];
const LOOPBACK_UP = ['sh', '-c', 'ip link set lo up && exec "$@"', 'sh'];

function succeeds(action) {
  try {
    action();
    return true;
  } catch {
    return false;
  }
}

function isInstalled(tool) {
  return PATH.split(delimiter).some((folder) => succeeds(() => accessSync(join(folder, tool), constants.X_OK)));
}

let canUnshare;

function whatIsMissing({ tools = [], namespace = true, tun = false }) {
  if (namespace && process.platform !== 'linux') return 'needs Linux';
  const absent = [...(namespace ? ['unshare', 'ip'] : []), ...tools].filter((tool) => !isInstalled(tool));
  if (absent.length > 0) return `needs ${absent.join(', ')}`;
  if (!namespace) return undefined;
  if (!succeeds(() => createRequire(import.meta.url)('koffi'))) return 'needs koffi';
  canUnshare ??= spawnSync('unshare', [...UNSHARE, ...LOOPBACK_UP, 'true'], { env: { PATH } }).status === 0;
  if (!canUnshare) return 'needs root, or user namespaces, to make a network namespace';
  if (tun && !succeeds(() => accessSync('/dev/net/tun', constants.R_OK | constants.W_OK))) {
    return 'needs root, or another right to open /dev/net/tun';
  }
  return undefined;
}

/**
 * AVA's `test.serial`, if this machine has what is needed. Otherwise its tests are skipped with the reason, or fail in CI.
 * `needs` is `{ tools: ['curl'], tun: true }`; add `namespace: false` for a test that only needs tools.
 */
export function testWith(needs = {}) {
  const missing = whatIsMissing(needs);
  if (!missing) return test.serial;
  if (process.env.CI) return (title) => test.serial(title, (t) => t.fail(`This test ${missing}.`));
  return (title, ...rest) => test.serial.skip(`${title} (${missing})`, ...rest);
}

function start(command, { timeout = 60_000, input, env, cwd, ipc = false }) {
  const child = spawn('unshare', [...UNSHARE, ...LOOPBACK_UP, ...command], {
    cwd,
    env: { ...process.env, PATH, ...env },
    detached: true,
    stdio: ['pipe', 'pipe', 'pipe', ...(ipc ? ['ipc'] : [])],
    serialization: 'advanced',
  });
  const endGroup = () => succeeds(() => process.kill(-child.pid, 'SIGKILL'));
  const result = { status: null, signal: null, stdout: '', stderr: '', timedOut: false };
  const timer = setTimeout(() => {
    result.timedOut = true;
    endGroup();
  }, timeout);
  for (const stream of ['stdout', 'stderr']) {
    child[stream].setEncoding('utf8').on('data', (text) => (result[stream] += text));
  }
  // A command may end without reading its input.
  child.stdin.on('error', () => {}).end(input);
  child.on('exit', endGroup);
  process.on('exit', endGroup);
  const ended = new Promise((resolve, reject) => {
    child.on('error', reject).on('close', (status, signal) => {
      clearTimeout(timer);
      process.off('exit', endGroup);
      resolve({ ...result, status, signal });
    });
  });
  return { child, ended };
}

/**
 * Runs a command, given as an array, as root of a fresh namespace. Its process group is ended afterwards.
 * Options: `timeout` (ms), `input`, `env`, `cwd`. Resolves to `{ status, signal, stdout, stderr, timedOut }`.
 */
export function runInNamespace(command, options = {}) {
  return start(command, options).ended;
}

/**
 * Calls an exported function of a module, in a Node process in a fresh namespace, and resolves to what it returns.
 * Its parameters and result must survive a structured clone. Options are those of `runInNamespace`.
 */
export async function callInNamespace(moduleUrl, name, parameters = [], options = {}) {
  const { child, ended } = start([process.execPath, CHILD], { ...options, ipc: true });
  let reply;
  child.on('message', (message) => (reply = message));
  child.send({ moduleUrl: String(moduleUrl), name, parameters });
  const { status, signal, stdout, stderr, timedOut } = await ended;
  if (reply && 'value' in reply) return reply.value;
  const cause = reply?.error ?? (timedOut ? 'it timed out' : `it ended with ${signal ?? `status ${status}`}`);
  throw new Error(`${name} failed in its namespace: ${cause}\n${stdout}${stderr}`);
}
