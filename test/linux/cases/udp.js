// udp(7) and ip(7).
import {
  bytes,
  datagramEnds,
  flagNames,
  getOption,
  inTurn,
  int,
  open,
  pendingError,
  pollNow,
  receiveNow,
  setOption,
  settle,
  udp,
  vacant,
} from '../../support/kit.js';

/** The fields of a `sock_extended_err`, and whose address follows it. */
async function nextError(os, fd) {
  const payload = bytes(16);
  const { MSG_ERRQUEUE } = os.constants;
  const { bytes: count, address, flags, control } = await os.recvmsg(fd, { iov: [payload] }, MSG_ERRQUEUE);
  const [{ level, type, data }] = control;
  return {
    payload: String.fromCharCode(...payload.subarray(0, count)),
    port: address.port,
    flags: flagNames(os, flags, ['MSG_ERRQUEUE']),
    header: [level, type, data.length],
    errno: int(data),
    originTypeCode: [...data.subarray(4, 7)],
    info: int(data, 8),
    offenderFamily: data[16],
  };
}

const REFUSAL = {
  flags: 'MSG_ERRQUEUE',
  header: [0, 11, 32],
  errno: 111,
  originTypeCode: [2, 3, 3],
  info: 0,
  offenderFamily: 2,
};

async function sendThenReceive(stage, { near, far }, text, flags = 0) {
  await stage.os.sendto(near.fd, text, flags, far.address);
  await settle(stage);
  return receiveNow(stage.peer, far.fd);
}

export default [
  [
    'IPV6_MTU lowers the size of what may go whole',
    ['EINVAL', 'ok', 1232, 'EMSGSIZE'],
    ({ os }) => {
      const fd = open(os, 'AF_INET6', 'SOCK_DGRAM');
      const send = (size) => () => os.sendto(fd, bytes(size), 0, { address: '::1', port: 4500 });
      const set = (mtu) => () => setOption(os, fd, 'IPV6_MTU', mtu);
      os.bind(fd, { address: '::1', port: 4500 });
      setOption(os, fd, 'IPV6_DONTFRAG');
      return inTurn(set(1279), set(1280), send(1232), send(1233));
    },
  ],
  [
    'the first send binds to the wildcard and a port of the range',
    ['0.0.0.0', true],
    async (stage) => {
      const fd = udp(stage.os);
      await stage.os.sendto(fd, 'x', 0, datagramEnds(stage).far.address);
      const { address, port } = stage.os.getsockname(fd);
      return [address, port >= 32_768 && port <= 60_999];
    },
  ],
  [
    'a receive takes one datagram, and MSG_TRUNC tells of what is cut',
    [[3, 'MSG_TRUNC'], 6, 'third'],
    async (stage) => {
      const { os, peer } = stage;
      const { near, far } = datagramEnds(stage);
      for (const text of ['first', 'second', 'third', 'fourth']) await peer.sendto(far.fd, text, 0, near.address);
      await settle(stage);
      const { bytes: count, flags } = await os.recvmsg(near.fd, { iov: [bytes(3)] });
      return [
        [count, flagNames(os, flags, ['MSG_TRUNC'])],
        await os.recv(near.fd, bytes(3), os.constants.MSG_TRUNC),
        await receiveNow(os, near.fd, os.constants.MSG_WAITALL),
      ];
    },
  ],
  [
    'FIONREAD gives the next datagram, even an empty one',
    [0, 0, 'POLLIN', 10],
    async (stage) => {
      const { os, peer } = stage;
      const { near, far } = datagramEnds(stage);
      const pending = () => os.ioctl(near.fd, os.constants.FIONREAD);
      const none = pending();
      for (const size of [0, 10, 20]) await peer.sendto(far.fd, bytes(size), 0, near.address);
      await settle(stage);
      const empty = [pending(), await pollNow(os, near.fd, ['POLLIN'])];
      await os.recv(near.fd, bytes(1));
      return [none, ...empty, pending()];
    },
  ],
  [
    'a refusal comes with the next call, once',
    [1, 'ok', 'ECONNREFUSED', 1, 'ok', 'ECONNREFUSED', 'EAGAIN'],
    async (stage) => {
      const { os } = stage;
      const fd = udp(os);
      await os.connect(fd, vacant(stage));
      const [send, wait, receive] = [() => os.send(fd, 'x'), () => settle(stage), () => receiveNow(os, fd)];
      return inTurn(send, wait, send, send, wait, receive, receive);
    },
  ],
  [
    'IP_RECVERR keeps each error with its datagram',
    [
      'POLLERR',
      { ...REFUSAL, payload: 'one', port: 4500 },
      { ...REFUSAL, payload: 'two', port: 4501 },
      'EAGAIN',
      'none',
    ],
    async (stage) => {
      const { os } = stage;
      const fd = udp(os);
      setOption(os, fd, 'IP_RECVERR');
      for (const [text, port] of [
        ['one', 4500],
        ['two', 4501],
      ]) {
        await os.sendto(fd, text, 0, vacant(stage, port));
        await settle(stage);
        pendingError(os, fd);
      }
      const [look, take] = [() => pollNow(os, fd, ['POLLIN']), () => nextError(os, fd)];
      return inTurn(look, take, take, take, look);
    },
  ],
  [
    'IPV6_RECVERR does the same',
    { ...REFUSAL, payload: 'six', port: 4500, header: [41, 25, 44], originTypeCode: [3, 1, 4], offenderFamily: 10 },
    async (stage) => {
      const { os } = stage;
      const fd = open(os, 'AF_INET6', 'SOCK_DGRAM');
      setOption(os, fd, 'IPV6_RECVERR');
      await os.sendto(fd, 'six', 0, { address: '::1', port: 4500 });
      await settle(stage);
      return nextError(os, fd);
    },
  ],
  [
    'turning IP_RECVERR off empties the queue',
    ['EAGAIN'],
    async (stage) => {
      const { os } = stage;
      const fd = udp(os);
      setOption(os, fd, 'IP_RECVERR');
      await os.sendto(fd, 'x', 0, vacant(stage));
      await settle(stage);
      setOption(os, fd, 'IP_RECVERR', 0);
      return inTurn(() => nextError(os, fd));
    },
  ],
  [
    'IP_PMTUDISC_DO refuses what does not fit, and the queue has the MTU',
    [
      1500,
      1472,
      'EMSGSIZE',
      { ...REFUSAL, payload: '', port: 2100, errno: 90, originTypeCode: [1, 0, 0], info: 1500, offenderFamily: 0 },
    ],
    async (stage) => {
      const { os } = stage;
      const {
        near: { fd },
        far,
      } = datagramEnds(stage);
      setOption(os, fd, 'IP_MTU_DISCOVER', os.constants.IP_PMTUDISC_DO);
      setOption(os, fd, 'IP_RECVERR');
      await os.connect(fd, far.address);
      return inTurn(
        () => getOption(os, fd, 'IP_MTU'),
        () => os.send(fd, bytes(1472)),
        () => os.send(fd, bytes(1473)),
        () => nextError(os, fd),
      );
    },
  ],
  [
    'IP_MTU_DISCOVER has six modes',
    [1, [0, 3000], [1, 3000], [2, 'EMSGSIZE'], [3, 'EMSGSIZE'], [4, 'EMSGSIZE'], [5, 3000], 'EINVAL'],
    async (stage) => {
      const { os } = stage;
      const {
        near: { fd },
        far,
      } = datagramEnds(stage);
      const tryMode = (mode) => async () => {
        setOption(os, fd, 'IP_MTU_DISCOVER', mode);
        return inTurn(
          () => getOption(os, fd, 'IP_MTU_DISCOVER'),
          () => os.sendto(fd, bytes(3000), 0, far.address),
        );
      };
      return inTurn(() => getOption(os, fd, 'IP_MTU_DISCOVER'), ...[0, 1, 2, 3, 4, 5, 6].map(tryMode));
    },
  ],
  [
    'UDP_CORK gathers sends into one datagram, and TIOCOUTQ sees them',
    ['EAGAIN', 'EAGAIN', true, 'onetwo', 0],
    async (stage) => {
      const { os, peer } = stage;
      const ends = datagramEnds(stage);
      const queued = () => os.ioctl(ends.near.fd, os.constants.TIOCOUTQ);
      setOption(os, ends.near.fd, 'UDP_CORK');
      const held = [
        await sendThenReceive(stage, ends, 'one'),
        await sendThenReceive(stage, ends, 'two'),
        queued() >= 6,
      ];
      setOption(os, ends.near.fd, 'UDP_CORK', 0);
      await settle(stage);
      return [...held, await receiveNow(peer, ends.far.fd), queued()];
    },
  ],
  [
    'MSG_MORE holds a datagram until a send without it',
    ['EAGAIN', 'onetwo', 'three'],
    (stage) => {
      const ends = datagramEnds(stage);
      return inTurn(
        () => sendThenReceive(stage, ends, 'one', stage.os.constants.MSG_MORE),
        () => sendThenReceive(stage, ends, 'two'),
        () => sendThenReceive(stage, ends, 'three'),
      );
    },
  ],
  [
    'IP_PKTINFO names the interface and both addresses',
    [0, 8, 2, [10, 0, 0, 1, 10, 0, 0, 255]],
    async (stage) => {
      const { os, peer } = stage;
      const { near, far } = datagramEnds(stage);
      setOption(os, near.fd, 'IP_PKTINFO');
      setOption(peer, far.fd, 'SO_BROADCAST');
      await peer.sendto(far.fd, 'x', 0, { ...near.address, address: '10.0.0.255' });
      const [{ level, type, data }] = (await os.recvmsg(near.fd, { iov: [bytes(1)] })).control;
      return [level, type, int(data), [...data.subarray(4)]];
    },
  ],
  [
    'IP_PKTINFO on a send chooses the source',
    '127.0.0.9',
    async (stage) => {
      const { os } = stage;
      const { near } = datagramEnds(stage);
      const control = [
        { level: 0, type: os.constants.IP_PKTINFO, data: Uint8Array.of(0, 0, 0, 0, 127, 0, 0, 9, 0, 0, 0, 0) },
      ];
      await os.sendmsg(udp(os), { iov: ['x'], address: { ...near.address, address: '127.0.0.1' }, control });
      return (await os.recvfrom(near.fd, bytes(1))).address.address;
    },
  ],
  [
    'the header fields that were sent come as control messages',
    [
      [2, [9, 0, 0, 0]],
      [1, [0x10]],
      [6, [1, 1, 1, 0]],
      [20, [2, 0, 8, 52, 10, 0, 0, 1]],
    ],
    async (stage) => {
      const { os, peer } = stage;
      const { near, far } = datagramEnds(stage);
      for (const option of ['IP_RECVORIGDSTADDR', 'IP_RECVOPTS', 'IP_RECVTOS', 'IP_RECVTTL'])
        setOption(os, near.fd, option);
      setOption(peer, far.fd, 'IP_TTL', 9);
      setOption(peer, far.fd, 'IP_TOS', 0x10);
      setOption(peer, far.fd, 'IP_OPTIONS', Uint8Array.of(1, 1, 1, 0));
      await peer.sendto(far.fd, 'x', 0, near.address);
      const { control } = await os.recvmsg(near.fd, { iov: [bytes(1)] });
      return control.map(({ type, data }) => [type, [...data.subarray(0, 8)]]);
    },
  ],
];
