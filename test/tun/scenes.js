// Each export runs in a network namespace of its own, with a polysock host on one side of a device.
import { execFile, execFileSync, spawn } from 'node:child_process';
import { createHash, randomBytes } from 'node:crypto';
import dgram from 'node:dgram';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import net from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { Network } from 'polysock';
import { nodeModules } from 'polysock/node';
import { attachTap, attachTun } from 'polysock/tun';
import { parseAddress } from '#dist/core/wire/address.js';
import { readToEnd, sendAll, udpSocket } from '../ip/bench.js';

const ATTACH = { tun: attachTun, tap: attachTap };
const HOST = { 4: '10.9.0.2', 6: 'fd09::2' };
const KERNEL = { 4: '10.9.0.1', 6: 'fd09::1' };
const FAR = { 4: '10.8.0.2', 6: 'fd08::2' };

const shell = (script) => execFileSync('sh', ['-ec', script], { encoding: 'utf8' });
const digest = (bytes) => createHash('sha1').update(bytes).digest('hex');
const bracketed = (address) => (address.includes(':') ? `[${address}]` : address);

async function output(command, input = '') {
  const [file, ...parameters] = command.split(' ');
  const running = promisify(execFile)(file, parameters);
  running.child.stdin.on('error', () => {}).end(input);
  return (await running).stdout;
}

function wired(kind, { personality = 'linux-6', ...options } = {}) {
  // Duplicate address detection would keep the kernel's addresses out of use for a second.
  writeFileSync('/proc/sys/net/ipv6/conf/default/accept_dad', '0');
  const network = new Network({ clock: 'real' });
  const host = network.addHost({ personality });
  const addresses = { address: Object.values(HOST), kernelAddress: Object.values(KERNEL) };
  const device = ATTACH[kind](host, { name: 'ps0', ...addresses, gateway: Object.values(KERNEL), ...options });
  return { network, host, device, os: host.spawn() };
}

async function dial(os, address, port) {
  const fd = os.socket(os.constants[address.includes(':') ? 'AF_INET6' : 'AF_INET'], os.constants.SOCK_STREAM, 0);
  await os.connect(fd, { address, port });
  return fd;
}

async function echoed(os, fd, data) {
  const [answer] = await Promise.all([readToEnd(os, fd), sendAll(os, fd, data).then(() => os.shutdown(fd, 1))]);
  await os.close(fd);
  return answer;
}

/** What the machine's own tools get from the host, and the host from a server of the kernel. */
export async function meet(kind, options) {
  const { os, host } = wired(kind, options);
  const own = nodeModules(os);
  own.http.createServer((request, response) => response.end(`hello ${request.url}`)).listen(80);
  own.net.createServer({ allowHalfOpen: true }, (socket) => socket.pipe(socket)).listen(7);
  await once(net.createServer({ allowHalfOpen: true }, (socket) => socket.pipe(socket)).listen(7), 'listening');
  const data = randomBytes(1_000_000);
  const text = data.toString('hex', 0, 200_000);
  const results = {};
  for (const version of [4, 6]) {
    const target = bracketed(HOST[version]);
    results[version] = {
      ping: /(\d+) received/.exec(await output(`ping -c 1 -s 4000 -W 20 ${HOST[version]}`))[1],
      curl: await output(`curl -sS --noproxy * http://${target}/there`),
      socat: (await output(`socat -t 30 - TCP:${target}:7`, text)) === text,
      client: data.equals(await echoed(os, await dial(os, KERNEL[version], 7), data)),
      refused: await dial(os, KERNEL[version], 8).catch(({ code }) => code),
      refuses: (await once(net.connect(8, HOST[version]), 'error'))[0].code,
    };
  }
  const { malformed, 'bad-checksum': badChecksum } = host.netstat().drops;
  return { ...results, damaged: (malformed ?? 0) + (badChecksum ?? 0) };
}

/** Puts a second namespace behind the kernel, with an echo server in it. */
async function addFarHost() {
  shell(`
    mount -t tmpfs none /run
    ip netns add far
    ip link add near type veth peer name far netns far
    ip address add 10.8.0.1/24 dev near
    ip address add fd08::1/64 dev near nodad
    ip link set near up
    ip -n far address add ${FAR[4]}/24 dev far
    ip -n far address add ${FAR[6]}/64 dev far nodad
    ip -n far link set far gso_max_segs 1 up
    ip -n far route add default via 10.8.0.1
    ip -n far route add default via fd08::1
    echo 1 > /proc/sys/net/ipv4/ip_forward
    echo 1 > /proc/sys/net/ipv6/conf/all/forwarding
  `);
  const program = `import(${JSON.stringify(import.meta.url)}).then((scenes) => scenes.serveEcho())`;
  await once(spawn('ip', ['netns', 'exec', 'far', process.execPath, '-e', program]).stdout, 'data');
}

/**
 * Has the kernel lose 2% of what it forwards. Only there does a sender not learn of the loss: a rule on output would
 * fail the kernel's own send.
 */
function addLoss() {
  shell(`
    nft add table inet faults
    nft add chain inet faults loss '{ type filter hook forward priority 0; }'
    nft add rule inet faults loss iifname ps0 numgen random mod 100 '<' 2 counter drop
    nft add rule inet faults loss oifname ps0 numgen random mod 100 '<' 2 counter drop
  `);
  return () => [...shell('nft list ruleset').matchAll(/counter packets (\d+)/g)].map(([, count]) => Number(count));
}

/** Runs in the far namespace. */
export function serveEcho() {
  const datagrams = dgram.createSocket('udp6');
  datagrams.on('message', (data, { port, address }) => datagrams.send(data, port, address));
  const streams = net.createServer({ allowHalfOpen: true }, (socket) => socket.pipe(socket));
  datagrams.bind(7, () => streams.listen(7, () => console.log('ready')));
}

async function echoDatagram(os, address, data) {
  const fd = udpSocket(os, address);
  const answer = Buffer.alloc(65_536);
  // All 82 fragments of a round trip survive about one time in five.
  for (let tries = 0; tries < 500; tries++) {
    await os.sendto(fd, data, 0, { address, port: 7 });
    if (await os.poll([{ fd, events: os.constants.POLLIN }], 30)) return answer.subarray(0, await os.recv(fd, answer));
  }
  throw new Error(`No datagram came back from ${address}.`);
}

export async function throughLoss(kind, version, length, options) {
  const { os, host } = wired(kind, options);
  await addFarHost();
  const dropped = addLoss();
  const [stream, datagram] = [randomBytes(length), randomBytes(60_000)];
  return {
    stream: digest(await echoed(os, await dial(os, FAR[version], 7), stream)) === digest(stream),
    dropped: dropped(),
    datagram: datagram.equals(await echoDatagram(os, FAR[version], datagram)),
    retransmits: host.netstat().tcpRetransmits,
  };
}

/** A stream through the device's own faults, and then pings with only latency. */
export async function throughFaults(kind) {
  const { os, host, device } = wired(kind, {
    faults: { duplication: 0.05, reordering: 0.05, corruption: 0.05, loss: 0.02 },
  });
  await once(net.createServer({ allowHalfOpen: true }, (socket) => socket.pipe(socket)).listen(7), 'listening');
  const data = randomBytes(400_000);
  const intact = data.equals(await echoed(os, await dial(os, KERNEL[4], 7), data));
  const { tcpRetransmits, drops } = host.netstat();
  device.setFaults({ duplication: 0, reordering: 0, corruption: 0, loss: 0, latency: 100 });
  const roundTrip = Number(/time=([\d.]+)/.exec(await output(`ping -c 1 -W 20 ${HOST[4]}`))[1]);
  return {
    intact,
    hurtOutward: tcpRetransmits > 0,
    hurtInward: drops['bad-checksum'] > 0,
    isDelayed: roundTrip >= 200,
  };
}

/** Streams to a host behind a route with an MTU of 1280, of which only the kernel's ICMP tells. */
export async function throughNarrowLink(personality) {
  const { os, host } = wired('tun', { personality });
  await addFarHost();
  for (const address of Object.values(FAR)) shell(`ip route add ${address} dev near mtu lock 1280`);
  const data = randomBytes(500_000);
  const results = [];
  for (const address of Object.values(FAR)) {
    const fd = await dial(os, address, 7);
    const { IPPROTO_TCP, TCP_MAXSEG } = os.constants;
    const before = os.getsockopt(fd, IPPROTO_TCP, TCP_MAXSEG);
    const [answer] = await Promise.all([readToEnd(os, fd), sendAll(os, fd, data).then(() => os.shutdown(fd, 1))]);
    const { mtu } = host.kernel.routes.find(parseAddress(address));
    results.push({ isWide: before > 1400, mtu, intact: data.equals(answer) });
  }
  return results;
}

/** What the kernel's ping makes of the host's IPv4 options, link-local address and membership of all-nodes. */
export async function unusualPings() {
  const { host } = wired('tap');
  const linkLocal = host.addresses.find((address) => address.startsWith('fe80:'));
  const ping = (rest) => output(`ping -n -c 1 -W 20 ${rest}`);
  return {
    route: (await ping(`-R ${HOST[4]}`)).split(/RR:|---/)[1].match(/10\.9\.0\.\d/g),
    linkLocal: (await ping(`${linkLocal}%ps0`)).includes(`from ${linkLocal}`),
    allNodes: (await ping('-L ff02::1%ps0')).includes(`from ${linkLocal}`),
  };
}

/** The largest packets that crossed the device in each direction, in a bulk transfer. */
export async function largestPackets(offload) {
  const { os, host } = wired('tun', { offload });
  const largest = { in: 0, out: 0 };
  host.kernel.routes.monitors = [
    (_, { length }, isOutgoing) => {
      const way = isOutgoing ? 'out' : 'in';
      largest[way] = Math.max(largest[way], length);
    },
  ];
  await once(net.createServer({ allowHalfOpen: true }, (socket) => socket.pipe(socket)).listen(7), 'listening');
  const data = randomBytes(2_000_000);
  const intact = data.equals(await echoed(os, await dial(os, KERNEL[4], 7), data));
  return { ...largest, intact };
}

/** A capture of a bulk transfer in both directions. */
export async function captured(kind) {
  const { network, os } = wired(kind);
  const chunks = [];
  network.capture((chunk) => chunks.push(chunk));
  await once(net.createServer({ allowHalfOpen: true }, (socket) => socket.pipe(socket)).listen(7), 'listening');
  for (const address of Object.values(KERNEL)) await echoed(os, await dial(os, address, 7), randomBytes(200_000));
  return Buffer.concat(chunks);
}

/** What the kernel's multicast and broadcast bring, and what it gets back. */
export async function groups() {
  const { os } = wired('tap');
  const fd = udpSocket(os, HOST[4], 7);
  os.setsockopt(fd, os.constants.IPPROTO_IP, os.constants.IP_ADD_MEMBERSHIP, { multiaddr: '239.1.2.3' });
  const socket = dgram.createSocket('udp4');
  await once(socket.bind(0, KERNEL[4]), 'listening');
  socket.setBroadcast(true);
  socket.setMulticastInterface(KERNEL[4]);
  const answers = [];
  for (const address of ['239.1.2.3', '10.9.0.255']) {
    socket.send(address, 7, address);
    const buffer = Buffer.alloc(64);
    const { bytes, address: sender } = await os.recvfrom(fd, buffer);
    const [[answer]] = await Promise.all([
      once(socket, 'message'),
      os.sendto(fd, buffer.subarray(0, bytes), 0, sender),
    ]);
    answers.push(String(answer));
  }
  return answers;
}

export async function lifetime() {
  const { host, device, network } = wired('tun');
  const state = () => [host.interfaces.length, shell('ip -o link').includes('ps0')];
  const states = [state()];
  device.close();
  states.push(state());
  attachTun(host, { name: 'ps0', address: HOST[4], kernelAddress: KERNEL[4] });
  shell('ip link delete ps0');
  while (host.interfaces.length > 1) await sleep(5);
  states.push(state());
  attachTap(host, { name: 'ps0' });
  network.close();
  return [...states, state()];
}

/** Sets up a persistent device as a virtual machine's would be, or tells its state, as another program sees it. */
const OTHER_PROGRAM = `
import array, fcntl, os, socket, struct, sys
fd = os.open('/dev/net/tun', os.O_RDWR)
fcntl.ioctl(fd, 0x400454ca, struct.pack('16sH22x', b'ps0', 0x1))
if sys.argv[1:]:
    fcntl.ioctl(fd, 0x400454d8, struct.pack('i', 12))
    fcntl.ioctl(fd, 0x400454d0, int(sys.argv[1]))
features = array.array('I', [0x3a, 2] + [0] * 8)
fcntl.ioctl(socket.socket(), 0x8946, struct.pack('16sP16x', b'ps0', features.buffer_info()[0]))
print('header', struct.unpack('i', fcntl.ioctl(fd, 0x800454d7, bytes(4)))[0], 'features', features[4], features[8])`;

/** @param offloads the TUN_F_ bits that the device has at first */
export async function borrowing(offloads) {
  shell('ip tuntap add ps0 mode tun; ip address add 10.7.0.1/24 dev ps0; ip address add fd07::1/64 dev ps0');
  const other = (...parameters) => execFileSync('python3', ['-c', OTHER_PROGRAM, ...parameters], { encoding: 'utf8' });
  // The queueing discipline is the kernel's own choice, which it makes when an interface first comes up.
  const state = () => shell('ip -details address show ps0').replace(/qdisc \w+/, '') + other();
  other(String(offloads));
  const found = state();

  const { os, device } = wired('tun', { mtu: 1400 });
  await once(net.createServer({ allowHalfOpen: true }, (socket) => socket.pipe(socket)).listen(7), 'listening');
  const data = randomBytes(200_000);
  const intact = data.equals(await echoed(os, await dial(os, KERNEL[4], 7), data));
  device.close();
  const afterClose = state();

  const exits = `import { Network } from 'polysock'; import { attachTun } from 'polysock/tun';
    attachTun(new Network({ clock: 'real' }).addHost(), { name: 'ps0', kernelAddress: '10.9.0.1/24' });`;
  execFileSync(process.execPath, ['--input-type=module', '-e', exits]);
  return { intact, found, afterClose, afterExit: state() };
}

function messageOf(action) {
  try {
    action();
    return 'no error';
  } catch ({ name, message }) {
    return `${name}: ${message}`;
  }
}

/** The message of one attempt to attach, after `script` has prepared the namespace. */
export function refusal(script, options = {}) {
  shell(script);
  const host = new Network({ clock: 'real' }).addHost();
  return messageOf(() => attachTun(host, { name: 'ps0', address: HOST[4], ...options }));
}

export function busy() {
  const { network } = wired('tun');
  return messageOf(() => attachTun(network.addHost(), { name: 'ps0' }));
}
