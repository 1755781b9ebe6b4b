// Streams across a router, while the network itself comes and goes.
import assert from 'node:assert/strict';
import test from 'ava';
import fc from 'fast-check';
import { Network, SocketError } from 'polysock';
import { pattern } from '../wire/packets.js';

const DATA = pattern(60_000);
const A_WEEK = 7 * 86_400_000;

/** Each starts an upheaval, and gives the function that ends it. */
const UPHEAVALS = {
  partition: ({ network, left, right }) => network.partition(left, right),
  oneWay: ({ network, left, right }) => network.partition(right, left, { oneWay: true }),
  cable: ({ left }) => (left.interface().down(), () => left.interface().up()),
  farCable: ({ router }) => (router.interface('eth1').down(), () => router.interface('eth1').up()),
  routerCrash: ({ router }) => (router.crash(), () => router.restart()),
  reset: ({ left, right }) => (left.injectReset(), () => right.injectReset()),
  icmp: ({ left }) => (left.injectIcmp('host-unreachable'), () => left.injectIcmp('too-big')),
};

const chance = fc.constantFrom(0, 0, 0.02, 0.1);
const personality = fc.constantFrom('linux-6', 'freebsd', 'darwin', 'illumos');
const story = fc.record({
  options: fc.record({
    seed: fc.nat(),
    link: fc.constantFrom('ip', 'ethernet'),
    latency: fc.constantFrom(1, 20),
    bandwidth: fc.constantFrom(Infinity, 1e6),
    queue: fc.constantFrom(4, 1000),
    loss: chance,
    duplication: chance,
    reordering: chance,
    corruption: chance,
  }),
  personalities: fc.tuple(personality, personality),
  v6: fc.boolean(),
  upheavals: fc.array(
    fc.record({
      kind: fc.constantFrom(...Object.keys(UPHEAVALS)),
      at: fc.nat(300),
      lasts: fc.constantFrom(5, 5000, 2e6),
    }),
    { maxLength: 3 },
  ),
});

/** The link in the middle is the narrowest, so each end has to learn its MTU. */
function build({ options, personalities }) {
  const network = new Network(options);
  const [middle, last] = [network.addLink({ mtu: 1280 }), network.addLink()];
  const on = (subnet, host) => [`10.${subnet}.0.${host}`, `fd0${subnet}::${host}`];
  const left = network.addHost({ personality: personalities[0], address: on(0, 1), gateway: on(0, 9) });
  const router = network.addHost({ link: network.link, address: on(0, 9), forwarding: true });
  router.attach(middle, { address: on(1, 9) });
  for (const via of on(1, 8)) router.addRoute({ via });
  const second = network.addHost({ link: middle, address: on(1, 8), gateway: on(1, 9), forwarding: true });
  second.attach(last, { address: on(2, 8) });
  const right = network.addHost({ personality: personalities[1], link: last, address: on(2, 1), gateway: on(2, 8) });
  return { network, left, router, right, addresses: on(2, 1) };
}

/** Sends the data and reads to the end. Keepalive ends the wait for a peer that has given up. */
async function converse(os, fd) {
  const parts = [];
  const sending = async () => {
    for (let at = 0; at < DATA.length;) at += await os.send(fd, DATA.subarray(at));
    os.shutdown(fd, 1);
  };
  const reading = async () => {
    for (let count, buffer; (count = await os.recv(fd, (buffer = Buffer.alloc(16_384)))) > 0;)
      parts.push(buffer.subarray(0, count));
  };
  const errors = (await Promise.allSettled([sending(), reading()])).flatMap(({ reason }) => reason ?? []);
  return { received: Buffer.concat(parts), errors };
}

/** It throws where AVA's assertions would only record, so that fast-check can shrink a failure. */
async function play({ v6, upheavals, ...setting }) {
  const scene = build(setting);
  const { network, left, right, addresses } = scene;
  const [client, server] = [left.spawn(), right.spawn()];
  const [near, listener] = [client, server].map((os) => {
    const fd = os.socket(os.constants[v6 ? 'AF_INET6' : 'AF_INET'], os.constants.SOCK_STREAM, 0);
    os.setsockopt(fd, os.constants.SOL_SOCKET, os.constants.SO_KEEPALIVE, 1);
    return fd;
  });
  const address = { address: addresses[v6 ? 1 : 0], port: 80 };
  server.bind(listener, address);
  server.listen(listener, 1);
  for (const { kind, at, lasts } of upheavals) {
    void network.sleep(at).then(() => network.sleep(lasts).then(UPHEAVALS[kind](scene)));
  }
  const ends = [];
  const follow = (os, opened) => {
    const end = {};
    ends.push(end);
    void opened
      .then(
        (fd) => converse(os, fd),
        (error) => ({ received: Buffer.alloc(0), errors: [error] }),
      )
      .then((outcome) => Object.assign(end, outcome));
  };
  follow(
    client,
    client.connect(near, address).then(() => near),
  );
  void server.accept(listener).then(
    ({ fd }) => follow(server, Promise.resolve(fd)),
    (error) => assert(error instanceof SocketError),
  );
  await network.sleep(A_WEEK);

  for (const { received, errors } of ends) {
    assert(errors, 'it stalled');
    assert(errors.every((error) => error instanceof SocketError));
    assert(received.equals(errors.length > 0 ? DATA.subarray(0, received.length) : DATA));
  }
  for (const os of [client, server]) os.exit();
  await network.sleep(A_WEEK);
  const sockets = network.hosts.flatMap((host) => host.netstat().sockets);
  assert.deepEqual([sockets, left.kernel.tcp.ports.size, right.kernel.tcp.ports.size], [[], 0, 0]);
  assert.equal(network.scheduler.timers.running, 0);
  network.close();
  return ends.length === 2 && ends.every(({ errors }) => errors.length === 0);
}

test('through partitions, crashes and injected errors a stream arrives whole or fails, and leaves nothing', async (t) => {
  let whole = 0;
  const property = fc.asyncProperty(story, async (each) => void (whole += await play(each)));
  await fc.assert(property, { seed: 1, numRuns: 100 });
  t.true(whole > 30, `only ${whole} arrived whole`);
});
