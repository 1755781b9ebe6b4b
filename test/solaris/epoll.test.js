// Each title names the function of illumos-gate 367731f049 that its values were read from.
import { connection, inTurn, refusedUdp, resetByPeer, row, settle, status, timed, udp, unixPair } from './kit.js';

const [IN, PRI, OUT, HUP, WRNORM, WRBAND, RDHUP] = [1, 2, 4, 0x10, 0x100, 0x200, 0x2000];
const [EXCLUSIVE, ONESHOT, ET] = [1 << 28, 1 << 30, 1 << 31];
const [ADD, DEL, MOD] = [1, 2, 3];

function epollRow(title, expected, scenario) {
  const withInstance = (scene) => {
    const { os } = scene;
    const epfd = os.epoll_create1(0);
    const control = (op, fd, events = IN, data = fd) => status(() => os.epoll_ctl(epfd, op, fd, { events, data }));
    const harvest = async (field, most = 8) => (await os.epoll_wait(epfd, most, 0)).map((event) => event[field]);
    return scenario({ ...scene, epfd, control, harvest });
  };
  row(title, expected, withInstance, { only: 'illumos' });
}

epollRow(
  'dp_pcache_poll: events come by descriptor, and go on from the one that filled the array',
  [['a', 'b', 'c'], ['a', 'b'], ['c', 'a'], ['b', 'c', 'a'], ['b']],
  async ({ os, control, harvest }) => {
    const [a, b, c] = [udp(os), udp(os), udp(os)];
    for (const [name, fd] of Object.entries({ c, a, b })) await control(ADD, fd, OUT, name);
    return inTurn(...[8, 2, 2, 8, 1].map((most) => () => harvest('data', most)));
  },
);

epollRow(
  'dp_pcache_poll: closing the descriptor ends the interest, though a copy is open or takes its number',
  [[OUT], [], 'ok', 'EEXIST', [], 'ok'],
  async ({ os, control, harvest }) => {
    const fd = udp(os);
    const copy = os.dup(fd);
    await control(ADD, fd, OUT);
    return inTurn(
      () => harvest('events'),
      () => os.close(fd).then(() => harvest('events')),
      () => control(ADD, os.dup(copy), OUT),
      () => control(ADD, fd, OUT),
      () => os.dup2(copy, fd) && harvest('events'),
      () => control(ADD, fd, OUT),
    );
  },
);

epollRow(
  'dp_pcache_poll: the descriptors are those of the caller, so a child that closed one takes it from its parent',
  [[OUT], [], []],
  async ({ os, epfd, control, harvest }) => {
    const fd = udp(os);
    await control(ADD, fd, OUT);
    const child = os.fork();
    await child.close(fd);
    return [await harvest('events'), await child.epoll_wait(epfd, 8, 0), await harvest('events')];
  },
);

epollRow(
  'dpwrite: a change or a removal goes by the number alone',
  ['ok', 'ENOENT', 'ENOENT', 'EBADF', 'ENOENT', 'ok', [OUT], 'EBADF', 'EBADF'],
  async ({ os, control, harvest }) => {
    const closed = async () => {
      const fd = udp(os);
      await control(ADD, fd);
      await os.close(fd);
      return fd;
    };
    const first = await closed();
    return inTurn(
      () => control(DEL, first),
      () => control(DEL, first),
      async () => (await closed(), await harvest('events'), control(DEL, first)),
      async () => control(MOD, await closed()),
      () => control(DEL, first),
      async () => (await closed(), control(MOD, udp(os), OUT)),
      () => harvest('events'),
      () => control(DEL, -1),
      () => control(ADD, first + 1),
    );
  },
);

epollRow(
  'epoll_ctl, dppoll and fs_poll: what is refused',
  ['EOPNOTSUPP', 'ok', 'ok', 'EINVAL', 'EINVAL', 'EINVAL', 'EPERM'],
  ({ os, epfd, control }) => {
    const [fd, outer] = [udp(os), os.epoll_create1(0)];
    os.epoll_ctl(outer, ADD, epfd, { events: IN });
    return inTurn(
      () => control(9, fd),
      () => control(ADD, fd, EXCLUSIVE | PRI | ONESHOT),
      () => control(MOD, fd),
      () => control(MOD, fd, EXCLUSIVE | IN),
      () => control(ADD, epfd),
      () => control(ADD, outer),
      () => control(ADD, os.open('/tmp/file', os.constants.O_CREAT)),
    );
  },
);

epollRow('epoll_ctl: the write to a socket is not passed off as EINVAL', 'NotReproducedError', ({ os }) => {
  try {
    return os.epoll_ctl(udp(os), ADD, udp(os), { events: IN });
  } catch (error) {
    return error.name;
  }
});

epollRow(
  'epoll_ctl and dp_pcache_poll: EPOLLWRNORM is asked as EPOLLOUT, and reported for EPOLLWRBAND',
  [OUT, OUT | WRNORM | WRBAND],
  async ({ os, control, harvest }) => {
    await control(ADD, udp(os), WRNORM);
    await control(ADD, udp(os), OUT | WRBAND);
    return harvest('events');
  },
);

epollRow(
  'so_poll: an error shows as readable and writable, and as a hang-up only once it is taken',
  [[IN | OUT, IN | OUT], [IN | HUP | RDHUP]],
  async (scene) => {
    const { os, control, harvest } = scene;
    const { fd, peerFd } = await connection(scene);
    const datagrams = await refusedUdp(scene);
    for (const each of [fd, datagrams]) await control(ADD, each, IN | OUT | RDHUP);
    await resetByPeer(scene, peerFd);
    const pending = await harvest('events');
    await control(DEL, datagrams);
    os.getsockopt(fd, os.constants.SOL_SOCKET, os.constants.SO_ERROR);
    return [pending, await harvest('events')];
  },
);

epollRow(
  'so_notify_data and so_notify_eof: data and a FIN are edges for readers alone',
  [['read', 'write'], [], ['read'], ['read'], []],
  async (scene) => {
    const { os, peer, control, harvest } = scene;
    const { fd, peerFd } = await connection(scene);
    await peer.send(peerFd, 'x');
    await control(ADD, fd, IN | ET, 'read');
    await control(ADD, os.dup(fd), OUT | ET, 'write');
    const after = (move) => async () => (await move(), await settle(scene), harvest('data'));
    return inTurn(
      after(() => undefined),
      after(() => os.send(fd, 'x')),
      after(() => peer.send(peerFd, 'y')),
      after(() => peer.shutdown(peerFd, 1)),
      after(() => undefined),
    );
  },
);

epollRow('dppoll: an inner instance knows no edges', [[IN], [IN]], async ({ os, control, harvest }) => {
  const inner = os.epoll_create1(0);
  os.epoll_ctl(inner, ADD, udp(os), { events: OUT });
  await control(ADD, inner, IN | ET);
  return [await harvest('events'), await harvest('events')];
});

epollRow(
  'epoll_wait: it is an ioctl, which SA_RESTART starts again with its whole timeout',
  [
    ['ok', 4000],
    ['EINTR', 1000],
  ],
  async (scene) => {
    const { os, epfd, control } = scene;
    await control(ADD, unixPair(os)[0]);
    const interrupted = (restart) => () => {
      os.signal(os.constants.SIGALRM, () => undefined, { restart });
      os.alarm(1);
      return timed(scene, () => os.epoll_wait(epfd, 1, 3000));
    };
    return inTurn(interrupted(true), interrupted(false));
  },
);

epollRow(
  'strrput, strpoll: what follows from the queue of an AF_UNIX sender is a new edge',
  [[IN], [], 1000, [], 64_536, [IN]],
  async ({ os, control, harvest }) => {
    const [fd, other] = unixPair(os);
    await control(ADD, other, IN | ET);
    await os.send(fd, new Uint8Array(131_072));
    const [edges, read] = [() => harvest('events'), (count) => () => os.recv(other, new Uint8Array(count))];
    return inTurn(edges, edges, read(1000), edges, read(64_536), edges);
  },
);
