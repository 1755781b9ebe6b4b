// What the tests of `native` do inside their namespace. Each returns what it saw.
import { execFileSync } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { existsSync, fstatSync, mkdtempSync, readdirSync, readlinkSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { nativeStage } from '#dist/bridges/native/index.js';
import {
  attempt,
  bindSomewhere,
  connection,
  listening,
  receiveText,
  setOption,
  status,
  tcp,
  udp,
  unixPair,
  within,
} from '#dist/core/probing/kit.js';

async function staged(scene, options) {
  const stage = nativeStage(options);
  try {
    return await scene(stage);
  } finally {
    stage.network.close();
  }
}

async function refusal(action) {
  try {
    await action();
    return 'allowed';
  } catch (error) {
    return `${error.name}: ${error.message}`;
  }
}

const SCENES = {
  hosts: () =>
    staged(async (stage) => {
      const { os, peer } = stage;
      const { fd, peerFd } = await connection(stage);
      await os.send(fd, 'hello');
      const six = os.socket(os.constants.AF_INET6, os.constants.SOCK_DGRAM, 0);
      await os.connect(six, { address: 'fd00::2', port: 9 });
      return {
        fd,
        text: await receiveText(peer, peerFd),
        from: [peer.getpeername(peerFd).address, os.getsockname(six).address],
        elsewhere: await status(() => os.connect(tcp(os), { address: '10.1.0.1', port: 9 })),
      };
    }),

  blocking: () =>
    staged(async (stage) => {
      const { os } = stage;
      const [near, far] = unixPair(os);
      const first = receiveText(os, near);
      const atFirst = await within(stage, first, 20);
      os.signal(os.constants.SIGUSR1, () => {});
      os.kill(os.getpid(), os.constants.SIGUSR1);
      const interrupted = await first;
      os.signal(os.constants.SIGUSR1, () => {}, { restart: true });
      const second = receiveText(os, near);
      os.kill(os.getpid(), os.constants.SIGUSR1);
      await os.send(far, 'late');
      return [atFirst, interrupted, await second];
    }),

  brokenPipe: () =>
    staged(async ({ os }) => {
      const [near, far] = unixPair(os);
      await os.close(far);
      const quiet = [await attempt(() => os.send(near, 'x', os.constants.MSG_NOSIGNAL)), ...os.signals];
      return { quiet, loud: [await attempt(() => os.send(near, 'x')), ...os.signals] };
    }),

  falseLength: () =>
    staged(async ({ os }) => {
      const [near, far] = unixPair(os, 'SOCK_DGRAM');
      const memory = new Uint8Array(64);
      await os.send(far, new Uint8Array(64).fill(1));
      const result = await attempt(() => os.recv(near, { buffer: memory.subarray(0, 8), length: 64 }));
      return { result, beyond: memory.subarray(8).some(Boolean) };
    }),

  descriptors: () =>
    staged(async ({ os }) => {
      const results = [];
      for (let fd = 0; fd < 32; fd++) results.push(await status(() => os.close(fd)));
      return { closed: results.filter((result) => result === 'ok').length, isOutputOpen: Boolean(fstatSync(1)) };
    }),

  async paths() {
    const folder = mkdtempSync(join(tmpdir(), 'polysock-test-'));
    const path = join(folder, 'name');
    try {
      return await staged(async ({ os, peer }) => {
        const unix = (process) => process.socket(process.constants.AF_UNIX, process.constants.SOCK_STREAM, 0);
        const fd = unix(os);
        os.bind(fd, { path });
        os.listen(fd, 1);
        return {
          isKept: os.getsockname(fd).path === path,
          isOnDisk: existsSync(path),
          own: await status(() => os.connect(unix(os), { path })),
          other: await status(() => peer.connect(unix(peer), { path })),
        };
      });
    } finally {
      rmSync(folder, { recursive: true });
    }
  },

  async leaks() {
    const scene = (stage) => {
      stage.network.intercept(() => 'pass');
      void stage.os.accept(listening(stage.os).fd);
      return connection(stage);
    };
    const held = () => [readdirSync('/proc/self/fd').length, readlinkSync('/proc/thread-self/ns/net')];
    await staged(scene);
    const before = held();
    for (let round = 0; round < 3; round++) await staged(scene);
    return { before, after: held() };
  },

  rules: () =>
    staged(async (stage) => {
      const { os, peer, network } = stage;
      const { fd, peerFd } = await connection(stage);
      const seen = [];
      const stop = network.intercept(({ from, payload }) => {
        if (payload.length === 0) return 'pass';
        return seen.push(`${from.name} ${Buffer.from(payload)}`) === 1 ? 'drop' : 'pass';
      });
      await os.send(fd, 'again');
      const text = await receiveText(peer, peerFd);
      stop();
      const [sender, receiver] = [udp(os), bindSomewhere(peer, udp(peer))];
      const heal = network.partition(os.host, peer.host);
      await os.sendto(sender, 'lost', 0, receiver.address);
      heal();
      await os.sendto(sender, 'kept', 0, receiver.address);
      return { seen: seen.slice(0, 2), text, datagram: await receiveText(peer, receiver.fd) };
    }),

  firstWatchedSegment: () =>
    staged(async (stage) => {
      const { fd, peerFd } = await connection(stage);
      const sizes = [];
      stage.network.intercept(({ payload }) => (payload.length > 0 && sizes.push(payload.length), 'pass'));
      await stage.os.send(fd, new Uint8Array(1000));
      await stage.peer.recv(peerFd, new Uint8Array(1));
      return sizes[0];
    }),

  faults: () =>
    staged(
      async (stage) => {
        const { os, network } = stage;
        const chunks = [];
        network.capture((chunk) => chunks.push(chunk));
        const { fd } = await connection(stage);
        const mtu = os.getsockopt(fd, os.constants.IPPROTO_IP, os.constants.IP_MTU);
        return { mtu, tookMs: network.now(), packets: chunks.length - 1 };
      },
      { latency: 30, mtu: 900 },
    ),

  signalNames: () =>
    staged(async ({ os }) => {
      os.signal('SIGPOLL', () => undefined);
      os.kill(os.getpid(), os.constants.SIGPOLL);
      return [...os.signals];
    }),

  missingNames: () =>
    staged(async ({ os }) => {
      await status(() => os.listen(99, 1));
      return {
        lookedFor: ['then', 'message', 'stack', 'code', 'href', 'type'].filter((name) => os[name] !== undefined),
        errno: os.errno,
        refusals: await Promise.all([() => os.FD_ZERO([]), () => os.pipe(), () => os.h_errno].map(refusal)),
      };
    }),

  gaps: () =>
    staged(({ os, network }) =>
      Promise.all(
        [() => network.addHost(), () => os.host.crash(), () => os.failNext('send', 'ENOBUFS'), () => os.kqueue()].map(
          refusal,
        ),
      ),
    ),

  /** The address is one of this namespace's own, so a packet that got through would be seen here and go nowhere else. */
  async withoutNamespaces() {
    const address = '10.77.0.1';
    execFileSync('ip', ['address', 'add', `${address}/32`, 'dev', 'lo']);
    const heard = [];
    const witness = createSocket('udp4').on('message', (message) => heard.push(String(message)));
    await once(witness.bind(0), 'listening');
    const to = { address, port: witness.address().port };
    const refusals = await staged(
      async ({ os, network }) => {
        const { AF_INET, AF_INET6, AF_UNSPEC, SOCK_DGRAM, SOCK_RAW, IPPROTO_UDP } = os.constants;
        const raw = Uint8Array.of(AF_INET, 0, to.port >> 8, to.port, ...address.split('.'), ...Array(8).fill(0));
        const tries = [
          () => os.connect(tcp(os), to),
          () => os.sendto(udp(os), 'x', 0, to),
          () => os.sendto(udp(os), 'x', 0, raw),
          () => os.sendto(udp(os), 'x', 0, { ...to, family: AF_UNSPEC }),
          () => os.sendto(os.socket(AF_INET6, SOCK_DGRAM, 0), 'x', 0, { ...to, address: `::ffff:${address}` }),
          () => os.sendmsg(udp(os), { iov: ['x'], address: to }),
          () => os.sendmmsg(udp(os), [{ iov: ['x'], address: to }]),
          () => os.socket(AF_INET, SOCK_RAW, IPPROTO_UDP),
          () => setOption(os, udp(os), 'SO_BINDTODEVICE', ''),
          () => network.intercept(() => 'pass'),
        ];
        const results = await Promise.all(tries.map(refusal));
        await os.sendto(udp(os), 'allowed', 0, { ...to, address: '127.0.0.1' });
        return results;
      },
      { loopback: true },
    );
    while (!heard.includes('allowed')) await once(witness, 'message');
    witness.close();
    return { refusals, heard };
  },
};

export async function playAll() {
  const seen = {};
  for (const [name, scene] of Object.entries(SCENES)) seen[name] = await scene();
  return seen;
}
