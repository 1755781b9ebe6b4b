// poll, select and event ports.
import { withText } from '#dist/core/socket/probe-kit.js';
import {
  connection,
  flagNames,
  inTurn,
  pendingError,
  pollNow,
  receiveText,
  refusedUdp,
  resetByPeer,
  row,
  tcp,
  timed,
  unixPair,
  wasRefused,
  wasReset,
  within,
} from './kit.js';

const poll = async (os, fd, asked = 'IN+PRI+OUT+RDHUP') =>
  (
    await pollNow(
      os,
      fd,
      asked.split('+').map((name) => `POLL${name}`),
    )
  ).replaceAll('POLL', '');

const [FD, USER] = [4, 3];
const bitsOf = (os, { events }) =>
  flagNames(os, events, ['POLLIN', 'POLLOUT', 'POLLHUP', 'POLLRDHUP']).replaceAll('POLL', '');

row('poll-fresh', 'none', ({ os }) => poll(os, tcp(os)));

row('poll-error-pending', ['IN+OUT', 'IN+OUT', 'IN+OUT', 'RDNORM', 'OUT', 'RDHUP+HUP', 1], async (scene) => {
  const { os } = scene;
  const [refused, reset, datagram] = [await wasRefused(scene), await wasReset(scene), await refusedUdp(scene)];
  return inTurn(
    ...[refused, reset, datagram].map((fd) => () => poll(os, fd)),
    ...['RDNORM', 'OUT+RDHUP', 'PRI+RDHUP'].map((asked) => () => poll(os, reset, asked)),
    async () => (await os.select(null, null, [reset], 0)).count,
  );
});

row('poll-error-taken', ['IN+RDHUP+HUP', 'IN+RDHUP+HUP'], async (scene) => {
  const sockets = [await wasRefused(scene), await wasReset(scene)];
  return Promise.all(sockets.map((fd) => pendingError(scene.os, fd) && poll(scene.os, fd)));
});

row('poll-peer-fin', 'IN+OUT+RDHUP', async (scene) => {
  const { fd, peerFd } = await connection(scene);
  await scene.peer.close(peerFd);
  return poll(scene.os, fd);
});

row('poll-both-fins', ['IN+OUT+RDHUP', 'IN+OUT+RDHUP'], (scene) => {
  const { os, peer } = scene;
  const shutBoth = (order) => async () => {
    const { fd, peerFd } = await connection(scene);
    for (const [side, end] of [
      [os, fd],
      [peer, peerFd],
    ][order]())
      side.shutdown(end, 1);
    return poll(os, fd);
  };
  return inTurn(shutBoth('slice'), shutBoth('reverse'));
});

row('poll-urgent', [['PRI+RDBAND', 1], '!', ['PRI+RDBAND', 1], 'after', ['none', 0]], async (scene) => {
  const { os, peer } = scene;
  const { fd, peerFd } = await connection(scene);
  await peer.send(peerFd, '!', peer.constants.MSG_OOB);
  await peer.send(peerFd, 'after');
  const look = async () => [await poll(os, fd, 'PRI+RDBAND'), (await os.select(null, null, [fd], 0)).count];
  return inTurn(
    look,
    () => receiveText(os, fd, os.constants.MSG_OOB),
    look,
    () => receiveText(os, fd),
    look,
  );
});

row('POLLWRBAND is on for whatever is connected', ['WRBAND', 'none'], async (scene) => {
  const { os } = scene;
  return [await poll(os, (await connection(scene)).fd, 'WRBAND'), await poll(os, tcp(os), 'WRBAND')];
});

row('select-hangup', 3, async (scene) => {
  const fd = await wasReset(scene);
  pendingError(scene.os, fd);
  return (await scene.os.select([fd], [fd], [fd], 0)).count;
});

row(
  'port-one-shot',
  [{ events: 1, source: FD, object: 4, user: 'first' }, 'ETIME', ['OUT', 'third'], 'ETIME'],
  async (scene) => {
    const { os } = scene;
    const [port, { fd }, { POLLIN, POLLOUT }] = [os.port_create(), await withText(scene, 'x'), os.constants];
    const get = () => os.port_get(port, 0);
    os.port_associate(port, FD, fd, POLLIN, 'first');
    const replace = async () => {
      os.port_associate(port, FD, fd, POLLIN, 'second');
      os.port_associate(port, FD, fd, POLLOUT, 'third');
      const event = await get();
      return [bitsOf(os, event), event.user];
    };
    return inTurn(get, get, replace, get);
  },
);

row('port-errors', ['EBADFD', 'EBADFD', 'EBADF', 'EINVAL', 'ENOENT', 'ENOENT', ['ETIME', 250]], async (scene) => {
  const { os } = scene;
  const [port, [fd]] = [os.port_create(), unixPair(os)];
  const dissociate = () => os.port_dissociate(port, FD, fd);
  return inTurn(
    () => os.port_associate(port, FD, 99, 1),
    () => os.port_associate(fd, FD, fd, 1),
    () => os.port_get(99),
    () => os.port_associate(port, USER, fd, 1),
    dissociate,
    () => os.port_associate(port, FD, fd, os.constants.POLLOUT) ?? os.port_get(port).then(dissociate),
    () => timed(scene, () => os.port_get(port, 250)),
  );
});

row('port-reset-wakeup', ['IN+HUP', 'IN+OUT'], async (scene) => {
  const { os } = scene;
  const [port, { fd, peerFd }, { POLLIN, POLLOUT }] = [os.port_create(), await connection(scene), os.constants];
  os.port_associate(port, FD, fd, POLLIN);
  const [woken] = await Promise.all([os.port_get(port), resetByPeer(scene, peerFd)]);
  os.port_associate(port, FD, fd, POLLIN | POLLOUT);
  return [bitsOf(os, woken), bitsOf(os, await os.port_get(port))];
});

row('an event waits for its cause, and makes the port readable', ['waits', 'none', 'IN', 'ok'], async (scene) => {
  const { os, peer } = scene;
  const [ports, { fd, peerFd }] = [[os.port_create(), os.port_create()], await connection(scene)];
  for (const port of ports) os.port_associate(port, FD, fd, os.constants.POLLIN, 'ok');
  const [event, look] = [os.port_get(ports[0]), () => poll(os, ports[1], 'IN')];
  return inTurn(
    () => within(scene, event),
    look,
    () => peer.send(peerFd, 'x').then(look),
    async () => (await event).user,
  );
});

row('closing or dissociating a descriptor withdraws its event', [2, 1, 0], ({ os }) => {
  const [port, pair] = [os.port_create(), unixPair(os)];
  for (const fd of pair) os.port_associate(port, FD, fd, os.constants.POLLOUT);
  const count = () => os.port_getn(port, [], 0, 0);
  return inTurn(
    count,
    () => os.port_dissociate(port, FD, pair[0]) ?? count(),
    () => os.close(pair[1]).then(count),
  );
});

row(
  'port_getn waits for its least, and keeps what came when the time runs out',
  ['EINVAL', 2, ['a', 'b'], ['ETIME', 100], ['c'], ['EINTR', 1000]],
  (scene) => {
    const { os } = scene;
    const [port, list] = [os.port_create(), []];
    for (const user of 'abc') os.port_send(port, 1, user);
    os.signal(os.constants.SIGALRM, () => {});
    const users = () => list.map(({ user }) => user);
    return inTurn(
      () => os.port_getn(port, list, 1, 2),
      () => os.port_getn(port, list, 2, 1),
      users,
      () => timed(scene, () => os.port_getn(port, list, 4, 2, 100)),
      users,
      () => os.alarm(1) || timed(scene, () => os.port_get(port)),
    );
  },
);
