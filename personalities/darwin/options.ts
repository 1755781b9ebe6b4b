import { encodeInts } from '../../core/abi/numbers.js';
import type { Linger } from '../../core/abi/values.js';
import { NotReproducedError } from '../../core/base/errors.js';
import { fail, Failure, type Outcome } from '../../core/base/step.js';
import type { Credentials } from '../../core/socket/message.js';
import { mechanism, type Mechanism } from '../../core/socket/option.js';
import { socketOptions } from '../../core/socket/socket-options.js';
import type { Socket } from '../../core/socket/socket.js';
import { TcpSocket } from '../../core/tcp/socket.js';
import { rightsControl } from '../../core/unix/rights.js';
import { UnixStreamSocket } from '../../core/unix/stream.js';
import { messagesOf, neverAcknowledged, queuedBytes } from '../shared/bsd/buffers.js';
import { peerCredentialsOption, peerOf } from '../shared/bsd/credentials.js';
import { sharedIoctls, sharedSocketOptions } from '../shared/bsd/socket-options.js';
import { inertFlag } from '../shared/common/inert-option.js';
import { allFrom, atLevel, refused } from '../shared/common/tables.js';
import { ipLevelControls, ipLevelOptions } from './ip-options.js';
import { upcallCloseWait } from './kpi/connections.js';
import { source } from './sources.js';
import { tcpLevelOptions } from './tcp-options.js';

const nextRead = mechanism({
  format: 'int',
  get: (socket) => messagesOf(socket)?.messages.peek()?.data.length ?? queuedBytes(socket),
});

/**
 * On an AF_UNIX stream the kernel keeps only the room that is left. That is what is set, and what the peer has yet to
 * read is added for as long as there is a peer.
 */
const sendBuffer: Mechanism = {
  ...socketOptions.sendBuffer,
  get: (socket) => socket.options.sendBuffer - (socket.phase === 'connected' ? 0 : unreadByPeer(socket)),
  set(socket, size, task) {
    const failure = socketOptions.sendBuffer.set?.(socket, size, task);
    if (!failure) socket.options.sendBuffer += unreadByPeer(socket);
    return failure;
  },
};

function unreadByPeer(socket: Socket): number {
  return socket instanceof UnixStreamSocket ? socket.unix.charged : 0;
}

const TICKS_PER_SECOND = 100;

/** Kept in a `short` that counts ticks, so 328 seconds and more wrap round. */
const lingerInSeconds = mechanism({
  format: 'linger',
  get: ({ options }) => ({ onoff: Number(options.lingers), linger: Math.trunc(options.lingerSeconds) }),
  set({ options }, { onoff, linger }: Linger) {
    options.lingers = onoff !== 0;
    options.lingerSeconds = (((linger * TICKS_PER_SECOND) << 16) >> 16) / TICKS_PER_SECOND;
  },
});

/** The process is asked of the other socket, so unlike the user it is gone with the connection. */
function livePeerOf(socket: Socket): Outcome<Credentials> {
  return socket.phase === 'connected' ? peerOf(socket) : fail('ENOTCONN');
}

const peerProcess = mechanism({
  format: 'int',
  get(socket) {
    const peer = livePeerOf(socket);
    return peer instanceof Failure ? peer : peer.pid;
  },
});

/** The UUID of the peer's executable, which no virtual process has. */
const peerProgram = mechanism({
  format: 'bytes',
  get(socket) {
    const peer = livePeerOf(socket);
    if (peer instanceof Failure) return peer;
    throw new NotReproducedError('LOCAL_PEERUUID', socket.kernel.personality.name);
  },
});

/** `audit_token_t`: the audit user, the effective and the real user and group, the process, its session and version. */
const peerToken = mechanism({
  format: 'bytes',
  get(socket) {
    const peer = livePeerOf(socket);
    if (peer instanceof Failure) return peer;
    const { uid, gid, pid } = peer;
    return encodeInts(socket.kernel.abi, [uid, uid, gid, uid, gid, pid, 0, 0]);
  },
});

const socketLevel = atLevel('SOL_SOCKET', {
  ...refused('SO_ACCEPTCONN'),
  SO_DEBUG: inertFlag(),
  SO_LINGER_SEC: lingerInSeconds,
  SO_NOSIGPIPE: { mechanism: socketOptions.noSigpipe, readsAs: 1 },
  SO_NREAD: nextRead,
  SO_NUMRCVPKT: mechanism({ format: 'int', get: (socket) => messagesOf(socket)?.length ?? fail('ENOPROTOOPT') }),
  SO_NWRITE: mechanism({
    format: 'int',
    get: (socket) => (socket instanceof TcpSocket ? neverAcknowledged(socket) : 0),
  }),
  SO_REUSESHAREUID: { mechanism: socketOptions.sharesWithOtherUsers, readsAs: 0x40 },
  SO_SNDBUF: sendBuffer,
  SO_UPCALLCLOSEWAIT: { mechanism: upcallCloseWait, readsAs: 0x800 },
});

const localLevel = atLevel(
  'SOL_LOCAL',
  {
    LOCAL_PEERCRED: peerCredentialsOption({ withPid: false }),
    LOCAL_PEERPID: peerProcess,
    LOCAL_PEEREPID: peerProcess,
    LOCAL_PEERUUID: peerProgram,
    LOCAL_PEEREUUID: peerProgram,
    LOCAL_PEERTOKEN: peerToken,
  },
  { refusal: 'EOPNOTSUPP' },
);

export const options = {
  ...allFrom((option) => source(option, 'uipc_socket.c sosetoptlock, sogetoptlock'), {
    ...sharedSocketOptions,
    ...socketLevel,
  }),
  ...ipLevelOptions,
  ...tcpLevelOptions,
  ...allFrom((option) => source(option, 'uipc_usrreq.c uipc_ctloutput'), localLevel),
};

export const ioctls = allFrom((ioctl) => source(ioctl, 'sys_socket.c soioctl; sys_generic.c ioctl'), sharedIoctls);

export const controls = {
  SCM_RIGHTS: source(rightsControl, 'uipc_usrreq.c unp_internalize'),
  ...ipLevelControls,
};
