import type { Timeval } from '../abi/values.js';
import {
  attempt,
  flagNames,
  getOption,
  listening,
  nonblocking,
  setOption,
  settle,
  status,
  tcp,
  udp,
  within,
} from '../probing/kit.js';
import type { Stage } from '../probing/stage.js';
import { defineQuirk } from '../quirks/quirk.js';

const SET_MODE = 'Set or clear O_NONBLOCK and O_ASYNC with fcntl on every accepted socket.';
const REAL_BACKLOG = 'Pass SOMAXCONN, and never count on the backlog to limit clients.';

/** How many of `clients` connections a listener holds while nobody accepts. */
async function connectionsHeld(stage: Stage, backlog: number, clients: number): Promise<number | string> {
  const { os, peer } = stage;
  const listener = await attempt(() => listening(os, backlog));
  if (typeof listener === 'string') return listener;
  const fds = Array.from({ length: clients }, () => nonblocking(peer, tcp(peer)));
  for (const fd of fds) await status(() => peer.connect(fd, listener.address));
  await settle(stage);
  nonblocking(os, listener.fd);
  let held = 0;
  while ((await status(async () => os.close((await os.accept(listener.fd)).fd))) === 'ok') held++;
  for (const fd of fds) await peer.close(fd);
  return held;
}

/** A listener with one connection waiting. */
async function withClient(stage: Stage, fd = tcp(stage.os)): Promise<number> {
  const { os, peer } = stage;
  await peer.connect(tcp(peer), listening(os, 5, fd).address);
  await settle(stage);
  return fd;
}

function mode({ os }: Stage, fd: number): string {
  return flagNames(os, os.fcntl(fd, os.constants.F_GETFL), ['O_NONBLOCK', 'O_NDELAY', 'FNDELAY']) === 'none'
    ? 'blocking'
    : 'non-blocking';
}

/** The formulas round down. The capped one also stays within the `backlog` limit, except in AF_UNIX. */
export const listenCapacity = defineQuirk({
  id: 'listen-capacity',
  summary: 'How many connections can wait for accept after listen(n)',
  answers: ['3n/2+1', 'n+1', 'n', '3n/2+1-capped'],
  portable: REAL_BACKLOG,
  probe: async (stage) => [await connectionsHeld(stage, 4, 9), await connectionsHeld(stage, 90, 140)],
});

/**
 * - `negative-is-maximum`: 0 is 0, and below that is the `backlog` limit.
 * - `negative-is-zero`: both are 0.
 * - `zero-is-maximum`: both are the limit.
 * - `EINVAL`: both are refused.
 */
export const listenClamp = defineQuirk({
  id: 'listen-clamp',
  summary: 'What listen makes of a backlog of 0 or less',
  answers: ['negative-is-maximum', 'negative-is-zero', 'zero-is-maximum', 'EINVAL'],
  portable: REAL_BACKLOG,
  probe: async (stage) => [await connectionsHeld(stage, 0, 3), await connectionsHeld(stage, -1, 3)],
});

export const listenAgain = defineQuirk({
  id: 'listen-again',
  summary: 'What listen does on a socket that is already listening',
  answers: ['changes-backlog', 'EALREADY'],
  portable: 'Call listen once.',
  probe: ({ os }) => status(() => os.listen(listening(os).fd, 3)),
});

export const acceptNotListening = defineQuirk({
  id: 'accept-not-listening',
  summary: 'The error of accept on a kind of socket that takes no connections',
  answers: ['EOPNOTSUPP', 'EINVAL'],
  portable: 'Check SO_TYPE of a socket that was handed in, not the error of accept.',
  probe: ({ os }) => status(() => os.accept(udp(os))),
});

export const acceptInheritsFlags = defineQuirk({
  id: 'accept-inherits-flags',
  summary: "Whether an accepted socket has the listener's O_NONBLOCK, O_ASYNC and signal owner",
  answers: [true, false],
  portable: SET_MODE,
  async probe(stage) {
    const { os } = stage;
    const { fd } = await os.accept(nonblocking(os, await withClient(stage)));
    return mode(stage, fd);
  },
});

export const accept4Flags = defineQuirk({
  id: 'accept4-flags',
  summary: "Whether the flags of accept4 replace the listener's, or add to them",
  answers: ['replace', 'add-to-inherited'],
  portable: SET_MODE,
  async probe(stage) {
    const { os } = stage;
    const { fd } = await os.accept4(nonblocking(os, await withClient(stage)), 0);
    return mode(stage, fd);
  },
});

/**
 * - `not-binding-flags`: all but SO_REUSEADDR, SO_REUSEPORT, SO_BROADCAST, SO_DEBUG and SO_TIMESTAMP.
 * - `not-timeouts`: all but the timeouts and the low-water marks.
 */
export const acceptInheritsOptions = defineQuirk({
  id: 'accept-inherits-options',
  summary: "Which of the listener's socket-level options an accepted socket has",
  answers: ['all', 'not-binding-flags', 'not-timeouts'],
  portable: 'Set every option that matters on the accepted socket; only buffer sizes belong on the listener.',
  async probe(stage) {
    const { os } = stage;
    const listener = tcp(os);
    setOption(os, listener, 'SO_REUSEADDR');
    await status(() => setOption(os, listener, 'SO_SNDTIMEO', { sec: 5, usec: 0 }));
    const { fd } = await os.accept(await withClient(stage, listener));
    return {
      reuseAddress: getOption(os, fd, 'SO_REUSEADDR') !== 0,
      sendTimeout: await attempt(() => getOption<Timeval>(os, fd, 'SO_SNDTIMEO').sec),
    };
  },
});

export const acceptIgnoresTimeout = defineQuirk({
  id: 'accept-ignores-timeout',
  summary: 'Whether accept waits on past SO_RCVTIMEO',
  answers: [true, false],
  portable: 'Wait with poll, then accept on a non-blocking listener.',
  async probe(stage) {
    const { os } = stage;
    const { fd } = listening(os);
    setOption(os, fd, 'SO_RCVTIMEO', { sec: 0, usec: 20_000 });
    const accepting = status(() => os.accept(fd));
    return within(stage, accepting, 500);
  },
});

export const acceptEmfile = defineQuirk({
  id: 'accept-emfile',
  summary: 'What becomes of a waiting connection when accept finds the descriptor table full',
  answers: ['stays-queued', 'closed'],
  portable: 'On EMFILE, pause before the next accept, and do not count on that connection still being there.',
  virtualOnly: 'The descriptor table that fills up would be polysock’s, not the kernel’s.',
  async probe(stage) {
    const { os } = stage;
    const listener = nonblocking(os, await withClient(stage));
    const spare = tcp(os);
    while ((await status(() => tcp(os))) === 'ok');
    const whileFull = await status(() => os.accept(listener));
    await os.close(spare);
    return [whileFull, await status(() => os.accept(listener))];
  },
});
