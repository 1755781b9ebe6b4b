import { assumed } from '../../core/base/evidence.js';
import { lazily } from '../../core/base/lazily.js';
import { type Blueprint, buildPersonality, type QuirkTable } from '../../core/personality/build.js';
import { inetSockets } from '../../core/personality/standard.js';
import { unixSockets } from '../../core/personality/unix-sockets.js';
import { FREEBSD_RESOLVER } from '../shared/address-info/resolvers.js';
import { messageBatches } from '../shared/batches/calls.js';
import { type CredentialCalls, credentialCalls } from '../shared/bsd/credentials.js';
import { sharedErrors } from '../shared/bsd/errors.js';
import { kqueueExtension, kqueueWithFlags } from '../shared/bsd/kqueue/calls.js';
import { FREEBSD_KQUEUE, FREEBSD_KQUEUE_ANSWERS } from '../shared/bsd/kqueue/dialects.js';
import type { KqueueCalls, KqueueFlagCalls } from '../shared/bsd/kqueue/kevent.js';
import { posix } from '../shared/common/posix.js';
import { allFrom } from '../shared/common/tables.js';
import { withLibrary } from '../shared/library/index.js';
import { abi } from './abi.js';
import { filterAnswers } from './accept-filters.js';
import { acceptFilterHolds } from './accept-filters.quirks.js';
import { quirks } from './answers.js';
import { documentedAnswers } from './documented-answers.js';
import { documentedStreamAnswers } from './documented-stream-answers.js';
import { dup2Commands } from './fcntl.js';
import { limits } from './limits.js';
import { linkAnswers } from './link-answers.js';
import { measuredAnswers, measuredOptions, type Scope } from './measured.js';
import { batchAnswers, type MessageBatchCalls } from './message-batches.js';
import { asDocumented, asMeasured } from './notes.js';
import { controls, ioctls, options } from './options.js';
import { races } from './races.js';
import { fileSending, type FreeBSDSendfile } from './sendfile.js';
import { sysctls } from './sysctls.js';

export type { FreeBSDConstant } from './abi.js';
export type { AcceptFilter } from './accept-filters.js';
export type { MessageBatchCalls } from './message-batches.js';

/** What `freebsd` and `freebsd-14` add to a process. */
export interface FreeBSDCalls
  extends KqueueCalls, KqueueFlagCalls, FreeBSDSendfile, CredentialCalls, MessageBatchCalls {}

const errors = {
  ...sharedErrors,
  accept4: sharedErrors.accept,
  sendmmsg: sharedErrors.sendmsg,
  recvmmsg: sharedErrors.recvmsg,
  close: [...sharedErrors.close, 'EAGAIN'],
  setsockopt: [...sharedErrors.setsockopt, 'ECONNRESET', 'ENOENT'],
};

/** Neither personality is made from the other, so that a program that uses one builds only that one. */
function sharedParts(scope: Scope, documented?: QuirkTable): Omit<Blueprint, 'name'> {
  return {
    abi,
    limits,
    quirks: {
      ...measuredAnswers(
        { ...quirks, ...batchAnswers, ...filterAnswers, ...linkAnswers, ...FREEBSD_KQUEUE_ANSWERS },
        scope,
      ),
      ...documented,
    },
    races,
    options: measuredOptions(options, scope),
    ioctls,
    controls,
    errors: allFrom((codes) => assumed(codes, 'its manuals, and what its socket layer was seen to return'), errors),
    settings: sysctls,
    extensions: [
      inetSockets(['AF_INET', 'AF_INET6']),
      posix,
      unixSockets,
      kqueueExtension(FREEBSD_KQUEUE),
      kqueueWithFlags(FREEBSD_KQUEUE),
      fileSending,
      credentialCalls,
      messageBatches,
      dup2Commands,
      { quirks: [acceptFilterHolds] },
    ],
  };
}

/** FreeBSD 14.0-STABLE, as measured. */
export const freebsd14 = lazily(() =>
  buildPersonality(
    withLibrary(
      {
        ...sharedParts('all'),
        name: 'freebsd-14',
        description: 'FreeBSD 14.0 as measured',
        notes: asMeasured,
      },
      FREEBSD_RESOLVER,
    ),
  ),
);

/** FreeBSD 14.2 as its manuals and source describe it, and `freebsd-14` where they say nothing else. */
export const freebsd = lazily(() =>
  buildPersonality(
    withLibrary(
      {
        ...sharedParts('guesses', { ...documentedAnswers, ...documentedStreamAnswers }),
        name: 'freebsd',
        description: 'FreeBSD 14.2',
        notes: asDocumented,
      },
      FREEBSD_RESOLVER,
    ),
  ),
);
