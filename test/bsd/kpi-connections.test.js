import { definePersonality } from 'polysock';
import { kernelOf, kpiRow } from './kpi-kit.js';
import {
  at,
  blackHole,
  bytes,
  closedPort,
  inTurn,
  listening,
  resetByPeer,
  settle,
  SHUT_RD,
  SHUT_WR,
  silence,
  tcp,
  timed,
  udp,
  within,
} from './rows.js';

const seconds = (sec, usec = 0) => ({ sec, usec });

kpiRow('kpi-errors', [47, 57, 0, 3], async ({ os, c, k }) => {
  const so = k.open();
  return [
    os.sock_socket(200, c.SOCK_STREAM, 0, null, null, {}),
    os.sock_getpeername(so, {}),
    os.sock_listen(so, 1),
    udp(os),
  ];
});

kpiRow('kpi-null-arguments', [...Array(17).fill('EINVAL'), 'ok'], async ({ os, c, k }) => {
  const so = k.open();
  const header = { iov: [bytes(1)] };
  return inTurn(
    () => k.socket(c.AF_INET, c.SOCK_STREAM, 0, null, null, null),
    () => k.accept(null, null, 0, null, null, {}),
    () => k.accept(k.server().so, null, 0, null, null, null),
    [null, so].flatMap((socket) => [
      () => k.bind(socket, socket ? null : at(os, 1)),
      () => k.connect(socket, socket ? null : at(os, 1)),
      () => k.getsockname(socket, socket ? null : {}),
      () => k.getsockopt(socket, c.SOL_SOCKET, c.SO_TYPE, socket ? null : {}),
      () => k.setsockopt(socket, c.SOL_SOCKET, c.SO_REUSEADDR, socket ? null : 1),
    ]),
    () => k.listen(null, 1),
    () => k.shutdown(null, SHUT_WR),
    () => k.send(null, header),
    () => k.receive(null, header),
    () => k.close(null),
  );
});

kpiRow(
  'kpi-null-arguments: where a kernel would panic, the call throws',
  Array(5).fill('UsageError'),
  async ({ c, k }) => {
    const closed = k.open();
    await k.close(closed);
    const calls = [
      () => k.ioctl(null, c.FIONBIO, 1),
      () => k.isconnected(null),
      () => k.isnonblocking(null),
      () => k.gettype(null),
      () => k.listen(closed, 1),
    ];
    return Promise.all(
      calls.map((call) =>
        Promise.resolve()
          .then(call)
          .catch((error) => error.name),
      ),
    );
  },
);

kpiRow('kpi-sa-len', ['EINVAL', 'EINVAL', 0, 'EAFNOSUPPORT'], async ({ peer, k }) => {
  const { port } = listening(peer).address;
  const raw = (length, family, host) =>
    Uint8Array.of(length, family, port >> 8, port & 255, 10, 0, 0, host, ...bytes(8));
  return [
    k.bind(k.open(), raw(0, 2, 1)),
    await k.connect(k.open(), raw(0, 2, 2)),
    await k.connect(k.open(), raw(16, 2, 2)),
    await k.connect(k.open(), raw(16, 0, 2)),
  ];
});

kpiRow('kpi-accept-flags', ['EINVAL', 'EINVAL', 'ENOTSUP', 'EWOULDBLOCK', 'EWOULDBLOCK'], async ({ c, k }) => {
  const { so } = k.server();
  const accept = (socket, flags) => k.accept(socket, null, flags, null, null, {});
  const outcomes = [
    await accept(k.open(), c.MSG_PEEK),
    await accept(k.open('SOCK_DGRAM'), 0),
    await accept(so, c.MSG_PEEK | c.MSG_DONTWAIT),
    await accept(so, c.MSG_DONTWAIT),
  ];
  k.unblock(so);
  return [...outcomes, await accept(so, 0)];
});

/** Whose cookies are heard of data on a socket accepted with `flags`. */
async function cookiesHeard(stage, flags) {
  const { peer, k } = stage;
  const heard = [];
  const upcall = (_so, cookie) => heard.push(cookie);
  const { so, address } = k.server(upcall, 'listener');
  const client = tcp(peer);
  await peer.connect(client, address);
  await k.accept(so, null, flags, upcall, 'own', {});
  await settle(stage);
  heard.length = 0;
  await peer.send(client, 'x');
  await settle(stage);
  return heard;
}

kpiRow('kpi-accept-flags: MSG_USEUPCALL, as the reference has it', ['listener'], (stage) =>
  cookiesHeard(stage, stage.c.MSG_USEUPCALL),
);
kpiRow('kpi-accept-result: the callback is the one passed in', ['own'], (stage) => cookiesHeard(stage, 0));

kpiRow(
  'kpi-accept-result',
  [
    [0, 0, [16, 2]],
    [0, 1, [16, 2]],
  ],
  async (stage) => {
    const { peer, k } = stage;
    const { so, address } = k.server();
    await peer.connect(tcp(peer), address);
    await settle(stage);
    k.unblock(so);
    const second = tcp(peer);
    await peer.connect(second, address);
    await resetByPeer(stage, second);
    return inTurn(
      Array(2).fill(async () => {
        const [from, accepted] = [bytes(2), {}];
        return [await k.accept(so, from, 0, null, null, accepted), k.isnonblocking(accepted.value), [...from]];
      }),
    );
  },
);

kpiRow('kpi-connect', ['EINPROGRESS', 'EALREADY', 0, 'EINPROGRESS', 0, 'ECONNREFUSED'], async (stage) => {
  const { peer, c, k } = stage;
  const [{ address }, silent] = [listening(peer), await blackHole(stage)];
  const [flagged, unblocked] = [k.open(), k.open()];
  k.unblock(unblocked);
  return [
    await k.connect(flagged, silent, c.MSG_DONTWAIT),
    await k.connect(flagged, silent, c.MSG_DONTWAIT),
    k.isnonblocking(flagged),
    await k.connect(unblocked, address),
    await k.connect(k.open(), address, c.MSG_OOB),
    await k.connect(k.open(), closedPort(peer)),
  ];
});

kpiRow('kpi-connect-blocking-again', ['EISCONN', 'EINVAL'], async (stage) => {
  const { c, k } = stage;
  const [so, address] = [k.open(), await blackHole(stage)];
  await k.connect(so, address, c.MSG_DONTWAIT);
  return [await k.connect(so, address), await k.connectwait(so, seconds(1))];
});

kpiRow(
  'kpi-connectwait',
  ['EINVAL', 0, 'ECONNREFUSED', 'EINVAL', ['EINPROGRESS', 1500], 'EDOM', 'EDOM', 'EDOM'],
  async (stage) => {
    const { peer, c, k } = stage;
    const started = async (address) => {
      const so = k.open();
      await k.connect(so, address, c.MSG_DONTWAIT);
      return so;
    };
    const [slow, refused] = [await started(await blackHole(stage)), await started(closedPort(peer))];
    return inTurn(
      () => k.connectwait(k.open(), seconds(1)),
      async () => k.connectwait(await started(listening(peer).address), seconds(1)),
      Array(2).fill(() => k.connectwait(refused, seconds(1))),
      () => timed(stage, () => k.connectwait(slow, seconds(1, 500_000))),
      [seconds(328), seconds(-1), seconds(0, 1e6)].map((timeout) => () => k.connectwait(slow, timeout)),
    );
  },
);

kpiRow('kpi-names', [0, [16, 2, 0, 0], 0, '10.0.0.2', 'EINVAL', 'EINVAL', 'ENOTCONN'], async (stage) => {
  const { k } = stage;
  const { so, peerFd } = await k.client();
  const [buffer, name] = [bytes(4), {}];
  const outcomes = [
    k.getsockname(so, { buffer, length: 2 }),
    [...buffer],
    k.getpeername(so, name),
    name.value.address,
    k.getsockname(so, { buffer, length: -1 }),
    k.getpeername(so, { buffer, length: -1 }),
  ];
  await resetByPeer(stage, peerFd);
  return [...outcomes, k.getpeername(so, {})];
});

kpiRow('kpi-options', [0, [0, 4], [4, 0, 0, 0], ['ENOPROTOOPT', 8]], async ({ c, k }) => {
  const [so, value] = [k.open(), bytes(8)];
  const get = (name) => k.counted((length) => k.getsockopt(so, c.SOL_SOCKET, name, value, length), { value: 8 });
  return [
    k.set(so, 'SO_REUSEADDR', 1),
    await get(c.SO_REUSEADDR),
    [...value.subarray(0, 4)],
    await get(c.SO_ACCEPTCONN),
  ];
});

kpiRow('kpi-state-queries', [[0, 1, 1, 0], [0, 1], [0, 2, 1, 0], 0, 3], async (stage) => {
  const { peer, c, k } = stage;
  const { so, peerFd } = await k.client();
  const [domain, type, protocol, queued] = [{}, {}, {}, {}];
  await peer.send(peerFd, 'abc');
  await settle(stage);
  k.ioctl(so, c.FIONREAD, queued);
  const connected = [k.isconnected(k.open()), k.isconnected(so)];
  peer.shutdown(peerFd, SHUT_WR);
  await settle(stage);
  connected.push(k.isconnected(so));
  await resetByPeer(stage, peerFd);
  const blocking = k.isnonblocking(so);
  k.ioctl(so, c.FIONBIO, { value: 7 });
  return [
    [...connected, k.isconnected(so)],
    [blocking, k.isnonblocking(so)],
    [k.gettype(so, domain, type, protocol), domain.value, type.value, protocol.value],
    k.gettype(so, null, null, null),
    queued.value,
  ];
});

kpiRow('kpi-setpriv: as the reference has it', ['EACCES', 'EACCES', 0], async (stage) => {
  const os = stage.os.host.spawn({ uid: 1000 });
  const k = kernelOf({ ...stage, os });
  return [[], [1, 0], [1]].map((settings) => {
    const so = k.open();
    for (const on of settings) k.setpriv(so, on);
    return k.bind(so, at(os, 80));
  });
});

kpiRow(
  'kpi-upcall-directions',
  { connection: true, connect: true, idle: false, data: true, room: true, end: true },
  async (stage) => {
    const { peer, network, c, k } = stage;
    let calls = 0;
    const wakes = async (action) => {
      calls = 0;
      await action();
      await network.sleep(1000);
      return calls > 0;
    };
    const { address } = k.server(() => calls++);
    const { so, peerFd } = await k.client(() => calls++);
    return {
      connection: await wakes(() => peer.connect(tcp(peer), address)),
      connect: await wakes(() =>
        k.connect(
          k.open('SOCK_STREAM', () => calls++),
          listening(peer).address,
          c.MSG_DONTWAIT,
        ),
      ),
      idle: await wakes(() => k.set(so, 'SO_KEEPALIVE', 1)),
      data: await wakes(() => peer.send(peerFd, 'x')),
      room: await wakes(() => k.send(so, { iov: ['x'] })),
      end: await wakes(() => peer.shutdown(peerFd, SHUT_WR)),
    };
  },
);

kpiRow('kpi-upcall-context', { isSame: true, cookie: 'mine', waitf: 1, read: [0, 2], overlaps: 2 }, async (stage) => {
  const { peer, network, c, k } = stage;
  let [seen, inside, overlaps] = [undefined, 0, 0];
  const { so, peerFd } = await k.client(async (socket, cookie, waitf) => {
    const read = await k.counted((count) => k.receive(socket, { iov: [bytes(8)] }, c.MSG_DONTWAIT, count));
    if (read[0] !== 0) return;
    seen = { isSame: socket === so, cookie, waitf, read };
    overlaps = Math.max(overlaps, ++inside);
    await network.sleep(60_000);
    inside--;
  }, 'mine');
  for (const data of ['a', 'bc']) {
    await peer.send(peerFd, data);
    await network.sleep(1000);
  }
  return { ...seen, overlaps };
});

kpiRow('kpi-upcall-removed: SHUT_RD', [1, 1], async (stage) => {
  const { peer, k } = stage;
  let calls = 0;
  const { so, peerFd } = await k.client(() => calls++);
  calls = 0;
  k.shutdown(so, SHUT_RD);
  await settle(stage);
  const first = calls;
  peer.shutdown(peerFd, SHUT_WR);
  await settle(stage);
  return [first, calls];
});

kpiRow(
  'kpi-upcall-removed: teardown',
  [
    [0, 54],
    [0, 61],
  ],
  async (stage) => {
    const { peer, c, k } = stage;
    const seen = [];
    const upcall = (so) => {
      const error = {};
      k.getsockopt(so, c.SOL_SOCKET, c.SO_ERROR, error);
      seen.push([k.isconnected(so), error.value]);
    };
    const { so, peerFd } = await k.client(upcall);
    seen.length = 0;
    await resetByPeer(stage, peerFd);
    k.shutdown(so, SHUT_RD);
    await k.connect(k.open('SOCK_STREAM', upcall), closedPort(peer), c.MSG_DONTWAIT);
    await settle(stage);
    return seen;
  },
);

kpiRow('kpi-close: linger', ['ok', 2000], async (stage) => {
  const { k } = stage;
  const { so } = await k.client();
  k.set(so, 'SO_LINGER_SEC', { onoff: 1, linger: 2 });
  silence(stage);
  await k.send(so, { iov: ['x'] });
  return timed(stage, () => k.close(so));
});

kpiRow('kpi-close: a running callback', ['closed', 'waits', 'closed'], async (stage) => {
  const outcomes = [];
  for (const waits of [0, 1]) {
    const { so } = await stage.k.client(() => stage.network.sleep(600_000));
    stage.k.set(so, 'SO_UPCALLCLOSEWAIT', waits);
    const closing = stage.k.close(so).then(() => 'closed');
    outcomes.push(await within(stage, closing));
    if (waits) outcomes.push(await closing);
  }
  return outcomes;
});

kpiRow('a kernel socket outlives the process that made it', [0, 1], async (stage) => {
  const maker = stage.os.host.spawn();
  const { so } = await kernelOf({ ...stage, os: maker }).client();
  await maker.exit(0);
  return stage.k.counted((sent) => stage.k.send(so, { iov: ['x'] }, 0, sent));
});

for (const [id, answer, outcome] of [
  ['kpi-accept-flags', 'ENOTSUP', 'ENOTSUP'],
  ['kpi-upcall-directions', 'receive-only', false],
  ['kpi-mbuf-vectors', 'EINVAL', 'EINVAL'],
  ['kpi-gettype-protocol', 'as-chosen', 6],
  ['kpi-setpriv', 'credentials-decide', 'EACCES'],
]) {
  kpiRow(`${id}: as the kernel has it`, outcome, (stage) => {
    const personality = definePersonality({ name: 'xnu', extends: 'darwin', quirks: { [id]: answer } });
    const os = stage.network.addHost({ personality, address: '10.0.0.3/24' }).spawn();
    return os.personality.index.quirks.get(id).probe({ ...stage, os });
  });
}
