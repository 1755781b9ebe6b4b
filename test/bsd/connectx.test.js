import {
  at,
  attempt,
  bindSomewhere,
  bytes,
  closedPort,
  inTurn,
  listening,
  local,
  nonblocking,
  receiveText,
  row,
  tcp,
  udp,
  withOptions,
} from './rows.js';

row('connectx binds, connects and sends', { darwin: [5, 7000, 'hello'] }, async ({ os, peer }) => {
  const { fd, address } = listening(peer);
  const sent = {};
  await os.connectx(tcp(os), { source: at(os, 7000), destination: address }, 0, 0, ['hel', 'lo'], sent);
  const accepted = await peer.accept(fd);
  return [sent.value, accepted.address.port, await receiveText(peer, accepted.fd)];
});

row(
  'connectx takes 2,048 bytes before the handshake, and waits with the rest if it may (tcp_attach, tcp_usr_send)',
  {
    darwin: [
      ['EINPROGRESS', 10],
      ['EINPROGRESS', 2048],
      ['ok', 5000],
      ['ECONNREFUSED', 10],
      ['EPIPE', 0],
    ],
  },
  ({ os, peer }) => {
    const [open, closed] = [listening(peer).address, closedPort(peer)];
    const send =
      (fd, size, destination = open) =>
      async () => {
        const sent = {};
        return [await attempt(() => os.connectx(fd, { destination }, 0, 0, [bytes(size)], sent)), sent.value];
      };
    return inTurn(
      send(nonblocking(os, tcp(os)), 10),
      send(nonblocking(os, tcp(os)), 5000),
      send(withOptions(os, tcp(os), { SO_SNDBUF: 4096 }), 5000),
      send(tcp(os), 10, closed),
      send(tcp(os), 5000, closed),
    );
  },
);

row('connectx sends a datagram', { darwin: 'hello' }, async ({ os, peer }) => {
  const { fd, address } = bindSomewhere(peer, udp(peer));
  await os.connectx(udp(os), { destination: address }, 0, 0, ['hello'], {});
  return receiveText(peer, fd);
});

row(
  'connectx refuses',
  { darwin: ['EINVAL', 'EINVAL', 'EINVAL', 'EINVAL', 'EOPNOTSUPP', 'EOPNOTSUPP', 'ENXIO', 'ECONNREFUSED'] },
  ({ os, peer }) => {
    const destination = closedPort(peer);
    return inTurn(
      () => os.connectx(tcp(os), null),
      () => os.connectx(tcp(os), { destination: null }),
      () => os.connectx(tcp(os), { destination }, 0, 0, [], {}),
      () => os.connectx(tcp(os), { destination }, 0, 0, ['x'], null),
      () => os.connectx(listening(os).fd, { destination }),
      () => os.connectx(local(os), { destination: { path: '/tmp/server' } }),
      () => os.connectx(tcp(os), { sourceInterface: 99, destination }),
      () => os.connectx(tcp(os), { destination }),
    );
  },
);
