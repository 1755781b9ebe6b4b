// tcp(7), as far as calls can see it. tcp-wire.test.js watches the packets.
import {
  bytes,
  connection,
  dial,
  getOption,
  inTurn,
  listening,
  pollNow,
  receiveNow,
  receiveText,
  closedPort,
  setOption,
  settle,
  tcp,
} from '../../support/kit.js';

/** For each option: its default, then what it reads as after each of -1, 0, 1, 127, 128, 32767 and 32768. */
const [X, TRIED] = ['EINVAL', [-1, 0, 1, 127, 128, 32_767, 32_768]];
const VALUES = {
  TCP_CORK: [0, 1, 0, 1, 1, 1, 1, 1],
  TCP_DEFER_ACCEPT: [0, 0, 0, 1, 127, 247, 29_887, 29_887],
  TCP_FASTOPEN: [0, X, 0, 1, 127, 128, 4096, 4096],
  TCP_KEEPCNT: [9, X, X, 1, 127, X, X, X],
  TCP_KEEPIDLE: [7200, X, X, 1, 127, 128, 32_767, X],
  TCP_KEEPINTVL: [75, X, X, 1, 127, 128, 32_767, X],
  TCP_LINGER2: [60, -1, 60, 1, 120, 120, 120, 120],
  TCP_MAXSEG: [536, X, 536, X, 127, 128, 32_767, X],
  TCP_NODELAY: [0, 1, 0, 1, 1, 1, 1, 1],
  TCP_NOTSENT_LOWAT: [0, -1, 0, 1, 127, 128, 32_767, 32_768],
  TCP_QUICKACK: [1, 1, 0, 1, 1, 1, 1, 1],
  TCP_SYNCNT: [6, X, X, 1, 127, X, X, X],
  TCP_USER_TIMEOUT: [0, X, 0, 1, 127, 128, 32_767, 32_768],
  TCP_WINDOW_CLAMP: [0, 1152, 0, 1152, 1152, 1152, 32_767, 32_768],
};
/** The older texts on TCP's options raise a smaller clamp to 128. */
const DOCUMENTED = { TCP_WINDOW_CLAMP: [0, 128, 0, 128, 128, 128, 32_767, 32_768] };

const info = (os, fd, ...fields) => fields.map((field) => getOption(os, fd, 'TCP_INFO')[`tcpi_${field}`]);

export default [
  ...Object.entries(VALUES).map(([option, expected]) => [
    `the default and range of ${option}`,
    expected,
    ({ os }) => {
      const fd = tcp(os);
      const read = () => getOption(os, fd, option);
      return inTurn(read, ...TRIED.map((value) => () => setOption(os, fd, option, value) ?? read()));
    },
    DOCUMENTED[option],
  ]),
  [
    'an accepted socket has the options of its listener',
    [1, 1, 30, 5, 4, 7000],
    async ({ os, peer }) => {
      const options = {
        TCP_NODELAY: 1,
        TCP_CORK: 1,
        TCP_KEEPIDLE: 30,
        TCP_KEEPINTVL: 5,
        TCP_KEEPCNT: 4,
        TCP_USER_TIMEOUT: 7000,
      };
      const listener = listening(os);
      for (const [option, value] of Object.entries(options)) setOption(os, listener.fd, option, value);
      await dial(peer, listener.address);
      const { fd } = await os.accept(listener.fd);
      return Object.keys(options).map((option) => getOption(os, fd, option));
    },
  ],
  [
    'TCP_INFO of a fresh socket',
    [7, 1_000_000, 250_000, 536, 10, 0x7fffffff, 0, 3],
    async ({ os }) =>
      info(os, tcp(os), 'state', 'rto', 'rttvar', 'snd_mss', 'snd_cwnd', 'snd_ssthresh', 'options', 'reordering'),
  ],
  [
    'TCP_INFO of a listener has its queue and backlog',
    [10, 1, 5],
    async (stage) => {
      const { fd, address } = listening(stage.os, 5);
      await dial(stage.peer, address);
      await settle(stage);
      return info(stage.os, fd, 'state', 'unacked', 'sacked');
    },
  ],
  [
    'TCP_INFO of a connection',
    [1, 7, 1448, 1448, 1500, 100, 101, 30, 0, 0],
    async (stage) => {
      const { os, peer } = stage;
      const { fd, peerFd } = await connection(stage);
      await os.send(fd, bytes(100));
      await peer.send(peerFd, bytes(await peer.recv(peerFd, bytes(30))));
      await os.recv(fd, bytes(30));
      return info(
        os,
        fd,
        'state',
        'options',
        'snd_mss',
        'advmss',
        'pmtu',
        'bytes_sent',
        'bytes_acked',
        'bytes_received',
        'unacked',
        'total_retrans',
      );
    },
  ],
  [
    'TCP_INFO counts no SYN as acknowledged on the passive side',
    [0, 0],
    async ({ os, peer }) => {
      const listener = listening(os);
      await dial(peer, listener.address);
      return info(os, (await os.accept(listener.fd)).fd, 'bytes_acked', 'bytes_received');
    },
  ],
  [
    'TCP_INFO follows a close, and is cut to fit',
    [8, 104, 'ENOPROTOOPT'],
    async (stage) => {
      const { os, peer } = stage;
      const { fd, peerFd } = await connection(stage);
      await peer.close(peerFd);
      await os.recv(fd, bytes(1));
      return inTurn(
        () => info(os, fd, 'state')[0],
        () => os.getsockopt(fd, os.constants.IPPROTO_TCP, os.constants.TCP_INFO, bytes(104)),
        () => setOption(os, fd, 'TCP_INFO', 1),
      );
    },
  ],
  [
    'TCP_DEFER_ACCEPT hides a connection until it has data',
    ['none', 'ok', 'hello'],
    async (stage) => {
      const { os, peer } = stage;
      const { fd, address } = listening(os);
      setOption(os, fd, 'TCP_DEFER_ACCEPT', 60);
      const client = await dial(peer, address);
      await settle(stage);
      return inTurn(
        () => pollNow(os, fd),
        async () => void (await peer.send(client, 'hello')),
        async () => receiveNow(os, (await os.accept(fd)).fd),
      );
    },
  ],
  [
    'TCP_MAXSEG bounds both directions',
    [488, 488],
    async (stage) => {
      const { os, peer } = stage;
      const fd = tcp(os);
      setOption(os, fd, 'TCP_MAXSEG', 500);
      const { peerFd } = await connection(stage, fd);
      return [getOption(os, fd, 'TCP_MAXSEG'), getOption(peer, peerFd, 'TCP_MAXSEG')];
    },
  ],
  [
    'TCP_CONGESTION takes a name',
    ['ok', 'reno', 'ENOENT'],
    ({ os }) => {
      const fd = tcp(os);
      return inTurn(
        () => setOption(os, fd, 'TCP_CONGESTION', 'reno'),
        () => String.fromCharCode(...getOption(os, fd, 'TCP_CONGESTION')).replaceAll('\0', ''),
        () => setOption(os, fd, 'TCP_CONGESTION', 'none-such'),
      );
    },
  ],
  [
    'MSG_FASTOPEN connects and then sends',
    [5, 'hello', 'EISCONN', 'EINPROGRESS', 'ECONNREFUSED', 'EINVAL'],
    ({ os, peer }) => {
      const { MSG_FASTOPEN, MSG_DONTWAIT } = os.constants;
      const [fd, server] = [tcp(os), listening(peer)];
      return inTurn(
        () => os.sendto(fd, 'hello', MSG_FASTOPEN, server.address),
        async () => receiveText(peer, (await peer.accept(server.fd)).fd),
        () => os.sendto(fd, 'again', MSG_FASTOPEN, server.address),
        () => os.sendmsg(tcp(os), { iov: ['x'], address: server.address }, MSG_FASTOPEN | MSG_DONTWAIT),
        () => os.sendto(tcp(os), 'x', MSG_FASTOPEN, closedPort(peer)),
        () => os.sendto(tcp(os), 'x', MSG_FASTOPEN),
      );
    },
  ],
  [
    'SIOCOUTQNSD counts what has not left',
    [0, 'EINVAL'],
    async (stage) => {
      const { os } = stage;
      const { fd } = await connection(stage);
      await os.send(fd, 'gone');
      return inTurn(...[fd, listening(os).fd].map((each) => () => os.ioctl(each, os.constants.SIOCOUTQNSD)));
    },
  ],
];
