import {
  attempt,
  fillSendBuffer,
  nonblocking,
  pollNow,
  receiveText,
  setOption,
  status,
  unixPair,
  within,
} from '#dist/core/probing/kit.js';
import { listeningAt, unixStream, withPath } from '#dist/core/unix/probe-kit.js';
import { behaves, BSD, repeat, UNIXES } from '../socket/behaves.js';

behaves(
  'a megabyte goes each way at once, intact',
  async ({ os }) => {
    const pair = unixPair(os);
    const sent = Uint8Array.from({ length: 2 ** 20 }, (_, index) => index % 251);
    const received = pair.map(() => new Uint8Array(sent.length));
    await Promise.all(
      pair.flatMap((fd, end) => [os.send(fd, sent), os.recv(fd, received[end], os.constants.MSG_WAITALL)]),
    );
    return received.map((bytes) => Buffer.compare(bytes, sent));
  },
  { [UNIXES]: [0, 0] },
);

behaves(
  'a client can send and close before it is accepted',
  ({ os }) =>
    withPath(os, async (address) => {
      const listener = listeningAt(os, address);
      const client = unixStream(os);
      await os.connect(client, address);
      const isNamed = os.getpeername(client).path === address.path;
      await os.send(client, 'a');
      await os.send(client, 'b');
      await os.close(client);
      const { fd } = await os.accept(listener);
      return [isNamed, os.getsockname(fd).path === address.path, ...(await repeat(2, () => receiveText(os, fd)))];
    }),
  { [UNIXES]: [true, true, 'ab', ''] },
);

behaves(
  'SHUT_WR ends one direction only',
  async ({ os }) => {
    const [fd, other] = unixPair(os);
    os.shutdown(fd, 1);
    await os.send(other, 'reply');
    return [await receiveText(os, other), await receiveText(os, fd), await attempt(() => os.send(fd, 'x'))];
  },
  { [UNIXES]: ['', 'reply', 'EPIPE'] },
);

behaves(
  'the peer closes with data unread: recv, send, getpeername, shutdown',
  async ({ os }) => {
    const [fd, other] = unixPair(os);
    await os.send(fd, 'x');
    await os.close(other);
    const rest = [() => os.send(fd, 'x'), () => os.getpeername(fd), () => os.shutdown(fd, 1)];
    return [await receiveText(os, fd), ...(await repeat(3, (index) => status(rest[index])))];
  },
  {
    'linux-6': ['ECONNRESET', 'EPIPE', 'ok', 'ok'],
    freebsd: ['', 'EPIPE', 'ENOTCONN', 'ENOTCONN'],
    darwin: ['', 'EPIPE', 'EINVAL', 'ENOTCONN'],
  },
);

behaves(
  'a send that waits fails when the peer closes',
  async (stage) => {
    const { os } = stage;
    const [fd, other] = unixPair(os);
    nonblocking(os, fd);
    while ((await status(() => os.send(fd, new Uint8Array(1024)))) === 'ok');
    os.ioctl(fd, os.constants.FIONBIO, 0);
    const sending = status(() => os.send(fd, new Uint8Array(1024)));
    const before = await within(stage, sending);
    await os.close(other);
    return [before, await sending];
  },
  { 'linux-6': ['waits', 'ECONNRESET'], [`${BSD} illumos`]: ['waits', 'EPIPE'] },
);

behaves(
  'a send that waits for room fails after shutdown, with or without SIGPIPE',
  async (stage) => {
    const { os } = stage;
    const [fd] = unixPair(os);
    await fillSendBuffer(stage, fd);
    const sending = status(() => os.send(fd, 'x'));
    await within(stage, sending);
    os.shutdown(fd, 1);
    return [await sending, ...os.signals];
  },
  { 'linux-6': ['EPIPE'], [BSD]: ['EPIPE', 'SIGPIPE'] },
);

behaves(
  'so many one-byte sends fit in a send buffer of 8192',
  async ({ os }) => {
    const [fd] = unixPair(os);
    setOption(os, nonblocking(os, fd), 'SO_SNDBUF', 8192);
    let count = 0;
    while ((await status(() => os.send(fd, 'x'))) === 'ok') count++;
    return count;
  },
  { 'linux-6': 22, [BSD]: 8192 },
);

behaves(
  'a connect to a full queue is refused, or waits for an accept',
  (stage) =>
    withPath(stage.os, async (address) => {
      const { os } = stage;
      const listener = listeningAt(os, address, 1);
      await repeat(2, () => status(() => os.connect(unixStream(os), address)));
      const connecting = status(() => os.connect(unixStream(os), address));
      const before = await within(stage, connecting);
      await os.accept(listener);
      return [before, await connecting];
    }),
  { 'linux-6': ['waits', 'ok'], [`${BSD} illumos`]: ['ECONNREFUSED', 'ECONNREFUSED'] },
);

behaves(
  'poll follows a connection to its end',
  async ({ os }) => {
    const [fd, other] = unixPair(os);
    const open = await pollNow(os, fd);
    os.shutdown(other, 1);
    const halfClosed = await pollNow(os, fd);
    await os.close(other);
    return [open, halfClosed, await pollNow(os, fd)];
  },
  {
    'linux-6': ['POLLOUT', 'POLLIN+POLLOUT', 'POLLIN+POLLOUT+POLLHUP'],
    freebsd: ['POLLOUT', 'POLLIN+POLLOUT', 'POLLIN+POLLHUP'],
  },
);

behaves(
  'an urgent byte that is overtaken becomes ordinary data, unless it was taken',
  ({ os }) =>
    repeat(2, async (takes) => {
      const { MSG_OOB, FIONREAD } = os.constants;
      const [fd, other] = unixPair(os);
      await os.send(other, 'a', MSG_OOB);
      if (takes) await receiveText(os, fd, MSG_OOB);
      await os.send(other, 'bc', MSG_OOB);
      return `${os.ioctl(fd, FIONREAD)} ${await receiveText(os, fd)}`;
    }),
  { 'linux-6': ['3 ab', '2 b'] },
);

behaves(
  'a receive of no bytes at the mark loses the urgent byte',
  async ({ os }) => {
    const { MSG_OOB, MSG_PEEK } = os.constants;
    const [fd, other] = unixPair(os);
    await os.send(other, 'a', MSG_OOB);
    nonblocking(os, fd);
    const peeked = [await receiveText(os, fd, MSG_PEEK, 0), await pollNow(os, fd, ['POLLIN', 'POLLPRI'])];
    return [...peeked, await receiveText(os, fd, 0, 0), await receiveText(os, fd, MSG_OOB)];
  },
  { 'linux-6': ['EAGAIN', 'POLLIN+POLLPRI', 'EAGAIN', 'EINVAL'] },
  { onOtherReleases: ['', 'POLLIN+POLLPRI', '', 'EINVAL'] },
);

behaves(
  'a short MSG_WAITALL uses up the news of a reset',
  ({ os }) =>
    repeat(2, async (waitsForAll) => {
      const [fd, other] = unixPair(os);
      for (const end of [fd, other]) await os.send(end, 'ab');
      await os.close(other);
      return `${await receiveText(os, fd, waitsForAll && os.constants.MSG_WAITALL)} ${await receiveText(os, fd)}`;
    }),
  { 'linux-6': ['ab ECONNRESET', 'ab '] },
);

behaves(
  'TIOCOUTQ shows the memory that a send takes, in a stream and as a datagram',
  ({ os }) =>
    repeat(2, (index) =>
      repeat(5, async (step) => {
        const [fd] = unixPair(os, ['SOCK_STREAM', 'SOCK_DGRAM'][index]);
        await os.send(fd, new Uint8Array([192, 193, 3777, 16_104, 36_776][step]));
        return os.ioctl(fd, os.constants.TIOCOUTQ);
      }),
    ).then(String),
  { 'linux-6': '768,1280,4864,17152,38400,768,1280,8448,20736,41216' },
);

behaves(
  'urgent data marks the stream',
  async ({ os }) => {
    const [fd, other] = unixPair(os);
    const sent = await attempt(() => os.send(other, 'abc', os.constants.MSG_OOB));
    await os.send(other, 'd');
    return [sent, await receiveText(os, fd, os.constants.MSG_OOB), await receiveText(os, fd)];
  },
  { 'linux-6': [3, 'c', 'ab'], [`${BSD} illumos`]: ['EOPNOTSUPP', 'EOPNOTSUPP', 'd'] },
);
