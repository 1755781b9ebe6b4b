// SOCK_ASSOC, with plain UDP sockets of other platforms as its peers.
import test from 'ava';
import {
  ANY,
  assoc,
  bindSomewhere,
  drain,
  fails,
  getOption,
  listening,
  mvs,
  nonblocking,
  receiveFrom,
  receiveText,
  setOption,
  settle,
  udp,
  watch,
} from './support.js';

const peers = (peer, count) => Array.from({ length: count }, () => bindSomewhere(peer, udp(peer)));

for (const platform of ['linux', 'freebsd', 'mvs']) {
  test(`one listener keeps many ${platform} peers apart, and answers each from its own port`, async (t) => {
    const { os, peer } = mvs(t, { peer: platform });
    const listener = listening(os, 5, assoc(os));
    const clients = peers(peer, 5);
    for (const round of ['first', 'second']) {
      for (const [index, { fd }] of clients.entries()) await peer.sendto(fd, `${round} ${index}`, 0, listener.address);
    }
    for (const [index, client] of clients.entries()) {
      const { fd, address } = await os.accept(listener.fd);
      t.deepEqual([address, os.getpeername(fd), os.getsockname(fd)], [client.address, address, listener.address]);
      await peer.sendto(client.fd, 'third', 0, listener.address);
      t.deepEqual(await drain(os, fd), [`first ${index}`, `second ${index}`, 'third']);
      await os.send(fd, `to ${index}`);
      t.deepEqual(await receiveFrom(peer, client.fd), { text: `to ${index}`, address: listener.address });
    }
    await fails(t, 'EWOULDBLOCK', () => os.accept(nonblocking(os, listener.fd)));
  });
}

test('a peer beyond the backlog is dropped in silence, and gets in when it tries again', async (t) => {
  const s = mvs(t);
  const { os, peer } = s;
  const listener = listening(os, 1, assoc(os));
  const [first, second] = peers(peer, 2);
  const sent = watch(s);
  t.is((await os.select([listener.fd], [], [], 0)).count, 0);
  await peer.sendto(first.fd, 'in', 0, listener.address);
  await peer.sendto(second.fd, 'lost', 0, listener.address);
  t.is((await os.select([listener.fd], [], [], 0)).count, 1);
  await os.accept(listener.fd);
  await peer.sendto(second.fd, 'again', 0, listener.address);
  t.deepEqual(await drain(os, (await os.accept(listener.fd)).fd), ['again']);
  t.deepEqual(sent, []);
});

test('a peer whose association was closed counts as new', async (t) => {
  const { os, peer } = mvs(t);
  const listener = listening(os, 1, assoc(os));
  const [client] = peers(peer, 1);
  for (const text of ['one', 'two']) {
    const accepting = os.accept(listener.fd);
    await peer.sendto(client.fd, text, 0, listener.address);
    const { fd } = await accepting;
    t.deepEqual(await drain(os, fd), [text]);
    await os.close(fd);
  }
});

test('associations outlive their listener, and the port is free after the last', async (t) => {
  const { os, peer } = mvs(t);
  const listener = listening(os, 5, assoc(os));
  const [accepted, waiting] = peers(peer, 2);
  for (const { fd } of [accepted, waiting]) {
    await peer.connect(fd, listener.address);
    await peer.send(fd, 'hello');
  }
  const { fd } = await os.accept(listener.fd);
  await os.close(listener.fd);
  for (const client of [accepted, waiting]) await peer.send(client.fd, 'still there?');
  t.deepEqual(await drain(os, fd), ['hello', 'still there?']);
  t.is(await receiveText(peer, waiting.fd), 'ECONNREFUSED');
  const rebind = () => os.bind(assoc(os), { address: ANY, port: listener.address.port });
  await fails(t, 'EADDRINUSE', rebind);
  await os.close(fd);
  await fails(t, 'ok', rebind);
  t.is(os.host.kernel.udp.memory, 0);
});

test('a client hears only its peer, can change it, and can dissolve the association', async (t) => {
  const { os, peer, c } = mvs(t);
  const [first, second] = peers(peer, 2);
  const fd = assoc(os);
  const greet = async () => {
    const to = { address: os.host.address, port: os.getsockname(fd).port };
    await peer.sendto(first.fd, 'first', 0, to);
    await peer.sendto(second.fd, 'second', 0, to);
  };
  await fails(t, 'EPIPE', () => os.send(fd, 'x'));
  await fails(t, 'EPIPE', () => os.sendto(fd, 'x', 0, first.address));
  t.is(await receiveText(os, fd), 'ENOTCONN');

  await os.connect(fd, first.address);
  await fails(t, 'EISCONN', () => os.sendto(fd, 'x', 0, first.address));
  await greet();
  t.deepEqual(await drain(os, fd), ['first']);
  await greet();
  await os.connect(fd, second.address);
  await greet();
  t.deepEqual(await drain(os, fd), ['second']);
  await os.send(fd, 'hello');
  t.is(await receiveText(peer, second.fd), 'hello');

  for (const nowhere of [{ address: ANY, port: 0 }, { family: c.AF_UNSPEC }, new Uint8Array(16)]) {
    await os.connect(fd, first.address);
    await os.connect(fd, nowhere);
    await fails(t, 'ENOTCONN', () => os.getpeername(fd));
    await fails(t, 'EPIPE', () => os.send(fd, 'x'));
  }
});

test('dissolving ends a receive that waits', async (t) => {
  const { os } = mvs(t);
  const fd = assoc(os);
  await os.connect(fd, { address: '10.0.0.2', port: 9 });
  const receiving = receiveText(os, fd);
  await os.connect(fd, { address: ANY, port: 0 });
  t.is(await receiving, 'ENOTCONN');
});

test('an ICMP error reaches the association that drew it', async (t) => {
  const s = mvs(t);
  const { os, peer, network } = s;
  const listener = listening(os, 5, assoc(os));
  const clients = peers(peer, 2);
  for (const { fd } of clients) await peer.sendto(fd, 'x', 0, listener.address);
  const [gone, other] = [await os.accept(listener.fd), await os.accept(listener.fd)];
  await peer.close(clients[0].fd);
  await os.send(gone.fd, 'x');
  await settle(s);
  t.deepEqual([await receiveText(os, gone.fd), await receiveText(os, gone.fd)], ['x', 'ECONNREFUSED']);
  t.is(getOption(os, other.fd, 'SO_ERROR'), 0);
  for (const [icmp, code] of [
    ['net-unreachable', 'EDESTUNREACH'],
    ['host-unreachable', 'EHOSTUNREACH'],
  ]) {
    const remove = network.intercept(() => ({ icmp }));
    await os.send(gone.fd, 'x');
    t.is(await receiveText(os, gone.fd), code);
    remove();
  }
});

test("an accepted association has its listener's type and options, and can neither listen nor move", async (t) => {
  const { os, peer, c } = mvs(t);
  const server = assoc(os);
  setOption(os, server, 'SO_READFRAG');
  const { address } = listening(os, 5, server);
  await peer.sendto(udp(peer), 'abcd', 0, address);
  const { fd } = await os.accept(server);
  t.is(getOption(os, fd, 'SO_TYPE'), c.SOCK_ASSOC);
  t.deepEqual(await drain(os, fd, 2), ['ab', 'cd']);
  await fails(t, 'EINVAL', () => os.listen(fd, 1));
  await fails(t, 'EINVAL', () => os.bind(fd, { address: ANY, port: 0 }));
  await fails(t, 'EOPNOTSUPP', () => os.connect(fd, { address: '10.0.0.2', port: 9 }));
  os.shutdown(fd, 1);
  await fails(t, 'EPIPE', () => os.send(fd, 'x'));
});

test('two MVS hosts talk as client and server', async (t) => {
  const { os, peer } = mvs(t, { peer: 'mvs' });
  const listener = listening(peer, 1, assoc(peer));
  const fd = assoc(os);
  await os.connect(fd, listener.address);
  await os.write(fd, 'ping');
  const server = await peer.accept(listener.fd);
  await peer.write(server.fd, `${await receiveText(peer, server.fd)} pong`);
  t.is(await receiveText(os, fd), 'ping pong');
});
