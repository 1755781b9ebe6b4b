// The options of RFC 3678 on each platform that has them. linux-6 is held against the real kernel in test/native.
import test from 'ava';
import { Network } from 'polysock';
import { receiveNow } from '#dist/core/inet/probe-kit.js';
import { open, status } from '#dist/core/probing/kit.js';
import { addressBytes } from '../wire/packets.js';

const INDEX = 2;
const PORT = 2000;
const V4 = { family: 'AF_INET', level: 'IPPROTO_IP', any: '0.0.0.0', group: '232.1.2.3', prefix: '10.0.0.' };
const V6 = { family: 'AF_INET6', level: 'IPPROTO_IPV6', any: '::', group: 'ff35::1', prefix: 'fd00::' };
const MCAST = ['JOIN_GROUP', 'JOIN_SOURCE_GROUP', 'LEAVE_SOURCE_GROUP', 'BLOCK_SOURCE', 'UNBLOCK_SOURCE'];
const IP = ['ADD_MEMBERSHIP', 'ADD_SOURCE_MEMBERSHIP', 'DROP_SOURCE_MEMBERSHIP', 'BLOCK_SOURCE', 'UNBLOCK_SOURCE'];

/** A socket on host 1, and senders on hosts 2 and 3. */
function listener(t, personality, { family, level, any, group, prefix }, via = INDEX) {
  const network = new Network({ seed: 1 });
  t.teardown(() => network.close());
  const [os, ...senders] = [1, 2, 3].map((host) =>
    network.addHost({ personality, address: [`10.0.0.${host}/24`, `fd00::${host}/64`] }).spawn(),
  );
  const fd = open(os, family, 'SOCK_DGRAM');
  os.bind(fd, { address: any, port: PORT });
  const setRaw = (name, value) => status(() => os.setsockopt(fd, os.constants[level], os.constants[name], value));
  return {
    os,
    fd,
    setRaw,
    set: (name, host = 2) => setRaw(name, { multiaddr: group, source: prefix + host, interface: via }),
    /** The hosts that it hears. */
    async hears() {
      const heard = [];
      for (const [at, sender] of senders.entries()) {
        await sender.sendto(open(sender, family, 'SOCK_DGRAM'), 'news', 0, { address: group, port: PORT });
        if ((await receiveNow(os, fd)) === 'news') heard.push(at + 2);
      }
      return heard;
    },
  };
}

for (const personality of ['linux', 'linux-6', 'freebsd', 'darwin', 'solaris', 'illumos']) {
  for (const [version, via, names] of [
    [V4, INDEX, MCAST.map((name) => `MCAST_${name}`)],
    [V6, INDEX, MCAST.map((name) => `MCAST_${name}`)],
    [V4, '10.0.0.1', IP.map((name) => `IP_${name}`)],
  ]) {
    const [join, joinSource, leaveSource, block, unblock] = names;
    test(`${personality}: ${block} and ${unblock} at ${version.level} (RFC 3678 section 4.1.1)`, async (t) => {
      const { set, hears } = listener(t, personality, version, via);
      t.deepEqual([await hears(), await set(join), await hears()], [[], 'ok', [2, 3]]);
      t.deepEqual([await set(block), await set(block), await hears()], ['ok', 'EADDRNOTAVAIL', [3]]);
      t.is(await set(joinSource, 3), 'EINVAL');
      t.deepEqual([await set(unblock), await set(unblock), await hears()], ['ok', 'EADDRNOTAVAIL', [2, 3]]);
    });

    test(`${personality}: ${joinSource} and ${leaveSource} at ${version.level} (RFC 3678 section 4.1.2)`, async (t) => {
      const { set, hears } = listener(t, personality, version, via);
      t.deepEqual([await set(joinSource), await set(joinSource), await hears()], ['ok', 'EADDRNOTAVAIL', [2]]);
      t.is(await set(block, 3), 'EINVAL');
      t.deepEqual([await set(joinSource, 3), await hears()], ['ok', [2, 3]]);
      t.deepEqual([await set(leaveSource), await set(leaveSource), await hears()], ['ok', 'EADDRNOTAVAIL', [3]]);
      t.deepEqual([await set(leaveSource, 3), await hears()], ['ok', []]);
    });
  }

  test(`${personality}: MCAST_LEAVE_GROUP drops every source`, async (t) => {
    const { set, hears } = listener(t, personality, V4);
    for (const host of [2, 3]) await set('MCAST_JOIN_SOURCE_GROUP', host);
    t.deepEqual(
      [await set('MCAST_LEAVE_GROUP'), await set('MCAST_LEAVE_GROUP'), await hears()],
      ['ok', 'EADDRNOTAVAIL', []],
    );
  });
}

// The sizes and offsets are those of each platform's netinet/in.h.
for (const [personality, size, groupAt, sourceAt, head] of [
  ['linux-6', 264, 8, 136, [2, 0]],
  ['freebsd', 264, 8, 136, [16, 2]],
  ['darwin', 260, 4, 132, [16, 2]],
  ['illumos', 516, 4, 260, [2, 0]],
]) {
  test(`${personality} takes its own group_source_req as bytes`, async (t) => {
    const { setRaw, hears } = listener(t, personality, V4);
    const bytes = new Uint8Array(size);
    bytes[0] = INDEX;
    bytes.set([...head, 0, 0, ...addressBytes(V4.group)], groupAt);
    bytes.set([...head, 0, 0, 10, 0, 0, 3], sourceAt);
    const join = (value) => setRaw('MCAST_JOIN_SOURCE_GROUP', value);
    t.is(await join(bytes.subarray(0, -1)), 'EINVAL');
    // inp_join_group of both BSDs wants sin_len.
    if (head[0] === 16) t.is(await join(bytes.with(groupAt, 0)), 'EINVAL');
    t.deepEqual([await join(bytes), await hears()], ['ok', [3]]);
  });
}

for (const [personality, version, most] of [
  ['linux-6', V4, 10],
  ['linux-6', V6, 64],
  ['illumos', V4, 64],
]) {
  test(`${personality} takes ${most} sources at ${version.level}`, async (t) => {
    const { set } = listener(t, personality, version);
    for (let host = 1; host <= most; host++) t.is(await set('MCAST_JOIN_SOURCE_GROUP', host), 'ok');
    t.is(await set('MCAST_JOIN_SOURCE_GROUP', 99), 'ENOBUFS');
  });
}

test('a TCP socket leaves its groups when it is closed', async (t) => {
  const { os, hears } = listener(t, 'linux-6', V4);
  const { IPPROTO_IP, MCAST_JOIN_GROUP } = os.constants;
  const stream = open(os, 'AF_INET', 'SOCK_STREAM');
  os.setsockopt(stream, IPPROTO_IP, MCAST_JOIN_GROUP, { multiaddr: V4.group });
  t.deepEqual(await hears(), [2, 3]);
  await os.close(stream);
  t.deepEqual(await hears(), []);
});

test('a request without its source, or with the wrong kind of interface, is a slip', (t) => {
  const { os, fd } = listener(t, 'linux-6', V4);
  const set = (name, fields) => () => os.setsockopt(fd, 0, os.constants[name], { multiaddr: V4.group, ...fields });
  t.throws(set('MCAST_BLOCK_SOURCE'), { name: 'UsageError', message: /"source"/ });
  t.throws(set('MCAST_JOIN_GROUP', { interface: '10.0.0.1' }), { name: 'UsageError', message: /as an index/ });
  t.throws(set('IP_BLOCK_SOURCE', { source: 'fd00::2' }), { name: 'UsageError', message: /IPv4 address as "source"/ });
});
