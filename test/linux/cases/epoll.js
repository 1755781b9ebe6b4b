// epoll(7) and epoll_ctl(2).
import {
  bytes,
  closedPort,
  connection,
  dial,
  fillSendBuffer,
  flagNames,
  inTurn,
  listening,
  nonblocking,
  pollNow,
  resetByPeer,
  settle,
  status,
  tcp,
  unixPair,
} from '../../support/kit.js';

const EVENTS = ['EPOLLIN', 'EPOLLPRI', 'EPOLLOUT', 'EPOLLERR', 'EPOLLHUP', 'EPOLLRDHUP'];

/** An instance, with calls that take and give events by name. */
function instance(os) {
  const fd = os.epoll_create1(0);
  const bits = (names) => names.split('+').reduce((sum, name) => sum | os.constants[`EPOLL${name}`], 0);
  const control =
    (operation) =>
    (target, names = 'IN', data = target) =>
      os.epoll_ctl(fd, os.constants[`EPOLL_CTL_${operation}`], target, { events: bits(names), data });
  return {
    fd,
    add: control('ADD'),
    modify: control('MOD'),
    remove: control('DEL'),
    data: async (most = 8) => (await os.epoll_wait(fd, most, 0)).map(({ data }) => data),
    events: async (timeout = 0) =>
      (await os.epoll_wait(fd, 8, timeout))
        .map(({ events }) => flagNames(os, events, EVENTS).replaceAll('EPOLL', ''))
        .join() || 'none',
  };
}

/** What is reported when idle, after a send, once more, after a second send, and after all is read. */
async function triggering(stage, names) {
  const { os, peer } = stage;
  const { fd, peerFd } = await connection(stage);
  const epoll = instance(os);
  epoll.add(fd, names);
  const afterSend = async () => {
    await peer.send(peerFd, 'x');
    await settle(stage);
    return epoll.events();
  };
  return inTurn(epoll.events, afterSend, epoll.events, afterSend, () =>
    os.recv(fd, bytes(8)).then(() => epoll.events()),
  );
}

async function readablePair(os) {
  const [fd, other] = unixPair(os);
  await os.send(other, 'x');
  return fd;
}

export default [
  ['a level is reported while it lasts', ['none', 'IN', 'IN', 'IN', 'none'], (stage) => triggering(stage, 'IN')],
  ['an edge is reported for each arrival', ['none', 'IN', 'none', 'IN', 'none'], (stage) => triggering(stage, 'IN+ET')],
  ['one shot is reported once', ['none', 'IN', 'none', 'none', 'none'], (stage) => triggering(stage, 'IN+ONESHOT')],
  [
    'an edge carries every bit that is true',
    ['OUT', 'IN+OUT', 'none', 'IN+OUT', 'none'],
    (stage) => triggering(stage, 'IN+OUT+ET'),
  ],
  [
    'a spent shot stays registered, and EPOLL_CTL_MOD arms it again',
    [['first'], 'EEXIST', 'ok', ['second'], []],
    async ({ os }) => {
      const [epoll, fd] = [instance(os), await readablePair(os)];
      epoll.add(fd, 'IN+ONESHOT', 'first');
      return inTurn(
        epoll.data,
        () => epoll.add(fd),
        () => epoll.modify(fd, 'IN+ONESHOT', 'second'),
        epoll.data,
        epoll.data,
      );
    },
  ],
  [
    'an acknowledgment is no edge unless the buffer was full',
    ['OUT', 'none', 'none', 'OUT'],
    async (stage) => {
      const { os, peer } = stage;
      const { fd, peerFd } = await connection(stage);
      const epoll = instance(os);
      epoll.add(fd, 'OUT+ET');
      const seen = [await epoll.events()];
      await os.send(fd, 'x');
      await settle(stage);
      seen.push(await epoll.events());
      await fillSendBuffer(stage, fd);
      seen.push(await epoll.events());
      const buffer = bytes(2 ** 20);
      while ((await pollNow(os, fd, ['POLLOUT'])) === 'none') await peer.recv(peerFd, buffer);
      return [...seen, await epoll.events(5000)];
    },
  ],
  [
    'a FIN, then a reset',
    ['IN+RDHUP', 'none', 'IN+ERR+HUP+RDHUP'],
    async (stage) => {
      const { fd, peerFd } = await connection(stage);
      const epoll = instance(stage.os);
      epoll.add(fd, 'IN+RDHUP+ET');
      stage.peer.shutdown(peerFd, 1);
      const fin = [await epoll.events(5000), await epoll.events()];
      await resetByPeer(stage, peerFd);
      return [...fin, await epoll.events()];
    },
  ],
  [
    'errors and hang-ups need not be asked for',
    'ERR+HUP',
    async ({ os, peer }) => {
      const [epoll, fd] = [instance(os), nonblocking(os, tcp(os))];
      await status(() => os.connect(fd, closedPort(peer)));
      epoll.add(fd, 'PRI');
      return epoll.events(5000);
    },
  ],
  [
    'each new connection is an edge on a listener',
    ['IN', 'none', 'IN'],
    async ({ os, peer }) => {
      const [epoll, { fd, address }] = [instance(os), listening(os)];
      epoll.add(fd, 'IN+ET');
      const afterConnect = () => dial(peer, address).then(() => epoll.events(5000));
      return inTurn(afterConnect, epoll.events, afterConnect);
    },
  ],
  [
    'a short array goes round all that are ready',
    [
      ['a', 'b'],
      ['c', 'a'],
      ['b', 'c'],
    ],
    async ({ os }) => {
      const epoll = instance(os);
      for (const name of 'abc') epoll.add(await readablePair(os), 'IN', name);
      return [await epoll.data(2), await epoll.data(2), await epoll.data(2)];
    },
  ],
  [
    'an interest lasts until the last copy of its descriptor is closed',
    [['kept'], 'EBADF', 'ok', []],
    async ({ os }) => {
      const [epoll, fd] = [instance(os), await readablePair(os)];
      const copy = os.dup(fd);
      epoll.add(fd, 'IN', 'kept');
      await os.close(fd);
      return inTurn(
        epoll.data,
        () => epoll.remove(fd),
        () => os.close(copy),
        epoll.data,
      );
    },
  ],
  [
    'an instance can be watched, but not in a circle',
    ['none', 'none', 'ok', 'POLLIN', 'IN', 'ELOOP'],
    async ({ os }) => {
      const [inner, outer, fd] = [instance(os), instance(os), await readablePair(os)];
      outer.add(inner.fd);
      const look = () => pollNow(os, inner.fd);
      return inTurn(
        look,
        outer.events,
        () => inner.add(fd),
        look,
        outer.events,
        () => inner.add(outer.fd),
      );
    },
  ],
  [
    'instances nest five deep',
    ['ok', 'ok', 'ok', 'ok', 'ELOOP'],
    ({ os }) => {
      const chain = Array.from({ length: 6 }, () => instance(os));
      return inTurn(...chain.slice(1).map((outer, at) => () => outer.add(chain[at].fd)));
    },
  ],
  [
    'each misuse has its error',
    [
      'EINVAL',
      'EINVAL',
      'EBADF',
      'EPERM',
      'EINVAL',
      'EINVAL',
      'ENOENT',
      'ENOENT',
      'EFAULT',
      'EINVAL',
      'EINVAL',
      'EINVAL',
      'EINVAL',
    ],
    ({ os }) => {
      const [epoll, fd] = [instance(os), tcp(os)];
      const { EPOLL_CTL_ADD } = os.constants;
      return inTurn(
        () => os.epoll_create(0),
        () => os.epoll_create1(1),
        () => epoll.add(99),
        () => epoll.add(os.open('/dev/null')),
        () => epoll.add(epoll.fd),
        () => os.epoll_ctl(fd, EPOLL_CTL_ADD, tcp(os), { events: 1 }),
        () => epoll.modify(fd),
        () => epoll.remove(fd),
        () => os.epoll_ctl(epoll.fd, EPOLL_CTL_ADD, fd, null),
        () => os.epoll_ctl(epoll.fd, 9, fd, { events: 1 }),
        () => epoll.add(fd, 'IN+EXCLUSIVE+ONESHOT'),
        () => os.epoll_wait(epoll.fd, 0, 0),
        () => os.epoll_wait(fd, 1, 0),
      );
    },
  ],
];
