import type { Numbers } from '../../core/abi/abi.js';
import type { Fact } from '../../core/base/evidence.js';
import type { Extension } from '../../core/kernel/parts.js';
import { type Blueprint, buildPersonality } from '../../core/personality/build.js';
import { inetSockets } from '../../core/personality/standard.js';
import { unixSockets } from '../../core/personality/unix-sockets.js';
import { builtIn } from '../built-in.js';
import { posix } from '../shared/common/posix.js';
import { withLibrary } from '../shared/library/index.js';
import { SOLARIS_ABI } from './abi/index.js';
import { LIBSOCKET_ANSWERS, XPG_ANSWERS } from './answers.js';
import { epoll, EPOLL_CONSTANTS } from './epoll.js';
import { ERRORS } from './errors.js';
import { eventPorts } from './event-ports.js';
import { IOCTLS } from './ioctls.js';
import { LIMITS } from './limits.js';
import { messageHeaders } from './message-header.js';
import { LIBSOCKET_NOTES, XPG_NOTES } from './notes.js';
import { openFlags } from './open-flags.js';
import { CONTROLS, OPTIONS } from './options/index.js';
import { races } from './races.js';
import { rcvbufEcho } from './solaris.quirks.js';
import { source, source2007 } from './sources.js';
import { SolarisTcpSocket } from './tcp-socket.js';
import { exclbindEnds } from './tcp.quirks.js';

export type { SolarisConstant } from './abi/index.js';
export type { AccessRightsCalls, PortEvent, QueuedMessages, SolarisCalls } from './api.js';

/** Neither personality extends the other, so that each keeps the evidence for what they share. */
function sharedParts(vectors: Fact<number>, constants: Numbers = {}, ...own: Extension[]): Omit<Blueprint, 'name'> {
  return {
    abi: {
      ...SOLARIS_ABI,
      constants: { ...SOLARIS_ABI.constants, ...constants, IOV_MAX: vectors.value },
    },
    limits: { ...LIMITS, vectors },
    races,
    options: OPTIONS,
    ioctls: IOCTLS,
    controls: CONTROLS,
    errors: ERRORS,
    extensions: [
      inetSockets(['AF_INET', 'AF_INET6'], { Tcp: SolarisTcpSocket }),
      posix,
      unixSockets,
      messageHeaders,
      openFlags,
      eventPorts,
      { quirks: [exclbindEnds, rcvbufEcho] },
      ...own,
    ],
  };
}

/** Today's illumos, in the XPG flavour. */
export const illumos = builtIn(() =>
  buildPersonality(
    withLibrary({
      ...sharedParts(source(1024, '<limits.h>'), EPOLL_CONSTANTS, epoll),
      name: 'illumos',
      description: "Today's illumos, the XPG flavour",
      notes: XPG_NOTES,
      quirks: XPG_ANSWERS,
    }),
  ),
);

/** Solaris as recv(3SOCKET) describes it, and `illumos` where that is silent. */
export const solaris = builtIn(() =>
  buildPersonality(
    withLibrary({
      ...sharedParts(source2007(16, '<limits.h>')),
      name: 'solaris',
      description: 'Solaris as recv(3SOCKET) describes it, the libsocket flavour',
      notes: LIBSOCKET_NOTES,
      quirks: LIBSOCKET_ANSWERS,
    }),
  ),
);
