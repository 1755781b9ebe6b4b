import { assumed } from '../../core/base/evidence.js';
import { NotReproducedError } from '../../core/base/errors.js';
import { INVALID } from '../../core/base/step.js';
import { ipControls } from '../../core/inet/ancillary.js';
import { ipOptions } from '../../core/inet/ip-options.js';
import { RawSocket } from '../../core/inet/raw.js';
import { mechanism } from '../../core/socket/option.js';
import { socketIoctls, socketOptions } from '../../core/socket/socket-options.js';
import type { Socket } from '../../core/socket/socket.js';
import { congestionOption, tcpOptions } from '../../core/tcp/tcp-options.js';
import type { UnixSocket } from '../../core/unix/endpoint.js';
import { rightsControl } from '../../core/unix/rights.js';
import { sendSpace } from '../shared/bsd/buffers.js';
import { peerCredentialsOption } from '../shared/bsd/credentials.js';
import { arrivalInterface, sharedIpControls, sharedIpOptions, USUAL_MEANING } from '../shared/bsd/ip-options.js';
import { byIndexRequest } from '../shared/common/multicast-interface.js';
import { sharedIoctls, sharedSocketOptions } from '../shared/bsd/socket-options.js';
import { sharedTcpOptions } from '../shared/bsd/tcp-options.js';
import { groupOptions } from '../shared/common/group-options.js';
import { allFrom, atLevel } from '../shared/common/tables.js';
import { acceptFilter, acceptFilterStruct, heldConnections } from './accept-filters.js';
import { credentialOptions, senderCredentials } from './credentials.js';
import { earlierSource, source } from './sources.js';

const SOCKADDR_DL_SIZE = 54;

const debugged = new WeakSet<Socket>();

/** Only a debugging kernel acts on it. It is kept apart from the options that an accepted socket inherits. */
const debug = mechanism({
  format: 'flag',
  get: (socket) => debugged.has(socket),
  set: (socket, isOn) => void (isOn ? debugged.add(socket) : debugged.delete(socket)),
});

/** Only `connect` looks at it. It then leaves the socket connecting, and nothing in this kernel ends that. */
const waitsForAccept = mechanism({
  format: 'flag',
  get: ({ unix }: UnixSocket) => unix.beforeJoining !== undefined,
  set({ unix, kernel }, isOn) {
    const refuse = (): never => {
      throw new NotReproducedError('connect with LOCAL_CONNWAIT', kernel.personality.name);
    };
    unix.beforeJoining = isOn ? refuse : undefined;
  },
});

const socketLevel = atLevel('SOL_SOCKET', {
  SO_ACCEPTCONN: socketOptions.isListening,
  SO_ACCEPTFILTER: { mechanism: acceptFilter, struct: acceptFilterStruct },
  SO_DEBUG: debug,
  SO_DOMAIN: socketOptions.family,
  SO_LISTENINCQLEN: heldConnections,
  SO_LISTENQLEN: socketOptions.queuedConnections,
  SO_LISTENQLIMIT: socketOptions.backlog,
  SO_NOSIGPIPE: socketOptions.noSigpipe,
  SO_PROTOCOL: socketOptions.protocol,
  SO_RERROR: socketOptions.reportsOverflow,
  SO_REUSEPORT_LB: socketOptions.balancePort,
});

const ipLevel = atLevel('IPPROTO_IP', {
  // in_mcast.c inp_set_multicast_if.
  IP_MULTICAST_IF: byIndexRequest,
  IP_RECVIF: arrivalInterface(SOCKADDR_DL_SIZE),
  IP_HDRINCL: { ...ipOptions.includesHeader, on: RawSocket },
});

const tcpLevel = atLevel('IPPROTO_TCP', {
  TCP_KEEPIDLE: tcpOptions.keepIdle,
  TCP_KEEPINIT: tcpOptions.connectTimeout,
});

export const options = {
  ...allFrom((option) => source(option, 'uipc_socket.c sosetopt, sogetopt'), {
    ...sharedSocketOptions,
    ...socketLevel,
  }),
  ...allFrom((option) => assumed(option, USUAL_MEANING), { ...sharedIpOptions, ...ipLevel }),
  ...allFrom(
    (option) => earlierSource(option, 'in_mcast.c inp_setmoptions; in6_mcast.c ip6_setmoptions'),
    groupOptions(),
  ),
  ...allFrom((option) => source(option, 'tcp_usrreq.c tcp_default_ctloutput'), { ...sharedTcpOptions, ...tcpLevel }),
  ...allFrom(
    (option) => earlierSource(option, 'tcp_usrreq.c tcp_default_ctloutput'),
    atLevel('IPPROTO_TCP', { TCP_CONGESTION: congestionOption({ newreno: 'newreno', cubic: 'cubic' }, 'terminated') }),
  ),
  ...allFrom(
    (option) => earlierSource(option, 'uipc_usrreq.c uipc_ctloutput, unp_addsockcred, unp_connect2'),
    atLevel('SOL_LOCAL', { ...credentialOptions, LOCAL_CONNWAIT: waitsForAccept }),
  ),
  LOCAL_PEERCRED: source(peerCredentialsOption({ withPid: true }), 'uipc_usrreq.c uipc_ctloutput'),
};

export const ioctls = allFrom((ioctl) => source(ioctl, 'sys_socket.c soo_ioctl'), {
  ...sharedIoctls,
  FIONWRITE: (socket: Socket) => (socket.acceptQueue ? INVALID : socketIoctls.bytesUnacknowledged(socket)),
  FIONSPACE: (socket: Socket) => (socket.acceptQueue ? socketIoctls.sendSpace(socket) : sendSpace(socket)),
});

export const controls = {
  ...allFrom((control) => source(control, 'uipc_usrreq.c unp_internalize'), {
    SCM_RIGHTS: rightsControl,
    SCM_CREDS: senderCredentials,
  }),
  ...allFrom((control) => assumed(control, USUAL_MEANING), {
    ...sharedIpControls,
    IP_SENDSRCADDR: ipControls.sourceAddress,
    IP_TOS: ipControls.tos,
  }),
};
