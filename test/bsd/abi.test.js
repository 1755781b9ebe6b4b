// Numbers from the headers, and the sysctls and fcntl commands that only these systems have.
import { at, attempt, both, bytes, connection, getOption, inTurn, row, tcp, tcp6, udp } from './rows.js';

const shared = {
  EAGAIN: 35,
  EINPROGRESS: 36,
  ECONNRESET: 54,
  ETIMEDOUT: 60,
  ECONNREFUSED: 61,
  SIGURG: 16,
  SIGIO: 23,
  SIGUSR1: 30,
  SOL_SOCKET: 0xffff,
  SO_REUSEPORT: 0x200,
  SO_ERROR: 0x1007,
  MSG_EOR: 0x8,
  MSG_WAITALL: 0x40,
  MSG_DONTWAIT: 0x80,
  MSG_EOF: 0x100,
  O_NONBLOCK: 4,
  FIONBIO: 0x8004667e,
  FIONREAD: 0x4004667f,
  IPV6_V6ONLY: 27,
  EVFILT_READ: -1,
};
const numbers = {
  freebsd: {
    ...shared,
    ECANCELED: 85,
    SO_NOSIGPIPE: 0x800,
    MSG_NOSIGNAL: 0x20000,
    SOCK_CLOEXEC: 0x10000000,
    TCP_KEEPIDLE: 256,
  },
  darwin: {
    ...shared,
    ECANCELED: 89,
    SO_NOSIGPIPE: 0x1022,
    MSG_NOSIGNAL: 0x80000,
    SO_LINGER_SEC: 0x1080,
    TCP_KEEPALIVE: 0x10,
  },
};

row('constants', numbers, ({ os, c }) =>
  Object.fromEntries(Object.keys(numbers[os.personality.name]).map((name) => [name, c[name]])),
);

row('sysctls', both([4096, 20_000, 32, 0, 'EMSGSIZE', 20_000]), async (stage) => {
  const settings = {
    'net.inet.tcp.sendspace': 4096,
    'net.inet.tcp.keepidle': 20_000_000,
    'net.inet.ip.ttl': 32,
    'net.inet6.ip6.v6only': 0,
    'net.inet.udp.maxdgram': 100,
    'net.inet.ip.portrange.first': 20_000,
    'net.inet.ip.portrange.last': 20_000,
  };
  const os = stage.network.addHost({ personality: stage.os.personality, address: '10.0.0.3/24', settings }).spawn();
  const idle = 'TCP_KEEPIDLE' in os.constants ? 'TCP_KEEPIDLE' : 'TCP_KEEPALIVE';
  return [
    getOption(os, tcp(os), 'SO_SNDBUF'),
    getOption(os, tcp(os), idle),
    getOption(os, tcp(os), 'IP_TTL'),
    getOption(os, tcp6(os), 'IPV6_V6ONLY'),
    await attempt(() => os.sendto(udp(os), bytes(101), 0, at(stage.peer, 9))),
    os.getsockname((await connection({ ...stage, os })).fd).port,
  ];
});

row('F_DUP2FD', { freebsd: [20, 0, 21, 1] }, ({ os, c }) => {
  const fd = udp(os);
  return [
    os.fcntl(fd, c.F_DUP2FD, 20),
    os.fcntl(20, c.F_GETFD),
    os.fcntl(fd, c.F_DUP2FD_CLOEXEC, 21),
    os.fcntl(21, c.F_GETFD),
  ];
});

row('LOCAL_PEERPID ends with the connection', { darwin: [true, 'ok', 'ENOTCONN'] }, ({ os, c }) => {
  const [fd, other] = os.socketpair(c.AF_UNIX, c.SOCK_STREAM, 0);
  const pid = () => os.getsockopt(fd, c.SOL_LOCAL, c.LOCAL_PEERPID);
  return inTurn(
    () => pid() === os.getpid(),
    () => os.close(other),
    pid,
  );
});
