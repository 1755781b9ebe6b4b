// socket(7) and unix(7).
import {
  bindSomewhere,
  bytes,
  connection,
  dial,
  getOption,
  inTurn,
  int,
  listening,
  nonblocking,
  open,
  receiveNow,
  setOption,
  settle,
  status,
  tcp,
  udp,
  unixPair,
} from '../../support/kit.js';

function sharing(os, fd) {
  setOption(os, fd, 'SO_REUSEPORT');
  return fd;
}

async function countWhile(succeeds) {
  let count = 0;
  while ((await status(succeeds)) === 'ok') count++;
  return count;
}

/** So many that a fair hash leaves one of two sockets out once in 2^39 runs. */
const FLOWS = 40;

export default [
  [
    'SO_REUSEPORT spreads connections',
    [FLOWS, true],
    async (stage) => {
      const { os, peer } = stage;
      const group = [0, 1].map(() => listening(os, FLOWS, nonblocking(os, sharing(os, tcp(os)))));
      for (let flow = 0; flow < FLOWS; flow++) await dial(peer, group[0].address);
      await settle(stage);
      const [first, second] = await inTurn(
        ...group.map(
          ({ fd }) =>
            () =>
              countWhile(() => os.accept(fd)),
        ),
      );
      return [first + second, first > 0 && second > 0];
    },
  ],
  [
    'SO_REUSEPORT keeps each flow of datagrams on one socket',
    [2 * FLOWS, true, true],
    async (stage) => {
      const { os, peer } = stage;
      const group = [0, 1].map(() => bindSomewhere(os, nonblocking(os, sharing(os, udp(os)))));
      for (let flow = 0; flow < FLOWS; flow++)
        await peer.sendmmsg(udp(peer), Array(2).fill({ iov: ['x'], address: group[0].address }));
      await settle(stage);
      const headers = Array.from({ length: 2 * FLOWS }, () => ({ iov: [bytes(1)] }));
      const ports = async ({ fd }) => (await os.recvmmsg(fd, headers)).map(({ address }) => address.port);
      const [first, second] = [await ports(group[0]), await ports(group[1])];
      return [first.length + second.length, first.length > 0, first.every((port) => !second.includes(port))];
    },
  ],
  [
    'both sockets need SO_REUSEPORT',
    ['EADDRINUSE', 'EADDRINUSE'],
    ({ os }) =>
      inTurn(
        () => os.bind(udp(os), bindSomewhere(os, sharing(os, udp(os))).address),
        () => os.bind(sharing(os, udp(os)), bindSomewhere(os, udp(os)).address),
      ),
  ],
  [
    'a timeout gives EAGAIN, or the count so far',
    ['EAGAIN', 2, true, 'EAGAIN'],
    async (stage) => {
      const { os, peer } = stage;
      const { fd, peerFd } = await connection(stage);
      const [full] = unixPair(os);
      setOption(os, fd, 'SO_RCVTIMEO', { sec: 0, usec: 100_000 });
      setOption(os, full, 'SO_SNDTIMEO', { sec: 0, usec: 20_000 });
      return inTurn(
        () => os.recv(fd, bytes(8)),
        () => peer.send(peerFd, 'ab').then(() => os.recv(fd, bytes(8), os.constants.MSG_WAITALL)),
        async () => (await os.send(full, bytes(2 ** 22))) < 2 ** 22,
        () => os.send(full, bytes(1)),
      );
    },
  ],
  [
    'an abstract name needs no file, counts every byte, and goes with its socket',
    ['\0a\0b', 'EADDRINUSE', 'ECONNREFUSED', 'x', 'ok', 'ok'],
    ({ os }) => {
      const [name, local] = [{ path: '\0a\0b' }, () => open(os, 'AF_UNIX', 'SOCK_DGRAM')];
      const fd = local();
      os.bind(fd, name);
      return inTurn(
        () => os.getsockname(fd).path,
        () => os.bind(local(), name),
        () => os.sendto(local(), 'x', 0, { path: '\0a' }),
        () => os.sendto(local(), 'x', 0, name).then(() => receiveNow(os, fd)),
        () => os.close(fd),
        () => os.bind(local(), name),
      );
    },
  ],
  [
    'SO_PEERCRED names the peer, or nobody',
    [true, 0, 0, { pid: 0, uid: 0xffffffff, gid: 0xffffffff }],
    async ({ os }) => {
      const { pid, uid, gid } = getOption(os, unixPair(os)[0], 'SO_PEERCRED');
      return [pid === os.getpid(), uid, gid, getOption(os, open(os, 'AF_UNIX', 'SOCK_STREAM'), 'SO_PEERCRED')];
    },
  ],
  [
    'SO_PASSCRED names the sender of each message',
    [1, 2, true, 0],
    async ({ os }) => {
      const [fd, other] = unixPair(os, 'SOCK_DGRAM');
      setOption(os, fd, 'SO_PASSCRED');
      await os.send(other, 'x');
      const [{ level, type, data }] = (await os.recvmsg(fd, { iov: [bytes(1)] })).control;
      return [level, type, int(data) === os.getpid(), int(data, 4)];
    },
  ],
  [
    'IP_TOS sets SO_PRIORITY',
    [0, 6, 2, 4],
    async ({ os }) => {
      const fd = udp(os);
      return [0, 0x10, 0x08, 0x18].map((tos) => setOption(os, fd, 'IP_TOS', tos) ?? getOption(os, fd, 'SO_PRIORITY'));
    },
  ],
];
