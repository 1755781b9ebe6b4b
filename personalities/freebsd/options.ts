import { ipControls } from '../../core/ip/ancillary.js';
import { socketIoctls, socketOptions } from '../../core/socket/socket-options.js';
import { congestionOption, tcpOptions } from '../../core/tcp/tcp-options.js';
import { rightsControl } from '../../core/unix/rights.js';
import { sendSpace } from '../bsd/buffers.js';
import { peerCredentialsOption } from '../bsd/credentials.js';
import { arrivalInterface, sharedIpControls, sharedIpOptions } from '../bsd/ip-options.js';
import { sharedIoctls, sharedSocketOptions } from '../bsd/socket-options.js';
import { sharedTcpOptions } from '../bsd/tcp-options.js';
import { inertFlag } from '../common/inert-option.js';
import { allFrom, atLevel } from '../common/tables.js';
import { acceptFilter, acceptFilterStruct, heldConnections } from './accept-filters.js';
import { senderCredentials } from './credentials.js';
import { manual, source } from './sources.js';

const SOCKADDR_DL_SIZE = 54;

const socketLevel = atLevel('SOL_SOCKET', {
  SO_ACCEPTCONN: socketOptions.isListening,
  SO_ACCEPTFILTER: { mechanism: acceptFilter, struct: acceptFilterStruct },
  SO_DEBUG: inertFlag(),
  SO_DOMAIN: socketOptions.family,
  SO_LISTENINCQLEN: heldConnections,
  SO_LISTENQLEN: socketOptions.queuedConnections,
  SO_LISTENQLIMIT: socketOptions.backlog,
  SO_NOSIGPIPE: socketOptions.noSigpipe,
  SO_PROTOCOL: socketOptions.protocol,
  SO_RERROR: socketOptions.reportsOverflow,
  SO_REUSEPORT_LB: socketOptions.balancePort,
});

const ipLevel = atLevel('IPPROTO_IP', { IP_RECVIF: arrivalInterface(SOCKADDR_DL_SIZE) });

const tcpLevel = atLevel('IPPROTO_TCP', {
  TCP_CONGESTION: congestionOption({ newreno: 'newreno', cubic: 'cubic' }),
  TCP_KEEPIDLE: tcpOptions.keepIdle,
  TCP_KEEPINIT: tcpOptions.connectTimeout,
});

export const options = {
  ...allFrom((option) => source(option, 'sosetopt, sogetopt'), { ...sharedSocketOptions, ...socketLevel }),
  ...allFrom((option) => manual(option, 'ip(4), ip6(4)'), { ...sharedIpOptions, ...ipLevel }),
  ...allFrom((option) => source(option, 'tcp_default_ctloutput'), { ...sharedTcpOptions, ...tcpLevel }),
  LOCAL_PEERCRED: source(peerCredentialsOption({ withPid: true }), 'uipc_ctloutput'),
};

export const ioctls = allFrom((ioctl) => source(ioctl, 'soo_ioctl'), {
  ...sharedIoctls,
  FIONWRITE: socketIoctls.bytesUnacknowledged,
  FIONSPACE: sendSpace,
});

export const controls = {
  ...allFrom((control) => source(control, 'unp_internalize'), {
    SCM_RIGHTS: rightsControl,
    SCM_CREDS: senderCredentials,
  }),
  ...allFrom((control) => manual(control, 'ip(4), ip6(4)'), {
    ...sharedIpControls,
    IP_SENDSRCADDR: ipControls.sourceAddress,
    IP_TOS: ipControls.tos,
  }),
};
