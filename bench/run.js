// What `polysock run` adds to a trapped call, and to the start of a program.
import { CLI, compiled, node, pathOf, skipWithout } from './run/support.js';

const BATCHES = '400';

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
    ours: () => Number(node(CLI, 'run', '--as', 'linux-6', '--', compiled('send-loop'), BATCHES, 'check')),
    peer: () => Number(node(pathOf('bare-trap.js'), style, compiled('send-loop'), BATCHES)),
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
