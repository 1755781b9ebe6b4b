import { fail, INVALID } from '../../../core/base/step.js';
import { type InetSocket, isInet } from '../../../core/inet/inet-socket.js';
import { ipOptions } from '../../../core/inet/ip-options.js';
import type { OptionBinding, Table } from '../../../core/kernel/parts.js';
import { mechanism, type Mechanism } from '../../../core/socket/option.js';
import { socketOptions } from '../../../core/socket/socket-options.js';
import type { Socket } from '../../../core/socket/socket.js';
import { TcpSocket } from '../../../core/tcp/socket.js';
import { tcpOptions } from '../../../core/tcp/tcp-options.js';
import { KeptValue, udpFlag } from '../../shared/common/inert-option.js';
import { isRaw, privileged } from '../../shared/common/option-terms.js';
import { allFrom, atLevel, refused } from '../../shared/common/tables.js';
import { LIBRARY_CONSTANTS } from '../../shared/library/constants.js';
import { noCheck } from '../options/socket.js';
import { OWN, UNIMPLEMENTED } from './abi.js';
import { debugOption } from './debug.js';
import { PacketSocket } from './packet-socket.js';
import { commentary, source } from './sources.js';

const { SOPRI_INTERACTIVE, SOPRI_NORMAL, SOPRI_BACKGROUND, IPTOS_MINCOST } = OWN;
const { IPTOS_LOWDELAY, IPTOS_THROUGHPUT } = LIBRARY_CONSTANTS;
const SERVICE_BITS = 0x1e;
const HIGHEST_UNPRIVILEGED_PRECEDENCE = 4;
const PRIORITY_BY_SERVICE: Readonly<Record<number, number | undefined>> = {
  [IPTOS_LOWDELAY]: SOPRI_INTERACTIVE,
  [IPTOS_THROUGHPUT]: SOPRI_BACKGROUND,
  [IPTOS_MINCOST]: SOPRI_BACKGROUND,
};
const MAX_WINDOW = 32_767;
const SMALLEST_SEGMENT = 32;

const priorities = new KeptValue<number>(SOPRI_NORMAL);
const segmentSizes = new KeptValue(0);

/** A priority is the number of one of the device's three queues. */
function setPriority(socket: Socket, priority: number): void {
  priorities.set(socket, priority);
  if (isInet(socket)) socket.inet.options.band = priority;
  else if (socket instanceof PacketSocket) socket.band = priority;
}

const typeOfService = mechanism<'int', InetSocket>({
  format: 'int',
  get: ({ inet }) => inet.options.tos,
  set(socket, tos, task) {
    if (tos & ~0xfe) return INVALID;
    if (tos >> 5 > HIGHEST_UNPRIVILEGED_PRECEDENCE && task.uid !== 0) return fail('EPERM');
    socket.inet.options.tos = tos;
    return setPriority(socket, PRIORITY_BY_SERVICE[tos & SERVICE_BITS] ?? SOPRI_NORMAL);
  },
});

/** It reads as it was set, and counts only at the handshake. */
const maxSegment = mechanism({
  format: 'int',
  on: TcpSocket,
  get: (socket) => segmentSizes.of(socket),
  set(socket, size) {
    segmentSizes.set(socket, size);
    if (!socket.connection) socket.tcp.maxSegment = Math.max(size, SMALLEST_SEGMENT);
  },
});

function converting(option: Mechanism, convert: (value: number) => number): Mechanism {
  return { ...option, set: (socket, value, task) => option.set?.(socket, convert(Number(value)), task) };
}

/** The size is signed, so a negative one is too small, where today it is too large. */
const signed = (option: Mechanism): Mechanism => converting(option, (size) => Math.max(size, 1));

const FROM_SOURCE = atLevel('SOL_SOCKET', {
  SO_BSDCOMPAT: udpFlag('hearsOnlyOfPeer'),
  SO_LINGER: socketOptions.linger,
  SO_RCVBUF: signed(socketOptions.receiveBuffer),
  SO_SNDBUF: signed(socketOptions.sendBuffer),
  ...refused(UNIMPLEMENTED.join(' ')),
});

const FROM_COMMENTARY = atLevel('SOL_SOCKET', {
  SO_BINDTODEVICE: ipOptions.boundDevice,
  SO_BROADCAST: socketOptions.broadcast,
  SO_DEBUG: privileged(debugOption, (isOn: boolean) => isOn),
  SO_DONTROUTE: socketOptions.dontRoute,
  SO_ERROR: socketOptions.error,
  SO_KEEPALIVE: socketOptions.keepAlive,
  SO_NO_CHECK: noCheck,
  SO_OOBINLINE: socketOptions.oobInline,
  SO_PRIORITY: {
    mechanism: mechanism({ format: 'int', get: (socket) => priorities.of(socket), set: setPriority }),
    range: [SOPRI_INTERACTIVE, SOPRI_BACKGROUND],
  },
  SO_REUSEADDR: socketOptions.reuseAddress,
  SO_TYPE: socketOptions.type,
});

const IP_LEVEL = atLevel('IPPROTO_IP', {
  IP_ADD_MEMBERSHIP: ipOptions.join,
  IP_DROP_MEMBERSHIP: ipOptions.leave,
  IP_HDRINCL: { mechanism: ipOptions.includesHeader, settableOn: isRaw },
  IP_MULTICAST_IF: ipOptions.multicastAddress,
  IP_MULTICAST_LOOP: { mechanism: ipOptions.multicastLoop, size: 'int-or-byte', range: [0, 1] },
  IP_MULTICAST_TTL: { mechanism: converting(ipOptions.multicastTtl, (ttl) => ttl & 0xff), size: 'int-or-byte' },
  IP_OPTIONS: ipOptions.headerOptions,
  IP_TOS: typeOfService,
  IP_TTL: { mechanism: ipOptions.ttl, range: [1, 255] },
});

const TCP_LEVEL = atLevel('IPPROTO_TCP', {
  TCP_MAXSEG: { mechanism: maxSegment, range: [1, MAX_WINDOW] },
  TCP_NODELAY: tcpOptions.noDelay,
});

export const options: Table<OptionBinding> = {
  ...allFrom((option) => source(option, 'core/sock.c sock_setsockopt'), FROM_SOURCE),
  ...allFrom((option) => commentary(option, 'socket options'), FROM_COMMENTARY),
  ...allFrom((option) => source(option, 'ip_sockglue.c ip_setsockopt'), IP_LEVEL),
  ...allFrom((option) => source(option, 'ipv4/tcp.c tcp_setsockopt'), TCP_LEVEL),
};
