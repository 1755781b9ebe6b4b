import test from 'ava';
import fc from 'fast-check';
import { broadcastOf, contains, formatAddress, parseAddress, parseSubnet } from '#dist/core/wire/address.js';
import { checksum, pseudoHeaderSum, sumBytes } from '#dist/core/wire/checksum.js';
import { linkLocalAddress, multicastMac } from '#dist/core/wire/ethernet.js';
import { parseIp } from '#dist/core/wire/ip.js';
import { solicitedNodeGroup } from '#dist/core/wire/neighbour-discovery.js';
import { parseTcp, tcpHeaderLength, writeTcpHeader } from '#dist/core/wire/tcp.js';
import * as packets from './packets.js';

const { hex, ip, join, UDP } = packets;

test('the checksum gives the sum of the example in RFC 1071 section 3', (t) => {
  t.is(sumBytes(hex('0001 f203 f4f5 f6f7'), 0, 8), 0xddf2);
});

test('the checksum agrees with the plain definition at any length and alignment', (t) => {
  const bytes = fc.uint8Array({ minLength: 8, maxLength: 2000, size: 'max' });
  const property = fc.property(bytes, fc.nat(3), fc.nat(3), (whole, offset, start) => {
    const view = whole.subarray(offset);
    t.is(checksum(view, start, view.length), packets.checksum(view.subarray(start)));
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test('the checksum survives the largest packet of all ones', (t) => {
  const bytes = new Uint8Array(65_535).fill(0xff);
  t.is(checksum(bytes, 0, bytes.length), packets.checksum(bytes));
});

test('the pseudo-header sums as its bytes do', (t) => {
  for (const [from, to] of [
    ['255.255.255.254', '192.168.1.1'],
    ['ffff:ffff::fffe', '2001:db8::1'],
  ]) {
    const expected = packets.checksum(packets.pseudoHeader({ from, to }, UDP, 1234)) ^ 0xffff;
    t.is(pseudoHeaderSum(parseAddress(from), parseAddress(to), UDP, 1234), expected);
  }
});

test('IPv6 addresses are written as RFC 5952 says', (t) => {
  const written = (text) => formatAddress(parseAddress(text));
  t.is(written('2001:0DB8:0:0:1:0:0:1'), '2001:db8::1:0:0:1');
  t.is(written('2001:db8:0:1:1:1:1:1'), '2001:db8:0:1:1:1:1:1');
  t.is(written('::ffff:c000:0201'), '::ffff:192.0.2.1');
});

test('an IPv6 address may end in dotted form without being IPv4-mapped (RFC 4291 section 2.2)', (t) => {
  t.is(parseAddress('::13.1.68.3'), 0x0d014403n);
  t.is(parseAddress('::ffff:129.144.52.38'), 0xffff81903426n);
});

test('malformed addresses are refused', (t) => {
  for (const text of ['', '10.0.0', '10.0.0.256', '010.0.0.1', '0x7f.0.0.1', 'fd00:::1', 'a'.repeat(1e6), 7, null]) {
    t.throws(() => parseAddress(text), { name: 'UsageError', message: /^Malformed IP address/ });
  }
  for (const text of ['10.0.0.1/33', '10.0.0.1/', '10.0.0.1/8/8', 'fd00::1/129']) {
    t.throws(() => parseSubnet(text), { name: 'UsageError', message: /^Malformed subnet/ });
  }
});

test('subnets have their members and broadcast addresses', (t) => {
  const has = (subnet, address) => contains(parseSubnet(subnet), parseAddress(address));
  t.true(has('192.168.1.1/23', '192.168.0.7') && has('0.0.0.0/0', '255.0.0.1') && has('fd00::/63', 'fd00:0:0:1::1'));
  t.false(has('192.168.1.1/24', '192.168.0.7') || has('0.0.0.0/0', '::1') || has('fd00::/64', 'fd00:0:0:1::1'));
  t.is(formatAddress(broadcastOf(parseSubnet('192.168.0.1/23'))), '192.168.1.255');
  t.is(broadcastOf(parseSubnet('192.168.0.1/31')), undefined);
});

test('addresses map to hardware addresses and groups as in the RFCs', (t) => {
  t.is(formatAddress(linkLocalAddress(0x3456789abcde)), 'fe80::3656:78ff:fe9a:bcde');
  t.is(formatAddress(solicitedNodeGroup(parseAddress('4037::01:800:200E:8C6C'))), 'ff02::1:ff0e:8c6c');
  t.is(multicastMac(parseAddress('239.129.2.3')), 0x01005e010203);
  t.is(multicastMac(parseAddress('ff02::1:ff0e:8c6c')), 0x3333ff0e8c6c);
});

test('an IP packet ends where its header says, whatever padding follows', (t) => {
  const packet = ip({ from: '10.0.0.9', to: '10.0.0.1', ttl: 3, tos: 0x10, flags: 0x4000 }, UDP, 'abc');
  t.like(parseIp(join(packet, [0, 0, 0])), { start: 20, end: 23, ttl: 3, tos: 0x10, dontFragment: true });
  t.is(parseIp(packet.subarray(0, 22)), undefined);
});

test('IPv6 extension headers are stepped over only where RFC 8200 allows', (t) => {
  const parse = (kind, header) => parseIp(ip({ from: 'fd00::9', to: 'fd00::1' }, kind, hex(`${header} aa`)));
  t.like(parse(60, '1100 0104 00000000'), { protocol: UDP, start: 48, end: 49 });
  t.like(parse(43, '1100 0000 00000000'), { protocol: UDP, start: 48 });
  t.is(parse(60, '1100 4104 00000000'), undefined, 'an option that must be understood');
  t.is(parse(43, '1100 0001 00000000'), undefined, 'a route with segments left');
  t.is(parse(60, '1101 0104 00000000'), undefined, 'a header longer than the packet');
});

test('a SYN with every option reads and writes back unchanged', (t) => {
  const syn = hex('c350 0050 01020304 00000000 a002 faf0 0000 0000 020405b4 0402 080a 0000002a 00000000 01 030307');
  const { header } = parseTcp(syn, 0, syn.length);
  t.like(header, {
    sourcePort: 50000,
    sequence: 0x01020304,
    mss: 1460,
    sackPermitted: true,
    timestamp: 42,
    windowShift: 7,
  });
  const written = Buffer.alloc(tcpHeaderLength(header), 0xee);
  writeTcpHeader(written, 0, header);
  t.deepEqual(written, syn);
});

test('a TCP option with an impossible length spoils the segment', (t) => {
  for (const options of ['0200 0000', '0208 0000', '0101 0102']) {
    const segment = hex(`c350 0050 00000000 00000000 6002 0000 0000 0000 ${options}`);
    t.is(parseTcp(segment, 0, segment.length), undefined);
  }
});
