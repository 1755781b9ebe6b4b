// sendmmsg(2) and recvmmsg(2).
import { bytes, datagramEnds, inTurn, receiveNow, dial, settle, udp, unixPair } from '../../support/kit.js';

const headers = (count) => Array.from({ length: count }, () => ({ iov: [bytes(8)] }));
const sizes = async (messages) => (await messages).map((message) => message.bytes);

async function queued(os, ...texts) {
  const [fd, other] = unixPair(os, 'SOCK_DGRAM');
  await os.sendmmsg(
    other,
    texts.map((text) => ({ iov: [text] })),
  );
  return { fd, other };
}

export default [
  [
    'a refusal of one message fails the next, and is lost',
    [[1], 1],
    async ({ os }) => {
      const fd = await dial(os, { address: '127.0.0.1', port: 4500 }, udp(os));
      return inTurn(
        () => os.sendmmsg(fd, [{ iov: ['a'] }, { iov: ['b'] }]),
        () => os.send(fd, 'c'),
      );
    },
  ],
  [
    'each message has its own address and count',
    [[1, 2, 3], [1, 3], 'bb'],
    async (stage) => {
      const { os, peer } = stage;
      const { near, far } = datagramEnds(stage);
      const messages = [
        [far, 'a'],
        [near, 'bb'],
        [far, 'ccc'],
      ].map(([{ address }, text]) => ({ address, iov: [text] }));
      return [
        await os.sendmmsg(near.fd, messages),
        await sizes(peer.recvmmsg(far.fd, headers(2))),
        await receiveNow(os, near.fd),
      ];
    },
  ],
  [
    'sendmmsg fails only if the first message does',
    [[1], 'EDESTADDRREQ', []],
    (stage) => {
      const { near, far } = datagramEnds(stage);
      const [good, bad] = [{ iov: ['a'], address: far.address }, { iov: ['b'] }];
      return inTurn(...[[good, bad, good], [bad, good], []].map((batch) => () => stage.os.sendmmsg(near.fd, batch)));
    },
  ],
  [
    'sendmmsg takes at most 1024',
    1024,
    async (stage) => {
      const { near } = datagramEnds(stage);
      return (await stage.os.sendmmsg(near.fd, Array(1100).fill({ iov: ['a'], address: near.address }))).length;
    },
  ],
  [
    'MSG_WAITFORONE and MSG_DONTWAIT take what there is',
    [[1, 2], [1, 2], 'EAGAIN'],
    async ({ os }) => {
      const { MSG_WAITFORONE, MSG_DONTWAIT } = os.constants;
      const take =
        (flags, ...texts) =>
        async () =>
          sizes(os.recvmmsg((await queued(os, ...texts)).fd, headers(4), flags));
      return inTurn(take(MSG_WAITFORONE, 'a', 'bb'), take(MSG_DONTWAIT, 'a', 'bb'), take(MSG_DONTWAIT));
    },
  ],
  [
    'the timeout is looked at only after a message',
    [[1], 'EINVAL'],
    async ({ os }) => {
      const { fd } = await queued(os, 'a', 'bb');
      return inTurn(
        () => sizes(os.recvmmsg(fd, headers(2), 0, 0)),
        () => os.recvmmsg(fd, headers(1), 0, { sec: -1, usec: 0 }),
      );
    },
  ],
  [
    'an error after one message gives the count, and comes with the next call',
    [[1], 'EMSGSIZE', [2]],
    async (stage) => {
      const { os, peer } = stage;
      const { near, far } = datagramEnds(stage);
      for (const text of ['a', 'bb']) await peer.sendto(far.fd, text, 0, near.address);
      await settle(stage);
      const take = (batch) => () => sizes(os.recvmmsg(near.fd, batch));
      return inTurn(take([...headers(1), { iov: Array(1025).fill(bytes(1)) }]), take(headers(1)), take(headers(1)));
    },
  ],
];
