import { lazily } from '../../core/base/lazily.js';
import type { Extension } from '../../core/kernel/parts.js';
import { buildPersonality } from '../../core/personality/build.js';
import { inetSockets } from '../../core/personality/standard.js';
import { unixSockets } from '../../core/personality/unix-sockets.js';
import { ILLUMOS_RESOLVER } from '../shared/address-info/resolvers.js';
import { posix } from '../shared/common/posix.js';
import { epoll } from '../shared/epoll/calls.js';
import { EPOLL_CONSTANTS } from '../shared/epoll/constants.js';
import { withLibrary } from '../shared/library/index.js';
import { SOLARIS_DECLARATIONS } from './abi/declarations.js';
import { SOLARIS_ABI } from './abi/index.js';
import { ILLUMOS_SYSTEM } from './abi/system.js';
import { LIBSOCKET_ANSWERS, XPG_ANSWERS } from './answers.js';
import { peerCredentials } from './credentials.js';
import { EPOLL_ANSWERS, strayEpollWrites } from './epoll.js';
import { ILLUMOS_ERRORS, SOLARIS_ERRORS } from './errors.js';
import { eventPorts } from './event-ports.js';
import { IOCTLS } from './ioctls.js';
import { LIMITS } from './limits.js';
import { messageHeaders } from './message-header.js';
import { LIBSOCKET_NOTES, XPG_NOTES } from './notes.js';
import { openFlags } from './open-flags.js';
import { CONTROLS, OPTIONS } from './options/index.js';
import { races } from './races.js';
import { fileSending } from './sendfile.js';
import { rcvbufEcho } from './solaris.quirks.js';
import { allAsRelative, asRelative, source, source2007 } from './sources.js';
import { SolarisTcpSocket } from './tcp-socket.js';
import { exclbindEnds } from './tcp.quirks.js';

export type { SolarisConstant } from './abi/index.js';
export type { AccessRightsCalls, PortEvent, QueuedMessages, SendfileVector, SolarisCalls, Ucred } from './api.js';

const TABLES = { races, options: OPTIONS, ioctls: IOCTLS, controls: CONTROLS };

const EXTENSIONS: readonly Extension[] = [
  inetSockets(['AF_INET', 'AF_INET6'], { Tcp: SolarisTcpSocket }),
  posix,
  unixSockets,
  messageHeaders,
  openFlags,
  eventPorts,
  fileSending,
  peerCredentials,
  { quirks: [exclbindEnds, rcvbufEcho] },
];

/** Today's illumos, in the XPG flavour. */
export const illumos = lazily(() =>
  buildPersonality(
    withLibrary(
      {
        ...TABLES,
        name: 'illumos',
        description: "Today's illumos, the XPG flavour",
        notes: XPG_NOTES,
        abi: {
          ...SOLARIS_ABI,
          system: ILLUMOS_SYSTEM,
          constants: { ...SOLARIS_ABI.constants, ...EPOLL_CONSTANTS, IOV_MAX: 1024 },
        },
        limits: { ...LIMITS, vectors: source(1024, 'sys/limits.h IOV_MAX') },
        quirks: { ...XPG_ANSWERS, ...EPOLL_ANSWERS },
        errors: ILLUMOS_ERRORS,
        extensions: [...EXTENSIONS, epoll, strayEpollWrites],
      },
      ILLUMOS_RESOLVER,
    ),
  ),
);

/** Solaris as recv(3SOCKET) describes it, and `illumos` where that is silent. */
export const solaris = lazily(() => {
  const inherited = Object.fromEntries(Object.entries(TABLES).map(([part, table]) => [part, allAsRelative(table)]));
  return buildPersonality(
    withLibrary(
      {
        ...inherited,
        name: 'solaris',
        description: 'Solaris as recv(3SOCKET) describes it, the libsocket flavour',
        notes: LIBSOCKET_NOTES,
        abi: {
          ...asRelative(SOLARIS_ABI),
          constants: { ...SOLARIS_ABI.constants, IOV_MAX: 16 },
          declarations: asRelative(SOLARIS_DECLARATIONS),
        },
        limits: { ...allAsRelative(LIMITS), vectors: source2007(16, 'head/limits.h IOV_MAX') },
        quirks: LIBSOCKET_ANSWERS,
        errors: SOLARIS_ERRORS,
        extensions: EXTENSIONS,
      },
      { ...ILLUMOS_RESOLVER, answers: allAsRelative(ILLUMOS_RESOLVER.answers) },
    ),
  );
});
