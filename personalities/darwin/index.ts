import { assumed } from '../../core/base/evidence.js';
import { lazily } from '../../core/base/lazily.js';
import { buildPersonality } from '../../core/personality/build.js';
import { inetSockets } from '../../core/personality/standard.js';
import { unixSockets } from '../../core/personality/unix-sockets.js';
import { DARWIN_RESOLVER } from '../shared/address-info/resolvers.js';
import { type CredentialCalls, credentialCalls } from '../shared/bsd/credentials.js';
import { sharedErrors } from '../shared/bsd/errors.js';
import { kqueueExtension } from '../shared/bsd/kqueue/calls.js';
import { DARWIN_KQUEUE, DARWIN_KQUEUE_ANSWERS } from '../shared/bsd/kqueue/dialects.js';
import type { KqueueCalls } from '../shared/bsd/kqueue/kevent.js';
import { posix } from '../shared/common/posix.js';
import { allFrom } from '../shared/common/tables.js';
import { withLibrary } from '../shared/library/index.js';
import { abi } from './abi.js';
import { quirks } from './answers.js';
import { withRecordedEvidence } from './confirmed.js';
import { type ConnectxCalls, extendedConnect } from './connectx.js';
import { sigpipeCommands } from './fcntl.js';
import { icmpSockets } from './icmp-sockets.js';
import { kernelSockets } from './kpi/index.js';
import type { KernelSocketCalls } from './kpi/types.js';
import { limits } from './limits.js';
import { notes } from './notes.js';
import { controls, ioctls, options } from './options.js';
import { races } from './races.js';
import { type DarwinSendfile, fileSending } from './sendfile.js';
import { sysctls } from './sysctls.js';

export type { DarwinConstant } from './abi.js';

/** What `darwin` adds to a process. */
export interface DarwinCalls extends KqueueCalls, DarwinSendfile, CredentialCalls, ConnectxCalls, KernelSocketCalls {}

const errors = {
  ...sharedErrors,
  accept: [...sharedErrors.accept, 'EOPNOTSUPP'],
  connectx: [...sharedErrors.connect, 'ENXIO'],
  getpeername: [...sharedErrors.getpeername, 'EINVAL'],
};

/** macOS, and the kernel socket KPI as its 2008 reference describes it. */
export const darwin = lazily(() =>
  buildPersonality(
    withLibrary(
      {
        name: 'darwin',
        description: 'macOS (xnu-11417), with the kernel socket KPI',
        notes,
        abi,
        limits,
        quirks: withRecordedEvidence({ ...quirks, ...DARWIN_KQUEUE_ANSWERS }),
        races,
        options,
        ioctls,
        controls,
        errors: allFrom(
          (codes) => assumed(codes, 'what its socket layer was seen to return; there may be more'),
          errors,
        ),
        settings: sysctls,
        lacks: ['accept4'],
        extensions: [
          inetSockets(['AF_INET', 'AF_INET6']),
          icmpSockets,
          posix,
          unixSockets,
          kqueueExtension(DARWIN_KQUEUE),
          fileSending,
          credentialCalls,
          extendedConnect,
          sigpipeCommands,
          kernelSockets,
        ],
      },
      DARWIN_RESOLVER,
    ),
  ),
);
