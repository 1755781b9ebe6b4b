import test from 'ava';
import { UsageError } from 'polysock';
import { stage } from '../support/stage.js';

for (const personality of ['mvs', 'linux-2.0', 'netcon']) {
  test(`${personality} takes no IPv6 address`, (t) => {
    const { os, network } = stage(t, personality);
    const refusal = { instanceOf: UsageError, message: /fd00::7: .* has no IPv6/ };
    t.throws(() => network.addHost({ personality, address: ['10.0.0.7/24', 'fd00::7/64'] }), refusal);
    t.throws(() => os.host.attach(network.addLink(), { address: 'fd00::7/64' }), refusal);
    t.notThrows(() => network.addHost({ personality, address: '10.0.0.7/24' }));
  });
}

test('netstat lists each AF_UNIX socket once', async (t) => {
  const { os } = stage(t);
  const { AF_UNIX, SOCK_STREAM, SOCK_DGRAM } = os.constants;
  const [listener, client, sink] = [SOCK_STREAM, SOCK_STREAM, SOCK_DGRAM].map((type) => os.socket(AF_UNIX, type));
  os.bind(listener, { path: '/run/app' });
  os.listen(listener, 5);
  await os.connect(client, { path: '/run/app' });
  os.bind(sink, { path: '\0log\x1b' });
  await os.sendto(sink, 'hello', 0, { path: '\0log\x1b' });
  os.fork();

  t.deepEqual(os.host.netstat().unixSockets, [
    { type: 'SOCK_STREAM', state: 'LISTEN', path: '/run/app', receiveQueue: 1 },
    { type: 'SOCK_STREAM', state: 'ESTABLISHED', path: '', receiveQueue: 0 },
    { type: 'SOCK_DGRAM', state: 'UNCONNECTED', path: '\0log\x1b', receiveQueue: 5 },
  ]);
  t.regex(String(os.host.netstat()), /^SOCK_DGRAM +5 +UNCONNECTED +@log\?$/m);
});
