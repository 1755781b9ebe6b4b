// The comparison behind the closing report, fed with calls that are made here, without a process.
import test from 'ava';
import fc from 'fast-check';
import { definePersonality, getPersonality, Network } from 'polysock';
import { Auditor } from '#dist/bridges/run/auditor.js';
import { Gateway } from '#dist/bridges/run/gateway.js';
import { recompiled } from '#dist/bridges/run/recompile.js';
import { Comparison } from '#dist/bridges/run/replay/comparison.js';
import { assess } from '#dist/cli/departures.js';
import { Failure, Wait } from '#dist/core/base/step.js';
import { Task } from '#dist/core/kernel/task.js';
import { adviceOn } from '#dist/porting/traits.js';

const linux = getPersonality('linux-6');
const c = linux.abi.constants;
const compiled = new Map();
const asCompiled = (name) =>
  compiled.get(name) ?? compiled.set(name, recompiled(getPersonality(name), linux)).get(name);
const DATA = new Uint8Array(300_000);
const bytes = (length) => DATA.subarray(0, length);

/** A host for each name, with one process whose calls must all end without time passing. */
function watch(...names) {
  const network = new Network({ seed: 1 });
  const hosts = names.map((name, index) => {
    const addresses = [`10.0.0.${index + 1}/24`];
    const { kernel } = network.addHost({ personality: asCompiled(name), address: addresses });
    const auditor = new Auditor(getPersonality(name), linux, false);
    return { name: `host ${index + 1}`, kernel, linux: asCompiled('linux-6'), addresses, auditor };
  });
  const comparison = new Comparison(hosts, { isRepeatable: true });
  const { journal } = comparison;
  const processes = hosts.map(({ kernel }) => {
    const [gateway, task] = [new Gateway(kernel, [journal.witness]), new Task(kernel, 0)];
    task.onSignal = () => undefined;
    const call = (name, ...parameters) => {
      if (name === 'close') journal.closed(task.descriptors.file(parameters[0]));
      let outcome = name === 'close' ? task.descriptors.close(parameters[0]) : gateway.invoke(task, name, parameters);
      if (outcome instanceof Wait) task.block(name, parameters[0], outcome, (end) => (outcome = end));
      kernel.scheduler.settle();
      return outcome instanceof Failure ? kernel.abi.errorName(outcome.code) : outcome;
    };
    return new Proxy({ numbers: kernel.abi.numbers }, { get: (own, name) => own[name] ?? call.bind(undefined, name) });
  });
  const report = async () => {
    journal.close();
    const { findings } = await assess(comparison);
    const uncompared = hosts.reduce((sum, { auditor }) => sum + auditor.findings.uncompared, 0);
    return { findings, uncompared, open: findings.filter(({ open }) => open).map(({ id }) => id) };
  };
  return { os: processes[0], peer: processes[1], report, comparison };
}

function listening(os, address = '127.0.0.1', family = c.AF_INET) {
  const fd = os.socket(family, c.SOCK_STREAM, 0);
  os.bind(fd, { address, port: 80 });
  os.listen(fd, 8);
  return fd;
}

function connected(os, listener) {
  const client = os.socket(c.AF_INET, c.SOCK_STREAM, 0);
  os.connect(client, { address: '127.0.0.1', port: 80 });
  return [client, os.accept(listener).fd];
}

test('a cause is found however many calls and sockets came before it', async (t) => {
  const { os, report } = watch('freebsd');
  listening(os, '::', c.AF_INET6);
  for (let round = 0; round < 3000; round++) {
    const [a, b] = os.socketpair(c.AF_UNIX, c.SOCK_STREAM, 0);
    void [os.write(a, bytes(1)), os.read(b, bytes(1)), os.close(a), os.close(b)];
  }
  t.is(os.connect(os.socket(c.AF_INET, c.SOCK_STREAM, 0), { address: '127.0.0.1', port: 80 }), 'ECONNREFUSED');
  t.like(await report(), { open: ['difference connect ipv6-v6only-default'], uncompared: 0 });
});

test('so is one that rests on bytes which were sent long before, and what is kept for it stays short', async (t) => {
  const { os, report, comparison } = watch('freebsd');
  const [client, server] = connected(os, listening(os));
  os.setsockopt(server, c.IPPROTO_TCP, c.TCP_NODELAY, 1);
  os.write(client, bytes(5));
  for (let round = 0; round < 6000; round++) void [os.write(server, bytes(9)), os.read(client, bytes(9))];
  const [a, b] = os.socketpair(c.AF_UNIX, c.SOCK_DGRAM, 0);
  for (let round = 0; round < 5000; round++) void [os.write(a, bytes(1)), os.read(b, bytes(1))];
  os.shutdown(server, c.SHUT_RD);
  t.is(os.read(server, bytes(9)), 0);
  const { findings, uncompared } = await report();
  t.like(findings, [{ id: 'difference read shutdown-rd-discards', result: '0', onLinux: '5', harm: 'fails' }]);
  t.is(uncompared, 0);
  t.true(comparison.mismatches[0].excerpts[0].length < 20);
});

test('a program that copes with short counts has nothing open, and all its calls are compared', async (t) => {
  const move = fc.record({
    end: fc.nat(1),
    sends: fc.boolean(),
    size: fc.oneof(fc.integer({ min: 1, max: 99 }), fc.integer({ min: 1, max: DATA.length })),
  });
  const runs = fc.tuple(
    fc.constantFrom('freebsd', 'darwin', 'illumos'),
    fc.boolean(),
    fc.array(move, { minLength: 20, maxLength: 40 }),
  );
  const property = fc.asyncProperty(runs, async ([name, isLocal, moves]) => {
    const { os, report } = watch(name);
    const ends = isLocal ? os.socketpair(c.AF_UNIX, c.SOCK_STREAM, 0) : connected(os, listening(os));
    for (const fd of ends) os.fcntl(fd, c.F_SETFL, c.O_NONBLOCK);
    for (const { end, sends, size } of moves) {
      os.poll([{ fd: ends[end], events: sends ? c.POLLOUT : c.POLLIN }], 0);
      os[sends ? 'write' : 'read'](ends[end], bytes(size));
    }
    const { findings, uncompared } = await report();
    t.deepEqual(
      [findings.filter(({ open }) => open).map(({ id, message }) => `${id}: ${message}`), uncompared],
      [[], 0],
    );
  });
  await fc.assert(property, { seed: 1, numRuns: 8, endOnFailure: true });
});

test('findings are ranked by harm, and each shows the errors that its evidence gives', async (t) => {
  const { os, report } = watch('freebsd');
  const fd = os.socket(c.AF_INET, c.SOCK_DGRAM, 0);
  os.getsockopt(fd, c.SOL_SOCKET, c.SO_SNDBUF, new Uint8Array(4));
  os.send(os.socket(c.AF_UNIX, c.SOCK_DGRAM, 0), bytes(1), 0);
  os.bind(fd, { address: '127.0.0.2', port: 0 });
  const { findings } = await report();
  t.like(findings, [
    { rank: 1, harm: 'fails', call: 'bind', address: '127.0.0.2', open: true },
    { rank: 2, harm: 'other-error', result: 'EDESTADDRREQ', onLinux: 'ENOTCONN', open: true },
    { rank: 3, option: 'SO_SNDBUF', folded: 'buffer-size' },
  ]);
  t.like(findings[1].causes, [{ answers: { freebsd: { value: 'EDESTADDRREQ' }, 'linux-6': { value: 'ENOTCONN' } } }]);
});

test('a socket is still compared after a call that only Linux would have let through', async (t) => {
  const { os, report } = watch('freebsd');
  const fd = os.socket(c.AF_INET, c.SOCK_DGRAM, 0);
  t.is(os.bind(fd, { address: '127.0.0.2', port: 53 }), 'EADDRNOTAVAIL');
  os.bind(fd, { address: '127.0.0.1', port: 53 });
  t.is(os.sendto(fd, bytes(20_000), 0, { address: '127.0.0.1', port: 53 }), 'EMSGSIZE');
  // On Linux the datagram would be there, which is no second finding.
  t.is(os.recv(fd, bytes(9), c.MSG_DONTWAIT), 'EAGAIN');
  const { findings, uncompared } = await report();
  t.deepEqual(
    findings.map(({ call, folded }) => [call, folded]),
    [
      ['bind', undefined],
      ['sendto', undefined],
      ['recv', 'consequence'],
    ],
  );
  t.is(uncompared, 0);
});

test('flags that are read only to be set are no finding', async (t) => {
  const { os, report } = watch('darwin');
  const listener = listening(os);
  os.fcntl(listener, c.F_SETFL, c.O_NONBLOCK);
  const [, server] = connected(os, listener);
  os.fcntl(server, c.F_SETFL, os.fcntl(server, c.F_GETFL) | c.O_NONBLOCK);
  t.like((await report()).findings, { length: 1, 0: { option: 'F_GETFL', folded: 'overwritten' } });
});

test("a platform's own options are no finding, nor is what they bring about", async (t) => {
  const { os, report } = watch('freebsd');
  for (let round = 0; round < 2; round++) {
    const fd = os.socket(c.AF_INET, c.SOCK_DGRAM, 0);
    t.is(os.setsockopt(fd, c.SOL_SOCKET, os.numbers.SO_REUSEPORT_LB, 1), undefined);
    t.is(os.bind(fd, { address: '127.0.0.1', port: 53 }), undefined);
  }
  t.deepEqual((await report()).open, []);
});

test("with several hosts, a cause may lie in the peer's personality", async (t) => {
  const { os, peer, report } = watch('darwin', 'freebsd');
  listening(peer, '::', c.AF_INET6);
  t.is(os.connect(os.socket(c.AF_INET, c.SOCK_STREAM, 0), { address: '10.0.0.2', port: 80 }), 'ECONNREFUSED');
  t.like((await report()).findings, [
    {
      host: 'host 1',
      platform: 'darwin',
      causes: [{ name: 'ipv6-v6only-default', answers: { freebsd: { value: true } } }],
    },
  ]);
});

test('other bits of poll are folded if the program lets its next call tell, and open if it goes by them', async (t) => {
  for (const asks of [true, false]) {
    const { os, report } = watch('darwin');
    const fd = os.socket(c.AF_INET, c.SOCK_STREAM | c.SOCK_NONBLOCK, 0);
    t.is(os.connect(fd, { address: '127.0.0.1', port: 9 }), 'EINPROGRESS');
    os.poll([{ fd, events: c.POLLOUT }], 0);
    if (asks) os.getsockopt(fd, c.SOL_SOCKET, c.SO_ERROR, new Uint8Array(4));
    t.like((await report()).findings, { length: 1, 0: { call: 'poll', result: 'POLLHUP', open: !asks } });
  }
});

test('advice is that for the answer which was met, and is given only for answers that there are', (t) => {
  const adviceWith = (answer) => {
    const platform = definePersonality({ name: 'other', extends: linux, quirks: { 'reuseaddr-same-udp': answer } });
    return adviceOn({ kind: 'quirk', name: 'reuseaddr-same-udp' }, [linux, platform]).portable;
  };
  t.regex(adviceWith('never'), /set SO_REUSEPORT/);
  t.regex(adviceWith('if-second-sets-it'), /not take a successful bind as proof/);
  const quirks = ['linux-6', 'freebsd', 'darwin', 'illumos', 'mvs', 'netcon'].flatMap((name) => [
    ...getPersonality(name).index.quirks.values(),
  ]);
  const strays = quirks.filter(({ answers, portableFor = {} }) =>
    Object.keys(portableFor).some((key) => !answers.map(String).includes(key)),
  );
  t.deepEqual(strays, []);
});

test('a connection is still compared after a connect that only asked how an earlier one had fared', async (t) => {
  const { os, report } = watch('freebsd');
  const listener = listening(os);
  const fd = os.socket(c.AF_INET, c.SOCK_STREAM | c.SOCK_NONBLOCK, 0);
  t.deepEqual(
    [1, 2].map(() => os.connect(fd, { address: '127.0.0.1', port: 80 })),
    ['EINPROGRESS', 'EISCONN'],
  );
  os.write(fd, bytes(3));
  t.is(os.read(os.accept(listener).fd, bytes(9)), 3);
  t.like(await report(), { open: ['difference connect connect-again-after-success'], uncompared: 0 });
});
