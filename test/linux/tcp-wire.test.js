// What each option of tcp(7) does to the packets. Times are in milliseconds, on a link that takes 10 each way.
import test from 'ava';
import { watchSegments } from '#dist/core/probing/wire.js';
import { stage } from '../support/stage.js';
import {
  bytes,
  connection,
  dial,
  getOption,
  listening,
  pollNow,
  receiveText,
  setOption,
  status,
  tcp,
} from '../support/kit.js';

function withOptions(os, options) {
  const fd = tcp(os);
  for (const [name, value] of Object.entries(options)) setOption(os, fd, name, value);
  return fd;
}

/** `sent()` lists the segments of `os` from now on as `time flags length`. After `cut()`, none arrives. */
function watch(scene) {
  const start = scene.network.now();
  let isCut = false;
  const segments = watchSegments(scene, () => isCut);
  const describe = ({ at, tcp: { flags }, payload }) =>
    `${at - start} ${flags.filter((flag) => flag !== 'PSH').join('+')} ${payload.length}`;
  return {
    segments,
    sent: () => segments.map(describe),
    cut: () => (isCut = true),
    elapsed: () => scene.network.now() - start,
  };
}

async function connected(t, options = {}) {
  const scene = stage(t, 'linux', { latency: 10 });
  const ends = await connection(scene, withOptions(scene.os, options));
  return { ...scene, ...ends, ...watch(scene) };
}

async function afterSends(t, options, sizes, flags = 0) {
  const { os, fd, network, sent } = await connected(t, options);
  for (const size of sizes) await os.send(fd, bytes(size), flags);
  await network.sleep(1000);
  return sent();
}

test('without TCP_NODELAY short sends wait for an acknowledgment, and with it they do not', async (t) => {
  t.deepEqual(await afterSends(t, {}, [1, 2, 3]), ['0 ACK 1', '20 ACK 5']);
  t.deepEqual(await afterSends(t, { TCP_NODELAY: 1 }, [1, 2, 3]), ['0 ACK 1', '0 ACK 2', '0 ACK 3']);
});

test('TCP_CORK sends only full segments, for at most 200 ms, and wins over TCP_NODELAY', async (t) => {
  t.deepEqual(await afterSends(t, { TCP_CORK: 1 }, [1, 2]), ['200 ACK 3']);
  t.deepEqual(await afterSends(t, { TCP_CORK: 1, TCP_NODELAY: 1 }, [1000, 448]), ['0 ACK 1448']);
});

test('MSG_MORE corks one send', async (t) => {
  const { os, fd, sent } = await connected(t);
  await os.send(fd, 'head', os.constants.MSG_MORE);
  await os.send(fd, 'body');
  t.deepEqual(sent(), ['0 ACK 8']);
});

for (const [option, value] of [
  ['TCP_CORK', 0],
  ['TCP_NODELAY', 1],
]) {
  test(`setting ${option} to ${value} sends what was corked`, async (t) => {
    const { os, fd, network, sent } = await connected(t, { TCP_CORK: 1 });
    await os.send(fd, 'held');
    await network.sleep(50);
    t.is(os.ioctl(fd, os.constants.SIOCOUTQNSD), 4);
    setOption(os, fd, option, value);
    t.deepEqual(sent(), ['50 ACK 4']);
  });
}

test('TCP_MAXSEG is announced in the SYN, and bounds segments', async (t) => {
  const scene = stage(t, 'linux');
  const { segments } = watch(scene);
  const { fd } = await connection(scene, withOptions(scene.os, { TCP_MAXSEG: 512 }));
  await scene.os.send(fd, bytes(1200));
  t.deepEqual([...segments[0].bytes.subarray(40, 44)], [2, 4, 2, 0]);
  t.deepEqual(segments.map(({ payload }) => payload.length).filter(Boolean), [500, 500, 200]);
});

test('keepalives start after TCP_KEEPIDLE, come every TCP_KEEPINTVL, and end after TCP_KEEPCNT', async (t) => {
  const { os, fd, cut, sent } = await connected(t, {
    SO_KEEPALIVE: 1,
    TCP_KEEPIDLE: 5,
    TCP_KEEPINTVL: 2,
    TCP_KEEPCNT: 3,
  });
  cut();
  t.is(await receiveText(os, fd), 'ETIMEDOUT');
  // The SYN-ACK was last heard 10 ms before the watch began.
  t.deepEqual(sent(), ['4990 ACK 0', '6990 ACK 0', '8990 ACK 0', '10990 RST+ACK 0']);
});

test('an answered keepalive starts the idle time again, and without SO_KEEPALIVE there is none', async (t) => {
  for (const [isOn, expected] of [
    [1, ['4990 ACK 0', '10010 ACK 0']],
    [0, []],
  ]) {
    const { network, sent } = await connected(t, { SO_KEEPALIVE: isOn, TCP_KEEPIDLE: 5, TCP_KEEPINTVL: 1 });
    await network.sleep(12_000);
    t.deepEqual(sent(), expected);
  }
});

// The times at which connect gave up were measured on Linux 6.18. tcp(7) counts the SYNs that are sent again.
for (const [count, seconds, name = 'linux-6'] of [
  [2, [0, 1, 3, 7], 'linux'],
  [1, [0, 1, 2, 3]],
  [2, [0, 1, 2, 3, 4, 5, 7]],
  [3, [0, 1, 2, 3, 4, 5, 7, 11, 19]],
  [undefined, [0, 1, 2, 3, 4, 5, 7, 11, 19, 35, 67, 131]],
]) {
  test(`TCP_SYNCNT of ${count ?? 'the default'} gives up after ${seconds.at(-1)} s on ${name}`, async (t) => {
    const scene = stage(t, name);
    const { cut, segments, elapsed } = watch(scene);
    cut();
    const fd = withOptions(scene.os, count ? { TCP_SYNCNT: count } : {});
    t.is(await status(() => dial(scene.os, listening(scene.peer).address, fd)), 'ETIMEDOUT');
    t.deepEqual(
      [...segments.map(({ at }) => at), elapsed()],
      seconds.map((time) => 1000 * time),
    );
  });
}

test('TCP_LINGER2 is how long an orphan waits for the FIN; below 0 it resets at once', async (t) => {
  for (const [linger, expected] of [
    [5, ['0 FIN+ACK 0', '6010 RST 0']],
    [7, ['0 FIN+ACK 0', '6010 ACK 0']],
    [-1, ['0 FIN+ACK 0', '21 RST 0']],
  ]) {
    const { os, peer, network, fd, peerFd, sent } = await connected(t, { TCP_LINGER2: linger });
    await os.close(fd);
    await network.sleep(6000);
    await peer.close(peerFd);
    await network.sleep(100);
    t.deepEqual(sent(), expected);
  }
});

test('TCP_DEFER_ACCEPT ignores the bare ACK, and admits a silent client when its time is up', async (t) => {
  const scene = stage(t, 'linux', { latency: 10 });
  const { os, peer } = scene;
  const { fd, address } = listening(os, 5, withOptions(os, { TCP_DEFER_ACCEPT: 3 }));
  const { sent, elapsed } = watch(scene);
  await dial(peer, address);
  await os.accept(fd);
  t.deepEqual([sent(), elapsed()], [['10 SYN+ACK 0', '3010 SYN+ACK 0'], 3030]);
});

test('TCP_QUICKACK off delays an acknowledgment, and on sends the one that is owed for data that was read', async (t) => {
  const acknowledge = async (before, after, reads = false) => {
    const { os, peer, network, fd, peerFd, sent } = await connected(t);
    setOption(os, fd, 'TCP_QUICKACK', before);
    await peer.send(peerFd, 'x');
    await network.sleep(15);
    if (reads) await os.recv(fd, new Uint8Array(1));
    setOption(os, fd, 'TCP_QUICKACK', after);
    await network.sleep(100);
    return sent();
  };
  t.deepEqual(
    [await acknowledge(1, 1), await acknowledge(0, 0), await acknowledge(0, 1), await acknowledge(0, 1, true)],
    [['10 ACK 0'], ['50 ACK 0'], ['50 ACK 0'], ['15 ACK 0']],
  );
});

test('TCP_WINDOW_CLAMP bounds every window that is advertised', async (t) => {
  const { os, peer, fd, peerFd, segments } = await connected(t, { TCP_WINDOW_CLAMP: 4000 });
  void peer.send(peerFd, bytes(50_000));
  t.is(await os.recv(fd, bytes(50_000), os.constants.MSG_WAITALL), 50_000);
  t.is(getOption(os, fd, 'TCP_INFO').tcpi_rcv_wscale, 0);
  const widest = Math.max(...segments.map((segment) => segment.tcp.window));
  t.true(widest >= 2 * 1448 && widest <= 4000, `${widest}`);
});

test('TCP_USER_TIMEOUT ends retransmission, which TCP_INFO shows while it lasts', async (t) => {
  const { os, network, fd, cut, segments, elapsed } = await connected(t, { TCP_USER_TIMEOUT: 3000 });
  cut();
  await os.send(fd, 'lost');
  await network.sleep(2000);
  const resent = segments.length - 1;
  t.true(resent >= 3);
  t.like(getOption(os, fd, 'TCP_INFO'), {
    tcpi_ca_state: 4,
    tcpi_unacked: 1,
    tcpi_total_retrans: resent,
    tcpi_bytes_retrans: 4 * resent,
    tcpi_rtt: 20_000,
  });
  t.deepEqual([await receiveText(os, fd), elapsed()], ['ETIMEDOUT', 3000]);
});

test('TCP_USER_TIMEOUT also ends a handshake, and overrides TCP_KEEPCNT', async (t) => {
  const { os, peer, fd, cut, elapsed } = await connected(t, {
    TCP_USER_TIMEOUT: 3000,
    SO_KEEPALIVE: 1,
    TCP_KEEPIDLE: 1,
    TCP_KEEPINTVL: 1,
  });
  cut();
  t.deepEqual([await receiveText(os, fd), elapsed()], ['ETIMEDOUT', 2990]);
  const second = withOptions(os, { TCP_USER_TIMEOUT: 2500 });
  t.deepEqual([await status(() => dial(os, listening(peer).address, second)), elapsed()], ['ETIMEDOUT', 5490]);
});

test('without it, retransmission gives up after about the 924.6 s of tcp_retries2', async (t) => {
  const { os, fd, cut, elapsed } = await connected(t);
  cut();
  await os.send(fd, 'lost');
  t.is(await receiveText(os, fd), 'ETIMEDOUT');
  t.true(elapsed() >= 924_600 && elapsed() <= 924_600 + 120_000, `${elapsed()}`);
});

test('TCP_NOTSENT_LOWAT withholds POLLOUT while that much has not left', async (t) => {
  for (const [mark, expected] of [
    [0, 'POLLOUT'],
    [100, 'none'],
  ]) {
    const { os, fd } = await connected(t, { TCP_NOTSENT_LOWAT: mark, TCP_CORK: 1 });
    await os.send(fd, bytes(200));
    t.is(await pollNow(os, fd), expected);
  }
});
