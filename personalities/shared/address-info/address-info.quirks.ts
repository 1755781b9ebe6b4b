import { attempt, status } from '../../../core/probing/kit.js';
import type { Probed } from '../../../core/probing/stage.js';
import { defineQuirk } from '../../../core/quirks/quirk.js';
import type { AddressHints, AddressInfo, AddressInfoCalls } from './api.js';

const virtualOnly = 'It calls the C library, not the kernel.';
const LOOPBACK = { address: '127.0.0.1', port: 80 };
const UNKNOWN_FLAG = 0x400000;

const library = (os: Probed): AddressInfoCalls => os as Probed & AddressInfoCalls;

/** One field of each result for a stream, or the error. */
function lookUp(
  os: Probed,
  [node, service]: (string | null)[],
  hints: AddressHints = {},
  field: keyof AddressInfo = 'addr',
): Promise<unknown> {
  const results = library(os).getaddrinfo(node, service, { socktype: os.constants.SOCK_STREAM, ...hints });
  return attempt(async () => (await results).map((result) => result[field]));
}

export const socketKinds = defineQuirk({
  id: 'getaddrinfo-socket-kinds',
  summary: 'Which kinds of socket getaddrinfo offers where the hints leave that open, and so which hints it refuses',
  answers: ['stream-datagram-raw', 'datagram-stream-seqpacket', 'datagram-stream', 'that-of-the-service'],
  portable: 'Set ai_socktype to SOCK_STREAM or SOCK_DGRAM, and leave ai_protocol 0.',
  virtualOnly,
  probe: ({ os }) => lookUp(os, ['127.0.0.1', '4000'], { socktype: 0 }, 'socktype'),
});

export const unknownFlags = defineQuirk({
  id: 'getaddrinfo-unknown-flags',
  summary: 'What getaddrinfo does with bits of ai_flags that it does not know',
  answers: ['EAI_BADFLAGS', 'ignored'],
  portable: 'Clear the hints with memset, and use only the flags of POSIX.',
  virtualOnly,
  probe: ({ os }) => lookUp(os, ['127.0.0.1', '80'], { flags: UNKNOWN_FLAG }),
});

export const unusedHints = defineQuirk({
  id: 'getaddrinfo-unused-hints',
  summary: 'What getaddrinfo does when ai_addr, ai_addrlen, ai_canonname or ai_next is set in the hints',
  answers: ['ignored', 'EAI_BADHINTS'],
  portable: 'Clear the hints with memset, and never pass a result as hints.',
  virtualOnly,
  probe: ({ os }) => lookUp(os, ['127.0.0.1', '80'], { canonname: 'left over' }),
});

export const defaultFlags = defineQuirk({
  id: 'getaddrinfo-default-flags',
  summary: 'Whether an ai_flags of 0 stands for AI_V4MAPPED and AI_ADDRCONFIG',
  answers: [false, true],
  portable: 'Ask for AF_UNSPEC, and use the family of each result.',
  virtualOnly,
  probe: ({ os }) => lookUp(os, ['127.0.0.1', '80'], { family: os.constants.AF_INET6 }),
});

export const nullText = defineQuirk({
  id: 'getaddrinfo-null-text',
  summary: 'Which text getaddrinfo takes for a null pointer, as a node or a service',
  answers: ['none', 'asterisk', 'empty'],
  portable: 'Pass a null pointer for the wildcard or the loopback address.',
  virtualOnly,
  probe: async ({ os }) => [await lookUp(os, ['*', '80']), await lookUp(os, ['', '80'])],
});

export const emptyService = defineQuirk({
  id: 'getaddrinfo-empty-service',
  summary: 'What getaddrinfo makes of an empty service',
  answers: ['port-0', 'a-name'],
  portable: 'Pass a null pointer, or "0".',
  virtualOnly,
  probe: ({ os }) => lookUp(os, ['127.0.0.1', '']),
});

export const unknownService = defineQuirk({
  id: 'getaddrinfo-unknown-service',
  summary: 'The error of getaddrinfo for a service that it does not know',
  answers: ['EAI_SERVICE', 'EAI_NONAME'],
  portable: 'Do not conclude from EAI_NONAME that the host is at fault.',
  virtualOnly,
  probe: ({ os }) => lookUp(os, ['127.0.0.1', 'no-such-service']),
});

export const portRange = defineQuirk({
  id: 'getaddrinfo-port-range',
  summary: 'What getaddrinfo does with a port above 65535',
  answers: ['wraps', 'unknown-service'],
  portable: 'Check the range of a port before you turn it into text.',
  virtualOnly,
  probe: ({ os }) => lookUp(os, ['127.0.0.1', '65616']),
});

export const otherFamily = defineQuirk({
  id: 'getaddrinfo-other-family',
  summary: 'What getaddrinfo does with a numeric address that is not of the family of the hints',
  // With the last, an IPv6 address still gives EAI_NONAME.
  answers: ['EAI_ADDRFAMILY', 'EAI_NONAME', 'gives-IPv4'],
  portable: 'Ask for AF_UNSPEC, and use the family of each result.',
  virtualOnly,
  probe: ({ os }) => lookUp(os, ['127.0.0.1', '80'], { family: os.constants.AF_INET6, flags: os.constants.AI_PASSIVE }),
});

export const wildcardOrder = defineQuirk({
  id: 'getaddrinfo-wildcard-order',
  summary: 'Which wildcard address comes first with AI_PASSIVE',
  answers: ['IPv4', 'IPv6'],
  portable: 'Bind a socket for every result, with IPV6_V6ONLY set on those of AF_INET6.',
  virtualOnly,
  probe: ({ os }) => lookUp(os, [null, '80'], { flags: os.constants.AI_PASSIVE }),
});

export const canonnameWithoutNode = defineQuirk({
  id: 'getaddrinfo-canonname-without-node',
  summary: 'What AI_CANONNAME does when the node is null',
  answers: ['EAI_BADFLAGS', 'no-name', 'localhost'],
  portable: 'Set AI_CANONNAME only with a node.',
  virtualOnly,
  probe: ({ os }) => lookUp(os, [null, '80'], { flags: os.constants.AI_CANONNAME }, 'canonname'),
});

export const numericCanonname = defineQuirk({
  id: 'getaddrinfo-numeric-canonname',
  summary: 'Whether AI_CANONNAME gives a numeric node back as the name',
  answers: [true, false],
  portable: 'Test ai_canonname for null.',
  virtualOnly,
  probe: ({ os }) => lookUp(os, ['127.0.0.1', '80'], { flags: os.constants.AI_CANONNAME }, 'canonname'),
});

export const nameUnknownFlags = defineQuirk({
  id: 'getnameinfo-unknown-flags',
  summary: 'What getnameinfo does with flags that it does not know',
  answers: ['EAI_BADFLAGS', 'ignored'],
  portable: 'Use only the flags of POSIX.',
  virtualOnly,
  probe: ({ os }) => status(() => library(os).getnameinfo(LOOPBACK, UNKNOWN_FLAG)),
});

export const nameAddressLength = defineQuirk({
  id: 'getnameinfo-address-length',
  summary: 'Which lengths of an address getnameinfo takes',
  answers: ['at-least-its-size', 'exactly-its-size', 'any'],
  portable: "Pass the length that the kernel gave, or the size of the family's structure, not of sockaddr_storage.",
  virtualOnly,
  probe: ({ os }) =>
    Promise.all([8, 128].map((length) => status(() => library(os).getnameinfo({ ...LOOPBACK, length })))),
});

export const nameShortBuffer = defineQuirk({
  id: 'getnameinfo-short-buffer',
  summary: 'The error of getnameinfo for a buffer that is too short',
  answers: ['EAI_OVERFLOW', 'EAI_MEMORY', 'EAI_SYSTEM-for-an-address'],
  portable: 'Give NI_MAXHOST and NI_MAXSERV bytes.',
  virtualOnly,
  probe: ({ os }) => status(() => library(os).getnameinfo(LOOPBACK, os.constants.NI_NUMERICHOST, { host: 4 })),
});

export const nameNothingWanted = defineQuirk({
  id: 'getnameinfo-nothing-wanted',
  summary: 'What getnameinfo does when it has neither buffer',
  answers: ['succeeds', 'EAI_FAIL'],
  portable: 'Ask for at least one of the two.',
  virtualOnly,
  probe: ({ os }) => status(() => library(os).getnameinfo(LOOPBACK, 0, { host: 0, service: 0 })),
});

export const nameRequiredNumeric = defineQuirk({
  id: 'getnameinfo-required-and-numeric',
  summary: 'What getnameinfo does with both NI_NAMEREQD and NI_NUMERICHOST',
  answers: ['EAI_NONAME', 'numeric'],
  portable: 'Give one of the two flags only.',
  virtualOnly,
  probe: ({ os }) =>
    status(() => library(os).getnameinfo(LOOPBACK, os.constants.NI_NAMEREQD | os.constants.NI_NUMERICHOST)),
});
