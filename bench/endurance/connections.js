// Opens and closes connections in every way that one can end, and checks that memory stays where it was.
import assert from 'node:assert/strict';
import { Network } from 'polysock';
import { listening, setOption, tcp } from '#dist/core/probing/kit.js';
import { assertAllReleased, counted, inMib, liveBytes, MIB, QUIET_MS, tolerate, WITH_TCP } from './support.js';

const SAMPLES = 10;
/** Room for code that is compiled late. A leak of one byte for each of a million connections is past it. */
const ALLOWED_GROWTH = 0.75 * MIB;
/** Slow enough that TIME_WAIT never uses up the ports. */
const CONNECTIONS_PER_SECOND = 50;

const message = new Uint8Array(64);
const buffer = new Uint8Array(64);

/** Each takes the end that acts first, and the other. */
const ENDINGS = [
  async function inOrder(first, second) {
    await first.os.close(first.fd);
    assert.equal(await second.os.recv(second.fd, buffer), 0);
  },
  async function byReset(first) {
    setOption(first.os, first.fd, 'SO_LINGER', { onoff: 1, linger: 0 });
    await first.os.close(first.fd);
  },
  async function withDataUnread(first, second) {
    await second.os.send(second.fd, message);
    await first.os.close(first.fd);
  },
  async function fromBothEnds(first, second) {
    first.os.shutdown(first.fd, 1);
    await first.os.close(first.fd);
    await second.os.send(second.fd, message);
  },
  async function byExit(first) {
    if (!('fork' in first.os)) return first.os.close(first.fd);
    const child = first.os.fork();
    await first.os.close(first.fd);
    child.exit();
  },
];

async function connectOnce(client, server, turn) {
  const near = { os: client.os, fd: tcp(client.os) };
  await near.os.connect(near.fd, server.listener.address);
  const far = { os: server.os, fd: (await server.os.accept(server.listener.fd)).fd };
  await near.os.send(near.fd, message);
  assert.equal(await far.os.recv(far.fd, buffer), message.length);
  const [first, second] = turn % 2 === 0 ? [near, far] : [far, near];
  await ENDINGS[turn % ENDINGS.length](first, second);
  // On some platforms, close reports a reset.
  await tolerate(() => second.os.close(second.fd));
}

export async function run(count, seed) {
  const network = new Network({ seed });
  const nodes = WITH_TCP.map((personality, index) => {
    const os = network.addHost({ personality, address: `10.0.0.${index + 1}/24` }).spawn();
    return { os, listener: listening(os) };
  });
  const samples = [];
  for (let done = 1; done <= count; done++) {
    const [round, client] = [Math.floor(done / nodes.length), done % nodes.length];
    await connectOnce(nodes[client], nodes[round % nodes.length], Math.floor(round / nodes.length));
    if (done % CONNECTIONS_PER_SECOND === 0) await network.sleep(1000);
    if (done % (count / SAMPLES) !== 0) continue;
    await network.sleep(QUIET_MS);
    samples.push(liveBytes());
  }
  await assertAllReleased(network);
  const [warm, last] = [samples[2], samples.at(-1)];
  assert.ok(last - warm < ALLOWED_GROWTH, `memory grew: ${samples.map(inMib).join(', ')}`);
  return [
    `${counted(count)} connections between every pair of ${nodes.length} personalities, ended in ${ENDINGS.length} ways`,
    `live memory ${inMib(warm)} after ${counted(0.3 * count)}, ${inMib(last)} at the end`,
  ];
}
