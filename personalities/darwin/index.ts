import { buildPersonality } from '../../core/personality/build.js';
import { inetSockets } from '../../core/personality/standard.js';
import { unixSockets } from '../../core/unix/types.js';
import { type CredentialCalls, credentialCalls } from '../bsd/credentials.js';
import { sharedErrors } from '../bsd/errors.js';
import { kqueueExtension } from '../bsd/kqueue/calls.js';
import type { KqueueCalls } from '../bsd/kqueue/kevent.js';
import { builtIn } from '../built-in.js';
import { allFrom } from '../common/tables.js';
import { library, LIBRARY_CONSTANTS, librarySettings } from '../library/index.js';
import { abi } from './abi.js';
import { sigpipeCommands } from './fcntl.js';
import { kernelSockets } from './kpi/index.js';
import type { KernelSocketCalls } from './kpi/types.js';
import { limits } from './limits.js';
import { notes } from './notes.js';
import { controls, ioctls, options } from './options.js';
import { quirks } from './quirks.js';
import { source } from './sources.js';
import { sysctls } from './sysctls.js';

export type { DarwinConstant } from './abi.js';

/** What `darwin` adds to a process. */
export interface DarwinCalls extends KqueueCalls, CredentialCalls, KernelSocketCalls {}

const errors = { ...sharedErrors, getpeername: [...sharedErrors.getpeername, 'EINVAL'] };

/** macOS, and the kernel socket KPI as its 2008 reference describes it. */
export const darwin = builtIn(() =>
  buildPersonality({
    name: 'darwin',
    description: 'macOS (xnu-11417), with the kernel socket KPI',
    notes,
    abi: { ...abi, constants: { ...abi.constants, ...LIBRARY_CONSTANTS } },
    limits,
    quirks,
    options,
    ioctls,
    controls,
    errors: allFrom((codes) => source(codes, 'socket layer'), errors),
    settings: { ...sysctls, ...librarySettings },
    lacks: ['accept4'],
    extensions: [
      inetSockets(['AF_INET', 'AF_INET6']),
      unixSockets,
      kqueueExtension,
      credentialCalls,
      sigpipeCommands,
      kernelSockets,
      library,
    ],
  }),
);
