import type { System } from '../../core/abi/c/system.js';
import { BSD_HEADERS } from '../shared/bsd/headers.js';

const defining = (macros: Readonly<Record<string, number>>): string =>
  Object.entries(macros)
    .map(([name, value]) => `#define ${name} ${value}`)
    .join('\n');

export const DARWIN_SYSTEM: System = {
  name: 'Darwin',
  macros: { __APPLE__: 1, __MACH__: 1, __ENVIRONMENT_MAC_OS_X_VERSION_MIN_REQUIRED__: 150000 },
  // Nearly every branch for Apple's systems starts by asking which one it is.
  headers: { ...BSD_HEADERS, 'TargetConditionals.h': [], 'AvailabilityMacros.h': [] },
  text: {
    'TargetConditionals.h': defining({ TARGET_OS_MAC: 1, TARGET_OS_OSX: 1, TARGET_OS_IPHONE: 0, TARGET_OS_IOS: 0 }),
    'AvailabilityMacros.h': defining({ MAC_OS_X_VERSION_MIN_REQUIRED: 150000, MAC_OS_X_VERSION_MAX_ALLOWED: 150000 }),
  },
};
