// When SO_SNDTIMEO and SO_RCVTIMEO start afresh. A C program gave FreeBSD's outcomes on 14.0-STABLE under emulation, with
// times up to a tenth longer. Darwin's are from sosendcheck, soreceive and sbwait of xnu, and were not run.
import {
  both,
  bytes,
  connection,
  fillSendBuffer,
  nonblocking,
  row,
  status,
  timed,
  unixPair,
  withOptions,
} from './rows.js';

const SECOND = { sec: 1, usec: 0 };

/** Seven bytes, one every 300 ms. */
async function trickle({ network }, process, fd) {
  for (let sent = 0; sent < 7; sent++) await network.sleep(300).then(() => process.send(fd, 'x'));
}

async function fullPair(stage) {
  const [fd, far] = unixPair(stage.os);
  await fillSendBuffer(stage, fd);
  return [withOptions(stage.os, fd, { SO_SNDTIMEO: SECOND }), far];
}

row('data that arrives gives a send no more time', both(['EAGAIN', 1000]), async (stage) => {
  const { os } = stage;
  const [fd, far] = await fullPair(stage);
  const [outcome] = await Promise.all([timed(stage, () => os.send(fd, bytes(65_536))), trickle(stage, os, far)]);
  return outcome;
});

row(
  'the time of a send starts when it has the lock, if that is kept in a sleep',
  { freebsd: [1000, 2000, 3000], darwin: [1000, 1100, 1200] },
  async (stage) => {
    const { os, network } = stage;
    const [fd] = await fullPair(stage);
    const send = (delay) => timed(stage, () => network.sleep(delay).then(() => os.send(fd, bytes(65_536))));
    return (await Promise.all([0, 100, 200].map(send))).map(([, milliseconds]) => milliseconds);
  },
);

const ENDS = {
  TCP: async (stage) => ({ ...(await connection(stage)), sender: stage.peer }),
  AF_UNIX: ({ os }, [fd, peerFd] = unixPair(os)) => ({ fd, peerFd, sender: os }),
};

for (const [family, open] of Object.entries(ENDS)) {
  const receive = (options, flag) => async (stage) => {
    const { os, c } = stage;
    const { fd, peerFd, sender } = await open(stage);
    withOptions(os, fd, { SO_RCVTIMEO: SECOND, ...options });
    const receiving = timed(stage, () => os.recv(fd, bytes(100), c[flag] ?? 0));
    await trickle(stage, sender, peerFd);
    return receiving;
  };
  row(
    `each byte on ${family} gives MSG_WAITALL more time`,
    { freebsd: [7, 3100], darwin: ['EAGAIN', 3100] },
    receive({}, 'MSG_WAITALL'),
  );
  row(`each byte on ${family} gives SO_RCVLOWAT more time`, both(['EAGAIN', 3100]), receive({ SO_RCVLOWAT: 100 }));
}

for (const [call, open] of Object.entries({ recv: ({ os }) => unixPair(os), send: fullPair })) {
  row(`SA_RESTART starts a ${call} again with its whole time`, both(['EAGAIN', 1500]), async (stage) => {
    const { os, c, network } = stage;
    const [fd] = await open(stage);
    withOptions(os, fd, { SO_RCVTIMEO: SECOND });
    os.signal(c.SIGUSR1, () => undefined, { restart: true });
    void network.sleep(500).then(() => os.kill(os.getpid(), c.SIGUSR1));
    return timed(stage, () => os[call](fd, bytes(65_536)));
  });
}

row(
  'a send waits for the lock despite O_NONBLOCK, but not with MSG_DONTWAIT',
  {
    freebsd: [
      ['EAGAIN', 0],
      ['EAGAIN', 1000],
    ],
  },
  async (stage) => {
    const { os, c } = stage;
    const [fd] = await fullPair(stage);
    void status(() => os.send(fd, bytes(65_536)));
    const send = (flags) => timed(stage, () => os.send(fd, bytes(65_536), flags));
    const atOnce = await send(c.MSG_DONTWAIT);
    nonblocking(os, fd);
    return [atOnce, await send(0)];
  },
);

const NONE = { sec: 0, usec: 0 };
for (const [change, [before, after], expected] of [
  ['set', [NONE, SECOND], [1, 1500]],
  ['cleared', [SECOND, NONE], 'never ends'],
]) {
  row(
    `a timeout that is ${change} under a receive counts from its next wake-up`,
    { freebsd: expected },
    async (stage) => {
      const { os, c, network } = stage;
      const [fd, far] = unixPair(os);
      const receiving = timed(stage, () =>
        os.recv(withOptions(os, fd, { SO_RCVTIMEO: before }), bytes(10), c.MSG_WAITALL),
      );
      await network.sleep(300).then(() => withOptions(os, fd, { SO_RCVTIMEO: after }));
      await network.sleep(200).then(() => os.send(far, 'x'));
      return receiving;
    },
  );
}
