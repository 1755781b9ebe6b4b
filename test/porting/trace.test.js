import test from 'ava';
import { listening, nonblocking, tcp } from '#dist/core/probing/kit.js';
import { getPersonality } from '#dist/personalities/registry.js';
import { toJson } from '#dist/porting/json.js';
import { nodeSurroundings as surroundings } from '#dist/porting/node/surroundings.js';
import { runVirtually } from '#dist/porting/stage.js';
import { showCall } from '#dist/porting/trace/format.js';
import { partingOf } from '#dist/porting/trace/parting.js';

function runAs(name, scenario) {
  const [personality, peer] = [name, 'linux'].map(getPersonality);
  return runVirtually(scenario, { personality, peer, surroundings, timeoutMs: 100_000, keepPackets: true });
}

async function client({ os, peer }) {
  const { POLLOUT, SOL_SOCKET, SO_TYPE, MSG_DONTROUTE } = os.constants;
  const fd = tcp(os);
  await os.connect(fd, listening(peer).address);
  os.getsockname(fd);
  os.getsockopt(nonblocking(os, fd), SOL_SOCKET, SO_TYPE);
  await os.poll([{ fd, events: POLLOUT }], 0);
  await os.send(fd, 'hello', MSG_DONTROUTE);
}

test('a trace writes constants by name', async (t) => {
  const lines = (await runAs('solaris', client)).calls.filter(({ actor }) => actor === 'os').map(showCall);
  t.deepEqual(lines.toSpliced(2, 1), [
    'socket(AF_INET, SOCK_STREAM, 0) = 3',
    'connect(3, 10.0.0.2:2100) = 0',
    'ioctl(3, FIONBIO, 1) = 0',
    'getsockopt(3, SOL_SOCKET, SO_TYPE) = SOCK_STREAM',
    'poll([3 POLLOUT], 0) = 1 [3 POLLOUT]',
    'send(3, "hello", MSG_DONTROUTE) = 5',
  ]);
});

test('ephemeral ports and the numbers of constants are no difference in a trace', async (t) => {
  const [linux, ...others] = await Promise.all(['linux', 'freebsd', 'solaris'].map((name) => runAs(name, client)));
  for (const other of others) t.is(partingOf(linux.calls, other.calls), undefined);
});

test('a long run keeps a bounded trace, and counts the rest', async (t) => {
  const run = await runAs('linux', async ({ os, peer }) => {
    const fd = os.socket(os.constants.AF_INET, os.constants.SOCK_DGRAM);
    peer.bind(peer.socket(peer.constants.AF_INET, peer.constants.SOCK_DGRAM), { address: '0.0.0.0', port: 9 });
    for (let sent = 0; sent < 12_000; sent++) await os.sendto(fd, 'x', 0, { address: peer.host.address, port: 9 });
  });
  t.deepEqual([run.calls.length, run.callCount, run.packets.length, run.packetCount], [10_000, 12_003, 200, 12_000]);
});

test('results that JSON would confuse stay apart', (t) => {
  const circular = {};
  circular.self = circular;
  const value = [new Map([['a', 1]]), new Set([2]), NaN, 2n ** 63n, Uint8Array.of(3), circular];
  t.deepEqual(toJson(value), [[['a', 1]], [2], 'NaN', '9223372036854775808', [3], { self: '[circular]' }]);
  t.throws(() => toJson([Promise.resolve()]), { message: /Await it/ });
});
