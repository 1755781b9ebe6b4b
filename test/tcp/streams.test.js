// Whole transfers between two stacks.
import test from 'ava';
import fc from 'fast-check';
import { getPersonality, Network, personalityNames, SocketError } from 'polysock';
import { pattern } from '../wire/packets.js';

const WITH_TCP = personalityNames().filter((name) => 'TCP_NODELAY' in getPersonality(name).abi.constants);
const DATA = pattern(2 ** 20);
const A_DAY = 86_400_000;

function open(faults, personalities, initialSequence) {
  const network = new Network(faults);
  const [client, server] = personalities.map((personality, index) =>
    network.addHost({ personality, address: `10.0.0.${index + 1}/24`, initialSequence }).spawn(),
  );
  const socket = (os) => os.socket(os.constants.AF_INET, os.constants.SOCK_STREAM, 0);
  const listener = socket(server);
  server.bind(listener, { address: '0.0.0.0', port: 2000 });
  server.listen(listener, 1);
  const near = socket(client);
  const connected = client.connect(near, { address: '10.0.0.2', port: 2000 }).then(() => near);
  return { network, client, server, connected, accepted: server.accept(listener).then(({ fd }) => fd) };
}

/** Sends `data` and reads to the end, both at once. */
async function exchange(os, fd, data, received, piece = 65_536) {
  const sending = (async () => {
    for (let at = 0; at < data.length;) at += await os.send(fd, data.subarray(at, at + piece));
    os.shutdown(fd, 1);
  })();
  const reading = (async () => {
    const buffer = Buffer.alloc(piece);
    for (let count; (count = await os.recv(fd, buffer)) > 0;) received.push(Buffer.from(buffer.subarray(0, count)));
  })();
  await Promise.all([sending, reading]);
}

for (const sender of WITH_TCP) {
  test(`${sender} moves 1 MiB intact to every personality, over a link that loses 10%`, async (t) => {
    for (const [seed, receiver] of WITH_TCP.entries()) {
      const { network, client, server, connected, accepted } = open({ seed, loss: 0.1, latency: 5 }, [
        sender,
        receiver,
      ]);
      const received = [];
      await Promise.all([
        connected.then((fd) => exchange(client, fd, DATA, [])),
        accepted.then((fd) => exchange(server, fd, Buffer.from('x'), received)),
      ]);
      t.true(Buffer.concat(received).equals(DATA), receiver);
      t.true(network.link.counters.lost > 50);
      network.close();
    }
  });
}

const chance = (most) =>
  fc.oneof(
    fc.constant(0),
    fc.integer({ min: 1, max: most * 100 }).map((percent) => percent / 100),
  );
const FAULTS = fc.record({
  seed: fc.nat(),
  mtu: fc.constantFrom(296, 576, 1500, 9000),
  link: fc.constantFrom('ip', 'ethernet'),
  latency: fc.constantFrom(0, 1, 40, 900),
  jitter: fc.constantFrom(0, 3, 300),
  bandwidth: fc.constantFrom(Infinity, 1e5, 1e7),
  queue: fc.constantFrom(2, 1000),
  loss: chance(0.5),
  duplication: chance(0.5),
  reordering: chance(0.5),
  reorderDelay: fc.constantFrom(1, 50, 3000),
  corruption: chance(0.2),
});
const PLAN = fc.record({
  names: fc.tuple(fc.constantFrom(...WITH_TCP), fc.constantFrom(...WITH_TCP)),
  lengths: fc.tuple(fc.nat(150_000), fc.nat(20_000)),
  piece: fc.constantFrom(100, 1460, 65_536),
  // The sequence numbers wrap during the transfer.
  start: fc.nat(20_000).map((distance) => 2 ** 32 - 1 - distance),
  outage: fc.option(fc.tuple(fc.nat(3000), fc.constantFrom(500, 30_000, 3_600_000))),
});

test('under any faults a stream arrives whole or fails, never stalls, and leaves nothing behind', async (t) => {
  let whole = 0;
  const property = fc.asyncProperty(FAULTS, PLAN, async (faults, { names, lengths, piece, start, outage }) => {
    const { network, client, server, connected, accepted } = open(faults, names, start);
    if (outage) {
      void network.sleep(outage[0]).then(async () => {
        const heal = network.partition(client.host, server.host);
        await network.sleep(outage[1]);
        heal();
      });
    }
    const sent = lengths.map((length) => DATA.subarray(0, length));
    const received = [[], []];
    const ends = [];
    const play = (os, opened, side) =>
      opened
        .then((fd) => {
          ends[side] = 'stalled';
          // Without keepalives, an end that only waits cannot know that its peer has given up.
          os.setsockopt(fd, os.constants.SOL_SOCKET, os.constants.SO_KEEPALIVE, 1);
          return exchange(os, fd, sent[side], received[1 - side], piece);
        })
        .then(
          () => (ends[side] = 'done'),
          (error) => (ends[side] = error),
        );
    void play(client, connected, 0);
    void play(server, accepted, 1);
    await network.sleep(10 * A_DAY);

    if (!ends[0] || ends.includes('stalled'))
      throw new Error(`stalled:\n${network.hosts.map((host) => host.netstat())}`);
    const errors = ends.filter((end) => end !== 'done');
    if (errors.some((error) => !(error instanceof SocketError))) throw errors[0];
    for (const side of [0, 1]) {
      const bytes = Buffer.concat(received[side]);
      if (!bytes.equals(sent[side].subarray(0, errors.length > 0 ? bytes.length : Infinity)))
        throw new Error('damaged');
    }
    if (errors.length === 0) whole++;

    client.exit(0);
    server.exit(0);
    await network.sleep(A_DAY);
    const left = network.hosts.map(
      ({ kernel }) => kernel.tcp.describe().length + kernel.tcp.ports.size + kernel.openFiles,
    );
    if (left[0] + left[1] + network.scheduler.timers.running > 0) throw new Error(`left behind: ${left}`);
    network.close();
  });
  await fc.assert(property, { seed: 1, includeErrorInReport: true, numRuns: Number(process.env.POLYSOCK_RUNS ?? 300) });
  t.true(whole > 100, `only ${whole} transfers finished`);
});
