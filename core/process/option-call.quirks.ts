import {
  attempt,
  connection,
  getOption,
  open,
  resetByPeer,
  setOption,
  status,
  tcp,
  udp,
  unixPair,
} from '../probing/kit.js';
import type { Probed, Stage } from '../probing/stage.js';
import { defineCompound } from '../quirks/compound.js';
import { defineQuirk } from '../quirks/quirk.js';
import { defineCell, defineTable } from '../quirks/table.js';

const NO_SUCH_OPTION = 0x7a7a;
const ANY_FAILURE = 'Treat ENOPROTOOPT, EINVAL and EOPNOTSUPP alike, as "this socket has no such option".';

export const optionUnknown = defineCell({
  id: 'option-unknown',
  summary: 'The error for an option that a level does not have',
  answers: ['ENOPROTOOPT', 'EINVAL'],
  portable: ANY_FAILURE,
  probe: ({ os }) => status(() => os.setsockopt(tcp(os), os.constants.SOL_SOCKET, NO_SUCH_OPTION, 1)),
});

const unixStream = (os: Probed): number => open(os, 'AF_UNIX', 'SOCK_STREAM');

export const wrongLevel = defineTable({
  id: 'wrong-level',
  portable: ANY_FAILURE,
  cells: {
    usual: {
      summary: 'The error for a level that the socket does not have, such as TCP_NODELAY on UDP',
      answers: ['ENOPROTOOPT', 'EINVAL', 'EOPNOTSUPP'],
      probe: ({ os }) => status(() => setOption(os, udp(os), 'TCP_NODELAY')),
    },
    'get-ipv4': {
      summary: 'The error of getsockopt for a level that an AF_INET socket does not have',
      answers: ['ENOPROTOOPT', 'EINVAL', 'EOPNOTSUPP'],
      probe: ({ os }) => status(() => getOption(os, udp(os), 'TCP_NODELAY')),
    },
    /** `as-local`: the level is not looked at, so the option is the one of SOL_LOCAL that has its number. */
    unix: {
      summary: 'The error for a level that an AF_UNIX socket does not have',
      answers: ['ENOPROTOOPT', 'EINVAL', 'EOPNOTSUPP', 'as-local'],
      probe: ({ os }) => status(() => setOption(os, unixStream(os), 'TCP_NODELAY')),
    },
    local: {
      summary: 'The error for an option that the level SOL_LOCAL does not have',
      answers: ['as-option-unknown', 'EOPNOTSUPP'],
      virtualOnly: 'It needs the level SOL_LOCAL.',
      runsWith: 'SOL_LOCAL',
      probe: ({ os }) => status(() => os.setsockopt(unixStream(os), os.constants.SOL_LOCAL, NO_SUCH_OPTION, 1)),
    },
  },
});

export const optionWrongLevel = defineCompound({
  id: 'option-wrong-level',
  summary: 'The error for a level that the socket does not have, such as TCP_NODELAY on AF_UNIX',
  parts: [wrongLevel.usual, wrongLevel['get-ipv4'], wrongLevel.unix, wrongLevel.local],
  answers: [
    ['ENOPROTOOPT', 'ENOPROTOOPT', 'ENOPROTOOPT', 'ENOPROTOOPT', 'as-option-unknown'],
    ['EINVAL', 'EINVAL', 'EINVAL', 'EINVAL', 'as-option-unknown'],
    ['ENOPROTOOPT-or-EOPNOTSUPP', 'ENOPROTOOPT', 'EOPNOTSUPP', 'EOPNOTSUPP', 'as-option-unknown'],
    ['EINVAL-but-EOPNOTSUPP-on-unix', 'EINVAL', 'EINVAL', 'EOPNOTSUPP', 'EOPNOTSUPP'],
    ['EINVAL-but-EOPNOTSUPP-on-unix', 'EINVAL', 'EINVAL', 'as-local', 'EOPNOTSUPP'],
    ['EOPNOTSUPP', 'EOPNOTSUPP', 'EOPNOTSUPP', 'EOPNOTSUPP', 'as-option-unknown'],
  ],
});

/** True: `option-unknown` gives the error. False: the table `wrong-level` does. */
export const udpHasOptionLevel = defineQuirk({
  id: 'udp-has-option-level',
  summary: 'Whether UDP counts the level IPPROTO_UDP as its own, for an option that it does not know',
  answers: [false, true],
  portable: ANY_FAILURE,
  probe: ({ os }) => status(() => os.getsockopt(udp(os), os.constants.IPPROTO_UDP, NO_SUCH_OPTION)),
});

export const ipLevelOnV6 = defineCell({
  id: 'ip-level-on-v6',
  summary: 'Whether an AF_INET6 socket takes options at the IPv4 level',
  answers: ['accepted', 'EINVAL'],
  portable: "Choose the level by the socket's family.",
  probe: async ({ os }) => status(() => setOption(os, open(os, 'AF_INET6', 'SOCK_DGRAM'), 'IP_TTL', 5)),
});

const setAfterShutdown = (how: number) => async (stage: Stage) => {
  const { fd } = await connection(stage);
  stage.os.shutdown(fd, how);
  return status(() => setOption(stage.os, fd, 'SO_KEEPALIVE'));
};

export const optionWhen = defineTable({
  id: 'option-when',
  portable: 'A peer can reset at any time, so a failed setsockopt ends that connection, never the program.',
  cells: {
    'send-shut': {
      summary: 'What setsockopt does on a socket that can send no more, but still receive',
      answers: ['allowed', 'EINVAL'],
      probe: setAfterShutdown(1),
    },
    'both-shut': {
      summary: 'What setsockopt does on a socket that can neither send nor receive any more',
      answers: ['allowed', 'EINVAL'],
      probe: setAfterShutdown(2),
    },
    'tcp-over': {
      summary: 'What getsockopt and setsockopt do below the socket level, once a TCP connection is over',
      answers: ['allowed', 'ECONNRESET'],
      async probe(stage) {
        const { fd, peerFd } = await connection(stage);
        await resetByPeer(stage, peerFd);
        return status(() => getOption(stage.os, fd, 'TCP_NODELAY'));
      },
    },
  },
});

export const optionAfterReset = defineCompound({
  id: 'option-after-reset',
  summary: 'Whether options can still be set once a connection is shut down or reset',
  parts: [optionWhen['both-shut'], optionWhen['send-shut'], optionWhen['tcp-over']],
  answers: [
    ['unaffected', 'allowed', 'allowed', 'allowed'],
    ['ECONNRESET-below-socket-level', 'allowed', 'allowed', 'ECONNRESET'],
    ['EINVAL-when-both-shut', 'EINVAL', 'allowed', 'allowed'],
    ['EINVAL-when-send-shut', 'EINVAL', 'EINVAL', 'allowed'],
  ],
});

export const setsockoptExactLength = defineQuirk({
  id: 'setsockopt-exact-length',
  summary: 'Whether setsockopt refuses a value that is longer than the option',
  answers: [false, true],
  portable:
    'Pass just the size of the option: one byte for IP_MULTICAST_TTL and IP_MULTICAST_LOOP, an int for other numbers.',
  probe: ({ os }) => status(() => setOption(os, tcp(os), 'SO_REUSEADDR', new Uint8Array(8))),
});

export const setsockoptLengthFirst = defineQuirk({
  id: 'setsockopt-length-first',
  summary: 'Whether setsockopt refuses a value shorter than an int before it looks for the option',
  answers: [false, true],
  portable: ANY_FAILURE,
  probe: ({ os }) => status(() => os.setsockopt(tcp(os), os.constants.SOL_SOCKET, NO_SUCH_OPTION, new Uint8Array(1))),
});

export const getsockoptShortBuffer = defineCell({
  id: 'getsockopt-short-buffer',
  summary: 'What getsockopt does at the socket level with a buffer smaller than the value',
  answers: ['cuts', 'EINVAL'],
  portable: 'Read flags into an int, never a bool or a char.',
  probe: ({ os }) =>
    attempt(() => os.getsockopt(tcp(os), os.constants.SOL_SOCKET, os.constants.SO_TYPE, new Uint8Array(1))),
});

/** With `reads-nothing` the option is still looked up and read, so SO_ERROR is cleared. */
export const getsockoptNullValue = defineCell({
  id: 'getsockopt-null-value',
  summary: 'What getsockopt does with a null pointer for the value',
  answers: ['EFAULT', 'reads-nothing'],
  portable: 'Pass a buffer even to learn only whether an option exists.',
  probe: ({ os }) => status(() => os.getsockopt(udp(os), os.constants.SOL_SOCKET, os.constants.SO_TYPE, null)),
});

export const getsockoptUnknownLocal = defineCell({
  id: 'getsockopt-unknown-local',
  summary: 'The error of getsockopt for an unknown option of the level SOL_LOCAL, which is also that of IP',
  answers: ['as-setsockopt', 'EOPNOTSUPP'],
  portable: 'Ask for the family before you ask for an option of IP.',
  probe: ({ os }) => status(() => os.getsockopt(unixPair(os)[0], 0, 999, new Uint8Array(4))),
});
