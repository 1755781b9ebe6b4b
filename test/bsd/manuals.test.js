// What accept(2), send(2) and section 11.6 of the FreeBSD book say, and no other test here covers.
import {
  at,
  attempt,
  bindSomewhere,
  bytes,
  connection,
  interruptSoon,
  inTurn,
  listening,
  receiveText,
  row,
  settle,
  status,
  tcp,
  text,
  udp,
  unixPair,
  withOptions,
} from './rows.js';

row('accept(2): errors', { freebsd: ['EBADF', 'ENOTSOCK', 'EINVAL', 'EINTR'] }, async (stage) => {
  const { os } = stage;
  const { fd } = listening(os);
  await stage.peer.connect(tcp(stage.peer), at(os, os.getsockname(fd).port));
  const accepted = await os.accept(fd);
  interruptSoon(os);
  return inTurn([99, os.kqueue(), accepted.fd, fd].map((descriptor) => () => os.accept(descriptor)));
});

row('accept(2): ENFILE', { freebsd: 'ENFILE' }, async ({ peer, network }) => {
  const os = network
    .addHost({ personality: 'freebsd', address: '10.0.0.3/24', settings: { 'kern.maxfiles': 20 } })
    .spawn({ uid: 1000 });
  const { fd, address } = listening(os);
  await peer.connect(tcp(peer), address);
  await inTurn(Array(20).fill(() => udp(os)));
  return status(() => os.accept(fd));
});

row('send(2): EBADF, ENOTSOCK and EFAULT', { freebsd: ['EBADF', 'ENOTSOCK', 'EFAULT'] }, async (stage) => {
  const { os } = stage;
  const { fd } = await connection(stage);
  return inTurn(
    () => os.send(99, 'x'),
    () => os.send(os.kqueue(), 'x'),
    () => os.sendmsg(fd, null),
  );
});

row('send(2): MSG_DONTROUTE', { freebsd: [1, 'ENETUNREACH', 1] }, ({ os, peer, c }) => {
  os.host.addRoute({ via: peer.host.address });
  const send = (address, flags) => () => os.sendto(udp(os), 'x', flags, { address, port: 9 });
  return inTurn(send('192.0.2.1', 0), send('192.0.2.1', c.MSG_DONTROUTE), send(peer.host.address, c.MSG_DONTROUTE));
});

row('send(2): ENETDOWN', { freebsd: ['ENETDOWN', 'ENETUNREACH', 1] }, async ({ os, peer }) => {
  const send = (address) => attempt(() => os.sendto(udp(os), 'x', 0, { address, port: 9 }));
  os.host.interface().down();
  const outcomes = [await send(peer.host.address), await send('192.0.2.1')];
  os.host.interface().up();
  return [...outcomes, await send(peer.host.address)];
});

row(
  'send(2): EHOSTDOWN and EHOSTUNREACH',
  { freebsd: [1, 1, 1, 1, 1, 'EHOSTDOWN', 'EHOSTUNREACH', 1] },
  async ({ os, network }) => {
    const link = network.addLink({ type: 'ethernet' });
    os.host.attach(link, { address: '192.0.2.1/24' });
    os.host.addRoute({ via: '192.0.2.2' });
    const fd = udp(os);
    const send = (address) => async () => {
      await network.sleep(1000);
      return os.sendto(fd, 'x', 0, { address, port: 9 });
    };
    const outcomes = await inTurn(Array(6).fill(send('192.0.2.2')), send('198.51.100.1'));
    network.addHost({ personality: 'freebsd', link, address: '192.0.2.2/24' });
    return [...outcomes, (await inTurn(Array(2).fill(send('192.0.2.2')))).at(-1)];
  },
);

row(
  '11.6: vectors are gathered into one message, and scattered from it',
  { freebsd: [4, 'abc', 'd'] },
  async ({ os, peer }) => {
    const { fd, address } = bindSomewhere(peer, udp(peer));
    const sender = udp(os);
    await os.sendmsg(sender, { iov: ['a', 'bcd'], address });
    const buffer = bytes(8);
    const request = await peer.recvfrom(fd, buffer);
    await peer.sendto(fd, buffer.subarray(0, request.bytes), 0, request.address);
    const iov = [bytes(3), bytes(1)];
    return [(await os.recvmsg(sender, { iov })).bytes, ...iov.map((part) => text(part))];
  },
);

row('11.6: sends that wait take the buffer one at a time', { freebsd: 'ab' }, async (stage) => {
  const { os, peer } = stage;
  const { fd, peerFd } = await connection(stage, withOptions(os, tcp(os), { SO_SNDBUF: 8192 }));
  const received = bytes(100_000);
  await Promise.all([
    ...['a', 'b'].map((letter) => os.send(fd, letter.repeat(50_000))),
    peer.recv(peerFd, received, peer.constants.MSG_WAITALL),
  ]);
  return text(received.filter((byte, index) => byte !== received[index - 1]));
});

row(
  '11.6: even MSG_WAITALL stops at the urgent mark, and at the end of a record',
  { freebsd: ['ab', 'ab'] },
  async (stage) => {
    const { os, peer, c } = stage;
    const { fd, peerFd } = await connection(stage);
    await peer.send(peerFd, 'abc', peer.constants.MSG_OOB);
    await peer.send(peerFd, 'd');
    const [sender, receiver] = unixPair(os, 'SOCK_SEQPACKET');
    await os.send(sender, 'ab', c.MSG_EOR);
    await os.send(sender, 'cd', c.MSG_EOR);
    await settle(stage);
    return [await receiveText(os, fd, c.MSG_WAITALL, 4), await receiveText(os, receiver, c.MSG_WAITALL, 4)];
  },
);
