// Each platform's sendfile, and the calls about a connection's two ends. The values are from each kernel's source.
import {
  attempt,
  connection,
  getOption,
  listening,
  nonblocking,
  receiveText,
  resetByPeer,
  row,
  settle,
  status,
  tcp,
  udp,
  unixPair,
} from '../bsd/rows.js';

const TEXT = '0123456789';
const LARGE = Uint8Array.from({ length: 20_000_000 }, (_, index) => index % 251);

/** Sends a stretch of a file in each platform's way. @returns the error or `'ok'`, and the count */
async function sendPart(os, fd, file, offset, length, hdtr) {
  const { name } = os.personality;
  const pointer = { value: name === 'darwin' ? length : offset };
  const outcome = await status(() => {
    if (name === 'darwin') return os.sendfile(file, fd, offset, pointer, hdtr);
    return name === 'freebsd'
      ? os.sendfile(file, fd, offset, length, hdtr, pointer)
      : os.sendfile(fd, file, pointer, length);
  });
  return [outcome, /darwin|freebsd/.test(name) ? pointer.value : pointer.value - offset];
}

const each = (linux, freebsd, darwin, illumos) => ({ linux, freebsd, darwin, illumos });
const all = (outcome) => each(outcome, outcome, outcome, outcome);

async function sendAndRead(stage, ...parameters) {
  const { fd, peerFd } = await connection(stage);
  const result = await sendPart(stage.os, fd, TEXT, ...parameters);
  await stage.os.close(fd);
  await settle(stage);
  return [...result, await receiveText(stage.peer, peerFd)];
}

row('sendfile sends a stretch', all(['ok', 3, '234']), (stage) => sendAndRead(stage, 2, 3));

const REST = ['ok', 2, '89'];
row('sendfile past the end of the file', each(REST, REST, REST, ['EINVAL', 2, '89']), (stage) =>
  sendAndRead(stage, 8, 5),
);
row('sendfile of length 0', each(['ok', 0, ''], REST, REST, ['ok', 0, '']), (stage) => sendAndRead(stage, 8, 0));

const HDTR = { headers: ['<', '<'], trailers: ['>'] };
row('whether the length covers the headers', { freebsd: ['ok', 6, '<<012>'], darwin: ['ok', 4, '<<0>'] }, (stage) =>
  sendAndRead(stage, 0, 3, HDTR),
);
row('headers with nothing of the file', { freebsd: ['ok', 1, '>'], darwin: ['ok', 3, '<<>'] }, (stage) =>
  sendAndRead(stage, 10, 0, HDTR),
);

row(
  'sendfile that fills the buffer',
  each(['ok', true], ['EAGAIN', true], ['EAGAIN', true], ['EAGAIN', true]),
  async (stage) => {
    const { fd } = await connection(stage);
    const [outcome, sent] = await sendPart(stage.os, nonblocking(stage.os, fd), LARGE, 0, LARGE.length);
    return [outcome, sent > 0 && sent < LARGE.length];
  },
);

row(
  'sendfile that a signal ends',
  each(['ok', true], ['EINTR', true], ['EINTR', true], ['ok', true]),
  async (stage) => {
    const { os, c } = stage;
    const { fd } = await connection(stage);
    os.signal(c.SIGALRM, () => undefined, { restart: true });
    os.alarm(5);
    const [outcome, sent] = await sendPart(os, fd, LARGE, 0, LARGE.length);
    return [outcome, sent > 0 && sent < LARGE.length];
  },
);

row('a blocking sendfile delivers every byte in order', all(['ok', 1_000_000, true]), async (stage) => {
  const { fd, peerFd } = await connection(stage);
  const received = new Uint8Array(1_000_000);
  const sending = sendPart(stage.os, fd, LARGE, 7, received.length);
  for (let at = 0; at < received.length;) at += await stage.peer.recv(peerFd, received.subarray(at));
  return [...(await sending), Buffer.compare(received, LARGE.subarray(7, 7 + received.length)) === 0];
});

row('sendfile after shutdown', each(['EPIPE', 1], ['EPIPE', 0], ['EPIPE', 0], ['EPIPE', 1]), async (stage) => {
  const { os, c } = stage;
  const { fd } = await connection(stage);
  os.shutdown(fd, c.SHUT_WR);
  return [(await sendPart(os, fd, TEXT, 0, 1))[0], os.signals.length];
});

row('sendfile after a reset', { darwin: ['ENOTCONN', 0] }, async (stage) => {
  const { fd, peerFd } = await connection(stage);
  await resetByPeer(stage, peerFd);
  return sendPart(stage.os, fd, TEXT, 0, 1);
});

row(
  'sendfile to a datagram socket, and from a socket',
  { freebsd: ['EINVAL', 'EINVAL'], darwin: ['EINVAL', 'ENOTSUP'], illumos: ['EOPNOTSUPP', 'EINVAL'] },
  async (stage) => {
    const { os } = stage;
    const { fd } = await connection(stage);
    return [(await sendPart(os, udp(os), TEXT, 0, 1))[0], (await sendPart(os, fd, fd, 0, 1))[0]];
  },
);

row('sendfile leaves the low-water mark at half the buffer', { freebsd: true }, async (stage) => {
  const { os } = stage;
  const { fd } = await connection(stage);
  await sendPart(os, fd, TEXT, 0, 1);
  return getOption(os, fd, 'SO_SNDLOWAT') === getOption(os, fd, 'SO_SNDBUF') >> 1;
});

row('sendfilev joins memory and files', { illumos: [4, 4, '<12>'] }, async (stage) => {
  const { fd, peerFd } = await connection(stage);
  const count = {};
  const sent = await stage.os.sendfilev(
    fd,
    [{ data: '<' }, { file: TEXT, offset: 1, length: 2 }, { data: '>' }],
    count,
  );
  await stage.network.sleep(1000);
  return [sent, count.value, await receiveText(stage.peer, peerFd)];
});

row(
  'disconnectx closes a connection, and resets one with unread data',
  { darwin: ['', 'ECONNRESET'] },
  async (stage) => {
    const { os, peer } = stage;
    const end = async (unread) => {
      const { fd, peerFd } = await connection(stage);
      await peer.send(peerFd, unread);
      await settle(stage);
      os.disconnectx(fd, 0, 0);
      return attempt(() => receiveText(peer, peerFd));
    };
    return [await end(''), await end('x')];
  },
);

row(
  'disconnectx on other sockets',
  { darwin: ['ok', 'ENOTCONN', 'ENOTCONN', 'EINVAL', 'EOPNOTSUPP'] },
  async ({ os, peer }) => {
    const fd = udp(os);
    await os.connect(fd, { address: peer.host.address, port: 9 });
    const calls = [
      () => os.disconnectx(fd),
      () => os.getpeername(fd),
      () => os.disconnectx(fd),
      () => os.disconnectx(fd, 5),
      () => os.disconnectx(unixPair(os)[0]),
    ];
    return Promise.all(calls.map(status));
  },
);

row(
  'getpeerucred knows a peer on the same host',
  { illumos: [true, 7, true, 'EINVAL', 'ENOTCONN', 'ENOTSUP'] },
  async (stage) => {
    const { os } = stage;
    const client = os.host.spawn({ uid: 7 });
    const [listener, fd] = [listening(os), tcp(client)];
    await client.connect(fd, listener.address);
    const theirs = os.getpeerucred((await os.accept(listener.fd)).fd);
    const others = [(await connection(stage)).fd, tcp(os), udp(os)].map((other) =>
      status(() => os.getpeerucred(other)),
    );
    return [
      theirs.pid === client.getpid(),
      theirs.euid,
      client.getpeerucred(fd).pid === os.getpid(),
      ...(await Promise.all(others)),
    ];
  },
);
