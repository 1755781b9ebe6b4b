import test from 'ava';
import { definePersonality, Network, UsageError } from 'polysock';

const AF_SLOT = 200;
const BROADCAST = 'ff:ff:ff:ff:ff:ff';

/** An address is a node and a slot. A packet is the two slots, then the data. */
const slots = {
  family: 'AF_SLOT',
  etherType: 0x88b5,
  addressSize: 7,
  encode: ({ node = '00:00:00:00:00:00', slot }) =>
    slot === undefined ? undefined : Uint8Array.of(...node.split(':').map((byte) => parseInt(byte, 16)), slot),
  decode: (bytes) => ({
    node: Buffer.from(bytes.subarray(0, 6)).toString('hex').match(/../g).join(':'),
    slot: bytes[6],
  }),
  start(node) {
    const bound = new Map();
    return {
      receive(packet, from) {
        if (!bound.has(packet[0])) return node.drop('no-socket');
        bound.get(packet[0])(packet.subarray(2), { node: from, slot: packet[1] });
      },
      open(deliver) {
        let own = 0;
        return {
          bind: ({ slot }) =>
            slot === 9 ? 'EBUSSY' : bound.has(slot) ? 'EADDRINUSE' : void bound.set((own = slot), deliver),
          send: (data, to) => node.sendFrame(to.node, Uint8Array.of(to.slot, own, ...data)),
          address: () => ({ node: node.mac, slot: own }),
          close: () => void bound.delete(own),
        };
      },
    };
  },
};

const define = (parent, changes) =>
  definePersonality({
    name: 'slotted',
    extends: parent,
    abi: { constants: { AF_SLOT } },
    families: [{ ...slots, ...changes }],
  });

function start(t, parent) {
  const network = new Network({ seed: 1, link: 'ethernet' });
  t.teardown(() => network.close());
  const personality = define(parent);
  const [os, peer] = [1, 2].map(() => network.addHost({ personality, link: network.link }).spawn());
  return { os, peer, alone: network.addHost({ personality }).spawn() };
}

function open(os, slot) {
  const fd = os.socket(AF_SLOT, os.constants.SOCK_DGRAM, 0);
  os.bind(fd, { slot });
  return fd;
}

async function read(os, fd) {
  const buffer = new Uint8Array(16);
  const { bytes, address } = await os.recvfrom(fd, buffer);
  return [new TextDecoder().decode(buffer.subarray(0, bytes)), address];
}

for (const parent of ['linux', 'freebsd', 'darwin', 'solaris', 'netcon']) {
  test(`a family from outside carries datagrams between hosts derived from ${parent}`, async (t) => {
    const { os, peer } = start(t, parent);
    const [server, client] = [open(os, 1), open(peer, 2)];
    const waiting = read(os, server);
    t.is(await peer.sendto(client, 'hello', 0, os.getsockname(server)), 5);
    t.deepEqual(await waiting, ['hello', peer.getsockname(client)]);
  });
}

test('its sockaddr starts with the family field of the platform', (t) => {
  for (const [parent, field] of Object.entries({ linux: [AF_SLOT, 0], freebsd: [9, AF_SLOT] })) {
    const { alone } = start(t, parent);
    const raw = new Uint8Array(9);
    t.is(alone.getsockname(open(alone, 7), raw), 9);
    t.deepEqual([...raw], [...field, 0, 0, 0, 0, 0, 0, 7]);
  }
});

test('a connected socket hears only its peer, and a broadcast reaches the sender too', async (t) => {
  const { os, peer } = start(t, 'linux');
  const [fd, friend, stranger] = [open(os, 1), open(peer, 1), open(peer, 2)];
  await os.connect(fd, peer.getsockname(friend));
  await peer.sendto(stranger, 'all', 0, { node: BROADCAST, slot: 1 });
  t.is(os.ioctl(fd, os.constants.FIONREAD), 0);
  await os.send(fd, 'you');
  t.deepEqual([(await read(peer, friend))[0], (await read(peer, friend))[0]], ['all', 'you']);
});

test('the socket layer, the link and the protocol each have their errors', async (t) => {
  const { os, peer, alone } = start(t, 'linux');
  const fd = open(os, 1);
  const to = peer.getsockname(open(peer, 1));
  const fails = (code, call) => t.throwsAsync(async () => call(), { code });
  await fails('EADDRINUSE', () => open(os, 1));
  await fails('EDESTADDRREQ', () => os.send(fd, 'x'));
  await fails('EAFNOSUPPORT', () => os.connect(fd, { address: '10.0.0.1', port: 1 }));
  await fails('EINVAL', () => os.connect(fd, { slot: 1, length: 8 }));
  await fails('EMSGSIZE', () => os.sendto(fd, new Uint8Array(1499), 0, to));
  await fails('ENETUNREACH', () => alone.sendto(open(alone, 1), 'x', 0, to));
  os.host.interface().down();
  await fails('ENETDOWN', () => os.sendto(fd, 'x', 0, to));
  t.throws(() => open(os, 9), { instanceOf: UsageError, message: /Did you mean "EBUSY"/ });
});

test('a full buffer sheds datagrams, and a crash closes the endpoint', async (t) => {
  const { alone: os } = start(t, 'freebsd');
  const fd = open(os, 1);
  os.setsockopt(fd, os.constants.SOL_SOCKET, os.constants.SO_RCVBUF, 20);
  for (const text of ['a', 'b', 'c']) await os.sendto(fd, text, 0, os.getsockname(fd));
  t.deepEqual(os.host.netstat().drops, { 'receive-buffer-full': 1 });
  os.host.restart();
  t.notThrows(() => open(os.host.spawn(), 1));
});

test("no option or ioctl of the platform trips over a family's socket", (t) => {
  for (const parent of ['linux', 'linux-2.0', 'freebsd', 'darwin', 'solaris', 'netcon']) {
    const { alone: os } = start(t, parent);
    const { constants: c, personality } = os;
    const fd = open(os, 1);
    const calls = Object.entries(personality.options).flatMap(([name, { value }]) => [
      () => os.getsockopt(fd, c[value.level], c[name]),
      () => os.setsockopt(fd, c[value.level], c[name], 1),
    ]);
    for (const call of [...calls, ...Object.keys(personality.ioctls).map((name) => () => os.ioctl(fd, c[name], 0))]) {
      try {
        call();
      } catch (error) {
        t.regex(error.name, /^(Socket|NotReproduced)Error$/, error.stack);
      }
    }
  }
});

test('a faulty definition is refused', (t) => {
  const refused = (changes, message) => t.throws(() => define('linux', changes), { instanceOf: UsageError, message });
  refused({ family: 'AF_SLOTS' }, /Did you mean "AF_SLOT"/);
  refused({ family: 'AF_INET' }, /already/);
  refused({ etherType: 0x800 }, /IP or ARP/);
  t.throws(() => define('mvs'), { instanceOf: UsageError, message: /derived from mvs/ });
  refused({ start: undefined }, /expected a function/);
});
