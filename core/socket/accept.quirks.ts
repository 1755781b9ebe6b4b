import type { OptionValue, Timeval } from '../abi/values.js';
import {
  attempt,
  connection,
  flagNames,
  getOption,
  listening,
  nonblocking,
  open,
  receiveText,
  setOption,
  settle,
  status,
  tcp,
  udp,
  within,
} from '../probing/kit.js';
import type { Stage } from '../probing/stage.js';
import { defineCompound } from '../quirks/compound.js';
import { defineQuirk } from '../quirks/quirk.js';
import { defineCell, defineTable } from '../quirks/table.js';
import { watchEdges, withClient } from './probe-kit.js';

const SET_MODE = 'Set or clear O_NONBLOCK and O_ASYNC with fcntl on every accepted socket.';
const SET_OPTIONS =
  'Set on each accepted socket the options that it needs; count on the listener only for buffer sizes.';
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

/** What an option that was set on a listener reads as on the socket that it accepts. */
async function inherited<T extends OptionValue>(stage: Stage, option: string, value: T): Promise<T> {
  const { os } = stage;
  const listener = tcp(os);
  setOption(os, listener, option, value);
  const { fd } = await os.accept(await withClient(stage, listener));
  return getOption<T>(os, fd, option);
}

function mode({ os }: Stage, fd: number): string {
  return flagNames(os, os.fcntl(fd, os.constants.F_GETFL), ['O_NONBLOCK', 'O_NDELAY', 'FNDELAY']) === 'none'
    ? 'blocking'
    : 'non-blocking';
}

/** The formulas round down. */
export const listenCapacityFormula = defineQuirk({
  id: 'listen-capacity-formula',
  summary: 'How many connections can wait for accept after listen(n)',
  answers: ['3n/2+1', 'n+1', 'n'],
  portable: REAL_BACKLOG,
  probe: (stage) => connectionsHeld(stage, 4, 9),
});

export const listenCapacityCapped = defineQuirk({
  id: 'listen-capacity-capped',
  summary: 'Whether the limit on the backlog also bounds how many TCP connections can wait for accept',
  answers: [false, true],
  portable: REAL_BACKLOG,
  probe: (stage) => connectionsHeld(stage, 90, 140),
});

export const listenCapacity = defineCompound({
  id: 'listen-capacity',
  summary: 'How many connections can wait for accept after listen(n)',
  parts: [listenCapacityFormula, listenCapacityCapped],
  answers: [
    ['3n/2+1', '3n/2+1', false],
    ['n+1', 'n+1', false],
    ['n', 'n', false],
    ['3n/2+1-capped', '3n/2+1', true],
  ],
});

export const listenBacklog = defineTable({
  id: 'listen-backlog',
  portable: REAL_BACKLOG,
  cells: {
    /** `maximum` is the `backlog` limit. */
    negative: {
      summary: 'What listen makes of a negative backlog',
      answers: ['maximum', 'zero', 'EINVAL'],
      probe: (stage) => connectionsHeld(stage, -1, 3),
    },
    zero: {
      summary: 'What listen makes of a backlog of 0',
      answers: ['zero', 'maximum', 'EINVAL'],
      probe: (stage) => connectionsHeld(stage, 0, 3),
    },
  },
});

export const listenClamp = defineCompound({
  id: 'listen-clamp',
  summary: 'What listen makes of a backlog of 0 or less',
  parts: [listenBacklog.negative, listenBacklog.zero],
  answers: [
    ['negative-is-maximum', 'maximum', 'zero'],
    ['negative-is-zero', 'zero', 'zero'],
    ['zero-is-maximum', 'maximum', 'maximum'],
    ['EINVAL', 'EINVAL', 'EINVAL'],
  ],
});

export const listenAgain = defineCell({
  id: 'listen-again',
  summary: 'What listen does on a socket that is already listening',
  answers: ['changes-backlog', 'EALREADY'],
  portable: 'Call listen once.',
  probe: ({ os }) => status(() => os.listen(listening(os).fd, 3)),
});

export const acceptNotListening = defineCell({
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

/** It has the other options of the socket level everywhere. */
export const acceptInheritsBindingFlags = defineQuirk({
  id: 'accept-inherits-binding-flags',
  summary: "Whether an accepted socket has the listener's SO_REUSEADDR, SO_REUSEPORT, SO_BROADCAST and SO_TIMESTAMP",
  answers: [true, false],
  portable: SET_OPTIONS,
  probe: async (stage) => (await inherited<number>(stage, 'SO_REUSEADDR', 1)) !== 0,
});

export const acceptInheritsTimeouts = defineQuirk({
  id: 'accept-inherits-timeouts',
  summary: "Whether an accepted socket has the listener's timeouts and low-water marks",
  answers: [true, false],
  portable: SET_OPTIONS,
  probe: async (stage) => (await inherited<Timeval>(stage, 'SO_SNDTIMEO', { sec: 5, usec: 0 })).sec,
});

export const acceptInheritsKeepIdle = defineQuirk({
  id: 'accept-inherits-keepidle',
  summary: "Whether an accepted socket has the listener's idle time before keepalives",
  answers: [true, false],
  portable: SET_OPTIONS,
  probe: async (stage) =>
    (await inherited<number>(stage, 'TCP_KEEPIDLE' in stage.os.constants ? 'TCP_KEEPIDLE' : 'TCP_KEEPALIVE', 90)) ===
    90,
});

export const acceptInheritsOptions = defineCompound({
  id: 'accept-inherits-options',
  summary: "Which of the listener's socket-level options an accepted socket has",
  parts: [acceptInheritsBindingFlags, acceptInheritsTimeouts, acceptInheritsKeepIdle],
  answers: [
    ['all', true, true, true],
    ['not-binding-flags', false, true, true],
    ['not-timeouts', true, false, false],
  ],
});

/** A TCP socket has no such state, and a non-blocking listener gives EAGAIN. */
export const acceptUnixShut = defineCell({
  id: 'accept-unix-shut',
  summary: 'What a blocking accept does on an empty AF_UNIX listener whose receiving side is shut',
  answers: ['EINVAL', 'waits'],
  portable: 'To stop a thread in accept, have it poll the listener together with a pipe.',
  async probe(stage) {
    const { os } = stage;
    const fd = open(os, 'AF_UNIX', 'SOCK_STREAM');
    const path = `/tmp/polysock-probe-${os.getpid()}`;
    os.bind(fd, { path });
    os.unlink(path);
    os.listen(fd, 1);
    await status(() => os.shutdown(fd, 0));
    return within(
      stage,
      status(() => os.accept(fd)),
    );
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

export const acceptIsEdge = defineQuirk({
  id: 'accept-is-edge',
  summary: 'Whether an accept that leaves connections in the queue is a new edge for those who watch the listener',
  answers: [false, true],
  portable: 'After an edge, accept until EAGAIN.',
  async probe(stage) {
    const { os, peer } = stage;
    const { fd, address } = listening(os);
    for (let client = 0; client < 2; client++) await peer.connect(tcp(peer), address);
    await settle(stage);
    const hasEdge = await watchEdges(stage, fd);
    await os.accept(fd);
    return hasEdge();
  },
});

/** It arises where `unix-reusable` or `listen-tcp-disconnected` lets such a socket listen. */
export const listenClearsShutdown = defineQuirk({
  id: 'listen-clears-shutdown',
  summary: 'Whether a socket that listens after its connection has ended stops being shut, and loses its unread data',
  answers: [true, false],
  portable: 'Use a socket for one connection only.',
  async probe(stage) {
    const { os } = stage;
    const { fd } = await connection(stage);
    os.shutdown(fd, 2);
    await stage.network.sleep(300);
    return [await status(() => os.listen(fd, 1)), await receiveText(os, fd)];
  },
});
