import test from 'ava';
import { connection, listening, nonblocking, tcp } from '#dist/core/probing/kit.js';
import { getPersonality } from '#dist/personalities/registry.js';
import { toJson } from '#dist/porting/json.js';
import { nodeSurroundings as surroundings } from '#dist/porting/node/surroundings.js';
import { sameOutcome } from '#dist/porting/outcome.js';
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

test('traces part at a signal that only one platform sends', async (t) => {
  const scenario = async ({ os, peer, network }) => {
    const { fd, address } = listening(os);
    os.fcntl(fd, os.constants.F_SETOWN, os.getpid());
    os.ioctl(fd, os.constants.FIOASYNC, 1);
    const client = tcp(peer);
    await peer.connect(client, address);
    await os.accept(fd);
    await peer.send(client, 'x');
    await network.sleep(10);
  };
  const [linux, freebsd] = [await runAs('linux', scenario), await runAs('freebsd', scenario)];
  const [absent, signal] = partingOf(linux.calls, freebsd.calls);
  t.deepEqual([absent, showCall(signal)], [undefined, '--- SIGIO ---']);
});

test('where every result is the same, traces part at the first data that differs', async (t) => {
  const receiving = (text) => async (stage) => {
    const { fd, peerFd } = await connection(stage);
    await stage.peer.send(peerFd, text);
    await stage.os.recv(fd, new Uint8Array(64));
  };
  const [a, b] = [await runAs('linux', receiving('"é\r\n')), await runAs('linux', receiving('\u001b[2J\0'))];
  t.deepEqual(
    partingOf(a.calls, b.calls).map((call) => showCall(call).split(' = ')[1]),
    [String.raw`5 "\"\xc3\xa9\r\n"`, String.raw`5 "\x1b[2J\0"`],
  );
});

test('a process that is killed while it waits does not agree with one that only waits', async (t) => {
  const waiting = (seconds) => runAs('linux', ({ os }) => (os.alarm(seconds), os.accept(listening(os).fd)));
  const [killed, alive] = [(await waiting(3)).outcome, (await waiting(0)).outcome];
  t.is(killed.reason, 'os has ended (killed by SIGALRM)');
  t.false(sameOutcome(killed, alive));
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
