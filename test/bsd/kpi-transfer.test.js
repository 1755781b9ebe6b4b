import { chainOf, kpiRow, linksOf } from './kpi-kit.js';
import {
  at,
  bindSomewhere,
  bytes,
  interruptSoon,
  inTurn,
  receiveText,
  settle,
  SHUT_WR,
  silence,
  text,
  udp,
  within,
} from './rows.js';

kpiRow('kpi-receive-arguments', Array(4).fill('EINVAL'), async ({ k }) => {
  const { so } = await k.client();
  return inTurn(
    [null, { iov: [] }, { iov: [bytes(0), bytes(4)] }, { iov: [null] }].map((header) => () => k.receive(so, header)),
  );
});

kpiRow('kpi-receive-result: end of file', [0, 0], async ({ peer, k }) => {
  const { so, peerFd } = await k.client();
  await peer.close(peerFd);
  return k.counted((count) => k.receive(so, { iov: [bytes(4)] }, 0, count));
});

kpiRow(
  'kpi-receive-result',
  { result: [0, 2], flags: 0x10, control: 1, name: [16, 2], addressLength: undefined },
  async ({ os, peer, k }) => {
    const so = k.open('SOCK_DGRAM');
    k.bind(so, at(os, 7000));
    k.set(so, 'SO_TIMESTAMP', 1);
    await peer.sendto(udp(peer), 'abcd', 0, at(os, 7000));
    const header = { iov: [bytes(2)], addressBuffer: bytes(2) };
    const result = await k.counted((count) => k.receive(so, header, 0, count));
    return {
      result,
      flags: header.flags,
      control: header.control.length,
      name: [...header.addressBuffer],
      addressLength: header.addressLength,
    };
  },
);

kpiRow(
  'kpi-receive-error',
  [
    ['EWOULDBLOCK', 0],
    ['EWOULDBLOCK', 0],
  ],
  async ({ peer, c, k }) => {
    const { so, peerFd } = await k.client();
    const receive = (flags) => k.counted((count) => k.receive(so, { iov: [bytes(200_000)] }, flags, count));
    const empty = await receive(c.MSG_DONTWAIT);
    k.set(so, 'SO_RCVTIMEO', { sec: 1, usec: 0 });
    await peer.send(peerFd, 'part');
    return [empty, await receive(c.MSG_WAITALL)];
  },
);

kpiRow(
  'kpi-receivembuf',
  [
    ['EINVAL', 0, ''],
    [0, 4, 'abcd'],
    [0, 4, 'abcd'],
    [0, 2, 'ef'],
    [0, 0, ''],
  ],
  async (stage) => {
    const { peer, c, k } = stage;
    const { so, peerFd } = await k.client();
    await peer.send(peerFd, 'abcdef');
    await peer.close(peerFd);
    const receive =
      (value, header, flags = 0) =>
      async () => {
        const chain = {};
        const result = await k.counted((length) => k.receivembuf(so, header, chain, flags, length), { value });
        return [...result, [...linksOf(chain.value)].map((part) => text(part)).join('')];
      };
    return inTurn(
      receive(0, null),
      receive(4, null, c.MSG_PEEK),
      receive(4, null),
      receive(64, { iov: [bytes(1)] }),
      receive(64, null),
    );
  },
);

kpiRow(
  'kpi-receivembuf: chains are views of one buffer, which later data leaves alone',
  [true, 'ab', 'cd'],
  async (stage) => {
    const { peer, k } = stage;
    const { so, peerFd } = await k.client();
    await peer.send(peerFd, 'abcd');
    const [first, second] = [{}, {}];
    for (const chain of [first, second]) await k.receivembuf(so, null, chain, 0, { value: 2 });
    await peer.send(peerFd, bytes(10_000));
    await settle(stage);
    return [first.value.data.buffer === second.value.data.buffer, text(first.value.data), text(second.value.data)];
  },
);

kpiRow('kpi-send-arguments', Array(4).fill('EINVAL'), async ({ k }) => {
  const { so } = await k.client();
  return inTurn(
    [null, { iov: [] }, { iov: ['x'], control: bytes(11) }, { iov: ['x'], control: bytes(256) }].map(
      (header) => () => k.send(so, header),
    ),
  );
});

/** A connection with a send buffer of 8192 bytes, which nothing drains. */
async function stalled(stage) {
  const ends = await stage.k.client();
  stage.k.set(ends.so, 'SO_SNDBUF', 8192);
  return { ...ends, resume: silence(stage) };
}

kpiRow(
  'kpi-send-partial',
  [
    [0, 8192],
    ['EWOULDBLOCK', 0],
  ],
  async (stage) => {
    const { k } = stage;
    const { so } = await stalled(stage);
    k.unblock(so);
    return inTurn(Array(2).fill(() => k.counted((sent) => k.send(so, { iov: [bytes(10_000)] }, 0, sent))));
  },
);

kpiRow('kpi-send-partial: interrupted', [0, 8192], async (stage) => {
  const { so } = await stalled(stage);
  interruptSoon(stage.os);
  return stage.k.counted((sent) => stage.k.send(so, { iov: [bytes(10_000)] }, 0, sent));
});

kpiRow('kpi-send-no-signal', ['EPIPE', 'EPIPE', 0], async (stage) => {
  const { os, c, k } = stage;
  let signals = 0;
  os.signal(c.SIGPIPE, () => signals++);
  const { so } = await k.client();
  k.shutdown(so, SHUT_WR);
  const outcomes = [await k.send(so, { iov: ['x'] }), await k.sendmbuf(so, null, chainOf('x'))];
  await settle(stage);
  return [...outcomes, signals];
});

kpiRow('kpi-send-dontwait', 'waits', async (stage) => {
  const { c, k } = stage;
  const { so } = await stalled(stage);
  await k.send(so, { iov: [bytes(8192)] });
  return within(stage, k.send(so, { iov: ['x'] }, c.MSG_DONTWAIT));
});

kpiRow(
  'kpi-sendmbuf',
  [
    ['EMSGSIZE', 0, 0],
    [0, 5000, 0],
    ['EWOULDBLOCK', 0, 0],
  ],
  async (stage) => {
    const { k } = stage;
    const { so } = await stalled(stage);
    k.unblock(so);
    return inTurn(
      [8193, 5000, 5000].map((size) => async () => {
        const chain = chainOf(bytes(size - 1), bytes(1));
        return [...(await k.counted((sent) => k.sendmbuf(so, null, chain, 0, sent))), chain.data.length];
      }),
    );
  },
);

kpiRow('kpi-sendmbuf: waits for room for the whole chain', ['waits', [0, 5000]], async (stage) => {
  const { k } = stage;
  const { so, resume } = await stalled(stage);
  await k.send(so, { iov: [bytes(5000)] });
  const sending = k.counted((sent) => k.sendmbuf(so, null, chainOf(bytes(5000)), 0, sent));
  const early = await within(stage, sending);
  resume();
  return [early, await sending];
});

kpiRow('kpi-sendmbuf: TCP retransmits from the memory of the chain', '<Xbcd>', async (stage) => {
  const { peer, k } = stage;
  const { so, peerFd, resume } = await stalled(stage);
  const chain = chainOf('ab', '', 'cd');
  const { data } = chain;
  await k.send(so, { iov: ['<'] });
  await k.sendmbuf(so, { iov: ['ignored'] }, chain);
  await k.send(so, { iov: ['>'] });
  await settle(stage);
  data[0] = 'X'.charCodeAt(0);
  resume();
  return receiveText(peer, peerFd, peer.constants.MSG_WAITALL, 6);
});

kpiRow('kpi-sendmbuf: many chains and plain sends arrive in order, in spite of loss', true, async (stage) => {
  const { peer, network, k } = stage;
  const { so, peerFd } = await k.client();
  const sent = Uint8Array.from({ length: 300_000 }, (_, index) => index % 251);
  let frames = 0;
  network.intercept(() => (++frames % 23 === 0 ? 'drop' : 'pass'));
  const received = bytes(sent.length);
  const receiving = peer.recv(peerFd, received, peer.constants.MSG_WAITALL);
  for (let from = 0; from < sent.length; from += 3000) {
    await k.sendmbuf(so, null, chainOf(sent.slice(from, from + 7), sent.slice(from + 7, from + 2000)));
    await k.send(so, { iov: [sent.subarray(from + 2000, from + 3000)] });
  }
  await receiving;
  return received.every((byte, index) => byte === sent[index]);
});

kpiRow('kpi-sendmbuf: a datagram', [0, 'abcd'], async ({ peer, k }) => {
  const { fd, address } = bindSomewhere(peer, udp(peer));
  return [await k.sendmbuf(k.open('SOCK_DGRAM'), { address }, chainOf('ab', 'cd')), await receiveText(peer, fd)];
});

kpiRow(
  'a chain that is freed, circular or no chain at all is refused',
  [
    'This mbuf has already been sent or freed.',
    'This chain of mbufs runs in a circle.',
    'An mbuf is an object with a Uint8Array as "data", and perhaps a "next".',
  ],
  async ({ os, k }) => {
    const { so } = await k.client();
    const [freed, circle] = [chainOf('a'), chainOf('a')];
    os.mbuf_freem(freed);
    circle.next = circle;
    return Promise.all(
      [freed, circle, 'text']
        .map(async (chain) => k.sendmbuf(so, null, chain))
        .map((sending) => sending.catch((error) => error.message)),
    );
  },
);
