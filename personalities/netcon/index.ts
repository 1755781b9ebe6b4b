import { buildPersonality } from '../../core/personality/build.js';
import { assumed, citing, type Fact } from '../../core/personality/evidence.js';
import type { Extension, OptionBinding } from '../../core/personality/parts.js';
import { type Mechanism, storedIn } from '../../core/socket/option.js';
import { socketIoctls, socketOptions } from '../../core/socket/socket-options.js';
import { fail } from '../../core/step.js';
import { builtIn } from '../built-in.js';
import { descriptorSetMacros } from '../library/fd-set.js';
import { abi } from './abi.js';
import { nsFamily } from './address.js';
import { nodeSettings, NsNode } from './node.js';
import { notes } from './notes.js';
import { FRAMINGS } from './packet.js';
import { DebugLog, NsSocket } from './socket.js';

export type { NetConConstant } from './abi.js';
export type { NsAddress } from './address.js';
export type { NetConCalls, NetConHost, NetConProcess } from './api.js';

const manual = citing('manual', "NetCon Programmer's Reference,");
const AS_BSD = 'the manual is silent; as in the XNS code of 4.3BSD';
const AS_IPX = 'the manual is silent; the dynamic socket numbers of IPX';

const sockets: Extension = {
  socketTypes: [
    { family: 'AF_NS', type: 'SOCK_DGRAM', protocol: 'none', create: (kernel, kind) => new NsSocket(kernel, kind) },
  ],
  addressFamilies: [nsFamily],
  calls: descriptorSetMacros,
  properties: { errno: (task) => task.errno },
  hostMethods: { debugLog: (kernel) => kernel.state(DebugLog).lines },
  boot: (kernel) => kernel.state(NsNode).use(FRAMINGS['ethernet-ii']),
  // Only `recvfrom` can be used without a peer.
  beforeCall({ descriptors }, name, [fd]) {
    const file = name === 'recv' || name === 'read' ? descriptors.file(fd) : undefined;
    return file instanceof NsSocket && file.phase !== 'connected' ? fail('ENOTCONN') : undefined;
  },
};

const stored = storedIn(NsSocket, (socket) => socket);
const option = (mechanism: Mechanism, more?: Partial<OptionBinding>): Fact<OptionBinding> =>
  manual<OptionBinding>({ level: 'SOL_SOCKET', mechanism, ...more }, 'getsockopt');

const ERRORS = {
  accept: ['EFAULT', 'EOPNOTSUPP'],
  bind: ['EACCES', 'EADDRINUSE', 'EADDRNOTAVAIL', 'EFAULT', 'EINVAL'],
  connect: ['EADDRINUSE', 'EADDRNOTAVAIL', 'EAFNOSUPPORT', 'ECONNREFUSED', 'EFAULT', 'EISCONN', 'ETIMEDOUT'],
  getpeername: ['EFAULT', 'ENOBUFS', 'ENOTCONN'],
  getsockname: ['EFAULT', 'ENOBUFS'],
  getsockopt: ['EFAULT', 'ENOPROTOOPT'],
  listen: ['EOPNOTSUPP'],
  recv: ['EFAULT', 'EINTR'],
  recvfrom: ['EFAULT', 'EINTR'],
  send: ['EFAULT', 'EMSGSIZE'],
  sendto: ['EFAULT', 'EMSGSIZE'],
  setsockopt: ['EFAULT', 'ENOPROTOOPT'],
  shutdown: ['ENOTCONN'],
};

export const netcon = builtIn(() =>
  buildPersonality({
    name: 'netcon',
    description: "NetCon's AF_NS datagram sockets over IPX",
    notes,
    abi,
    limits: {
      backlog: manual(5, 'listen'),
      udpSendBuffer: assumed(2048, AS_BSD),
      udpReceiveBuffer: assumed(2048, AS_BSD),
      bufferMax: assumed(65_535, 'the manual says only that there is a limit'),
      unprivilegedPortFirst: assumed(3000, AS_BSD),
      ephemeralPortFirst: assumed(0x4000, AS_IPX),
      ephemeralPortLast: assumed(0x7fff, AS_IPX),
    },
    quirks: {
      'socket-bad-family': manual('EAFNOSUPPORT', 'introduction and socket'),
      'socket-bad-type': manual('ESOCKTNOSUPPORT', 'introduction and socket'),
      'accept-not-listening': manual('EOPNOTSUPP', 'accept'),
      'option-unknown': manual('ENOPROTOOPT', 'getsockopt'),
      'option-wrong-level': manual('ENOPROTOOPT', 'introduction'),
      'short-name-buffer': assumed('buffer-length', AS_BSD),
      'fionread-udp': assumed('payloads-and-addresses', AS_BSD),
    },
    options: {
      SO_DEBUG: option(stored.flag('debugs')),
      SO_REUSEADDR: option(socketOptions.reuseAddress),
      SO_KEEPALIVE: option(socketOptions.keepAlive),
      SO_DONTROUTE: option(socketOptions.dontRoute),
      SO_LINGER: option(socketOptions.linger),
      SO_BROADCAST: option(socketOptions.broadcast),
      SO_OOBINLINE: option(socketOptions.oobInline),
      SO_SNDBUF: option(socketOptions.sendBuffer),
      SO_RCVBUF: option(socketOptions.receiveBuffer),
      SO_TYPE: option(socketOptions.type),
      SO_ERROR: option(socketOptions.error),
      SO_PROTOTYPE: option(stored.int('packetType'), { range: [0, 255] }),
    },
    ioctls: {
      FIONREAD: assumed(socketIoctls.bytesToRead, AS_BSD),
      SIOCSPGRP: assumed(socketIoctls.setOwner, 'the manual describes this request without naming it'),
      SIOCGPGRP: assumed(socketIoctls.getOwner, AS_BSD),
    },
    errors: {
      ...Object.fromEntries(
        Object.entries(ERRORS).map(([call, codes]) => [call, manual(['EBADF', 'ENOTSOCK', ...codes].sort(), call)]),
      ),
      select: manual(['EBADF', 'EFAULT', 'EINTR'], 'select'),
    },
    settings: nodeSettings,
    lacks: ['accept4', 'socketpair', 'sendmsg', 'recvmsg', 'readv', 'writev', 'poll'],
    extensions: [sockets],
  }),
);
