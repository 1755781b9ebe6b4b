import type { System } from '../../core/abi/c/system.js';
import { BSD_HEADERS, BSD_TEXT } from '../shared/bsd/headers.js';

const defining = (macros: Readonly<Record<string, number>>): string =>
  Object.entries(macros)
    .map(([name, value]) => `#define ${name} ${value}`)
    .join('\n');

/** The options that xnu-11417's netinet6/in6.h defines only for a program that asks for RFC 3542. */
// prettier-ignore
const ON_REQUEST = [
  'RTHDRDSTOPTS', 'RECVPKTINFO', 'RECVHOPLIMIT', 'RECVRTHDR', 'RECVHOPOPTS', 'RECVDSTOPTS', 'USE_MIN_MTU', 'RECVPATHMTU',
  'PATHMTU', 'PKTINFO', 'HOPLIMIT', 'NEXTHOP', 'HOPOPTS', 'DSTOPTS', 'RTHDR', 'AUTOFLOWLABEL', 'DONTFRAG',
  'PREFER_TEMPADDR', 'MSFILTER',
];

export const DARWIN_SYSTEM: System = {
  name: 'Darwin',
  macros: { __APPLE__: 1, __MACH__: 1, __ENVIRONMENT_MAC_OS_X_VERSION_MIN_REQUIRED__: 150000 },
  // Nearly every branch for Apple's systems starts by asking which one it is.
  headers: {
    ...BSD_HEADERS,
    'TargetConditionals.h': [],
    'AvailabilityMacros.h': [],
    'Availability.h': ['AvailabilityMacros.h'],
  },
  text: {
    ...BSD_TEXT,
    'netinet/in.h': `#ifndef __APPLE_USE_RFC_3542\n${ON_REQUEST.map((name) => `#undef IPV6_${name}\n`).join('')}#endif`,
    'TargetConditionals.h': defining({ TARGET_OS_MAC: 1, TARGET_OS_OSX: 1, TARGET_OS_IPHONE: 0, TARGET_OS_IOS: 0 }),
    'AvailabilityMacros.h': defining({ MAC_OS_X_VERSION_MIN_REQUIRED: 150000, MAC_OS_X_VERSION_MAX_ALLOWED: 150000 }),
  },
};
