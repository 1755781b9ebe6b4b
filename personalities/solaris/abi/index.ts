import type { AbiDefinition } from '../../../core/abi/abi.js';
import type { ILLUMOS_RESOLVER } from '../../shared/address-info/resolvers.js';
import type { LIBRARY_CONSTANTS } from '../../shared/library/constants.js';
import { SOLARIS_DECLARATIONS } from './declarations.js';
import { ERRNO, SIGNALS } from './errno.js';
import { FILE_CONSTANTS } from './file.js';
import { INET_CONSTANTS } from './inet.js';
import { SOCKET_CONSTANTS } from './socket.js';
import { SOLARIS_SYSTEM } from './system.js';

const CONSTANTS = { ...SOCKET_CONSTANTS, ...INET_CONSTANTS, ...FILE_CONSTANTS } as const;

/** The name of a constant, errno or signal that Solaris defines. */
export type SolarisConstant =
  | keyof typeof CONSTANTS
  | keyof typeof ERRNO
  | keyof typeof SIGNALS
  | 'IOV_MAX'
  | keyof typeof LIBRARY_CONSTANTS
  | keyof typeof ILLUMOS_RESOLVER.constants;

export const SOLARIS_ABI: AbiDefinition = {
  errno: ERRNO,
  signals: SIGNALS,
  constants: CONSTANTS,
  layout: {
    byteOrder: 'little',
    longSize: 8,
    sockaddrHasLength: false,
    sockaddrIn6Size: 32,
    cmsgLengthSize: 4,
    cmsgAlignment: 4,
  },
  declarations: SOLARIS_DECLARATIONS,
  system: SOLARIS_SYSTEM,
  evidence: { kind: 'kernel-source', citation: 'illumos-gate 367731f049, headers for amd64' },
};
