import {
  attempt,
  flagNames,
  nonblocking,
  open,
  pollNow,
  receiveText,
  status,
  unixPair,
  within,
} from '#dist/core/probing/kit.js';
import { boundTo, unixDatagram, withPath } from '#dist/core/unix/probe-kit.js';
import { behaves, BSD, repeat, UNIXES } from '../socket/behaves.js';

behaves(
  'a datagram names its sender, who can be answered',
  ({ os }) =>
    withPath(os, async (address) => {
      const server = boundTo(os, unixDatagram(os), address);
      const own = { path: `${address.path}-client` };
      const client = boundTo(os, unixDatagram(os), own);
      await os.sendto(client, 'ping', 0, address);
      const { bytes, address: sender } = await os.recvfrom(server, new Uint8Array(8));
      await os.sendto(server, 'pong', 0, sender);
      os.unlink(own.path);
      return [bytes, sender.path === own.path, await receiveText(os, client)];
    }),
  { [UNIXES]: [4, true, 'pong'] },
);

behaves(
  'a datagram of 2049, 8193 and 65537 bytes fits or not',
  ({ os }) =>
    Promise.all(
      [2049, 8193, 65_537].map((size) => status(() => os.send(unixPair(os, 'SOCK_DGRAM')[0], new Uint8Array(size)))),
    ),
  {
    'linux-6': ['ok', 'ok', 'ok'],
    freebsd: ['ok', 'EMSGSIZE', 'EMSGSIZE'],
    darwin: ['EMSGSIZE', 'EMSGSIZE', 'EMSGSIZE'],
    illumos: ['ok', 'ok', 'EMSGSIZE'],
  },
);

behaves(
  'a full receiver loses nothing, and holds the sender back or refuses it',
  (stage) =>
    withPath(stage.os, async (address) => {
      const { os } = stage;
      const receiver = nonblocking(os, boundTo(os, unixDatagram(os), address));
      const sender = nonblocking(os, unixDatagram(os));
      await os.connect(sender, address);
      let [queued, outcome] = [-1, 'ok'];
      for (; outcome === 'ok'; queued++) outcome = await status(() => os.send(sender, new Uint8Array(100)));
      const polled = os.poll([{ fd: sender, events: os.constants.POLLOUT }], -1);
      const whileFull = await within(stage, polled);
      while ((await receiveText(os, receiver)) !== 'EAGAIN') queued--;
      return [outcome, whileFull, await polled, queued];
    }),
  { 'linux-6': ['EAGAIN', 'waits', 1, 0], [BSD]: ['ENOBUFS', 1, 1, 0] },
);

behaves(
  'shutdown does not wake a send that waits for a full receiver',
  (stage) =>
    withPath(stage.os, async (address) => {
      const { os } = stage;
      const [receiver, sender] = [boundTo(os, unixDatagram(os), address), unixDatagram(os)];
      await os.connect(sender, address);
      while ((await status(() => os.send(sender, 'x', os.constants.MSG_DONTWAIT))) === 'ok');
      const sending = attempt(() => os.send(sender, 'x'));
      await within(stage, sending);
      os.shutdown(sender, 2);
      const afterShutdown = await within(stage, sending);
      await receiveText(os, receiver);
      return [afterShutdown, await sending];
    }),
  { 'linux-6': ['waits', 1] },
);

behaves(
  'the peer of a datagram socket closes',
  async ({ os }) => {
    const [fd, other] = unixPair(os, 'SOCK_DGRAM');
    await os.close(other);
    return repeat(2, () => attempt(() => os.send(fd, 'x')));
  },
  { 'linux-6': ['ECONNREFUSED', 'ENOTCONN'], [BSD]: ['ECONNRESET', 'EDESTADDRREQ'] },
);

behaves(
  'SOCK_SEQPACKET keeps records apart, cuts a long one, and has an end',
  async ({ os }) => {
    const [fd, other] = unixPair(os, 'SOCK_SEQPACKET');
    for (const text of ['abcdef', 'g']) await os.send(other, text);
    await os.close(other);
    const { bytes, flags } = await os.recvmsg(fd, { iov: [new Uint8Array(2)] });
    return [bytes, flagNames(os, flags, ['MSG_TRUNC']), ...(await repeat(2, () => receiveText(os, fd)))];
  },
  { 'linux-6 freebsd': [2, 'MSG_TRUNC', 'g', ''] },
);

behaves(
  'SOCK_SEQPACKET listens and accepts, and refuses a record larger than its buffer',
  ({ os }) =>
    withPath(os, async (address) => {
      const [listener, client] = [0, 1].map(() => open(os, 'AF_UNIX', 'SOCK_SEQPACKET'));
      os.listen(boundTo(os, listener, address), 1);
      await os.connect(client, address);
      const waiting = await pollNow(os, listener);
      await os.send((await os.accept(listener)).fd, 'hello');
      return [waiting, await receiveText(os, client), await attempt(() => os.send(client, new Uint8Array(2 ** 20)))];
    }),
  { 'linux-6 freebsd': ['POLLIN', 'hello', 'EMSGSIZE'] },
);

behaves(
  'a peer that closes with one empty record unread does not reset, and with two it does',
  ({ os }) =>
    repeat(2, async (extra) => {
      const [fd, other] = unixPair(os, 'SOCK_SEQPACKET');
      await repeat(1 + extra, () => os.send(fd, ''));
      await os.close(other);
      return receiveText(os, fd);
    }),
  { 'linux-6': ['', 'ECONNRESET'] },
);

behaves('there is no SOCK_SEQPACKET', ({ os }) => status(() => unixPair(os, 'SOCK_SEQPACKET')), {
  darwin: 'EPROTONOSUPPORT',
});
