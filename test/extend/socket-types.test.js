import test from 'ava';
import { SocketError, UsageError } from 'polysock';
import { fail, Failure } from 'polysock/extend';
import { taskOf } from '#dist/core/network/spawn.js';
import {
  bytes,
  fails,
  getOption,
  nonblocking,
  open,
  pollNow,
  receiveText,
  setOption,
  stageWith,
  udp,
} from './support.js';

const PEER = { address: '10.0.0.2', port: 2500 };
const MARK = 0x21;

/** Puts `!` before each message. A packet of `+` gives room, which `limited` sockets lose with each send. */
class Marked {
  hasRoom = true;
  isLimited = false;

  constructor(socket) {
    this.socket = socket;
  }

  send(message, to) {
    if (message.length === 0) return fail('EDOM');
    this.hasRoom = !this.isLimited;
    return this.socket.transmit(Uint8Array.of(MARK, ...message), to);
  }

  receive(packet, from) {
    if (packet[0] === MARK) this.socket.deliver(packet.subarray(1), from);
    else this.hasRoom = true;
  }
}

function marked(t, platform = 'freebsd', family = 'AF_INET') {
  const protocols = [];
  const drain = (process, fd) => {
    const protocol = process.protocolOf(fd, Marked);
    return protocol instanceof Failure ? protocol : protocol.socket.waitUntil(() => protocol.hasRoom);
  };
  const definition = {
    socketTypes: [{ family, type: 'SOCK_MARKED', open: (socket) => protocols[protocols.push(new Marked(socket)) - 1] }],
    calls: { drain: { blocks: true, step: drain } },
  };
  const s = stageWith(t, definition, platform, { abi: { constants: { SOCK_MARKED: 9 } } });
  const fd = open(s.os, family, 'SOCK_MARKED');
  return { ...s, fd, protocol: protocols[0], another: (os) => open(os, family, 'SOCK_MARKED') };
}

function plainPeer({ peer }) {
  const fd = udp(peer);
  peer.bind(fd, PEER);
  return fd;
}

for (const platform of ['linux', 'linux-6', 'linux-2.0', 'freebsd', 'darwin', 'solaris', 'illumos']) {
  test(`on ${platform}, its packets are UDP, and a program sees messages`, async (t) => {
    const s = marked(t, platform);
    const { os, peer, fd, c } = s;
    const peerFd = plainPeer(s);
    await fails(t, 'EDESTADDRREQ', () => os.send(fd, 'x'));
    await os.connect(fd, PEER);
    t.deepEqual([os.getpeername(fd), getOption(os, fd, 'SO_TYPE')], [PEER, c.SOCK_MARKED]);
    t.is(await os.send(fd, 'out'), 3);
    t.is(await receiveText(peer, peerFd), '!out');
    const receiving = os.recvfrom(fd, bytes(64));
    await peer.sendto(peerFd, '!back', 0, os.getsockname(fd));
    t.deepEqual(await receiving, { bytes: 4, address: PEER });
  });

  test(`on ${platform}, every option and ioctl works or gives an errno`, (t) => {
    const { os, fd, c } = marked(t, platform);
    const { options, ioctls } = os.personality;
    const attempts = [
      ...Object.entries(options).flatMap(([name, { value }]) => [
        () => os.getsockopt(fd, c[value.level], c[name]),
        () => os.setsockopt(fd, c[value.level], c[name], bytes(4).fill(1, 0, 1)),
      ]),
      ...Object.keys(ioctls).map((name) => () => os.ioctl(fd, c[name], 0)),
    ];
    const thrown = attempts.flatMap((attempt) => {
      try {
        attempt();
        return [];
      } catch (error) {
        return error instanceof SocketError || error.name === 'NotReproducedError' ? [] : error.stack;
      }
    });
    t.deepEqual(thrown, []);
  });
}

for (const [family, address] of [
  ['AF_INET6', { address: '::1', port: 2500 }],
  ['AF_UNIX', { path: '/tmp/marked' }],
]) {
  test(`a type can be in ${family}`, async (t) => {
    const { os, fd, another } = marked(t, 'linux', family);
    os.bind(fd, address);
    const sender = another(os);
    for (let count = 0; count < 30; count++) await os.sendto(sender, `number ${count}`, 0, address);
    for (let count = 0; count < 30; count++) t.is(await receiveText(os, fd), `number ${count}`);
  });
}

test('without room a send waits, and so does a call that waits for the protocol', async (t) => {
  const s = marked(t);
  const { os, peer, network, fd, protocol } = s;
  const peerFd = plainPeer(s);
  const giveRoom = () => network.sleep(40).then(() => peer.sendto(peerFd, '+', 0, os.getsockname(fd)));
  protocol.isLimited = true;
  await os.connect(fd, PEER);
  await os.send(fd, 'first');
  t.is(await pollNow(os, fd), 'none');
  void giveRoom();
  t.deepEqual([await os.send(fd, 'second'), network.now()], [6, 40]);
  void giveRoom();
  await os.drain(fd);
  t.deepEqual([await pollNow(os, fd), network.now()], ['POLLOUT', 80]);
  await os.send(nonblocking(os, fd), 'third');
  await fails(t, 'EAGAIN', () => os.send(fd, 'fourth'));
  await fails(t, 'EAGAIN', () => os.drain(fd));
});

test('protocolOf refuses any other descriptor', async (t) => {
  const { os } = marked(t);
  await fails(t, 'EBADF', () => os.drain(99));
  await fails(t, 'ENOTSOCK', () => os.drain(0));
  await fails(t, 'EOPNOTSUPP', () => os.drain(udp(os)));
});

test('errors come from the socket layer, the protocol, the datagram socket and the network', async (t) => {
  const { os, fd, c, protocol } = marked(t);
  await fails(t, 'EOPNOTSUPP', () => os.listen(fd, 1));
  await fails(t, 'EOPNOTSUPP', () => os.socketpair(c.AF_INET, c.SOCK_MARKED));
  await fails(t, 'EOPNOTSUPP', () => os.sendto(fd, 'x', c.MSG_OOB, PEER));
  const control = [{ level: c.IPPROTO_IP, type: c.IP_TOS, data: Uint8Array.of(8) }];
  await fails(t, 'EOPNOTSUPP', () => os.sendmsg(fd, { iov: ['x'], address: PEER, control }));
  await fails(t, 'EAFNOSUPPORT', () => os.sendto(fd, 'x', 0, { path: '/tmp/x' }));
  await fails(t, 'EMSGSIZE', () => os.sendto(fd, bytes(getOption(os, fd, 'SO_SNDBUF') + 1), 0, PEER));
  await fails(t, 'EDOM', () => os.sendto(fd, '', 0, PEER));
  await fails(t, 'ENETUNREACH', () => os.sendto(fd, 'x', 0, { address: '192.0.2.1', port: 9 }));
  await os.connect(fd, PEER);
  await fails(t, 'EISCONN', () => os.sendto(fd, 'x', 0, PEER));
  await os.send(fd, 'x');
  t.is(await receiveText(os, fd), 'ECONNREFUSED');
  protocol.socket.raise('ETIMEDOUT');
  await fails(t, 'ETIMEDOUT', () => os.send(fd, 'x'));
  os.shutdown(fd, 2);
  await fails(t, 'EPIPE', () => os.send(fd, 'x'));
  t.is(await receiveText(os, fd), '');
});

test('options act on the packets', async (t) => {
  const { os, peer, network, fd, another, c } = marked(t, 'linux');
  const everyone = { ...PEER, address: '10.0.0.255' };
  const peerFd = another(peer);
  peer.bind(peerFd, { port: PEER.port });
  setOption(peer, peerFd, 'IP_RECVTTL');
  await fails(t, 'EACCES', () => os.sendto(fd, 'x', 0, everyone));
  setOption(os, fd, 'SO_BROADCAST');
  setOption(os, fd, 'IP_TTL', 9);
  await os.sendto(fd, 'x', 0, everyone);
  await network.sleep(1);
  const { control } = await peer.recvmsg(peerFd, { iov: [bytes(8)] });
  t.deepEqual(control, [{ level: c.IPPROTO_IP, type: c.IP_TTL, data: Uint8Array.of(9, 0, 0, 0) }]);
});

test('what does not fit in the receive buffer is dropped, and the protocol is told', (t) => {
  const { os, fd, protocol } = marked(t);
  setOption(os, fd, 'SO_RCVBUF', 250);
  t.deepEqual(
    [1, 2, 3].map(() => protocol.socket.deliver(bytes(100), PEER)),
    [true, true, false],
  );
  t.is(os.host.netstat().drops['receive-buffer-full'], 1);
});

for (const [ending, end] of Object.entries({ close: (os, fd) => os.close(fd), crash: (os) => os.host.crash() })) {
  test(`a ${ending} tells the protocol once, ends its timers and frees its port`, async (t) => {
    const { os, network, fd, protocol } = marked(t);
    const { kernel } = taskOf(os);
    const events = [];
    os.bind(fd, { port: 2500 });
    protocol.close = () => events.push('closed');
    for (const delay of [10, 30]) protocol.socket.after(delay, () => events.push(network.now()));
    protocol.socket.after(15, () => events.push('cancelled'))();
    await network.sleep(20);
    const before = kernel.openFiles;
    await end(os, fd);
    await network.sleep(20);
    t.deepEqual(events, [10, 'closed']);
    t.deepEqual([kernel.udp.ports.size, kernel.openFiles], [0, ending === 'close' ? before - 2 : 0]);
    t.is(protocol.socket.transmit(bytes(1), PEER).code, 'EBADF');
  });
}

test('a slip in a protocol is a UsageError', (t) => {
  const { socket } = marked(t).protocol;
  const refuses = (action, message) => t.throws(action, { instanceOf: UsageError, message });
  refuses(() => socket.transmit('text', PEER), /Uint8Array/);
  refuses(() => socket.deliver([1], PEER), /Uint8Array/);
  refuses(() => socket.raise('ETIMEOUT'), /Did you mean "ETIME/);
  refuses(() => socket.after(NaN, () => {}), /milliseconds/);
  const opening = (family, parent) => {
    const definition = { socketTypes: [{ family, type: 'SOCK_NEW', open: () => ({}) }] };
    const { os } = stageWith(t, definition, parent, { abi: { constants: { SOCK_NEW: 9, AF_NEW: 200 } } });
    return () => open(os, family, 'SOCK_NEW');
  };
  refuses(opening('AF_INET'), /needs the methods send and receive/);
  refuses(opening('AF_NEW'), /has none in AF_NEW/);
});
