// Real programs under `polysock run` against gVisor, and work whose cost must not depend on a size.
import { execFileSync } from 'node:child_process';
import { CLI, compiled, node, pathOf, skipWithout } from './run/support.js';
import { check } from './support.js';

const MIB = 2 ** 20;
/** With a process namespace too, nothing outlives a measurement. */
const ISOLATED = ['--net', '--pid', '--kill-child', '--mount-proc', 'sh', '-c', 'ip link set lo up && exec "$@"', 'sh'];
const RUNNERS = {
  ours: [process.execPath, CLI, 'run', '--as', 'linux-6', '--'],
  peer: ['runsc', '--network=none', 'do'],
  native: [],
};

function figureOf(output) {
  check(Number(output) > 0, `it printed ${JSON.stringify(output)}`);
  return Number(output);
}

function againstRunsc(script, ...tools) {
  const options = { encoding: 'utf8', timeout: 120_000, killSignal: 'SIGKILL', stdio: ['ignore', 'pipe', 'inherit'] };
  const sides = Object.entries(RUNNERS).map(([side, runner]) => [
    side,
    () => figureOf(execFileSync('unshare', [...ISOLATED, ...runner, 'sh', pathOf(script)], options)),
  ]);
  return {
    peerName: 'runsc',
    better: 'higher',
    reach: 1,
    rounds: 3,
    skip: () => skipWithout('runsc', 'unshare', ...tools) ?? (process.getuid() === 0 ? undefined : 'runsc needs root'),
    ...Object.fromEntries(sides),
  };
}

/** Makes polysock take the precautions for a kernel that can drop an answer. */
const AS_ON_OLD_KERNEL = `--import=data:text/javascript,import os from 'node:os'; import m from 'node:module'; os.release = () => '6.1.0'; m.syncBuiltinESMExports()`;

/** Each side is a name and a size, as `work.c` takes them, and any flags for Node and for the run. */
function against(ours, peer) {
  const measure = ([name, size, { forNode = [], forRun = [] } = {}]) =>
    figureOf(node(...forNode, CLI, 'run', '--as', 'linux-6', ...forRun, '--', compiled('work'), name, `${size}`));
  return { skip: () => skipWithout('gcc'), ours: () => measure(ours), peer: () => measure(peer) };
}

/** Each side is whether to compare with Linux, and a name and a size as `work.c` takes them. */
function comparing(figure, ours, peer) {
  const measure = ([mode, name, size]) =>
    JSON.parse(node('--expose-gc', pathOf('supervised.js'), mode, compiled('work'), name, `${size}`))[figure];
  return {
    better: 'lower',
    rounds: 3,
    skip: () => skipWithout('gcc'),
    ours: () => measure(ours),
    peer: () => measure(peer),
  };
}

export default [
  {
    name: 'polysock run: redis-benchmark -t get -c 10',
    unit: 'a second',
    aim: 2,
    ...againstRunsc('redis.sh', 'redis-server', 'redis-benchmark'),
  },
  { name: 'polysock run: iperf3 on loopback', unit: 'Gbit/s', aim: 1.5, ...againstRunsc('iperf3.sh', 'iperf3') },
  {
    name: 'polysock run: splice from socket to socket',
    unit: 'MB/s',
    peerName: 'recv and send',
    better: 'higher',
    reach: 1,
    // One round varies by more than the two differ.
    rounds: 31,
    ...against(['splice', 1000 * MIB], ['copy', 1000 * MIB]),
  },
  {
    name: 'polysock run: splice in pieces of 4 KiB',
    unit: 'MB/s',
    peerName: 'recv and send',
    better: 'higher',
    ...against(['splice-small', 100 * MIB], ['copy-small', 100 * MIB]),
  },
  {
    name: 'polysock run: one write of 800 MiB under a 10 ms timer',
    unit: 'ms a MiB',
    peerName: 'one of 80 MiB',
    better: 'lower',
    reach: 1.2,
    ...against(['write', 800 * MIB], ['write', 80 * MIB]),
  },
  {
    name: "polysock run: the supervisor's memory for that write",
    unit: 'MiB',
    peerName: 'for 80 MiB',
    better: 'lower',
    reach: 1.2,
    ...against(['memory', 800 * MIB], ['memory', 80 * MIB]),
  },
  {
    name: 'polysock run: 8 bytes sent, and received into 64 MiB',
    unit: 'µs',
    peerName: 'into 64 KiB',
    better: 'lower',
    reach: 1.2,
    ...against(['receive', 64 * MIB], ['receive', MIB / 16]),
  },
  {
    name: 'polysock run: each of 2,000 epoll instances',
    unit: 'µs',
    peerName: 'each of 200',
    better: 'lower',
    reach: 1.2,
    ...against(['epoll', 2000], ['epoll', 200]),
  },
  {
    name: 'polysock run: a signal to a handler',
    unit: 'µs',
    peerName: 'with --no-ptrace',
    better: 'lower',
    ...against(['signals', 20_000], ['signals', 20_000, { forRun: ['--no-ptrace'] }]),
  },
  {
    name: 'polysock run: a new process',
    unit: 'µs',
    peerName: 'with --no-ptrace',
    better: 'lower',
    ...against(['processes', 1000], ['processes', 1000, { forRun: ['--no-ptrace'] }]),
  },
  {
    name: 'polysock run: a send and a receive, with the precaution for kernels before 6.18',
    unit: 'µs',
    peerName: "with this kernel's",
    better: 'lower',
    ...against(['receive', 64, { forNode: [AS_ON_OLD_KERNEL] }], ['receive', 64]),
  },
  {
    name: 'polysock run: 5,000 short connections, compared with Linux',
    unit: 'ms of CPU',
    peerName: 'not compared',
    reach: 1.5,
    ...comparing('ms', ['compared', 'requests', 5000], ['plain', 'requests', 5000]),
  },
  {
    name: 'polysock run: 1,000 MiB relayed, compared with Linux',
    unit: 'ms of CPU',
    peerName: 'not compared',
    reach: 1.5,
    ...comparing('ms', ['compared', 'copy', 1000 * MIB], ['plain', 'copy', 1000 * MIB]),
  },
  {
    name: 'polysock run: the memory after 10,000 connections, compared with Linux',
    unit: 'MiB',
    peerName: 'after 1,000',
    reach: 1.2,
    ...comparing('mib', ['compared', 'requests', 10_000], ['compared', 'requests', 1000]),
    rounds: 1,
  },
];
