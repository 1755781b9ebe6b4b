import { status } from '../probing/kit.js';
import { defineQuirk } from '../quirks/quirk.js';

const ANY_FAILURE = 'Treat any failure of socket() as "not available here"; do not test for one errno.';

export const socketBadFamily = defineQuirk({
  id: 'socket-bad-family',
  summary: 'The error of socket() for an unknown address family',
  answers: ['EAFNOSUPPORT', 'EPROTONOSUPPORT'],
  portable: ANY_FAILURE,
  probe: ({ os }) => status(() => os.socket(200, os.constants.SOCK_STREAM, 0)),
});

export const socketBadType = defineQuirk({
  id: 'socket-bad-type',
  summary: 'The error of socket() for a type that the family lacks',
  answers: ['ESOCKTNOSUPPORT', 'EPROTOTYPE', 'EPROTONOSUPPORT'],
  portable: ANY_FAILURE,
  probe: ({ os }) => status(() => os.socket(os.constants.AF_INET, 9, 0)),
});

export const socketBadFlags = defineQuirk({
  id: 'socket-bad-flags',
  summary: 'Which type numbers socket() calls invalid, as opposed to unsupported',
  answers: ['as-a-bad-type', 'EINVAL-above-10', 'EINVAL-above-16-bits'],
  portable: 'Set O_NONBLOCK and FD_CLOEXEC with fcntl where the SOCK_ flags are not defined.',
  probe: ({ os }) =>
    Promise.all([0x41, 0x4000001].map((type) => status(() => os.socket(os.constants.AF_INET, type, 0)))),
});

export const socketTypeProtoMismatch = defineQuirk({
  id: 'socket-type-proto-mismatch',
  summary: 'The error of socket() for a protocol that belongs to another type',
  answers: ['EPROTONOSUPPORT', 'EPROTOTYPE'],
  portable: 'Pass protocol 0.',
  probe: ({ os }) => status(() => os.socket(os.constants.AF_INET, os.constants.SOCK_STREAM, os.constants.IPPROTO_UDP)),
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

export const socketRawUnprivileged = defineQuirk({
  id: 'socket-raw-unprivileged',
  summary: 'The error when a process without privilege opens a raw socket',
  answers: ['EACCES', 'EPERM'],
  portable: 'Treat EACCES and EPERM alike.',
  async probe({ os }) {
    const { AF_INET, SOCK_RAW, IPPROTO_ICMP } = os.constants;
    return status(() => os.host.spawn({ uid: 1000 }).socket(AF_INET, SOCK_RAW, IPPROTO_ICMP));
  },
});
