import {
  attempt,
  getOption,
  listening,
  nonblocking,
  pollNow,
  receiveText,
  setOption,
  settle,
  status,
  tcp,
  within,
} from '#dist/core/probing/kit.js';
import { behaves, BSD, repeat, UNIXES } from './behaves.js';

async function client({ peer }, address) {
  const fd = tcp(peer);
  await peer.connect(fd, address);
  return fd;
}

behaves(
  'the queue holds what the backlog formula says, for 0, 1 and 4',
  (stage) =>
    repeat(3, async (index) => {
      const { os, peer } = stage;
      const { fd, address } = listening(os, [0, 1, 4][index]);
      await repeat(9, () => status(() => peer.connect(nonblocking(peer, tcp(peer)), address)));
      await settle(stage);
      const outcomes = await repeat(9, () => status(() => os.accept(nonblocking(os, fd))));
      return outcomes.filter((outcome) => outcome === 'ok').length;
    }),
  { 'linux-6': [1, 2, 5], 'freebsd illumos': [1, 2, 7], darwin: [9, 1, 4] },
);

behaves(
  'connections come out in order, with what was sent before accept',
  async (stage) => {
    const { os, peer } = stage;
    const { fd, address } = listening(os);
    for (const text of ['one', 'two', 'three']) await peer.send(await client(stage, address), text);
    const texts = await repeat(3, async () => receiveText(os, (await os.accept(fd)).fd));
    return [...texts, await pollNow(os, fd)];
  },
  { [UNIXES]: ['one', 'two', 'three', 'none'] },
);

behaves(
  'one connection ends one of two waiting accepts',
  async (stage) => {
    const { fd, address } = listening(stage.os);
    const accepts = [0, 1].map(() => status(() => stage.os.accept(fd)));
    await client(stage, address);
    return (await Promise.all(accepts.map((call) => within(stage, call)))).sort();
  },
  { [`${UNIXES} mvs`]: ['ok', 'waits'] },
);

behaves(
  'closing the listener resets the connections that wait',
  async (stage) => {
    const { fd, address } = listening(stage.os);
    const waiting = await client(stage, address);
    await settle(stage);
    await stage.os.close(fd);
    return receiveText(stage.peer, waiting);
  },
  { [`linux-6 ${BSD}`]: 'ECONNRESET' },
);

behaves(
  'an accepted socket inherits O_NONBLOCK, SO_KEEPALIVE, SO_REUSEADDR and SO_RCVTIMEO, or not',
  async (stage) => {
    const { os } = stage;
    const listener = nonblocking(os, tcp(os));
    os.fcntl(listener, os.constants.F_SETFL, os.constants.O_NONBLOCK);
    for (const option of ['SO_KEEPALIVE', 'SO_REUSEADDR']) setOption(os, listener, option);
    setOption(os, listener, 'SO_RCVTIMEO', { sec: 3, usec: 0 });
    await client(stage, listening(os, 5, listener).address);
    await settle(stage);
    const { fd } = await os.accept(listener);
    return [
      os.fcntl(fd, os.constants.F_GETFL) & os.constants.O_NONBLOCK,
      getOption(os, fd, 'SO_KEEPALIVE'),
      getOption(os, fd, 'SO_REUSEADDR'),
      getOption(os, fd, 'SO_RCVTIMEO').sec,
    ].map(Boolean);
  },
  {
    'linux-6': [false, true, true, true],
    freebsd: [true, true, false, true],
    darwin: [true, true, true, false],
    illumos: [true, true, true, true],
  },
);

behaves(
  'listen refuses a backlog of 0, and a second call',
  async ({ os }) => [await attempt(() => listening(os, 0)), await status(() => os.listen(listening(os).fd, 5))],
  { mvs: ['EINVAL', 'EALREADY'] },
);

behaves(
  "an inherited option is the accepted socket's own to change",
  async ({ os }) => {
    const { AF_INET, SOCK_STREAM, IPPROTO_TCP, TCP_KEEPCNT } = os.constants;
    const [listener, client] = [os.socket(AF_INET, SOCK_STREAM, 0), os.socket(AF_INET, SOCK_STREAM, 0)];
    os.setsockopt(listener, IPPROTO_TCP, TCP_KEEPCNT, 4);
    os.bind(listener, { address: '127.0.0.1', port: 0 });
    os.listen(listener, 1);
    await os.connect(client, os.getsockname(listener));
    const { fd } = await os.accept(listener);
    const counts = () => [listener, fd].map((each) => os.getsockopt(each, IPPROTO_TCP, TCP_KEEPCNT));
    const inherited = counts();
    os.setsockopt(fd, IPPROTO_TCP, TCP_KEEPCNT, 6);
    return [...inherited, ...counts()];
  },
  { 'linux-6 freebsd solaris': [4, 4, 4, 6] },
);

behaves(
  'accept(2): a negative length gives EINVAL and a bad buffer EFAULT, and each loses its connection',
  async (stage) => {
    const { os } = stage;
    const { fd, address } = listening(os);
    await repeat(4, () => client(stage, address));
    await settle(stage);
    const buffer = new Uint8Array(16);
    const seen = [];
    for (const room of [{ buffer, length: -1 }, { buffer: null, length: 16 }, { buffer, length: 4 }, null, null]) {
      seen.push(await attempt(async () => (await os.accept(nonblocking(os, fd), room)).addressLength ?? 'no length'));
    }
    return [...seen, buffer[0], buffer[4]];
  },
  { 'linux linux-6': ['EINVAL', 'EFAULT', 16, 'no length', 'EAGAIN', 2, 0] },
);
