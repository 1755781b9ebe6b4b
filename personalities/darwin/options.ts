import { ancillaryOptions, ipControls } from '../../core/ip/ancillary.js';
import { encodeInts } from '../../core/process/marshal/numbers.js';
import { mechanism } from '../../core/socket/option.js';
import { socketOptions } from '../../core/socket/socket-options.js';
import { Failure, INVALID } from '../../core/step.js';
import { tcpOptions } from '../../core/tcp/tcp-options.js';
import { rightsControl } from '../../core/unix/rights.js';
import { messagesOf, queuedBytes } from '../bsd/buffers.js';
import { peerCredentialsOption, peerOf } from '../bsd/credentials.js';
import { arrivalInterface, sharedIpControls, sharedIpOptions } from '../bsd/ip-options.js';
import { sharedIoctls, sharedSocketOptions } from '../bsd/socket-options.js';
import { sharedTcpOptions } from '../bsd/tcp-options.js';
import { inertFlag } from '../common/inert-option.js';
import { allFrom, atLevel, refused } from '../common/tables.js';
import { upcallCloseWait } from './kpi/connections.js';
import { source } from './sources.js';

const SOCKADDR_DL_SIZE = 20;

const nextRead = mechanism({
  format: 'int',
  get: (socket) => messagesOf(socket)?.messages.peek()?.data.length ?? queuedBytes(socket),
});

const peerProcess = mechanism({
  format: 'int',
  get(socket) {
    const peer = peerOf(socket);
    return peer instanceof Failure ? peer : peer.pid;
  },
});

/** `audit_token_t`: the audit user, the effective and the real user and group, the process, its session and version. */
const peerToken = mechanism({
  format: 'bytes',
  get(socket) {
    const peer = peerOf(socket);
    if (peer instanceof Failure) return peer;
    const { uid, gid, pid } = peer;
    return encodeInts(socket.kernel.abi, [uid, uid, gid, uid, gid, pid, 0, 0]);
  },
});

const socketLevel = atLevel('SOL_SOCKET', {
  ...refused('SO_ACCEPTCONN'),
  SO_DEBUG: inertFlag(),
  SO_LINGER_SEC: socketOptions.lingerInSeconds,
  SO_NOSIGPIPE: { mechanism: socketOptions.noSigpipe, readsAs: 1 },
  SO_NREAD: nextRead,
  SO_NUMRCVPKT: mechanism({ format: 'int', get: (socket) => messagesOf(socket)?.length ?? INVALID }),
  SO_NWRITE: mechanism({ format: 'int', get: (socket) => socket.bytesUnacknowledged }),
  SO_REUSESHAREUID: socketOptions.sharesWithOtherUsers,
  SO_UPCALLCLOSEWAIT: upcallCloseWait,
});

const ipLevel = atLevel('IPPROTO_IP', {
  IP_PKTINFO: ancillaryOptions.packetInfo,
  IP_RECVIF: arrivalInterface(SOCKADDR_DL_SIZE),
});

const tcpLevel = atLevel('IPPROTO_TCP', {
  TCP_CONNECTIONTIMEOUT: tcpOptions.connectTimeout,
  TCP_KEEPALIVE: tcpOptions.keepIdle,
  TCP_NOTSENT_LOWAT: tcpOptions.notSentLowWater,
});

const localLevel = atLevel(
  'SOL_LOCAL',
  {
    LOCAL_PEERCRED: peerCredentialsOption({ withPid: false }),
    LOCAL_PEERPID: peerProcess,
    LOCAL_PEEREPID: peerProcess,
    LOCAL_PEERTOKEN: peerToken,
  },
  { refusal: 'EOPNOTSUPP' },
);

export const options = {
  ...allFrom((option) => source(option, 'sosetoptlock, sogetoptlock'), { ...sharedSocketOptions, ...socketLevel }),
  ...allFrom((option) => source(option, 'ip_ctloutput, ip6_ctloutput'), { ...sharedIpOptions, ...ipLevel }),
  ...allFrom((option) => source(option, 'tcp_ctloutput'), { ...sharedTcpOptions, ...tcpLevel }),
  ...allFrom((option) => source(option, 'uipc_ctloutput'), localLevel),
};

export const ioctls = allFrom((ioctl) => source(ioctl, 'soioctl'), sharedIoctls);

export const controls = {
  SCM_RIGHTS: source(rightsControl, 'unp_internalize'),
  ...allFrom((control) => source(control, 'headers'), { ...sharedIpControls, IP_PKTINFO: ipControls.packetInfo }),
};
