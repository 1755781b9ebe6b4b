// Each C library's numbers in <netdb.h>, and its answers.
import type { Numbers } from '../../../core/abi/abi.js';
import { citing, type Fact } from '../../../core/base/evidence.js';
import type { Answer } from '../../../core/quirks/quirk.js';

export interface Resolver<Constants extends Numbers = Numbers> {
  readonly constants: Constants;
  readonly answers: Readonly<Record<string, Fact<Answer>>>;
}

const SIZES = { NI_MAXHOST: 1025, NI_MAXSERV: 32 } as const;

/** What descends from the KAME project's code. */
// prettier-ignore
const KAME = {
  ...SIZES,
  EAI_ADDRFAMILY: 1, EAI_AGAIN: 2, EAI_BADFLAGS: 3, EAI_FAIL: 4, EAI_FAMILY: 5, EAI_MEMORY: 6, EAI_NODATA: 7,
  EAI_NONAME: 8, EAI_SERVICE: 9, EAI_SOCKTYPE: 10, EAI_SYSTEM: 11, EAI_PROTOCOL: 13,
  NI_NOFQDN: 0x1, NI_NUMERICHOST: 0x2, NI_NAMEREQD: 0x4, NI_NUMERICSERV: 0x8, NI_DGRAM: 0x10,
} as const;

// prettier-ignore
const BSD = {
  ...KAME,
  EAI_BADHINTS: 12, EAI_OVERFLOW: 14,
  AI_PASSIVE: 0x1, AI_CANONNAME: 0x2, AI_NUMERICHOST: 0x4, AI_ALL: 0x100, AI_V4MAPPED_CFG: 0x200, AI_ADDRCONFIG: 0x400,
  AI_V4MAPPED: 0x800, AI_DEFAULT: 0x600,
} as const;

const glibc = citing('kernel-source', 'glibc 2.36');

export const GLIBC_RESOLVER = {
  // prettier-ignore
  constants: {
    ...SIZES,
    EAI_BADFLAGS: -1, EAI_NONAME: -2, EAI_AGAIN: -3, EAI_FAIL: -4, EAI_NODATA: -5, EAI_FAMILY: -6, EAI_SOCKTYPE: -7,
    EAI_SERVICE: -8, EAI_ADDRFAMILY: -9, EAI_MEMORY: -10, EAI_SYSTEM: -11, EAI_OVERFLOW: -12,
    AI_PASSIVE: 0x1, AI_CANONNAME: 0x2, AI_NUMERICHOST: 0x4, AI_V4MAPPED: 0x8, AI_ALL: 0x10, AI_ADDRCONFIG: 0x20,
    AI_NUMERICSERV: 0x400,
    NI_NUMERICHOST: 0x1, NI_NUMERICSERV: 0x2, NI_NOFQDN: 0x4, NI_NAMEREQD: 0x8, NI_DGRAM: 0x10,
  },
  answers: {
    'getaddrinfo-socket-kinds': glibc('stream-datagram-raw', 'getaddrinfo.c get_servtuples'),
    'getaddrinfo-unknown-flags': glibc('EAI_BADFLAGS', 'getaddrinfo.c getaddrinfo'),
    'getaddrinfo-unused-hints': glibc('ignored', 'getaddrinfo.c getaddrinfo'),
    'getaddrinfo-default-flags': glibc(false, 'getaddrinfo.c getaddrinfo'),
    'getaddrinfo-null-text': glibc('asterisk', 'getaddrinfo.c getaddrinfo'),
    'getaddrinfo-empty-service': glibc('port-0', 'getaddrinfo.c getaddrinfo'),
    'getaddrinfo-unknown-service': glibc('EAI_SERVICE', 'getaddrinfo.c get_servtuples'),
    'getaddrinfo-port-range': glibc('wraps', 'getaddrinfo.c get_servtuples'),
    'getaddrinfo-other-family': glibc('EAI_ADDRFAMILY', 'getaddrinfo.c text_to_binary_address'),
    'getaddrinfo-wildcard-order': glibc('IPv4', 'getaddrinfo.c rfc3484_sort: only 0.0.0.0 has the label of its source'),
    'getaddrinfo-canonname-without-node': glibc('EAI_BADFLAGS', 'getaddrinfo.c getaddrinfo'),
    'getaddrinfo-numeric-canonname': glibc(true, 'getaddrinfo.c text_to_binary_address'),
    'getnameinfo-unknown-flags': glibc('EAI_BADFLAGS', 'getnameinfo.c getnameinfo'),
    'getnameinfo-address-length': glibc('at-least-its-size', 'getnameinfo.c getnameinfo'),
    'getnameinfo-short-buffer': glibc('EAI_OVERFLOW', 'getnameinfo.c gni_host_inet_numeric'),
    'getnameinfo-nothing-wanted': glibc('succeeds', 'getnameinfo.c getnameinfo'),
    'getnameinfo-required-and-numeric': glibc('EAI_NONAME', 'getnameinfo.c gni_host_inet'),
  },
} satisfies Resolver;

const freebsd = citing('kernel-source', 'FreeBSD 14.0-STABLE');

export const FREEBSD_RESOLVER = {
  constants: { ...BSD, AI_NUMERICSERV: 0x8, NI_NUMERICSCOPE: 0x20 },
  answers: {
    'getaddrinfo-socket-kinds': freebsd('datagram-stream-seqpacket', 'getaddrinfo.c getaddrinfo, get_port'),
    'getaddrinfo-unknown-flags': freebsd('EAI_BADFLAGS', 'getaddrinfo.c getaddrinfo'),
    'getaddrinfo-unused-hints': freebsd('EAI_BADHINTS', 'getaddrinfo.c getaddrinfo'),
    'getaddrinfo-default-flags': freebsd(false, 'getaddrinfo.c getaddrinfo'),
    'getaddrinfo-null-text': freebsd('none', 'getaddrinfo.c getaddrinfo'),
    'getaddrinfo-empty-service': freebsd('a-name', 'getaddrinfo.c str2number'),
    'getaddrinfo-unknown-service': freebsd('EAI_SERVICE', 'getaddrinfo.c get_port'),
    'getaddrinfo-port-range': freebsd('unknown-service', 'getaddrinfo.c get_port'),
    'getaddrinfo-other-family': freebsd('EAI_NONAME', 'getaddrinfo.c getaddrinfo, explore_numeric'),
    'getaddrinfo-wildcard-order': freebsd('IPv6', 'getaddrinfo.c getaddrinfo'),
    'getaddrinfo-canonname-without-node': freebsd('no-name', 'getaddrinfo.c explore_null'),
    'getaddrinfo-numeric-canonname': freebsd(true, 'getaddrinfo.c explore_numeric'),
    'getnameinfo-unknown-flags': freebsd('ignored', 'getnameinfo.c getnameinfo'),
    'getnameinfo-address-length': freebsd('at-least-its-size', 'getnameinfo.c getnameinfo'),
    'getnameinfo-short-buffer': freebsd('EAI_MEMORY', 'getnameinfo.c getnameinfo_inet'),
    'getnameinfo-nothing-wanted': freebsd('succeeds', 'getnameinfo.c getnameinfo_inet'),
    'getnameinfo-required-and-numeric': freebsd('EAI_NONAME', 'getnameinfo.c getnameinfo_inet'),
  },
} satisfies Resolver;

const libinfo = citing('kernel-source', 'Libinfo-600');

export const DARWIN_RESOLVER = {
  constants: { ...BSD, AI_NUMERICSERV: 0x1000, NI_WITHSCOPEID: 0x20, NI_NUMERICSCOPE: 0x100 },
  answers: {
    'getaddrinfo-socket-kinds': libinfo('datagram-stream', 'si_getaddrinfo.c si_addrinfo, si_addrinfo_list'),
    'getaddrinfo-unknown-flags': libinfo('ignored', 'si_getaddrinfo.c si_addrinfo'),
    'getaddrinfo-unused-hints': libinfo('ignored', 'libinfo.c _getaddrinfo_internal'),
    'getaddrinfo-default-flags': libinfo(true, 'libinfo.c _getaddrinfo_internal'),
    'getaddrinfo-null-text': libinfo('empty', 'si_getaddrinfo.c si_addrinfo'),
    'getaddrinfo-empty-service': libinfo('port-0', 'si_getaddrinfo.c si_addrinfo'),
    'getaddrinfo-unknown-service': libinfo('EAI_NONAME', 'si_getaddrinfo.c si_addrinfo'),
    'getaddrinfo-port-range': libinfo('unknown-service', 'si_getaddrinfo.c _gai_numericserv'),
    'getaddrinfo-other-family': libinfo('EAI_NONAME', 'si_getaddrinfo.c _gai_numerichost'),
    'getaddrinfo-wildcard-order': libinfo('IPv6', 'si_getaddrinfo.c si_addrinfo_list'),
    'getaddrinfo-canonname-without-node': libinfo('localhost', 'si_getaddrinfo.c si_addrinfo'),
    'getaddrinfo-numeric-canonname': libinfo(false, 'si_getaddrinfo.c si_addrinfo'),
    'getnameinfo-unknown-flags': libinfo('ignored', 'si_getaddrinfo.c si_nameinfo'),
    'getnameinfo-address-length': libinfo('any', 'libinfo.c _getnameinfo_interface_internal'),
    'getnameinfo-short-buffer': libinfo('EAI_OVERFLOW', 'libinfo.c _getnameinfo_interface_internal'),
    'getnameinfo-nothing-wanted': libinfo('succeeds', 'libinfo.c _getnameinfo_interface_internal'),
    'getnameinfo-required-and-numeric': libinfo('EAI_NONAME', 'si_getaddrinfo.c si_nameinfo'),
  },
} satisfies Resolver;

const libsocket = citing('kernel-source', 'illumos bb93684319');

export const ILLUMOS_RESOLVER = {
  // prettier-ignore
  constants: {
    ...KAME,
    EAI_OVERFLOW: 12,
    AI_V4MAPPED: 0x1, AI_ALL: 0x2, AI_ADDRCONFIG: 0x4, AI_DEFAULT: 0x5, AI_PASSIVE: 0x8, AI_CANONNAME: 0x10,
    AI_NUMERICHOST: 0x20, AI_NUMERICSERV: 0x40,
    NI_WITHSCOPEID: 0x20, NI_NUMERICSCOPE: 0x40,
  },
  answers: {
    'getaddrinfo-socket-kinds': libsocket('that-of-the-service', 'inet/getaddrinfo.c _getaddrinfo'),
    'getaddrinfo-unknown-flags': libsocket('EAI_BADFLAGS', 'inet/getaddrinfo.c _getaddrinfo'),
    'getaddrinfo-unused-hints': libsocket('ignored', 'inet/getaddrinfo.c _getaddrinfo'),
    'getaddrinfo-default-flags': libsocket(false, 'inet/getaddrinfo.c _getaddrinfo'),
    'getaddrinfo-null-text': libsocket('none', 'inet/getaddrinfo.c get_addr'),
    'getaddrinfo-empty-service': libsocket('port-0', 'inet/getaddrinfo.c str_isnumber'),
    'getaddrinfo-unknown-service': libsocket('EAI_SERVICE', 'inet/getaddrinfo.c _getaddrinfo'),
    'getaddrinfo-port-range': libsocket('wraps', 'inet/getaddrinfo.c _getaddrinfo'),
    'getaddrinfo-other-family': libsocket(
      'gives-IPv4',
      'inet/getaddrinfo.c get_addr; getipnodeby.c getipnodebyname_processflags',
    ),
    'getaddrinfo-wildcard-order': libsocket('IPv6', 'inet/getaddrinfo.c get_addr'),
    'getaddrinfo-canonname-without-node': libsocket('EAI_BADFLAGS', 'inet/getaddrinfo.c _getaddrinfo'),
    'getaddrinfo-numeric-canonname': libsocket(true, 'inet/getaddrinfo.c get_addr'),
    'getnameinfo-unknown-flags': libsocket('EAI_BADFLAGS', 'inet/getnameinfo.c getnameinfo'),
    'getnameinfo-address-length': libsocket('exactly-its-size', 'inet/getnameinfo.c getnameinfo'),
    'getnameinfo-short-buffer': libsocket('EAI_SYSTEM-for-an-address', 'inet/getnameinfo.c getnameinfo'),
    'getnameinfo-nothing-wanted': libsocket('EAI_FAIL', 'inet/getnameinfo.c getnameinfo'),
    'getnameinfo-required-and-numeric': libsocket('numeric', 'inet/getnameinfo.c getnameinfo'),
  },
} satisfies Resolver;
