// Many connections, many waiting calls, long texts: whether the cost of one grows with the number of others.
import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { definePersonality, Network } from 'polysock';
import { check, connect, listen, processes, rate, socket } from './support.js';

const PER_LISTENER = 10_000;
const ACTIVE = 1000;
const MESSAGE = new Uint8Array(64).fill(7);
const crowds = new Map();

async function openCrowd(size) {
  const personality = definePersonality({ name: 'roomy', extends: 'linux-6', limits: { descriptors: 2 * size } });
  const network = new Network({ seed: 1 });
  const [server, client] = [1, 2].map((host) => network.addHost({ personality, address: `10.0.0.${host}/24` }).spawn());
  const pairs = [];
  for (let port = 1; pairs.length < size; port++) {
    const listening = listen(server, port);
    for (let count = 0; count < PER_LISTENER; count++) pairs.push(await connect({ client, server }, listening));
  }
  // The same number is at work in each crowd, spread evenly over it.
  return { network, server, client, pairs, active: pairs.filter((_, index) => index % (size / ACTIVE) === 0) };
}

/** @returns microseconds for one turn of what `prepare` gives, among `size` connections */
async function costAmong(size, prepare) {
  if (!crowds.has(size)) {
    const crowd = await openCrowd(size);
    crowds.set(size, { active: crowd.active, turn: prepare(crowd) });
  }
  const { active, turn } = crowds.get(size);
  const turns = await rate(async () => {
    for (const pair of active) await turn(pair);
    return active.length;
  });
  return 1e6 / turns;
}

function call({ client, server }) {
  const buffer = new Uint8Array(64);
  return async ({ near, far }) => {
    await client.send(near, MESSAGE);
    check((await server.recv(far, buffer)) === 64 && buffer[63] === 7, 'a message differs');
  };
}

function timer({ network, server, pairs }) {
  const { SOL_SOCKET, SO_KEEPALIVE } = server.constants;
  for (const { far } of pairs) server.setsockopt(far, SOL_SOCKET, SO_KEEPALIVE, 1);
  return () => network.sleep(0.001);
}

function epollWait(crowd) {
  const { client, server, pairs } = crowd;
  const { EPOLL_CTL_ADD, EPOLLIN } = server.constants;
  const epoll = server.epoll_create1(0);
  for (const { far } of pairs) server.epoll_ctl(epoll, EPOLL_CTL_ADD, far, { events: EPOLLIN, data: far });
  const buffer = new Uint8Array(64);
  return async ({ near, far }) => {
    await client.send(near, MESSAGE);
    const events = await server.epoll_wait(epoll, 16, -1);
    check(events.length === 1 && events[0].data === far, 'the wrong socket is ready');
    await server.recv(far, buffer);
  };
}

function memoryInUse() {
  globalThis.gc();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

async function bytesOfIdleEnd() {
  const before = memoryInUse();
  const crowd = await openCrowd(20_000);
  const exchange = call(crowd);
  for (const pair of crowd.pairs) await exchange(pair);
  await crowd.network.sleep(1000);
  const bytes = (memoryInUse() - before) / (2 * crowd.pairs.length);
  crowd.network.close();
  return bytes;
}

/** @returns microseconds for each of `count` receives that all wait on one socket */
async function costOfWaiting(count) {
  const { network, server: os } = processes(1);
  const [receiver, sender] = [socket(os, 'SOCK_DGRAM'), socket(os, 'SOCK_DGRAM')];
  const to = { address: '127.0.0.1', port: 2000 };
  const buffer = new Uint8Array(64);
  os.bind(receiver, to);
  const calls = await rate(async () => {
    const waiting = Array.from({ length: count }, () => os.recv(receiver, buffer));
    for (const call of waiting) {
      await os.sendto(sender, MESSAGE, 0, to);
      check((await call) === MESSAGE.length, 'a message differs');
    }
    return count;
  });
  network.close();
  return 1e6 / calls;
}

/** @returns milliseconds for a comparison whose results differ under a key of that length */
function compareWithKey(length) {
  const [cli, scenario] = ['../dist/cli/main.js', 'long-key.js'].map((path) =>
    fileURLToPath(new URL(path, import.meta.url)),
  );
  const start = performance.now();
  const { status } = spawnSync(process.execPath, [cli, 'compare', scenario, '--as', 'linux,freebsd'], {
    env: { ...process.env, KEY_LENGTH: String(length) },
  });
  check(status === 1, 'the platforms do not differ');
  return performance.now() - start;
}

const atScale = (what, prepare) => ({
  name: `${what} among 100,000 connections`,
  unit: 'µs',
  peerName: 'among 10,000',
  better: 'lower',
  reach: 2,
  ours: () => costAmong(100_000, prepare),
  peer: () => costAmong(10_000, prepare),
});

export default [
  {
    name: "Memory of an idle connection's end",
    unit: 'bytes',
    peerName: 'the target',
    better: 'lower',
    reach: 1,
    ours: bytesOfIdleEnd,
    peer: () => 4096,
  },
  atScale('A send and a receive', call),
  atScale('A timer', timer),
  atScale('An epoll wait', epollWait),
  {
    name: 'A receive among 30,000 that wait on one socket',
    unit: 'µs',
    peerName: 'among 3,000',
    better: 'lower',
    reach: 2,
    ours: () => costOfWaiting(30_000),
    peer: () => costOfWaiting(3000),
  },
  {
    name: '`compare` of results with a key of 1,000,000 characters',
    unit: 'ms',
    peerName: 'of 100,000',
    better: 'lower',
    reach: 2,
    ours: () => compareWithKey(1_000_000),
    peer: () => compareWithKey(100_000),
  },
];
