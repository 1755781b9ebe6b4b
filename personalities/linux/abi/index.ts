import type { AbiDefinition } from '../../../core/abi/abi.js';
import type { GLIBC_RESOLVER } from '../../shared/address-info/resolvers.js';
import type { LIBRARY_CONSTANTS } from '../../shared/library/constants.js';
import { LINUX_DECLARATIONS } from './declarations.js';
import { ERRNO, SIGNALS } from './errno.js';
import { FILE_CONSTANTS } from './file.js';
import { INET_CONSTANTS } from './inet.js';
import { SOCKET_CONSTANTS } from './socket.js';
import { LINUX_SYSTEM } from './system.js';

const CONSTANTS = { ...SOCKET_CONSTANTS, ...INET_CONSTANTS, ...FILE_CONSTANTS } as const;

/** The name of a constant, errno or signal that Linux defines. */
export type LinuxConstant =
  | keyof typeof CONSTANTS
  | keyof typeof ERRNO
  | keyof typeof SIGNALS
  | keyof typeof LIBRARY_CONSTANTS
  | keyof typeof GLIBC_RESOLVER.constants;

export const LINUX_ABI: AbiDefinition = {
  errno: ERRNO,
  signals: SIGNALS,
  constants: CONSTANTS,
  layout: {
    byteOrder: 'little',
    longSize: 8,
    sockaddrHasLength: false,
    sockaddrIn6Size: 28,
    cmsgLengthSize: 8,
    cmsgAlignment: 8,
  },
  declarations: LINUX_DECLARATIONS,
  system: LINUX_SYSTEM,
  evidence: { kind: 'kernel-source', citation: 'the headers of Linux and glibc on x86-64, evaluated by a C compiler' },
};
