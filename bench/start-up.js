// What a test pays before its first byte, and for time in which nothing happens.
import { execFileSync } from 'node:child_process';
import { check, connect, processes, rate } from './support.js';

const MINUTE = 60_000;

function startNode(source) {
  const start = performance.now();
  execFileSync(process.execPath, ['--input-type=module', '-e', source], { cwd: new URL('..', import.meta.url) });
  return performance.now() - start;
}

function freshNetworks() {
  return rate(async () => {
    const pair = processes(2);
    const { far } = await connect(pair);
    check(pair.server.getpeername(far).address === '10.0.0.2', 'a peer has the wrong address');
    pair.network.close();
    return 1;
  });
}

async function idle(milliseconds) {
  const pair = processes(2);
  await connect(pair);
  const sleeps = await rate(() => pair.network.sleep(milliseconds).then(() => 1));
  pair.network.close();
  return 1e6 / sleeps;
}

export default [
  {
    name: 'Start-up: import the package',
    unit: 'ms',
    peerName: 'bare node',
    better: 'lower',
    reach: 3,
    ours: () => startNode("import { Network } from 'polysock'"),
    peer: () => startNode(''),
  },
  {
    name: 'A fresh network with two hosts and one connection',
    unit: 'a second',
    peerName: 'the target',
    better: 'higher',
    reach: 1,
    ours: freshNetworks,
    peer: () => 5000,
  },
  {
    name: 'An idle virtual day',
    unit: 'µs',
    peerName: 'an idle minute',
    better: 'lower',
    // Equal, within the noise of two measurements.
    reach: 1.1,
    ours: () => idle(24 * 60 * MINUTE),
    peer: () => idle(MINUTE),
  },
];
