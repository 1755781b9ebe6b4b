import test from 'ava';
import { Network } from 'polysock';
import { attachTun } from 'polysock/tun';
import { callInNamespace, runInNamespace, testWith } from '../support/namespace.js';
import { complaints } from '../wire/tshark.js';

const SCENES = new URL('scenes.js', import.meta.url);
const play = (name, ...parameters) => callInNamespace(SCENES, name, parameters, { timeout: 200_000 });
const withDevice = (...tools) => testWith({ tun: true, tools });

const MEETINGS = [
  ['tun', { personality: 'linux-6' }],
  ['tap', { personality: 'freebsd' }],
  ['tun', { personality: 'darwin', offload: false }],
  ['tap', { personality: 'illumos', offload: false, mtu: 9000 }],
];

for (const [kind, options] of MEETINGS) {
  const title = `ping, curl, socat and a kernel server meet ${options.personality} over ${kind}, on IPv4 and IPv6`;
  withDevice(
    'ping',
    'curl',
    'socat',
  )(title, async (t) => {
    const refusals = { refused: 'ECONNREFUSED', refuses: 'ECONNREFUSED' };
    const expected = { ping: '1', curl: 'hello /there', socat: true, client: true, ...refusals };
    t.deepEqual(await play('meet', kind, options), { 4: expected, 6: expected, damaged: 0 });
  });
}

// Without offload, nftables judges each segment. With it, one verdict takes up to 45 segments at once.
const LOSSY = [
  ['tun', 4, 50_000_000, { offload: false }],
  ['tap', 6, 20_000_000, { offload: true }],
];

for (const [kind, version, length, options] of LOSSY) {
  const title = `${length / 1e6} MB each way and a 60,000-byte datagram survive 2% loss over ${kind} on IPv${version}`;
  withDevice('nft')(title, async (t) => {
    const { stream, datagram, dropped, retransmits } = await play('throughLoss', kind, version, length, options);
    t.deepEqual({ stream, datagram }, { stream: true, datagram: true });
    // A 2% share of the segments each way is some hundreds.
    const [outward, inward] = dropped;
    t.true(outward > 50 && inward > 50, `nftables dropped ${outward} and ${inward} packets`);
    t.true(retransmits > 50, `${retransmits} segments were sent again`);
  });
}

for (const kind of ['tun', 'tap']) {
  withDevice('ping')(`faults on a ${kind} device hurt both directions, and can change`, async (t) => {
    t.deepEqual(await play('throughFaults', kind), {
      intact: true,
      hurtOutward: true,
      hurtInward: true,
      isDelayed: true,
    });
  });
}

withDevice()("TCP learns a path MTU from the kernel's ICMP, with offload on", async (t) => {
  const learnt = { isWide: true, mtu: 1280, intact: true };
  t.deepEqual(await play('throughNarrowLink', 'linux-6'), [learnt, learnt]);
});

withDevice('ping')(
  'ping records a route through the host, and finds it by link-local and multicast address',
  async (t) => {
    const route = ['10.9.0.1', '10.9.0.2', '10.9.0.1'];
    t.deepEqual(await play('unusualPings'), { route, linkLocal: true, allNodes: true });
  },
);

withDevice()('with offload, packets larger than the MTU cross in both directions; without it, none', async (t) => {
  const offloaded = await play('largestPackets', true);
  t.true(offloaded.intact && offloaded.in > 1500 && offloaded.out > 1500, JSON.stringify(offloaded));
  t.deepEqual(await play('largestPackets', false), { in: 1500, out: 1500, intact: true });
});

withDevice('tshark')('a capture of a device with offload has right checksums', async (t) => {
  t.deepEqual(await complaints(await play('captured', 'tap')), []);
});

withDevice()('multicast and broadcast from the kernel arrive', async (t) => {
  t.deepEqual(await play('groups'), ['239.1.2.3', '10.9.0.255']);
});

withDevice()('the device and the interface go together, whoever ends them', async (t) => {
  const [there, gone] = [
    [2, true],
    [1, false],
  ];
  t.deepEqual(await play('lifetime'), [there, gone, gone, gone]);
});

for (const offloads of [0, 0xb]) {
  withDevice('python3')(
    `a persistent device with offloads ${offloads} and a longer header is left as found`,
    async (t) => {
      const { intact, found, afterClose, afterExit } = await play('borrowing', offloads);
      t.regex(found, /pi on vnet_hdr off.*10\.7\.0\.1.*fd07::1.*header 12/s);
      t.true(intact);
      t.is(afterClose, found);
      t.is(afterExit, found);
    },
  );
}

withDevice()('a machine without /dev/net/tun is told what to do', async (t) => {
  const message = await play('refusal', 'mount -t tmpfs none /dev/net');
  t.regex(message, /^UsageError: This machine has no \/dev\/net\/tun\. .*modprobe tun/);
});

withDevice()('a name that is taken is explained', async (t) => {
  t.regex(await play('busy'), /^UsageError: The device ps0 is in use/);
  t.regex(await play('refusal', 'true', { name: 'lo' }), /^UsageError: host1 already has an interface named lo/);
  t.regex(await play('refusal', 'ip tuntap add ps0 mode tap'), /^UsageError: ps0 exists, but is not a plain TUN/);
});

/** What `refusal` gives in a process that `prefix` starts. */
async function refusalUnder(prefix, preamble = '') {
  const program = `${preamble}; console.log((await import(${JSON.stringify(SCENES)})).refusal('true'))`;
  const { stdout, stderr } = await runInNamespace([...prefix, process.execPath, '--input-type=module', '-e', program]);
  return stdout + stderr;
}

withDevice('setpriv')('a user without the right to open or make a device is told which, and what to do', async (t) => {
  const powerless = ['setpriv', '--bounding-set=-all', '--inh-caps=-all'];
  t.regex(await refusalUnder(powerless), /^UsageError: You have no right to make the device ps0: .*ip tuntap add ps0/);
  const lock = ['sh', '-c', 'mount -t tmpfs none /dev/net && install -m 0 /dev/null /dev/net/tun && exec "$@"', 'sh'];
  t.regex(await refusalUnder([...lock, ...powerless]), /^UsageError: You have no right to open \/dev\/net\/tun\. Run/);
});

withDevice()('without koffi the package still loads, and attaching says what to install', async (t) => {
  const hide = [
    'sh',
    '-c',
    'mount -t tmpfs none "$0" && exec "$@"',
    new URL('.', import.meta.resolve('koffi')).pathname,
  ];
  t.regex(await refusalUnder(hide), /^UsageError: This needs the optional package koffi.*npm install koffi/);
});

test('bad arguments are refused before any device is touched', (t) => {
  const host = new Network().addHost();
  t.throws(() => attachTun(host, { name: 'ps0' }), { message: /needs a real clock/ });
  t.throws(() => attachTun(host, { name: 'a name with spaces' }), { message: /^Bad device name/ });
  t.throws(() => attachTun(host, { name: 'ps0', adress: '10.9.0.2' }), { message: /Did you mean "address"/ });
  t.throws(() => attachTun({}, { name: 'ps0' }), { message: /must be a host/ });
});
