// Floods a host while it receives a transfer. The transfer must arrive intact, and each table stay within its bound.
import assert from 'node:assert/strict';
import { Network } from 'polysock';
import { BOUNDS } from '#dist/core/base/bounds.js';
import { bindSomewhere, listening, tcp, udp } from '#dist/core/probing/kit.js';
import { parseAddress } from '#dist/core/wire/address.js';
import { write16 } from '#dist/core/wire/fields.js';
import { MORE_FRAGMENTS, parseIp, Protocol, sealV4Header } from '#dist/core/wire/ip.js';
import { ACK, parseTcp, SYN, TcpHeader } from '#dist/core/wire/tcp.js';
import { ipPacket, tcpPacket } from './forge.js';
import { assertAllReleased, counted, Dice, inMib, listTally, liveBytes, MIB, tally } from './support.js';

const TARGETS = ['linux-6', 'freebsd', 'darwin', 'illumos', 'mvs'];
const [TARGET, SENDER, NOBODY] = ['10.0.0.1', '10.0.0.2', '10.1.0.0'].map((text) => parseAddress(text));
const BURSTS = 64;
const BYTES_PER_BURST = 16_384;
const ALLOWED_GROWTH = 16 * MIB;

/** Each prepares the target, and gives a maker of packets and a check of the bound. */
const FLOODS = {
  async SYNs({ os, dice, listener }) {
    const { kernel } = os.host;
    return {
      next() {
        const header = new TcpHeader(1 + dice.below(65_535), listener.address.port, dice.word(), 0, SYN, 65_535);
        return tcpPacket(NOBODY + dice.below(65_536), TARGET, header);
      },
      // The listener and the transfer have a row each.
      isBounded: () => kernel.tcp.describe().length <= kernel.limits.halfOpen + 2,
    };
  },

  async fragments({ os, dice }) {
    return {
      next() {
        // Half go to a few datagrams, which grow large; the rest each start a new one.
        const [id, size] = dice.oneIn(2) ? [dice.below(16), 8] : [dice.below(65_536), 1480];
        const bytes = ipPacket(SENDER, TARGET, Protocol.UDP, new Uint8Array(size), id);
        write16(bytes, 6, MORE_FRAGMENTS | dice.below(8000));
        sealV4Header(bytes);
        return bytes;
      },
      isBounded: () => os.host.kernel.ipInput.reassembly.size <= BOUNDS.reassemblyDatagrams,
    };
  },

  async 'out-of-order segments'({ os, peer, network, dice, listener }) {
    let last;
    const stop = network.intercept(({ from, bytes }) => void (from === peer.host && (last = parseIp(bytes))));
    await peer.connect(tcp(peer), listener.address);
    await os.accept(listener.fd);
    stop();
    const { header } = parseTcp(last.bytes, last.start, last.end);
    const { sequence } = header;
    header.flags = ACK;
    return {
      // Single bytes at odd offsets never touch, so each would need a range of its own.
      next: () =>
        tcpPacket(SENDER, TARGET, Object.assign(header, { sequence: sequence + 1 + 2 * dice.below(16_000) }), 1),
      isBounded: () => true,
      sheds: 'out-of-order-full',
    };
  },

  async 'datagrams that nobody reads'({ os, dice }) {
    const { port } = bindSomewhere(os, udp(os)).address;
    return {
      next() {
        const datagram = new Uint8Array(8 + dice.pick([0, 0, 1, 1400]));
        [9, port, datagram.length].forEach((field, index) => write16(datagram, 2 * index, field));
        return ipPacket(SENDER, TARGET, Protocol.UDP, datagram);
      },
      isBounded: () => true,
      sheds: 'receive-buffer-full',
    };
  },
};

async function receiveAll(os, fd, length) {
  const received = new Uint8Array(length);
  for (let done = 0; done < length;) {
    const count = await os.recv(fd, received.subarray(done, done + BYTES_PER_BURST));
    assert.ok(count > 0, 'the transfer ended early');
    done += count;
  }
  return received;
}

/** @returns the most memory that the flood took */
async function endure(personality, prepare, { count, seed, sent }, drops) {
  const network = new Network({ seed, latency: 1 });
  const os = network.addHost({ personality, address: '10.0.0.1/8' }).spawn();
  const peer = network.addHost({ personality: 'linux-6', address: '10.0.0.2/8' }).spawn();
  const dice = new Dice(seed);
  const listener = listening(os, 128);
  const sender = tcp(peer);
  await peer.connect(sender, listener.address);

  const receiving = receiveAll(os, (await os.accept(listener.fd)).fd, sent.length);
  const { next, isBounded, sheds } = await prepare({ os, peer, network, dice, listener });

  const device = os.host.interface();
  const before = liveBytes();
  let growth = 0;
  for (let burst = 0; burst < BURSTS; burst++) {
    await peer.send(sender, sent.subarray(burst * BYTES_PER_BURST, (burst + 1) * BYTES_PER_BURST));
    for (let packet = 0; packet < count / BURSTS; packet++) device.inject(next());
    assert.ok(isBounded(), `${personality} went past its bound`);
    if (burst === BURSTS - 1) growth = liveBytes() - before;
    await network.sleep(5);
  }
  assert.equal(Buffer.compare(await receiving, sent), 0, `the transfer to ${personality} was damaged`);
  assert.ok(growth < ALLOWED_GROWTH, `${personality} grew by ${inMib(growth)}`);
  if (sheds) assert.ok(os.host.kernel.counters.drops[sheds] > 0, `${personality} never counted ${sheds}`);
  tally(drops, os.host.kernel.counters.drops);
  await assertAllReleased(network);
  return growth;
}

export async function run(count, seed) {
  const terms = { count, seed, sent: new Dice(seed).bytes(BURSTS * BYTES_PER_BURST) };
  const lines = [`${counted(count)} packets of each kind at each of ${TARGETS.join(', ')}; every transfer intact`];
  for (const [name, prepare] of Object.entries(FLOODS)) {
    const drops = {};
    let most = 0;
    for (const target of TARGETS) most = Math.max(most, await endure(target, prepare, terms, drops));
    lines.push(`${name}: at most ${inMib(most)} held; dropped: ${listTally(drops)}`);
  }
  return lines;
}
