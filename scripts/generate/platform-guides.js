// What a porter must know first. The words here say what a platform is; what it does is taken from its personality.
import { callsOf } from '#dist/core/network/spawn.js';
import { getPersonality } from '#dist/personalities/registry.js';
import { adviceOn } from '#dist/porting/traits.js';

const BETTER_KNOWN_AS = { darwin: 'macOS' };

export const titleOf = (name) => (BETTER_KNOWN_AS[name] ? `${name} (${BETTER_KNOWN_AS[name]})` : name);

const SUNOS =
  'Programs link with `-lsocket -lnsl`, and wait with `poll` or event ports. Numbers differ from Linux too: SOCK_STREAM is 2.';
const FREEBSD = 'Programs wait with kqueue, and every `sockaddr` starts with a length byte.';

export const INTRODUCTIONS = {
  linux:
    'This follows the manual pages where they differ from the kernel. To get what a real Linux does, use `linux-6`.',
  'linux-6': 'This is the reference for `polysock run`: every finding is a difference from it.',
  'linux-2.0': 'This is the Linux of 1998. It has no IPv6 and no `poll`, so programs wait with `select`.',
  freebsd: `${FREEBSD} This personality follows the manual where that is explicit; \`freebsd-14\` is the kernel with its oddities.`,
  'freebsd-14': `${FREEBSD} This personality is the kernel with its oddities; \`freebsd\` follows the manual where that is explicit.`,
  darwin:
    'Use this for macOS; `macos` and `osx` are other names for it. Programs wait with kqueue, set SO_NOSIGPIPE against SIGPIPE, and set flags with `fcntl` after `socket` and `accept`. Every `sockaddr` starts with a length byte, and an AF_UNIX path has room for 104 bytes.',
  solaris: `${SUNOS} In this flavour \`struct msghdr\` has \`msg_accrights\` and no control data; \`illumos\` is the flavour that has it.`,
  illumos: `${SUNOS} This is the X/Open flavour, whose \`struct msghdr\` has control data.`,
  mvs: 'This is a socket library for MVS, and **not z/OS UNIX**, though `zos` is another name for it. There is no `fork`: a socket goes to a subtask with `closepass` and `openold`. SOCK_DGRAM cannot connect. **SOCK_ASSOC** is the type for that: plain UDP on the wire, but with one peer, so that a client calls `connect`, and a server calls `listen` and gets a socket for each new sender from `accept`. EWOULDBLOCK is not EAGAIN. [The guide](../legacy-platforms.md#mvs) has examples.',
  netcon:
    'There is no TCP/IP here: only datagram sockets of the family AF_NS, which travel as IPX. [The guide](../legacy-platforms.md#netcon) has an example.',
};

/** Those that break ordinary programs, the worst first. The choice is ours. */
const OFTEN_MET = [
  ...['accept-inherits-flags', 'bind-port-classes', 'bind-specific-address', 'udp-connect', 'fionread-as-flag'],
  ...['sigpipe-suppression', 'send-udp-size', 'reuseport-same-address', 'reuseaddr-same-udp', 'bind-127-0-0-2'],
  ...[
    'accept-reset-in-queue',
    'option-when-both-shut',
    'sendto-udp-connected',
    'bind-exact-length',
    'unix-abstract-names',
  ],
  ...[
    'unix-dgram-size',
    'sockbuf-exact',
    'oob-always-inline',
    'close-unread-data',
    'accept-pending-error',
    'udp-icmp-refused',
  ],
];
const MOST_SHOWN = 8;
const WELL_KNOWN = [
  'fork',
  'poll',
  'socketpair',
  'accept4',
  'epoll_wait',
  'sendmmsg',
  'AF_INET6',
  'AF_UNIX',
  'SOCK_NONBLOCK',
  'SOCK_CLOEXEC',
  'MSG_NOSIGNAL',
  'SO_REUSEPORT',
  'SO_PEERCRED',
  'TCP_CORK',
  'TCP_KEEPIDLE',
];

/** Names that programs for Linux use, and the platform does not have. */
export function lackedBy(personality) {
  const calls = callsOf(personality);
  return WELL_KNOWN.filter((name) => !(name in calls) && !(name in personality.abi.numbers));
}

/** Where it is known to differ from Linux in a way that matters most. */
export function firstDifferencesOf(personality) {
  const linux = getPersonality('linux-6');
  const rows = OFTEN_MET.map((id) => ({ id, here: personality.quirks[id], onLinux: linux.quirks[id].value }));
  return rows
    .filter(({ here, onLinux }) => here.evidence.kind !== 'assumed' && here.value !== onLinux)
    .slice(0, MOST_SHOWN)
    .map((row) => ({ ...row, ...adviceOn({ kind: 'quirk', name: row.id }, [personality, linux]) }));
}
