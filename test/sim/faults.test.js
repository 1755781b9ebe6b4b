import test from 'ava';
import { connect, newNetwork, queued, routed, transfer, udpSocket } from '../ip/bench.js';
import { pattern } from '../wire/packets.js';

/** Two hosts, each with a UDP socket on port 7. */
function pair(t, options) {
  const network = newNetwork(t, options);
  const [near, far] = [1, 2].map((number) => {
    const host = network.addHost({ personality: 'linux-6', address: [`10.0.0.${number}`, `fd00::${number}`] });
    const os = host.spawn();
    const fd = udpSocket(os, host.address, 7);
    const send = (data) => os.sendto(fd, data, 0, { address: `10.0.0.${3 - number}`, port: 7 });
    return { host, os, fd, send, texts: async () => (await queued(os, fd)).map(String) };
  });
  return { network, near, far };
}

/** Sends numbered datagrams a millisecond apart, and gives the number and transit time of each that arrives. */
async function measure(t, faults, count = 2000) {
  const { network, near, far } = pair(t, faults);
  const arrivals = [];
  void (async () => {
    for (const buffer = Buffer.alloc(4); ;) {
      await far.os.recv(far.fd, buffer);
      arrivals.push({ number: buffer.readUInt32LE(), took: network.now() - buffer.readUInt32LE() });
    }
  })();
  for (let number = 0; number < count; number++) {
    await near.send(new Uint8Array(Uint32Array.of(number).buffer));
    await network.sleep(1);
  }
  await network.sleep(1000);
  const isInOrder = arrivals.every(({ number }, index) => index === 0 || arrivals[index - 1].number <= number);
  return { arrivals, isInOrder, times: arrivals.map(({ took }) => took), counters: network.link.counters, far };
}

/** 2,000 trials at 10% stay this close to 200 unless they are four standard deviations out. */
const isAboutATenth = (count) => Math.abs(count - 200) < 54;

test('latency delays each packet by exactly that much', async (t) => {
  t.deepEqual((await measure(t, { latency: 25 }, 3)).times, [25, 25, 25]);
});

test('jitter varies the delay within its bound, and keeps the order', async (t) => {
  const { times, isInOrder } = await measure(t, { latency: 10, jitter: 5 }, 500);
  t.true(isInOrder && Math.min(...times) >= 10 && Math.max(...times) <= 15 && new Set(times).size > 100);
});

test('loss takes its share, and counts it', async (t) => {
  const { arrivals, counters } = await measure(t, { loss: 0.1 });
  t.true(isAboutATenth(counters.lost));
  t.is(arrivals.length, 2000 - counters.lost);
});

test('duplication adds its share, and counts it', async (t) => {
  const { arrivals, counters } = await measure(t, { duplication: 0.1 });
  t.true(isAboutATenth(counters.duplicated));
  t.is(arrivals.length, 2000 + counters.duplicated);
});

test('reordering holds its share back, and loses nothing', async (t) => {
  const { arrivals, isInOrder, times } = await measure(t, { reordering: 0.1, reorderDelay: 20 });
  t.true(!isInOrder && isAboutATenth(times.filter((took) => took > 0).length) && Math.max(...times) <= 20);
  t.is(arrivals.length, 2000);
});

test('corruption is caught by the checksums, and counted by the receiver', async (t) => {
  const { arrivals, counters, times, far } = await measure(t, { corruption: 0.1 });
  const { malformed, 'bad-checksum': badChecksum } = far.host.netstat().drops;
  t.true(isAboutATenth(counters.corrupted) && times.every((took) => took === 0));
  t.deepEqual([malformed + badChecksum, arrivals.length], [counters.corrupted, 2000 - counters.corrupted]);
});

test('bandwidth spaces packets out, and a full queue drops', async (t) => {
  // A packet of 32 bytes takes 4 ms, and one is offered each millisecond.
  const { arrivals, counters } = await measure(t, { bandwidth: 64_000, queue: 3 }, 7);
  t.deepEqual(
    arrivals.map(({ number, took }) => [number, number + took]),
    [0, 1, 2, 4].map((number, index) => [number, 4 * (index + 1)]),
  );
  t.is(counters.overflowed, 3);
});

test('a stream fills a narrow link', async (t) => {
  const { network, near, far } = pair(t, { bandwidth: 8e6, latency: 5 });
  t.deepEqual(await transfer(near.os, far.os, pattern(1_000_000)), pattern(1_000_000));
  t.true(network.now() > 1000 && network.now() < 1200, `it took ${network.now()} ms`);
});

test('faults can change, and those not named stay', async (t) => {
  const { network, near, far } = pair(t, { duplication: 1, loss: 1 });
  await near.send('lost');
  network.setFaults({ loss: 0 });
  await near.send('twice');
  t.deepEqual(await far.texts(), ['twice', 'twice']);
});

test('loopback suffers faults only when asked to', async (t) => {
  for (const faultyLoopback of [false, true]) {
    const { os, fd, texts } = pair(t, { duplication: 1, faultyLoopback }).near;
    await os.sendto(fd, 'x', 0, { address: '127.0.0.1', port: 7 });
    t.is((await texts()).length, faultyLoopback ? 2 : 1);
  }
});

for (const oneWay of [false, true]) {
  test(`a ${oneWay ? 'one' : 'two'}-way partition holds until it is healed`, async (t) => {
    const { network, near, far } = pair(t);
    const heal = network.partition(near.host, far.host, { oneWay });
    await Promise.all([near.send('there'), far.send('back')]);
    heal();
    await near.send('healed');
    t.deepEqual([await far.texts(), await near.texts()], [['healed'], oneWay ? ['back'] : []]);
  });
}

test('a partition holds across a router, and a stream outlasts it', async (t) => {
  const { network, left, right } = routed(t);
  const [os, peer] = [left.spawn(), right.spawn()];
  const { near, far } = await connect(os, peer);
  void network.sleep(10_000).then(network.partition(left, right));
  await os.send(near, 'late');
  t.is(await peer.recv(far, new Uint8Array(8)), 4);
  t.true(network.now() >= 10_000);
});

test('an interface that is down has no routes and takes nothing in', async (t) => {
  const { near, far } = pair(t);
  near.host.interface().down();
  await t.throwsAsync(near.send('x'), { code: 'ENETUNREACH' });
  await far.send('unheard');
  near.host.interface().up();
  await far.send('heard');
  t.deepEqual([await near.texts(), near.host.netstat().drops], [['heard'], { 'interface-down': 1 }]);
});

for (const link of ['ip', 'ethernet']) {
  test(`on ${link}, a crash is silent, and the restarted host resets what it has forgotten`, async (t) => {
    const { network, near, far } = pair(t, { link });
    const { near: fd } = await connect(near.os, far.os);
    const { sent } = network.link.counters;
    far.host.crash();
    t.is(network.link.counters.sent, sent);
    t.throws(() => far.os.getpid(), { name: 'ProcessExitedError' });
    t.throws(() => far.host.spawn(), { message: /restart\(\)/ });
    far.host.restart();
    t.deepEqual(far.host.netstat().sockets, []);
    await near.os.send(fd, 'anyone?');
    await t.throwsAsync(near.os.recv(fd, new Uint8Array(8)), { code: 'ECONNRESET' });
    t.deepEqual(await transfer(near.os, far.host.spawn(), pattern(10)), pattern(10));
  });
}

test('a rule sees each packet, and passes, delays or drops it', async (t) => {
  const { network, near, far } = pair(t);
  const seen = [];
  const remove = network.intercept((packet) => {
    seen.push(packet);
    return { slow: { delay: 30 }, lost: 'drop' }[Buffer.from(packet.payload)];
  });
  for (const text of ['slow', 'lost', 'quick']) await near.send(text);
  remove();
  await near.send('lost');
  await network.sleep(30);
  t.deepEqual(await far.texts(), ['quick', 'lost', 'slow']);
  t.like(seen[0], { protocol: 'udp', source: '10.0.0.1', destination: '10.0.0.2', sourcePort: 7, destinationPort: 7 });
  t.true(seen.length === 3 && seen[0].from === near.host && seen[0].to === far.host);
});

for (const link of ['ip', 'ethernet']) {
  for (const address of ['10.0.0.2', 'fd00::2']) {
    test(`on ${link}, a rule refuses packets for ${address} with a reset or an ICMP error`, async (t) => {
      const { network, near, far } = pair(t, { link, latency: 10 });
      const { near: fd } = await connect(near.os, far.os, address);
      let verdict = 'reset';
      network.intercept(({ from, protocol }) => (from === near.host && protocol === 'tcp' ? verdict : 'pass'));
      const start = network.now();
      await near.os.send(fd, 'x');
      await t.throwsAsync(near.os.recv(fd, new Uint8Array(1)), { code: 'ECONNRESET' });
      t.is(network.now() - start, 20);
      await t.throwsAsync(connect(near.os, far.os, address, 81), { code: 'ECONNREFUSED' });
      verdict = { icmp: 'net-unreachable' };
      await t.throwsAsync(connect(near.os, far.os, address, 82), { code: 'ENETUNREACH' });
    });
  }
}

test('a rule can play a router with a small MTU', async (t) => {
  const { network, near, far } = pair(t);
  network.intercept(({ bytes }) => (bytes.length > 1000 ? { icmp: 'too-big', mtu: 1000 } : 'pass'));
  t.deepEqual(await transfer(near.os, far.os, pattern(50_000)), pattern(50_000));
});

for (const address of ['10.0.0.2', 'fd00::2']) {
  test(`a reset can be injected into an idle connection to ${address}, and spares the others`, async (t) => {
    const { near, far } = pair(t);
    const [chosen, spared] = [await connect(near.os, far.os, address, 80), await connect(near.os, far.os, address, 81)];
    t.is(near.host.injectReset({ remotePort: 80 }), 1);
    await t.throwsAsync(near.os.recv(chosen.near, new Uint8Array(1)), { code: 'ECONNRESET' });
    await near.os.send(spared.near, 'x');
    t.is(await far.os.recv(spared.far, new Uint8Array(1)), 1);
  });

  test(`an ICMP error can be injected for a connected socket and a handshake with ${address}`, async (t) => {
    const { network, near, far } = pair(t);
    const { os, host } = near;
    const fd = udpSocket(os, address);
    await os.connect(fd, { address, port: 9 });
    network.partition(host, far.host);
    const connecting = connect(os, far.os, address);
    t.is(host.injectIcmp('port-unreachable', { remoteAddress: address }), 2);
    await t.throwsAsync(connecting, { code: 'ECONNREFUSED' });
    await t.throwsAsync(os.recv(fd, new Uint8Array(1)), { code: 'ECONNREFUSED' });
  });
}

test('the next call fails with a documented error, once', async (t) => {
  const { near, far } = pair(t);
  near.os.failNext('sendto', 'ENOBUFS');
  t.like(await t.throwsAsync(near.send('first')), { code: 'ENOBUFS', syscall: 'sendto' });
  await near.send('second');
  t.deepEqual(await far.texts(), ['second']);
  t.throws(() => near.os.failNext('sendto', 'EISDIR'), { name: 'UsageError', message: /can fail with .*ENOBUFS/ });
});

test('bad faults are refused, with the cause', async (t) => {
  const { network, near } = pair(t);
  const refused = (action, message) => t.throws(action, { name: 'UsageError', message });
  refused(() => network.setFaults({ loss: 2 }), /loss: expected a chance from 0 to 1/);
  refused(() => network.setFaults({ latency: NaN }), /latency/);
  refused(() => network.setFaults({ jiter: 1 }), /Did you mean "jitter"/);
  refused(() => network.addHost({ name: '\x1b[31m' }), /without control characters/);
  refused(() => network.partition(near.host, '10.0.0.2'), /two hosts/);
  refused(() => near.host.injectIcmp('host-unreachible'), /Did you mean "host-unreachable"/);
  refused(() => near.host.injectReset({ port: 80 }), /Unknown/);
  for (const verdict of ['dorp', false, { delay: -1 }, { icmp: 'nonsense' }, Promise.resolve('drop')]) {
    const remove = network.intercept(() => verdict);
    await t.throwsAsync(near.send('x'), { name: 'UsageError' });
    remove();
  }
});
