import { status } from '../probing/kit.js';
import type { Probed } from '../probing/stage.js';
import { defineCompound } from '../quirks/compound.js';
import { defineQuirk } from '../quirks/quirk.js';
import { defineCell, defineTable } from '../quirks/table.js';

const ANY_FAILURE = 'Treat any failure of socket() as "not available here"; do not test for one errno.';

/** In the range of types on every platform, and a type on none. */
const NO_TYPE = 9;

const tryInet = (os: Probed, type: number, protocol = 0): Promise<string> =>
  status(() => os.socket(os.constants.AF_INET, type, protocol));

export const socketLacks = defineTable({
  id: 'socket-lacks',
  portable: ANY_FAILURE,
  cells: {
    family: {
      id: 'socket-bad-family',
      summary: 'The error of socket() for an unknown address family',
      answers: ['EAFNOSUPPORT', 'EPROTONOSUPPORT'],
      probe: ({ os }) => status(() => os.socket(200, os.constants.SOCK_STREAM, 0)),
    },
    type: {
      summary: 'The error of socket() for a type that the family lacks, with protocol 0',
      answers: ['ESOCKTNOSUPPORT', 'EPROTOTYPE', 'EPROTONOSUPPORT'],
      probe: ({ os }) => tryInet(os, NO_TYPE),
    },
    /** `by-protocol`: the error is what it would be with a type that the family has. */
    'type-with-protocol': {
      summary: 'The error of socket() for type 0, or for a type that the family lacks together with a protocol',
      answers: ['ESOCKTNOSUPPORT', 'EPROTONOSUPPORT', 'by-protocol'],
      probe: ({ os }) => Promise.all([tryInet(os, 0), tryInet(os, NO_TYPE, os.constants.IPPROTO_TCP)]),
    },
    protocol: {
      summary: 'The error of socket() for a protocol that the family lacks',
      answers: ['EPROTONOSUPPORT'],
      portable: 'Pass protocol 0.',
      probe: ({ os }) => tryInet(os, os.constants.SOCK_STREAM, 99),
    },
    match: {
      id: 'socket-type-proto-mismatch',
      summary: 'The error of socket() for a protocol that belongs to another type',
      answers: ['EPROTONOSUPPORT', 'EPROTOTYPE'],
      portable: 'Pass protocol 0.',
      probe: ({ os }) => tryInet(os, os.constants.SOCK_STREAM, os.constants.IPPROTO_UDP),
    },
  },
});

export const socketBadType = defineCompound({
  id: 'socket-bad-type',
  summary: 'The error of socket() for a type that the family lacks',
  parts: [socketLacks.type, socketLacks['type-with-protocol']],
  answers: [
    ['ESOCKTNOSUPPORT', 'ESOCKTNOSUPPORT', 'ESOCKTNOSUPPORT'],
    ['EPROTOTYPE', 'EPROTOTYPE', 'EPROTONOSUPPORT'],
    ['EPROTONOSUPPORT', 'EPROTONOSUPPORT', 'EPROTONOSUPPORT'],
    ['EPROTONOSUPPORT', 'EPROTONOSUPPORT', 'by-protocol'],
  ],
});

/** Any other gives EINVAL. With `up-to-10`, a family above 45 is noticed before a type from 11 to 15. */
export const socketTypeRange = defineQuirk({
  id: 'socket-type-range',
  summary: 'Which type numbers socket() counts as valid, even if it has no such type',
  answers: ['any', 'up-to-10', 'up-to-65535'],
  portable: 'Set O_NONBLOCK and FD_CLOEXEC with fcntl where the SOCK_ flags are not defined.',
  probe: ({ os }) => Promise.all([0x41, 0x4000001].map((type) => tryInet(os, type))),
});

/** Any other gives EINVAL. */
export const socketProtocolRange = defineQuirk({
  id: 'socket-protocol-range',
  summary: 'Which protocol numbers socket() counts as valid in the Internet families, even if it has no such protocol',
  answers: ['any', 'up-to-262'],
  portable: ANY_FAILURE,
  probe: ({ os }) => Promise.all([261, 263].map((protocol) => tryInet(os, os.constants.SOCK_STREAM, protocol))),
});

export const socketBadFlags = defineCompound({
  id: 'socket-bad-flags',
  summary: 'Which type numbers socket() calls invalid, as opposed to unsupported',
  parts: [socketTypeRange, socketProtocolRange],
  answers: [
    ['as-a-bad-type', 'any', 'any'],
    ['EINVAL-above-10', 'up-to-10', 'up-to-262'],
    ['EINVAL-above-16-bits', 'up-to-65535', 'any'],
  ],
});

export const socketUnixAnyProto = defineQuirk({
  id: 'socket-unix-any-proto',
  summary: 'Which protocol numbers an AF_UNIX socket takes',
  answers: ['zero', 'zero-or-family', 'any'],
  portable: 'Pass protocol 0.',
  async probe({ os }) {
    const { AF_UNIX, SOCK_STREAM } = os.constants;
    return Promise.all([AF_UNIX, 6].map((protocol) => status(() => os.socket(AF_UNIX, SOCK_STREAM, protocol))));
  },
});

export const socketRawProtocolZero = defineQuirk({
  id: 'socket-raw-protocol-zero',
  summary: 'Whether a raw socket can be opened with protocol 0',
  answers: [true, false],
  portable: 'Name the protocol of a raw socket.',
  probe: ({ os }) => status(() => os.socket(os.constants.AF_INET, os.constants.SOCK_RAW, 0)),
});

export const socketRawUnprivileged = defineCell({
  id: 'socket-raw-unprivileged',
  summary: 'The error when a process without privilege opens a raw socket',
  answers: ['EACCES', 'EPERM'],
  portable: 'Treat EACCES and EPERM alike.',
  async probe({ os }) {
    const { AF_INET, SOCK_RAW, IPPROTO_ICMP } = os.constants;
    return status(() => os.host.spawn({ uid: 1000 }).socket(AF_INET, SOCK_RAW, IPPROTO_ICMP));
  },
});
