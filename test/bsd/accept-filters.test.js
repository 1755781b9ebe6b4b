import {
  attempt,
  bytes,
  getOption,
  inTurn,
  listening,
  nonblocking,
  pollNow,
  receiveText,
  row,
  setOption,
  settle,
  SHUT_WR,
  status,
  tcp,
  within,
  withOptions,
} from './rows.js';

const setFilter = (os, fd, name) => setOption(os, fd, 'SO_ACCEPTFILTER', name && { name });

function filtered({ os }, name, backlog = 5) {
  const listener = listening(os, backlog);
  setFilter(os, listener.fd, name);
  return listener;
}

async function client(stage, address, ...parts) {
  const { peer } = stage;
  const fd = withOptions(peer, tcp(peer), { TCP_NODELAY: 1 });
  await peer.connect(fd, address);
  for (const part of ['', ...parts]) {
    await peer.send(fd, part);
    await settle(stage);
  }
  return fd;
}

row(
  'accept-filter-set',
  { freebsd: ['EINVAL', 'EINVAL', 'ENOENT', 'ok', { name: 'dataready', arg: '' }, 'EINVAL', 'ok', 'EINVAL'] },
  ({ os }) => {
    const { fd } = listening(os);
    const get = () => getOption(os, fd, 'SO_ACCEPTFILTER');
    const set = (name) => () => setFilter(os, fd, name);
    return inTurn(
      () => setFilter(os, tcp(os), 'dataready'),
      get,
      set('unheard-of'),
      set('dataready'),
      get,
      set('httpready'),
      set(null),
      get,
    );
  },
);

row('accept-filter-hold: dataready', { freebsd: ['none', 1, 'waits', 'x'] }, async (stage) => {
  const { os, peer } = stage;
  const { fd, address } = filtered(stage, 'dataready');
  const peerFd = await client(stage, address);
  const accepting = os.accept(fd);
  const held = [await pollNow(os, fd), getOption(os, fd, 'SO_LISTENINCQLEN'), await within(stage, accepting)];
  await peer.send(peerFd, 'x');
  return [...held, await receiveText(os, (await accepting).fd)];
});

row(
  'accept-filter-hold: the first to speak is the first accepted',
  { freebsd: ['second', 'EAGAIN'] },
  async (stage) => {
    const { os } = stage;
    const { fd, address } = filtered(stage, 'dataready');
    await client(stage, address);
    await client(stage, address, 'second');
    return [await receiveText(os, (await os.accept(fd)).fd), await attempt(() => os.accept(nonblocking(os, fd)))];
  },
);

for (const [parts, outcome] of [
  [['G'], 'none'],
  [['GET / HT', 'TP/1.1\r\nHost: a\r\n'], 'none'],
  [['GET / HT', 'TP/1.1\r\nHost: a\r\n', '\r\n'], 'POLLIN'],
  [['HEAD / HTTP/1.0\n'], 'none'],
  [['HEAD / HTTP/1.0\n\n'], 'POLLIN'],
  [['GET /\r\n'], 'POLLIN'],
  [['GET / HTTP/2'], 'POLLIN'],
  [['POST'], 'POLLIN'],
]) {
  row(`accept-filter-hold: httpready after ${JSON.stringify(parts)}`, { freebsd: outcome }, async (stage) => {
    const { fd, address } = filtered(stage, 'httpready');
    await client(stage, address, ...parts);
    return pollNow(stage.os, fd);
  });
}

row(
  'accept-filter-hold: httpready gives up at the end of the stream, and at a full buffer',
  { freebsd: [1, 2] },
  async (stage) => {
    const { os, peer } = stage;
    const { fd, address } = filtered(stage, 'httpready');
    peer.shutdown(await client(stage, address, 'GET /'), SHUT_WR);
    await settle(stage);
    const first = getOption(os, fd, 'SO_LISTENQLEN');
    await client(stage, address, 'GET /', bytes(80_000).fill(97));
    await stage.network.sleep(20_000);
    return [first, getOption(os, fd, 'SO_LISTENQLEN')];
  },
);

row('accept-filter-hold: overflow drops the oldest', { freebsd: ['ECONNRESET', 'EAGAIN'] }, async (stage) => {
  const { peer } = stage;
  const { address } = filtered(stage, 'dataready', 1);
  const clients = await inTurn(Array(4).fill(() => client(stage, address)));
  return Promise.all([clients[0], clients[3]].map((fd) => receiveText(peer, nonblocking(peer, fd))));
});

row('accept-filter-hold: removing the filter lets go of what it held', { freebsd: 'ok' }, async (stage) => {
  const { os } = stage;
  const { fd, address } = filtered(stage, 'dataready');
  await client(stage, address);
  setFilter(os, fd, null);
  return status(() => os.accept(nonblocking(os, fd)));
});

row('accept-filter-hold: closing the listener resets what it held', { freebsd: 'ECONNRESET' }, async (stage) => {
  const { fd, address } = filtered(stage, 'dataready');
  const peerFd = await client(stage, address);
  await stage.os.close(fd);
  return receiveText(stage.peer, peerFd);
});
