import test from 'ava';
import { addressBytes, checksum, hex, icmp, IGMP, ip, join, u16, udp, withChecksum } from '../wire/packets.js';
import { bench, queued, udpSocket, V4, V6 } from './bench.js';

const KINDS = {
  IGMP: {
    route: V4,
    group: '239.1.2.3',
    options: ['IPPROTO_IP', 'IP_ADD_MEMBERSHIP', 'IP_DROP_MEMBERSHIP'],
    types: { query: 0x11, report: 0x16, leave: 0x17 },
    everyone: ['224.0.0.1', '0.0.0.0'],
    routers: '224.0.0.2',
    routerAlert: hex('94040000'),
    message: (to, type, ms, group) =>
      ip({ ...V4, to, ttl: 1 }, IGMP, withChecksum(join([type, ms / 100, 0, 0], addressBytes(group)), 2)),
  },
  MLD: {
    route: V6,
    group: 'ff05::1:3',
    options: ['IPPROTO_IPV6', 'IPV6_JOIN_GROUP', 'IPV6_LEAVE_GROUP'],
    types: { query: 130, report: 131, leave: 132 },
    everyone: ['ff02::1', '::'],
    routers: 'ff02::2',
    routerAlert: hex('3a00 05020000 0100'),
    message: (to, type, ms, group) =>
      icmp({ from: 'fe80::9', to, ttl: 1 }, type, 0, join(u16(ms), u16(0), addressBytes(group))),
  },
};

for (const [name, { route, group, options, types, everyone, routers, routerAlert, message }] of Object.entries(KINDS)) {
  const member = (t) => {
    const parts = bench(t);
    const { os } = parts;
    const [level, add, drop] = options.map((option) => os.constants[option]);
    const fd = udpSocket(os, group, 7);
    os.setsockopt(fd, level, add, { multiaddr: group });
    return { ...parts, fd, leave: () => os.setsockopt(fd, level, drop, { multiaddr: group }) };
  };
  const summary = (packets) => packets.map(({ to, payload }) => [to, payload[0]]);

  test(`${name}: joining is reported twice, and leaving once`, async (t) => {
    const { network, sent, leave } = member(t);
    const [report] = sent();
    t.like(report, { to: group, ttl: 1, options: routerAlert });
    t.deepEqual([...report.payload.subarray(route === V4 ? 4 : 8)], addressBytes(group));
    if (route === V4) t.is(checksum(report.payload), 0);
    await network.sleep(60_000);
    t.deepEqual(summary(sent()), [[group, types.report]]);
    leave();
    t.deepEqual(summary(sent()), [[routers, types.leave]]);
  });

  test(`${name}: a query is answered in time, unless another member answers first`, async (t) => {
    const { network, arrives, sent } = member(t);
    const query = message(everyone[0], types.query, 2000, everyone[1]);
    await network.sleep(60_000);
    arrives(query);
    await network.sleep(2001);
    t.deepEqual(summary(sent()), [[group, types.report]]);
    arrives(query);
    arrives(message(group, types.report, 0, group));
    await network.sleep(60_000);
    t.deepEqual(sent(), []);
  });

  test(`${name}: datagrams for the group arrive only while it is joined`, async (t) => {
    const { os, fd, arrives, leave, drops } = member(t);
    arrives(udp({ ...route, to: group }, 5000, 7, 'in'));
    leave();
    arrives(udp({ ...route, to: group }, 5000, 7, 'out'));
    t.deepEqual([(await queued(os, fd)).map(String), drops()], [['in'], { 'not-for-us': 1 }]);
  });
}

for (const link of ['ip', 'ethernet']) {
  test(`a broadcast on an ${link} link reaches every host, the sender too`, async (t) => {
    const { network, os } = bench(t, { link });
    const others = ['10.0.0.2', '10.0.0.3'].map((address) =>
      network.addHost({ personality: 'linux-6', address }).spawn(),
    );
    const sockets = [os, ...others].map((each) => [each, udpSocket(each, V4.to, 7)]);
    os.setsockopt(sockets[0][1], os.constants.SOL_SOCKET, os.constants.SO_BROADCAST, 1);
    for (const address of ['10.0.0.255', '255.255.255.255'])
      await os.sendto(sockets[0][1], address, 0, { address, port: 7 });
    for (const [each, fd] of sockets)
      t.deepEqual((await queued(each, fd)).map(String), ['10.0.0.255', '255.255.255.255']);
  });
}
