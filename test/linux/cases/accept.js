// accept(2).
import {
  bytes,
  dial,
  inTurn,
  listening,
  nonblocking,
  pollNow,
  receiveText,
  resetByPeer,
  setOption,
  settle,
  tcp,
  udp,
} from '../../support/kit.js';

async function withClients({ os, peer }, count) {
  const { fd, address } = listening(os);
  const clients = [];
  while (clients.length < count) clients.push(await dial(peer, address));
  return { fd, clients };
}

export default [
  [
    'connections come in the order of their arrival, and do not listen',
    [
      [true, 0],
      [true, 0],
    ],
    async (stage) => {
      const { os, peer } = stage;
      const { fd, clients } = await withClients(stage, 2);
      const take = async (client) => {
        const accepted = await os.accept(fd);
        const listens = os.getsockopt(accepted.fd, os.constants.SOL_SOCKET, os.constants.SO_ACCEPTCONN);
        return [accepted.address.port === peer.getsockname(client).port, listens];
      };
      return [await take(clients[0]), await take(clients[1])];
    },
  ],
  [
    'a short buffer gets the start of the address, and the full length',
    [16, [2, 0, 10, 0], 16],
    async (stage) => {
      const { fd } = await withClients(stage, 2);
      const buffer = bytes(6);
      const { addressLength } = await stage.os.accept(fd, buffer);
      return [addressLength, [0, 1, 4, 5].map((at) => buffer[at]), (await stage.os.accept(fd, bytes(0))).addressLength];
    },
  ],
  [
    'accept4 sets just the flags that it is given',
    [
      [false, 0],
      [true, 0],
      [false, 1],
      [true, 1],
    ],
    async (stage) => {
      const { os } = stage;
      const { SOCK_NONBLOCK, SOCK_CLOEXEC, O_NONBLOCK, F_GETFL, F_GETFD } = os.constants;
      const listener = nonblocking(os, (await withClients(stage, 4)).fd);
      await settle(stage);
      const seen = [];
      for (const flags of [0, SOCK_NONBLOCK, SOCK_CLOEXEC, SOCK_NONBLOCK | SOCK_CLOEXEC]) {
        const { fd } = await os.accept4(listener, flags);
        seen.push([(os.fcntl(fd, F_GETFL) & O_NONBLOCK) !== 0, os.fcntl(fd, F_GETFD)]);
      }
      return seen;
    },
  ],
  [
    'each misuse has its error',
    ['EAGAIN', 'EBADF', 'EINVAL', 'EINVAL', 'ENOTSOCK', 'EOPNOTSUPP'],
    ({ os }) =>
      inTurn(
        () => os.accept(nonblocking(os, listening(os).fd)),
        () => os.accept(99),
        () => os.accept(tcp(os)),
        () => os.accept4(listening(os).fd, 1),
        () => os.accept(os.open('/dev/null')),
        () => os.accept(udp(os)),
      ),
  ],
  [
    'a waiting connection makes the listener readable',
    ['none', 'POLLIN'],
    async (stage) => {
      const { fd, address } = listening(stage.os);
      const before = await pollNow(stage.os, fd);
      await dial(stage.peer, address);
      await settle(stage);
      return [before, await pollNow(stage.os, fd)];
    },
  ],
  [
    'a connection that was reset in the queue is handed out',
    ['data', 'ECONNRESET', ''],
    async (stage) => {
      const { os, peer } = stage;
      const { fd: listener, clients } = await withClients(stage, 1);
      await peer.send(clients[0], 'data');
      await resetByPeer(stage, clients[0]);
      const { fd } = await os.accept(listener);
      return [await receiveText(os, fd), await receiveText(os, fd), await receiveText(os, fd)];
    },
  ],
  [
    'SO_RCVTIMEO ends the wait',
    ['EAGAIN'],
    ({ os }) => {
      const { fd } = listening(os);
      setOption(os, fd, 'SO_RCVTIMEO', { sec: 0, usec: 20_000 });
      return inTurn(() => os.accept(fd));
    },
  ],
];
