import { attempt, connection, open, resetByPeer, setOption, status, tcp, udp } from '../probing/kit.js';
import { defineQuirk } from '../quirks/quirk.js';

const ANY_FAILURE = 'Treat ENOPROTOOPT, EINVAL and EOPNOTSUPP alike, as "this socket has no such option".';

export const optionUnknown = defineQuirk({
  id: 'option-unknown',
  summary: 'The error for an option that a level does not have',
  answers: ['ENOPROTOOPT', 'EINVAL'],
  portable: ANY_FAILURE,
  probe: ({ os }) => status(() => os.setsockopt(tcp(os), os.constants.SOL_SOCKET, 0x7a7a, 1)),
});

export const optionWrongLevel = defineQuirk({
  id: 'option-wrong-level',
  summary: 'The error for a level that the socket does not have, such as TCP_NODELAY on AF_UNIX',
  answers: ['ENOPROTOOPT', 'EINVAL', 'ENOPROTOOPT-or-EOPNOTSUPP', 'EINVAL-but-EOPNOTSUPP-on-unix', 'EOPNOTSUPP'],
  portable: ANY_FAILURE,
  probe({ os }) {
    const sockets = 'AF_UNIX' in os.constants ? [udp(os), open(os, 'AF_UNIX', 'SOCK_STREAM')] : [udp(os)];
    return Promise.all(sockets.map((fd) => status(() => setOption(os, fd, 'TCP_NODELAY'))));
  },
});

export const ipLevelOnV6 = defineQuirk({
  id: 'ip-level-on-v6',
  summary: 'Whether an AF_INET6 socket takes options at the IPv4 level',
  answers: ['accepted', 'EINVAL'],
  portable: "Choose the level by the socket's family.",
  probe: async ({ os }) => status(() => setOption(os, open(os, 'AF_INET6', 'SOCK_DGRAM'), 'IP_TTL', 5)),
});

export const optionAfterReset = defineQuirk({
  id: 'option-after-reset',
  summary: 'Whether options can still be set once a connection is shut down or reset',
  answers: ['unaffected', 'ECONNRESET-below-socket-level', 'EINVAL-when-both-shut', 'EINVAL-when-send-shut'],
  portable: 'A peer can reset at any time, so a failed setsockopt ends that connection, never the program.',
  async probe(stage) {
    const { os } = stage;
    const { fd, peerFd } = await connection(stage);
    const tryBoth = (): Promise<string[]> =>
      Promise.all(['SO_KEEPALIVE', 'TCP_NODELAY'].map((option) => status(() => setOption(os, fd, option))));
    os.shutdown(fd, 1);
    const afterShutdown = await tryBoth();
    await resetByPeer(stage, peerFd);
    return { afterShutdown, afterReset: await tryBoth() };
  },
});

export const setsockoptExactLength = defineQuirk({
  id: 'setsockopt-exact-length',
  summary: 'Whether setsockopt refuses a value that is longer than the option',
  answers: [false, true],
  portable: 'Pass an int, never a long or a size_t.',
  probe: ({ os }) => status(() => setOption(os, tcp(os), 'SO_REUSEADDR', new Uint8Array(8))),
});

export const setsockoptLengthFirst = defineQuirk({
  id: 'setsockopt-length-first',
  summary: 'Whether setsockopt refuses a value shorter than an int before it looks for the option',
  answers: [false, true],
  portable: ANY_FAILURE,
  probe: ({ os }) => status(() => os.setsockopt(tcp(os), os.constants.SOL_SOCKET, 0x7a7a, new Uint8Array(1))),
});

export const getsockoptShortBuffer = defineQuirk({
  id: 'getsockopt-short-buffer',
  summary: 'What getsockopt does at the socket level with a buffer smaller than the value',
  answers: ['cuts', 'EINVAL'],
  portable: 'Read flags into an int, never a bool or a char.',
  probe: ({ os }) =>
    attempt(() => os.getsockopt(tcp(os), os.constants.SOL_SOCKET, os.constants.SO_TYPE, new Uint8Array(1))),
});
