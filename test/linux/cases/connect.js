// connect(2).
import {
  bindSomewhere,
  blackHole,
  bytes,
  closedPort,
  connection,
  datagramEnds,
  dial,
  inTurn,
  listening,
  nonblocking,
  open,
  pendingError,
  receiveNow,
  receiveText,
  setOption,
  settle,
  tcp,
  udp,
} from '../../support/kit.js';

async function withoutWaiting({ os }, address) {
  const fd = nonblocking(os, tcp(os));
  return inTurn(
    () => os.connect(fd, address),
    async () => (await os.select(null, [fd], null, 5000)).count,
    () => pendingError(os, fd),
    () => pendingError(os, fd),
  );
}

export default [
  [
    'EINPROGRESS, then SO_ERROR tells of success',
    ['EINPROGRESS', 1, 'none', 'none'],
    (stage) => withoutWaiting(stage, listening(stage.peer).address),
  ],
  [
    'EINPROGRESS, then SO_ERROR tells of a refusal once',
    ['EINPROGRESS', 1, 'ECONNREFUSED', 'none'],
    (stage) => withoutWaiting(stage, closedPort(stage.peer)),
  ],
  [
    'each misuse has its error',
    ['EBADF', 'ENOTSOCK', 'EFAULT', 'EAFNOSUPPORT', 'EISCONN', 'ECONNREFUSED', 'ENETUNREACH'],
    async (stage) => {
      const { os, peer } = stage;
      const { address } = listening(peer);
      return inTurn(
        () => os.connect(99, address),
        () => os.connect(os.open('/dev/null'), address),
        () => os.connect(tcp(os), null),
        () => os.connect(tcp(os), { ...address, family: os.constants.AF_UNIX }),
        async () => os.connect(await dial(os, address), address),
        () => os.connect(tcp(os), closedPort(peer)),
        () => os.connect(tcp(os), { address: '10.9.9.9', port: 9 }),
      );
    },
  ],
  [
    'a second try during the handshake gives EALREADY',
    ['EINPROGRESS', 'EALREADY'],
    async (stage) => {
      const [address, fd] = [await blackHole(stage), nonblocking(stage.os, tcp(stage.os))];
      return inTurn(
        () => stage.os.connect(fd, address),
        () => stage.os.connect(fd, address),
      );
    },
  ],
  [
    'a broadcast address needs SO_BROADCAST',
    ['EACCES', 'ok', 'ok'],
    ({ os }) => {
      const [fd, everyone] = [udp(os), { address: '10.0.0.255', port: 9 }];
      return inTurn(
        () => os.connect(fd, everyone),
        () => setOption(os, fd, 'SO_BROADCAST'),
        () => os.connect(fd, everyone),
      );
    },
  ],
  [
    'an AF_UNIX socket of another type gives EPROTOTYPE',
    ['EPROTOTYPE'],
    ({ os }) => {
      os.bind(open(os, 'AF_UNIX', 'SOCK_STREAM'), { path: 'server' });
      return inTurn(() => os.connect(open(os, 'AF_UNIX', 'SOCK_DGRAM'), { path: 'server' }));
    },
  ],
  [
    'UDP hears its peer alone, until AF_UNSPEC ends the association',
    ['EAGAIN', 'ENOTCONN', 'EDESTADDRREQ', 'after'],
    async (stage) => {
      const { os, peer } = stage;
      const { near, far } = datagramEnds(stage);
      const stranger = bindSomewhere(peer, udp(peer)).fd;
      const hear = async (text) => {
        await peer.sendto(stranger, text, 0, near.address);
        await settle(stage);
        return receiveNow(os, near.fd);
      };
      await os.connect(near.fd, far.address);
      const before = await hear('before');
      await os.connect(near.fd, { family: os.constants.AF_UNSPEC });
      return [
        before,
        ...(await inTurn(
          () => os.getpeername(near.fd),
          () => os.send(near.fd, bytes(1)),
          () => hear('after'),
        )),
      ];
    },
  ],
  [
    'AF_UNSPEC resets a TCP connection, and the socket can connect again',
    ['ok', 'ECONNRESET', 'ok'],
    async (stage) => {
      const { os, peer } = stage;
      const { fd, peerFd } = await connection(stage);
      return inTurn(
        () => os.connect(fd, { family: os.constants.AF_UNSPEC }),
        () => receiveText(peer, peerFd),
        () => os.connect(fd, listening(peer).address),
      );
    },
  ],
];
