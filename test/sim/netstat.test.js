import { readFileSync } from 'node:fs';
import test from 'ava';
import { BOUNDS } from '#dist/core/base/bounds.js';
import { bench, connect, udpSocket, V4 } from '../ip/bench.js';
import { udp } from '../wire/packets.js';

async function busy(t) {
  const { network, host, os, arrives } = bench(t, {}, { gateway: '10.0.0.254' });
  const peer = network.addHost({ personality: 'linux-6', address: '10.0.0.2' }).spawn();
  const { near } = await connect(peer, os);
  await peer.send(near, 'unread');
  const listener = os.socket(os.constants.AF_INET6, os.constants.SOCK_STREAM, 0);
  os.bind(listener, { address: 'fd00::1', port: 443 });
  os.listen(listener, 9);
  udpSocket(os, V4.to, 53);
  arrives(udp(V4, 5000, 53, 'abc'));
  arrives(udp(V4, 5000, 54, 'abc'));
  return { host, port: peer.getsockname(near).port };
}

test('netstat lists sockets with their queues, routes and drops', async (t) => {
  const { host, port } = await busy(t);
  const { sockets, routes, drops } = host.netstat();
  const at = (address, port) => ({ address, port });
  t.deepEqual(sockets, [
    { protocol: 'tcp', state: 'LISTEN', local: at('fd00::1', 443), receiveQueue: 0, sendQueue: 9 },
    {
      protocol: 'tcp',
      state: 'ESTABLISHED',
      local: at('10.0.0.1', 80),
      remote: at('10.0.0.2', port),
      receiveQueue: 6,
      sendQueue: 0,
    },
    { protocol: 'udp', state: 'UNCONNECTED', local: at('0.0.0.0', 53), receiveQueue: 3, sendQueue: 0 },
  ]);
  t.deepEqual(routes.slice(2), [
    { to: '10.0.0.0/24', interface: 'eth0' },
    { to: 'fd00::/64', interface: 'eth0' },
    { to: '0.0.0.0/0', via: '10.0.0.254', interface: 'eth0' },
  ]);
  t.deepEqual(drops, { 'no-socket': 1 });
});

test('netstat prints as tables', async (t) => {
  const text = String((await busy(t)).host.netstat());
  t.regex(text, /^tcp +0 +9 +\[fd00::1\]:443 +\* +LISTEN$/m);
  t.regex(text, /^0\.0\.0\.0\/0 +10\.0\.0\.254 +eth0$/m);
  t.regex(text, /^dropped: no-socket +1$/m);
});

test('the manual states every bound and every reason for a drop', (t) => {
  const read = (path) => readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8');
  const page = read('docs/limits.md');
  const stated = [...page.split('\n## ')[1].matchAll(/^\|[^|]+\| ([\d,]+)/gm)].map(([, text]) =>
    Number(text.replace(',', '')),
  );
  t.deepEqual(stated.sort(), Object.values(BOUNDS).sort());
  for (const [, reason] of read('core/services/counters.ts').matchAll(/\| '([a-z-]+)'/g))
    t.true(page.includes(`\`${reason}\``), reason);
});
