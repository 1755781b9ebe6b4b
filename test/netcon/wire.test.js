import { execFileSync } from 'node:child_process';
import test from 'ava';
import fc from 'fast-check';
import { Network } from 'polysock';
import { bytes, receiveFrom, setOption } from '../support/kit.js';
import { callInNamespace, testWith } from '../support/namespace.js';
import { bound, FIRST, ns, SECOND } from './support.js';

const FRAMINGS = ['ethernet-ii', '802.3', '802.2', 'snap', 'xns'];
/** The file's header and the record's. */
const PCAP_HEADERS = 24 + 16;

/** Sends one packet between two hosts, and gives the capture. */
async function exchange(t, framing, link = 'ethernet') {
  const network = new Network({ seed: 1, link });
  t.teardown(() => network.close());
  const [os, peer] = [1, 2].map((number) => {
    const place = link === 'ip' ? { address: `10.0.0.${number}/24` } : { link: network.link };
    return network.addHost({ personality: 'netcon', settings: { framing }, ...place }).spawn();
  });
  const chunks = [];
  const stop = network.capture((chunk) => chunks.push(Buffer.from(chunk)));
  const [fd, peerFd] = [bound(os, 0x5001), bound(peer, 0x5002)];
  setOption(os, fd, 'SO_PROTOTYPE', 4);
  await os.sendto(fd, 'hello', 0, peer.getsockname(peerFd));
  t.deepEqual(await receiveFrom(peer, peerFd), { text: 'hello', address: os.getsockname(fd) });
  stop();
  return { network, peer, peerFd, capture: Buffer.concat(chunks) };
}

test('a frame has the 30-byte IPX header, and is padded to the least that Ethernet carries', async (t) => {
  const { capture } = await exchange(t, 'ethernet-ii');
  const ethernet = '020000000002 020000000001 8137';
  const ipx = 'ffff 0023 00 04 00000001 020000000002 5002 00000001 020000000001 5001';
  const expected = `${ethernet}${ipx}68656c6c6f`.replaceAll(' ', '').padEnd(120, '0');
  t.is(capture.subarray(PCAP_HEADERS).toString('hex'), expected);
});

testWith({ namespace: false, tools: ['tshark'] })('tshark decodes every framing, and the tunnel', async (t) => {
  const runs = await Promise.all([
    ...FRAMINGS.map((framing) => exchange(t, framing)),
    exchange(t, 'ethernet-ii', 'ip'),
  ]);
  const input = Buffer.concat(runs.map(({ capture }, index) => capture.subarray(index === 0 ? 0 : 24)));
  const fields = ['frame.protocols', 'ipx.dst.node', 'ipx.dst.socket', 'idp.dst.node', 'idp.dst.socket', 'data.data'];
  const columns = [...fields, '_ws.malformed'].flatMap((field) => ['-e', field]);
  // Node's own pipes are sockets, which tshark does not read from.
  const command = ['-c', 'cat | tshark "$@"', 'sh', '-n', '-r', '-', '-T', 'fields', ...columns];
  const output = execFileSync('sh', command, { input, encoding: 'utf8', stdio: 'pipe' });
  const rows = output.trim().split('\n');
  const decoded = rows.map((row) => row.trim().replace(/\s+/g, ' '));
  t.deepEqual(decoded, [
    `eth:ethertype:ipx:data ${SECOND.host} 0x5002 68656c6c6f`,
    `eth:ipx:data ${SECOND.host} 0x5002 68656c6c6f`,
    `eth:llc:ipx:data ${SECOND.host} 0x5002 68656c6c6f`,
    `eth:llc:ipx:data ${SECOND.host} 0x5002 68656c6c6f`,
    `eth:ethertype:idp:data ${SECOND.host} 0x5002 68656c6c6f`,
    'eth:ethertype:ip:udp:ipx:data 00:00:0a:00:00:02 0x5002 68656c6c6f',
  ]);
});

test('a host hears only its own framing', async (t) => {
  const frames = [];
  for (const framing of FRAMINGS) frames.push((await exchange(t, framing)).capture.subarray(PCAP_HEADERS));
  for (const framing of FRAMINGS) {
    const { peer, peerFd } = await exchange(t, framing);
    for (const frame of frames) peer.host.interface().inject(frame);
    t.is(peer.ioctl(peerFd, peer.constants.FIONREAD), 'hello'.length + 16, framing);
  }
});

test('an XNS packet with a wrong checksum is dropped and counted', async (t) => {
  const { peer, capture } = await exchange(t, 'xns');
  const frame = capture.subarray(PCAP_HEADERS);
  frame[14 + 30] ^= 1;
  peer.host.interface().inject(frame);
  t.is(peer.host.netstat().drops['bad-checksum'], 1);
});

for (const framing of FRAMINGS) {
  test(`no damaged ${framing} frame throws, or delivers more than it holds`, async (t) => {
    const { peer, peerFd, capture } = await exchange(t, framing);
    const changes = fc.array(fc.tuple(fc.integer({ min: 12, max: 59 }), fc.nat(255)), { maxLength: 4 });
    const property = fc.asyncProperty(changes, fc.nat(80), async (list, length) => {
      const frame = Uint8Array.from(capture.subarray(PCAP_HEADERS));
      for (const [at, value] of list) frame[at] = value;
      peer.host.interface().inject(frame.subarray(0, length));
      if (peer.ioctl(peerFd, peer.constants.FIONREAD) === 0) return true;
      return (await peer.recvfrom(peerFd, bytes(100))).bytes <= length - 14 - 30;
    });
    await t.notThrowsAsync(fc.assert(property, { seed: 1, numRuns: 300 }));
  });
}

test('a host without a link talks to itself', async (t) => {
  const network = new Network();
  t.teardown(() => network.close());
  const os = network.addHost({ personality: 'netcon' }).spawn();
  const fd = bound(os, 0);
  await os.sendto(ns(os), 'me', 0, os.getsockname(fd));
  t.is((await receiveFrom(os, fd)).text, 'me');
  t.like(await t.throwsAsync(os.sendto(fd, 'x', 0, { ...FIRST, port: 1 })), { code: 'ENETUNREACH' });
});

testWith({ tun: true })('two hosts exchange packets through TAP devices on a bridge of the kernel', async (t) => {
  t.is(await callInNamespace(new URL('bridged.js', import.meta.url), 'askAcrossBridge'), 'ping pong');
});
