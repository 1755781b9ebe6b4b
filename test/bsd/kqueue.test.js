// The queue itself, as kqueue(2) describes it. What its filters say of sockets is in readiness.test.js.
import {
  attempt,
  both,
  bytes,
  connection,
  fillSendBuffer,
  interruptSoon,
  inTurn,
  pollNow,
  receiveText,
  row,
  status,
  timed,
  udp,
} from './rows.js';

/** A connection that a new kqueue watches for input. */
async function watched(stage, flags = 0) {
  const { os, peer, c } = stage;
  const { fd, peerFd } = await connection(stage);
  const kq = os.kqueue();
  const change = (action, more) => os.kevent(kq, [{ ident: fd, filter: c.EVFILT_READ, flags: action, ...more }]);
  await change(c.EV_ADD | flags, { udata: 'mine' });
  const look = async () => (await os.kevent(kq, null, 8, 0)).map((event) => event.data);
  const arrive = async () => {
    await peer.send(peerFd, 'a');
    await stage.network.sleep(1000);
    return look();
  };
  return { fd, peerFd, kq, change, look, arrive };
}

row('kevent waits, and gives udata back', both([{ ident: 3, filter: -1, data: 2, udata: 'mine' }]), async (stage) => {
  const { kq, peerFd } = await watched(stage);
  const waiting = stage.os.kevent(kq, null, 8);
  await stage.peer.send(peerFd, 'ab');
  return (await waiting).map(({ ident, filter, data, udata }) => ({ ident, filter, data, udata }));
});

row('an event lasts as long as its condition', both([[1], [1], 'a', []]), async (stage) => {
  const { fd, look, arrive } = await watched(stage);
  return inTurn(arrive, look, () => receiveText(stage.os, fd), look);
});

row('EV_CLEAR', both([[1], [], [2]]), async (stage) => {
  const { look, arrive } = await watched(stage, stage.c.EV_CLEAR);
  return inTurn(arrive, look, arrive);
});

row('EV_CLEAR on the write filter', both([1, 0, 1]), async (stage) => {
  const { os, peer, c } = stage;
  const { fd, peerFd } = await connection(stage);
  const kq = os.kqueue();
  const first = await os.kevent(kq, [{ ident: fd, filter: c.EVFILT_WRITE, flags: c.EV_ADD | c.EV_CLEAR }], 1);
  await fillSendBuffer(stage, fd);
  const full = await os.kevent(kq, null, 1, 0);
  await peer.recv(peerFd, bytes(1 << 20));
  return [first.length, full.length, (await os.kevent(kq, null, 1)).length];
});

row('EV_ONESHOT', both([[1], [], 'ENOENT']), async (stage) => {
  const { change, arrive } = await watched(stage, stage.c.EV_ONESHOT);
  return inTurn(arrive, arrive, () => change(stage.c.EV_DELETE));
});

row('EV_DISPATCH', both([[1], [], [], [2]]), async (stage) => {
  const { change, look, arrive } = await watched(stage, stage.c.EV_DISPATCH);
  return inTurn(arrive, arrive, () => change(stage.c.EV_ENABLE), look);
});

row('EV_DISABLE and EV_DELETE', both([[], [], [1], [], []]), async (stage) => {
  const { c } = stage;
  const { change, look, arrive } = await watched(stage, c.EV_DISABLE);
  return inTurn(
    arrive,
    () => change(c.EV_ENABLE),
    look,
    () => change(c.EV_DELETE),
    arrive,
  );
});

row('closing a descriptor ends its registration, even if a copy stays open', both([]), async (stage) => {
  const { fd, arrive } = await watched(stage);
  stage.os.dup(fd);
  await stage.os.close(fd);
  return arrive();
});

row(
  'failed changes and receipts come back as EV_ERROR',
  both([
    [
      [0x4000, 9],
      [0x4000, 22],
      [0x4000, 0],
    ],
    'EBADF',
  ]),
  async ({ os, c }) => {
    const kq = os.kqueue();
    const changes = [
      { ident: 99, filter: c.EVFILT_READ, flags: c.EV_ADD },
      { ident: udp(os), filter: -99, flags: c.EV_ADD },
      { ident: udp(os), filter: c.EVFILT_WRITE, flags: c.EV_ADD | c.EV_RECEIPT },
    ];
    const events = await os.kevent(kq, changes, 8);
    return [
      events.map(({ flags, data }) => [flags & c.EV_ERROR, data]),
      await attempt(() => os.kevent(kq, changes, 0)),
    ];
  },
);

row('a short event list gives each descriptor its turn', both([4, 5, 6, 4]), async ({ os, c }) => {
  const kq = os.kqueue();
  await os.kevent(
    kq,
    [udp(os), udp(os), udp(os)].map((ident) => ({ ident, filter: c.EVFILT_WRITE, flags: c.EV_ADD })),
  );
  return inTurn(Array(4).fill(async () => (await os.kevent(kq, null, 1))[0].ident));
});

row(
  'timeouts, signals, and descriptors that are no kqueue',
  both([[[], 1500], 'EINVAL', 'EBADF', ['EINTR', 1000]]),
  async (stage) => {
    const { os } = stage;
    const kq = os.kqueue();
    const outcomes = await inTurn(
      () => timed(stage, () => os.kevent(kq, null, 1, { sec: 1, nsec: 5e8 })),
      () => os.kevent(kq, null, 1, { sec: 0, nsec: 1e9 }),
      () => os.kevent(udp(os), null, 1, 0),
    );
    interruptSoon(os, { restart: true });
    return [...outcomes, await timed(stage, () => os.kevent(kq, null, 1))];
  },
);

row('a kqueue can be polled, and watched by another', both(['none', 'POLLIN', [1]]), async (stage) => {
  const { os, c } = stage;
  const { kq, arrive } = await watched(stage);
  const before = await pollNow(os, kq, ['POLLIN']);
  const outer = os.kevent(os.kqueue(), [{ ident: kq, filter: c.EVFILT_READ, flags: c.EV_ADD }], 1);
  await arrive();
  return [before, await pollNow(os, kq, ['POLLIN']), (await outer).map((event) => event.data)];
});

row('fork leaves a kqueue behind', both(['EBADF', 'ok']), async ({ os }) => {
  const kq = os.kqueue();
  return [await status(() => os.fork().kevent(kq, null, 1, 0)), await status(() => os.kevent(kq, null, 1, 0))];
});

row(
  'what kevent cannot do or understand is said',
  both(['NotReproducedError', 'UsageError', 'UsageError']),
  ({ os, c }) => {
    const kq = os.kqueue();
    const lists = [[{ ident: 1, filter: c.EVFILT_VNODE, flags: c.EV_ADD }], [{ ident: 1 }], 'changes'];
    return Promise.all(
      lists.map(async (changes) => os.kevent(kq, changes)).map((call) => call.catch((error) => error.name)),
    );
  },
);
