import test from 'ava';
import fc from 'fast-check';
import { definePersonality } from 'polysock';
import { connectedUdp, vacantUdpPort } from '#dist/core/inet/probe-kit.js';
import {
  attempt,
  connection,
  getOption,
  listening,
  nonblocking,
  setOption,
  settle,
  status,
  tcp,
} from '#dist/core/probing/kit.js';
import { getPersonality } from '#dist/personalities/registry.js';
import { explain, runAs } from '#dist/porting/compare.js';
import { minimise } from '#dist/porting/minimise.js';
import { nodeSurroundings as surroundings } from '#dist/porting/node/surroundings.js';
import { runVirtually } from '#dist/porting/stage.js';
import { borrow } from '#dist/porting/traits.js';

async function differenceOf(scenario, ...given) {
  const run = (platform, loan) => {
    const base = platform.personality;
    const personality = loan ? borrow(base, loan.donor.personality, loan.traits) : base;
    return runVirtually(scenario, { personality, peer: getPersonality('linux'), surroundings, timeoutMs: 100_000 });
  };
  const subject = { name: 'scenario', repeats: 1, run, rerun: run };
  const personalities = given.map((each) => (typeof each === 'string' ? getPersonality(each) : each));
  const platforms = personalities.map((personality) => ({ name: personality.name, personality }));
  const { verdict, causes, parting } = await explain(subject, ...(await runAs(subject, platforms)));
  return { verdict, causes: causes.map(({ name }) => name).sort(), call: parting?.[1]?.name };
}

const changed = (changes) => definePersonality({ name: 'changed', extends: 'linux', ...changes });

async function pending(stage) {
  const { fd, peerFd } = await connection(stage);
  await stage.peer.send(peerFd, 'hello');
  return stage.os.ioctl(fd, stage.os.constants.FIONREAD);
}

async function inherits({ os, peer }) {
  const { fd, address } = listening(os);
  await peer.connect(tcp(peer), address);
  const accepted = await os.accept(nonblocking(os, fd));
  return (os.fcntl(accepted.fd, os.constants.F_GETFL) & os.constants.O_NONBLOCK) !== 0;
}

const BOTH = { quirks: { 'fionread-as-flag': true, 'accept-inherits-flags': true } };

test('a quirk that changes an earlier call, but not the outcome, is neither named nor pointed at', async (t) => {
  const scenario = async (stage) => (await inherits(stage), pending(stage));
  const expected = { verdict: 'explained', causes: ['fionread-as-flag'], call: 'ioctl' };
  t.deepEqual(await differenceOf(scenario, 'linux', changed(BOTH)), expected);
});

test('two quirks that matter only together are both named', async (t) => {
  const scenario = async (stage) => (await inherits(stage)) && (await pending(stage)) === 1;
  const { causes } = await differenceOf(scenario, 'linux', changed(BOTH));
  t.deepEqual(causes, ['accept-inherits-flags', 'fionread-as-flag']);
});

test('a limit can be the cause', async (t) => {
  const scenario = ({ os }) => status(() => Array.from({ length: 20 }, () => tcp(os)));
  const { causes } = await differenceOf(scenario, 'linux', changed({ ...BOTH, limits: { descriptors: 10 } }));
  t.deepEqual(causes, ['descriptors']);
});

test('a cause that only the bad platform has is named without what would have differed after it', async (t) => {
  const scenario = async (stage) => {
    const { fd, peerFd } = await connection(stage);
    await stage.peer.send(peerFd, 'hello');
    await stage.os.recv(fd, new Uint8Array(8), stage.os.constants.MSG_PEEK);
    return pending(stage);
  };
  t.deepEqual(await differenceOf(scenario, 'linux', 'mvs'), {
    verdict: 'explained',
    causes: ['recv-with-peek'],
    call: 'recv',
  });
});

test("an option of a platform's own is named, though it hides a quirk that would do the same", async (t) => {
  const scenario = ({ os }) => {
    const fd = tcp(os);
    setOption(os, fd, 'SO_SNDBUF', 10_000);
    return getOption(os, fd, 'SO_SNDBUF');
  };
  t.like(await differenceOf(scenario, 'linux', 'mvs'), { verdict: 'explained', causes: ['SO_SNDBUF'] });
});

test('EWOULDBLOCK apart from EAGAIN is a cause', async (t) => {
  const scenario = ({ os }) => attempt(() => os.accept(nonblocking(os, listening(os).fd)));
  t.like(await differenceOf(scenario, 'linux', 'mvs'), { verdict: 'explained', causes: ['EWOULDBLOCK'] });
});

test('the layout of a structure is a cause', async (t) => {
  const scenario = ({ os }) => {
    const raw = new Uint8Array(16);
    os.getsockname(listening(os).fd, raw);
    return raw[0];
  };
  t.deepEqual((await differenceOf(scenario, 'linux', 'freebsd')).causes, ['sockaddrHasLength']);
});

test('no quirk is blamed for the number of a constant', async (t) => {
  const scenario = async (stage) => (await inherits(stage), stage.os.constants.SOL_SOCKET);
  t.like(await differenceOf(scenario, 'linux', 'freebsd'), { verdict: 'unexplained', causes: [] });
  const both = async (stage) => [await inherits(stage), stage.os.constants.SOL_SOCKET];
  t.like(await differenceOf(both, 'linux', 'freebsd'), {
    verdict: 'partly-explained',
    causes: ['accept-inherits-flags'],
  });
});

test('minimise finds exactly the items that are needed', async (t) => {
  const items = Array.from({ length: 40 }, (_, index) => index);
  const property = fc.asyncProperty(fc.subarray(items, { minLength: 1 }), async (needed) => {
    t.deepEqual(await minimise(items, async (some) => needed.every((item) => some.includes(item))), needed);
  });
  await fc.assert(property, { seed: 1, numRuns: 30 });
});

test('TCP_CORK that an accepted socket inherits has a cause between linux-6 and illumos', async (t) => {
  const scenario = async ({ os, peer }) => {
    const listener = tcp(os);
    setOption(os, listener, 'TCP_CORK');
    await peer.connect(tcp(peer), listening(os, 5, listener).address);
    return getOption(os, (await os.accept(listener)).fd, 'TCP_CORK') !== 0;
  };
  const expected = { verdict: 'explained', causes: ['accept-inherits-cork'], call: 'getsockopt' };
  t.deepEqual(await differenceOf(scenario, 'linux-6', 'illumos'), expected);
  t.deepEqual(await differenceOf(scenario, 'illumos', 'linux-6'), expected);
});

test('a UDP reconnect with an error pending has a cause between linux-6 and illumos', async (t) => {
  const scenario = async (stage) => {
    const { os, peer } = stage;
    const vacant = await vacantUdpPort(peer);
    const fd = await connectedUdp(os, vacant);
    await os.send(fd, 'x');
    await settle(stage);
    return status(() => os.connect(fd, { ...vacant, port: 9 }));
  };
  const expected = { verdict: 'explained', causes: ['connect-udp-pending-error'], call: 'connect' };
  t.deepEqual(await differenceOf(scenario, 'linux-6', 'illumos'), expected);
  t.deepEqual(await differenceOf(scenario, 'illumos', 'linux-6'), expected);
});

test('a cell and an order of checks are causes, and the id that stands for them is not', async (t) => {
  const to = (address) => (stage) => status(() => stage.os.connect(listening(stage.os).fd, { address, port: 9 }));
  t.deepEqual((await differenceOf(to('10.0.0.2'), 'linux', 'freebsd')).causes, ['connect-tcp-listening']);
  t.deepEqual((await differenceOf(to('224.0.0.1'), 'darwin', 'freebsd')).causes, ['connect-tcp-checks']);
});
