// The stack against the real kernel's loopback, as Node reaches it. Both ends are in one process on either side.
import { randomBytes } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import net from 'node:net';
import { check, connect, listen, processes, rate, socket } from './support.js';

const WRITE = 65_536;
const WRITES_IN_BATCH = 256;
const BATCH = 500;
/** V8 is still compiling during the first two, so fewer would leave the median among the slowest of the rest. */
const ROUNDS = 15;
const BLOCK = randomBytes(WRITE);
const TWO_BLOCKS = Buffer.concat([BLOCK, BLOCK]);
const MESSAGE = BLOCK.subarray(0, 64);
const GIGABITS_IN_BATCH = (8 * WRITE * WRITES_IN_BATCH) / 1e9;

/** Compares every byte of a stream that repeats BLOCK. */
function checkStream(buffer, count, position) {
  const start = position % WRITE;
  check(TWO_BLOCKS.compare(buffer, 0, count, start, start + count) === 0, `a stream differs near ${position}`);
}

async function bulk(hosts) {
  const { network, client, server } = processes(hosts);
  const { near, far } = await connect({ client, server });
  const buffer = Buffer.alloc(WRITE);
  const write = async () => {
    for (let count = 0; count < WRITES_IN_BATCH; count++) await client.send(near, BLOCK);
  };
  const read = async () => {
    for (let position = 0, count; position < WRITE * WRITES_IN_BATCH; position += count) {
      checkStream(buffer, (count = await server.recv(far, buffer)), position);
    }
  };
  const result = await rate(() => Promise.all([write(), read()]).then(() => GIGABITS_IN_BATCH));
  network.close();
  return result;
}

async function roundTrips(type) {
  const { network, server: os } = processes(1);
  const { near, far } = type === 'SOCK_STREAM' ? await connect({ client: os, server: os }) : await datagramPair(os);
  const [request, reply] = [Buffer.alloc(64), Buffer.alloc(64)];
  // The two ends are tasks of their own that wait for each other, as in a real program.
  const echo = async () => {
    for (let count = 0; count < BATCH; count++) {
      await os.recv(far, request);
      await os.send(far, request);
    }
  };
  const ask = async () => {
    for (let count = 0; count < BATCH; count++) {
      await os.send(near, MESSAGE);
      check((await os.recv(near, reply)) === 64 && reply.equals(MESSAGE), 'an echo differs');
    }
  };
  const result = await rate(() => Promise.all([echo(), ask()]).then(() => BATCH));
  network.close();
  return result;
}

async function datagramPair(os) {
  const [near, far] = [socket(os, 'SOCK_DGRAM'), socket(os, 'SOCK_DGRAM')];
  for (const fd of [near, far]) os.bind(fd, { address: '127.0.0.1', port: 0 });
  await os.connect(near, os.getsockname(far));
  await os.connect(far, os.getsockname(near));
  return { near, far };
}

async function connections() {
  const { network, server: os } = processes(1);
  const { listener, address } = listen(os);
  const result = await rate(async () => {
    for (let count = 0; count < BATCH; count++) {
      const near = socket(os);
      await os.connect(near, address);
      const accepted = await os.accept(listener);
      check(accepted.address.address === '127.0.0.1', 'a peer has the wrong address');
      await os.close(accepted.fd);
      await os.close(near);
    }
    return BATCH;
  });
  network.close();
  return result;
}

async function nodeServer() {
  const server = net.createServer({ noDelay: true }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const open = async () => {
    const near = net.connect({ port: server.address().port, host: '127.0.0.1', noDelay: true });
    const [[far]] = await Promise.all([once(server, 'connection'), once(near, 'connect')]);
    return { near, far };
  };
  return { server, open };
}

async function withNodePair(measure) {
  const { server, open } = await nodeServer();
  const { near, far } = await open();
  const result = await measure(near, far);
  near.destroy();
  far.destroy();
  server.close();
  return result;
}

function nodeBulk(near, far) {
  let position = 0;
  far.on('data', (chunk) => {
    checkStream(chunk, chunk.length, position);
    position += chunk.length;
    if (position % (WRITE * WRITES_IN_BATCH) === 0) far.emit('batch');
  });
  return rate(async () => {
    const arrived = once(far, 'batch');
    for (let count = 0; count < WRITES_IN_BATCH; count++) if (!near.write(BLOCK)) await once(near, 'drain');
    await arrived;
    return GIGABITS_IN_BATCH;
  });
}

function nodeRoundTrips(near, far, event, send) {
  let left = 0;
  far.on(event, (message) => send(far, message));
  near.on(event, (reply) => {
    check(reply.equals(MESSAGE), 'an echo differs');
    if (--left > 0) send(near, MESSAGE);
    else near.emit('batch');
  });
  return rate(() => {
    left = BATCH;
    send(near, MESSAGE);
    return once(near, 'batch').then(() => BATCH);
  });
}

async function nodeDatagrams() {
  const [near, far] = [createSocket('udp4'), createSocket('udp4')];
  for (const end of [near, far]) await once(end.bind(0, '127.0.0.1'), 'listening');
  await new Promise((resolve) => near.connect(far.address().port, '127.0.0.1', resolve));
  await new Promise((resolve) => far.connect(near.address().port, '127.0.0.1', resolve));
  const result = await nodeRoundTrips(near, far, 'message', (end, message) => end.send(message));
  near.close();
  far.close();
  return result;
}

async function nodeConnections() {
  const { server, open } = await nodeServer();
  const result = await rate(async () => {
    const { near, far } = await open();
    check(far.remoteAddress === '127.0.0.1', 'a peer has the wrong address');
    far.destroy();
    near.destroy();
    return 1;
  });
  server.close();
  return result;
}

const row = (name, unit, reach, ours, peer, peerName = 'node:net') => ({
  name,
  unit,
  reach,
  ours,
  peer,
  peerName,
  better: 'higher',
  rounds: ROUNDS,
});
const peerBulk = () => withNodePair(nodeBulk);
const peerRoundTrips = () =>
  withNodePair((near, far) => nodeRoundTrips(near, far, 'data', (end, message) => end.write(message)));

export default [
  row('Bulk TCP on loopback, 64 KiB writes', 'Gbit/s', 2, () => bulk(1), peerBulk),
  row('64-byte TCP round trips', 'a second', 8, () => roundTrips('SOCK_STREAM'), peerRoundTrips),
  row('Connect, accept, close', 'a second', 10, connections, nodeConnections),
  row('64-byte UDP round trips', 'a second', 10, () => roundTrips('SOCK_DGRAM'), nodeDatagrams, 'node:dgram'),
  row('Bulk TCP between two hosts, MTU 1500, checksums on', 'Gbit/s', 0.4, () => bulk(2), peerBulk),
];
