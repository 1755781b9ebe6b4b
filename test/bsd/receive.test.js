import { withDatagrams, withRefusal, withText } from '#dist/core/socket/probe-kit.js';
import {
  afterConnecting,
  afterFin,
  afterReset,
  ANY,
  at,
  both,
  bound,
  bytes,
  connection,
  connectionWith,
  flagNames,
  getOption,
  interruptSoon,
  inTurn,
  local,
  nonblocking,
  pendingError,
  pollNow,
  receiveText,
  row,
  setOption,
  settle,
  silence,
  tcp,
  text,
  timed,
  udp,
  unixPair,
  within,
  withOptions,
} from './rows.js';

const repeat = (count, call) => Array(count).fill(call);

/** A connection that was sent "ab", an urgent "c", and "d". */
async function withUrgent(stage, options = {}) {
  const { os, peer, c } = stage;
  const { fd, peerFd } = await connection(stage);
  os.fcntl(withOptions(os, fd, options), c.F_SETOWN, os.getpid());
  await peer.send(peerFd, 'abc', peer.constants.MSG_OOB);
  await peer.send(peerFd, 'd');
  await stage.network.sleep(1000);
  return fd;
}

/** The error that each ICMP message leaves on a connected UDP socket. */
async function icmpErrors(stage, ...conditions) {
  const { os, peer, network } = stage;
  const fd = udp(os);
  await os.connect(fd, at(peer, 9));
  return inTurn(
    conditions.map((icmp) => async () => {
      const stop = network.intercept(({ protocol }) => (protocol === 'udp' ? { icmp } : 'pass'));
      await os.send(fd, 'x');
      await settle(stage);
      stop();
      return pendingError(os, fd);
    }),
  );
}

row('recv-never-connected', both(['ENOTCONN', 'ENOTCONN', 'EAGAIN']), async (stage) => {
  const { os, peer } = stage;
  silence(stage);
  return Promise.all([tcp(os), local(os), await afterConnecting(stage, at(peer, 9))].map((fd) => receiveText(os, fd)));
});

row('recv-data-after-reset', both(['data', 'ECONNRESET', '']), async (stage) => {
  const fd = await afterReset(stage, 'data');
  return inTurn(repeat(3, () => receiveText(stage.os, fd)));
});

row('recv-peek-keeps-error', both(['ECONNRESET', 'ECONNRESET', 'ECONNRESET', '']), async (stage) => {
  const fd = await afterReset(stage);
  return inTurn([stage.c.MSG_PEEK, stage.c.MSG_PEEK, 0, 0].map((flags) => () => receiveText(stage.os, fd, flags)));
});

row('recv-zero-length-empty', both([0, 0]), async (stage) =>
  inTurn([(await connection(stage)).fd, await withDatagrams(stage)].map((fd) => () => stage.os.recv(fd, bytes(0)))),
);

row('recv-zero-length-datagram', { freebsd: [0, 0, 'second'] }, async (stage) => {
  const { os } = stage;
  const fd = await withDatagrams(stage, 'first', 'second');
  return inTurn(
    () => os.read(fd, bytes(0)),
    () => os.recv(fd, bytes(0)),
    () => receiveText(os, fd),
  );
});

row(
  'recv-trunc-datagram',
  {
    freebsd: [
      [2, 'MSG_TRUNC'],
      [6, 'MSG_TRUNC'],
      [1, 'none'],
    ],
    darwin: [
      [2, 'MSG_TRUNC'],
      [2, 'MSG_TRUNC'],
      [1, 'MSG_TRUNC'],
    ],
  },
  async (stage) => {
    const { os, c } = stage;
    const fd = await withDatagrams(stage, 'abcdef', 'ghijkl', 'm');
    return inTurn(
      [0, c.MSG_TRUNC, c.MSG_TRUNC].map((given) => async () => {
        const result = await os.recvmsg(fd, { iov: [bytes(2)] }, given);
        return [result.bytes, flagNames(os, result.flags, ['MSG_TRUNC'])];
      }),
    );
  },
);

row('recv-trunc-stream', { freebsd: 'data' }, async (stage) =>
  receiveText(stage.os, (await withText(stage, 'data')).fd, stage.c.MSG_TRUNC),
);

row('recvmsg-flags-echo', both([0x2, 0x80, 0x40]), async (stage) => {
  const { os, c } = stage;
  const { fd } = await withText(stage, 'abc');
  return inTurn(
    [c.MSG_PEEK, c.MSG_DONTWAIT, c.MSG_WAITALL].map(
      (flags) => async () => (await os.recvmsg(fd, { iov: [bytes(1)] }, flags)).flags,
    ),
  );
});

row(
  'recv-waitall',
  { freebsd: { more: 'abcd', endOfFile: 'ab', error: 'ab', signal: 'ab', timeout: 'ab', mark: 'ab', control: 'ab' } },
  async (stage) => {
    const { os, peer, c } = stage;
    const gather = (fd) => receiveText(os, fd, c.MSG_WAITALL, 4);
    const growing = await withText(stage, 'ab');
    const more = gather(growing.fd);
    await peer.send(growing.peerFd, 'cdef');
    const [sender, receiver] = unixPair(os);
    await os.send(sender, 'ab');
    await os.sendmsg(sender, { iov: ['cd'], control: [{ level: c.SOL_SOCKET, type: c.SCM_RIGHTS, fds: [0] }] });
    return {
      more: await more,
      endOfFile: await gather((await afterFin(stage, 'ab')).fd),
      error: await gather(await afterReset(stage, 'ab')),
      signal: await withText(stage, 'ab').then(({ fd }) => (interruptSoon(os), gather(fd))),
      timeout: await gather(withOptions(os, (await withText(stage, 'ab')).fd, { SO_RCVTIMEO: { sec: 1, usec: 0 } })),
      mark: await gather(await withUrgent(stage)),
      control: await gather(receiver),
    };
  },
);

row('recv-waitall-nonblocking: nothing is queued', both('EAGAIN'), async (stage) =>
  receiveText(stage.os, nonblocking(stage.os, (await connection(stage)).fd), stage.c.MSG_WAITALL),
);

row('recv-waitall-nonblocking', { darwin: ['EAGAIN', 2, 'waits', 'waits'] }, async (stage) => {
  const { os, c } = stage;
  const [first, second] = [await withText(stage, 'ab'), await withText(stage, 'ab')];
  return inTurn(
    () => receiveText(os, nonblocking(os, first.fd), c.MSG_WAITALL, 4),
    () => os.ioctl(first.fd, c.FIONREAD),
    () => within(stage, receiveText(os, first.fd, c.MSG_WAITALL, getOption(os, first.fd, 'SO_RCVBUF') + 1)),
    () => within(stage, receiveText(os, second.fd, c.MSG_WAITALL | c.MSG_DONTWAIT, 4)),
  );
});

row('recv-peek-waitall', { darwin: ['waits', 'abcd', 'abcd'] }, async (stage) => {
  const { os, peer, c } = stage;
  const { fd, peerFd } = await withText(stage, 'ab');
  const peeking = receiveText(os, fd, c.MSG_PEEK | c.MSG_WAITALL, 4);
  return inTurn(
    () => within(stage, peeking),
    () => peer.send(peerFd, 'cd').then(() => peeking),
    () => receiveText(os, fd),
  );
});

row('recv-low-water', both(['POLLOUT', 'EAGAIN', 'ab']), async (stage) => {
  const { os, c } = stage;
  const fd = nonblocking(os, withOptions(os, (await withText(stage, 'ab')).fd, { SO_RCVLOWAT: 4 }));
  return inTurn(
    () => pollNow(os, fd),
    () => receiveText(os, fd, 0, 9),
    () => receiveText(os, fd, c.MSG_DONTWAIT, 9),
  );
});

row('recv-low-water: a blocking receive waits for the mark', both(['waits', 'abcd']), async (stage) => {
  const { os, peer } = stage;
  const { fd, peerFd } = await withText(stage, 'ab');
  const receiving = receiveText(os, withOptions(os, fd, { SO_RCVLOWAT: 4 }));
  return inTurn(
    () => within(stage, receiving),
    () => peer.send(peerFd, 'cd').then(() => receiving),
  );
});

row('oob-read', { freebsd: [['SIGURG'], 'c', 0, 'ab', 1, 'd', 0] }, async (stage) => {
  const { os, c } = stage;
  const fd = await withUrgent(stage);
  const [isAtMark, read] = [() => os.ioctl(fd, c.SIOCATMARK), () => receiveText(os, fd)];
  return inTurn(
    () => os.signals,
    () => receiveText(os, fd, c.MSG_OOB),
    isAtMark,
    read,
    isAtMark,
    read,
    isAtMark,
  );
});

row(
  'oob-errors',
  { freebsd: { noMark: 'EINVAL', taken: 'EINVAL', inline: 'EINVAL', dead: 'ECONNRESET', announced: 'EAGAIN' } },
  async (stage) => {
    const { os, peer, c } = stage;
    const take = (fd) => receiveText(os, fd, c.MSG_OOB);
    const narrow = await connection(stage, withOptions(os, tcp(os), { SO_RCVBUF: 2000 }));
    await peer.send(narrow.peerFd, bytes(8000), peer.constants.MSG_OOB);
    await settle(stage);
    return {
      noMark: await take((await connection(stage)).fd),
      taken: await withUrgent(stage).then((fd) => take(fd).then(() => take(fd))),
      inline: await take(await withUrgent(stage, { SO_OOBINLINE: 1 })),
      dead: await take(await afterReset(stage)),
      announced: await take(narrow.fd),
    };
  },
);

row('oob-poll-sticky', { freebsd: ['c', 'POLLPRI', 'ab', 'POLLPRI', 'd', 'none'] }, async (stage) => {
  const { os, c } = stage;
  const fd = await withUrgent(stage);
  return inTurn(
    [c.MSG_OOB, 0, 0].flatMap((flags) => [() => receiveText(os, fd, flags), () => pollNow(os, fd, ['POLLPRI'])]),
  );
});

row('oob-mark-cleared', { freebsd: ['ab', 1, 'c', 1], darwin: ['ab', 1, 'c', 0] }, async (stage) => {
  const { os, c } = stage;
  const fd = await withUrgent(stage);
  return inTurn(
    [0, c.MSG_OOB | c.MSG_PEEK].flatMap((flags) => [
      () => receiveText(os, fd, flags),
      () => os.ioctl(fd, c.SIOCATMARK),
    ]),
  );
});

const twoDatagrams = (stage) => withDatagrams(stage, 'x'.repeat(10), 'x'.repeat(20));

// xnu-11417 counts both addresses, and with the second datagram 16 bytes of IP_RECVDSTADDR (ip_savecontrol).
row('fionread-udp', { freebsd: 30, darwin: 78 }, async (stage) =>
  stage.os.ioctl(await twoDatagrams(stage), stage.c.FIONREAD),
);

row('fionread-udp: SO_NREAD and SO_NUMRCVPKT', { darwin: [10, 2, 3, 'ENOPROTOOPT'] }, async (stage) => {
  const fds = [await twoDatagrams(stage), (await withText(stage, 'abc')).fd];
  return inTurn(
    fds.flatMap((fd) => ['SO_NREAD', 'SO_NUMRCVPKT'].map((option) => () => getOption(stage.os, fd, option))),
  );
});

row('fionwrite-fionspace', { freebsd: [1000, 13_480] }, async (stage) => {
  const { os, c } = stage;
  const { fd } = await connectionWith(stage, { SO_SNDBUF: 14_480 });
  silence(stage);
  await os.send(fd, bytes(1000));
  return [os.ioctl(fd, c.FIONWRITE), os.ioctl(fd, c.FIONSPACE)];
});

// With its address each datagram takes 2,104 bytes, so 20 fill the buffer. Of bare payloads there would be room for more.
async function overflowed(stage, options) {
  const { os, peer } = stage;
  const fd = bound(os, withOptions(os, udp(os), options), at(os, 2000));
  const sender = udp(peer);
  for (const size of [...repeat(20, 2088), 1]) await peer.sendto(sender, bytes(size), 0, at(os, 2000));
  return fd;
}

row('udp-receive-overflow', { freebsd: [20 * 2088, 'none'] }, async (stage) => {
  const fd = await overflowed(stage, {});
  return [stage.os.ioctl(fd, stage.c.FIONREAD), pendingError(stage.os, fd)];
});

row('udp-receive-overflow: a send does not see it', { freebsd: [1, 'ENOBUFS'] }, async (stage) => {
  const { os, peer } = stage;
  const fd = await overflowed(stage, { SO_RERROR: 1 });
  return [await os.sendto(fd, 'x', 0, at(peer, 9)), pendingError(os, fd)];
});

row('udp-receive-overflow: SO_RERROR', { freebsd: ['POLLIN+POLLOUT', 'ENOBUFS', 'ENOBUFS', 'none'] }, async (stage) => {
  const { os, c } = stage;
  const fd = await overflowed(stage, { SO_RERROR: 1 });
  for (let read = 0; read < 20; read++) await os.recv(fd, bytes(1));
  return inTurn(
    () => pollNow(os, fd),
    () => receiveText(os, fd, c.MSG_PEEK),
    repeat(2, () => pendingError(os, fd)),
  );
});

row(
  'udp-icmp-refused',
  both([[1, 'ECONNREFUSED', 'none'], [1, 'ECONNREFUSED', 'none'], [1, 'ECONNREFUSED', 'none'], 1, 'none']),
  async ({ os, peer }) => {
    const [fd, unconnected] = [udp(os), udp(os)];
    await os.connect(fd, at(peer, 9));
    const [send, error] = [() => os.send(fd, 'x'), () => pendingError(os, fd)];
    return inTurn(
      [send, () => os.recv(fd, bytes(1)), error].map((next) => () => inTurn(send, next, error)),
      () => os.sendto(unconnected, 'x', 0, at(peer, 9)),
      () => pendingError(os, unconnected),
    );
  },
);

row('udp-icmp-order', both(['data', 'ECONNREFUSED']), async (stage) => {
  const fd = await withRefusal(stage);
  return inTurn(repeat(2, () => receiveText(stage.os, fd)));
});

row(
  'udp-icmp-mapping',
  { freebsd: ['EHOSTUNREACH', 'EHOSTUNREACH'], darwin: ['ENETUNREACH', 'ENETUNREACH'] },
  (stage) => icmpErrors(stage, 'net-unreachable', 'host-unreachable'),
);

row(
  'udp-icmp-mapping: the other messages',
  { freebsd: ['EHOSTUNREACH', 'ECONNREFUSED', 'ECONNREFUSED', 'EMSGSIZE', 'ENOPROTOOPT'] },
  (stage) => icmpErrors(stage, 'time-exceeded', 'protocol-unreachable', 'prohibited', 'too-big', 'parameter-problem'),
);

row(
  'recvmmsg-loop',
  {
    freebsd: [
      [[], 100],
      [[1, 2], 5000],
      [[3], 0],
    ],
  },
  async (stage) => {
    const { os, peer, network, c } = stage;
    const fd = bound(os, udp(os), at(os, 2000));
    const send = (data) => peer.sendto(udp(peer), data, 0, at(os, 2000));
    const headers = repeat(2, { iov: [bytes(8)] });
    const receive = (flags) =>
      timed(stage, async () => (await os.recvmmsg(fd, headers, flags, 100)).map((result) => result.bytes));
    const expired = await receive(0);
    await send('a');
    void network.sleep(5000).then(() => send('bc'));
    const slowSecond = await receive(0);
    await send('def');
    return [expired, slowSecond, await receive(c.MSG_WAITFORONE)];
  },
);

async function described({ os, peer }, option) {
  const fd = bound(os, withOptions(os, udp(os), { [option]: 1 }), { address: ANY, port: 0 });
  await peer.sendto(udp(peer), 'x', 0, at(os, os.getsockname(fd).port));
  const [{ type, data }] = (await os.recvmsg(fd, { iov: [bytes(1)] })).control;
  return { type, data: [...data] };
}

row(
  'ip-ancillary',
  {
    freebsd: [
      { type: 65, data: [64] },
      { type: 7, data: [10, 0, 0, 1] },
    ],
  },
  (stage) => inTurn(['IP_RECVTTL', 'IP_RECVDSTADDR'].map((option) => () => described(stage, option))),
);

row('ip-ancillary: IP_RECVIF gives a sockaddr_dl', { freebsd: [20, 18, true] }, async (stage) => {
  const { type, data } = await described(stage, 'IP_RECVIF');
  return [type, data[1], text(data.slice(8, 8 + data[5])) === stage.os.host.interface().name];
});

row('ip-ancillary: IP_SENDSRCADDR', { freebsd: '10.0.0.1' }, async ({ os, c }) => {
  const to = { address: '127.0.0.1', port: 2000 };
  const [receiver, sender] = [to, { address: ANY, port: 2001 }].map((address) => bound(os, udp(os), address));
  const control = [{ level: c.IPPROTO_IP, type: c.IP_SENDSRCADDR, data: Uint8Array.of(10, 0, 0, 1) }];
  await os.sendmsg(sender, { iov: ['x'], address: to, control });
  setOption(os, receiver, 'SO_RCVTIMEO', { sec: 1, usec: 0 });
  return (await os.recvfrom(receiver, bytes(1))).address.address;
});

row('control-cut-short', { freebsd: [[], 'MSG_CTRUNC'] }, async ({ os, c }) => {
  const [fd, address] = [udp(os), { address: '127.0.0.1', port: 2000 }];
  os.setsockopt(fd, c.SOL_SOCKET, c.SO_TIMESTAMP, 1);
  os.bind(fd, address);
  await os.sendto(fd, 'x', 0, address);
  const { control, flags } = await os.recvmsg(fd, { iov: [bytes(1)], controlLength: 20 });
  return [control, flagNames(os, flags, ['MSG_CTRUNC'])];
});
