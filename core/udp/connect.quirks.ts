// How UDP sockets take a port and a peer, and give them up.
import type { InetAddress } from '../abi/values.js';
import {
  ANY,
  boundUdp,
  connectedUdp,
  dualStackUdp,
  LOOPBACK,
  receiveNow,
  sendSize,
  vacantUdpPort,
} from '../inet/probe-kit.js';
import { attempt, pendingError, setOption, settle, status, udp, within } from '../probing/kit.js';
import type { Probed } from '../probing/stage.js';
import { defineChecks } from '../quirks/checks.js';
import { defineCompound } from '../quirks/compound.js';
import { defineQuirk } from '../quirks/quirk.js';
import { defineCell, defineTable } from '../quirks/table.js';
import { UDP_CONNECT_ORDERS } from './connect-orders.js';

const IGNORE_RESULT = 'Ignore the result of a disconnecting connect.';
const NEW_SOCKET = 'Open a new socket instead of disconnecting.';

const disconnect = (os: Probed, fd: number, length?: number): Promise<string> =>
  status(() => os.connect(fd, { family: os.constants.AF_UNSPEC, length }));

/** The name of a socket that was bound to the loopback and an automatic port, once it has had a peer and lost it. */
async function nameAfterDisconnect(os: Probed): Promise<InetAddress> {
  const fd = udp(os);
  os.bind(fd, { address: LOOPBACK, port: 0 });
  await os.connect(fd, { address: LOOPBACK, port: 9 });
  await disconnect(os, fd);
  return os.getsockname(fd);
}

export const udpConnect = defineCell({
  id: 'udp-connect',
  summary: 'Whether a SOCK_DGRAM socket can connect',
  answers: ['allowed', 'EOPNOTSUPP'],
  portable: 'Use sendto, and check the sender of each datagram.',
  probe: ({ os, peer }) => status(() => os.connect(udp(os), boundUdp(peer).address)),
});

/** The third order is for kernels in which a connect that fails binds no port. */
export const connectUdpChecks = defineChecks({
  id: 'connect-udp-checks',
  summary: 'The order in which connect on a UDP socket makes its checks',
  checks: {
    disconnect: 'Takes the peer away, if the address asks for that, and ends the call',
    'leave-peer': 'Takes the old peer away, where udp-failed-reconnect says that a failure loses it',
    'take-port': 'Binds an unbound socket. The port stays if a later check fails',
    address: 'Refuses a bad family or length, or a version of IP that the socket has given up',
    'port-zero': 'Refuses port 0, where connect-port-zero says so',
    route: 'Looks for a route, and refuses a broadcast without SO_BROADCAST',
    duplicate: 'Refuses the endpoints of another socket, where udp-duplicate-tuple says so',
  },
  needs: { route: ['address'], duplicate: ['route', 'take-port'] },
  answers: [UDP_CONNECT_ORDERS.portBeforeAddress, UDP_CONNECT_ORDERS.portFirst, UDP_CONNECT_ORDERS.portAfterRoute],
  portable: 'After a connect that fails, close the socket.',
  async probe({ os }) {
    const [disconnected, refused] = [udp(os), udp(os)];
    await disconnect(os, disconnected);
    await status(() => os.connect(refused, { address: LOOPBACK, port: 9, length: 8 }));
    return [disconnected, refused].map((fd) => ({ hasPort: os.getsockname(fd).port !== 0 }));
  },
});

/** `reported`: the connect fails with it, and does nothing else. */
export const connectUdpPendingError = defineQuirk({
  id: 'connect-udp-pending-error',
  summary: 'What becomes of the pending error of a UDP socket that connects again',
  answers: ['stays', 'reported', 'cleared'],
  portable: 'Read SO_ERROR before you connect a datagram socket again.',
  async probe(stage) {
    const { os, peer } = stage;
    const { address } = boundUdp(peer);
    const fd = await connectedUdp(os, await vacantUdpPort(peer));
    await os.send(fd, 'x');
    await settle(stage);
    return [await status(() => os.connect(fd, address)), pendingError(os, fd)];
  },
});

export const connectUdpUnspec = defineQuirk({
  id: 'connect-udp-unspec',
  summary: 'What connect on a UDP socket makes of the family AF_UNSPEC',
  answers: ['disconnects', 'means-AF_INET'],
  portable: 'Always set sin_family. To be rid of a peer, close the socket and open another.',
  async probe({ os }) {
    const fd = udp(os);
    await status(() => os.connect(fd, { address: LOOPBACK, port: 9, family: os.constants.AF_UNSPEC }));
    return status(() => os.getpeername(fd));
  },
});

/** An unconnected socket that names a port connects to this host either way. */
export const udpConnectAny = defineQuirk({
  id: 'udp-connect-any',
  summary: 'What connect to 0.0.0.0 does on a UDP socket that has a peer',
  answers: ['connects', 'disconnects'],
  portable: 'To be rid of a peer, close the socket and open another.',
  async probe({ os, peer }) {
    const fd = udp(os);
    await os.connect(fd, { address: peer.host.address, port: 9 });
    await status(() => os.connect(fd, { address: '0.0.0.0', port: 9 }));
    return status(() => os.getpeername(fd));
  },
});

/** The socket is disconnected whatever the answer. */
export const disconnectUdp = defineTable({
  id: 'disconnect-udp',
  portable: IGNORE_RESULT,
  cells: {
    connected: {
      summary: 'What connect with AF_UNSPEC returns on a UDP socket that has a peer',
      answers: ['EAFNOSUPPORT', 'succeeds'],
      probe: async ({ os, peer }) => disconnect(os, await connectedUdp(os, boundUdp(peer).address)),
    },
    unconnected: {
      summary: 'What connect with AF_UNSPEC returns on a UDP socket that has no peer',
      answers: ['EAFNOSUPPORT', 'succeeds', 'EINVAL'],
      probe: ({ os }) => disconnect(os, boundUdp(os).fd),
    },
    'wrong-length': {
      summary: 'What connect with AF_UNSPEC returns on a UDP socket if the length is not that of its family',
      answers: ['as-usual', 'EINVAL'],
      portable: 'Pass AF_UNSPEC with the size of the sockaddr of the socket’s own family.',
      probe: async ({ os, peer }) => disconnect(os, await connectedUdp(os, boundUdp(peer).address), 8),
    },
  },
});

export const udpDisconnect = defineCompound({
  id: 'udp-disconnect',
  summary: 'What connect with AF_UNSPEC returns on a datagram socket',
  parts: [disconnectUdp.connected, disconnectUdp.unconnected, disconnectUdp['wrong-length']],
  answers: [
    ['EAFNOSUPPORT', 'EAFNOSUPPORT', 'EAFNOSUPPORT', 'as-usual'],
    ['EAFNOSUPPORT-or-EINVAL', 'EAFNOSUPPORT', 'EAFNOSUPPORT', 'EINVAL'],
    ['succeeds', 'succeeds', 'succeeds', 'as-usual'],
    ['EINVAL-if-unconnected', 'succeeds', 'EINVAL', 'as-usual'],
  ],
});

export const udpDisconnectKeepsAddress = defineQuirk({
  id: 'udp-disconnect-keeps-address',
  summary: 'Whether a UDP socket that disconnects keeps the address that bind gave it',
  answers: [false, true],
  portable: NEW_SOCKET,
  probe: async ({ os }) => (await nameAfterDisconnect(os)).address,
});

/** A port that `bind` named stays everywhere. */
export const udpDisconnectKeepsPort = defineQuirk({
  id: 'udp-disconnect-keeps-port',
  summary: 'Whether a UDP socket that disconnects keeps an automatic port',
  answers: [true, false],
  portable: NEW_SOCKET,
  probe: async ({ os }) => (await nameAfterDisconnect(os)).port !== 0,
});

export const udpDisconnectLocalName = defineCompound({
  id: 'udp-disconnect-local-name',
  summary: 'What a datagram socket keeps of its local address when it disconnects',
  parts: [udpDisconnectKeepsAddress, udpDisconnectKeepsPort],
  answers: [
    ['port', false, true],
    ['what-was-chosen', true, false],
    ['port-and-chosen-address', true, true],
  ],
});

export const udpDisconnectKeepsFilter = defineQuirk({
  id: 'udp-disconnect-keeps-filter',
  summary: 'Whether a UDP socket that has disconnected stays deaf over IPv6 to all but its former peer',
  answers: [false, true],
  portable: NEW_SOCKET,
  async probe(stage) {
    const { os } = stage;
    const fd = dualStackUdp(os);
    os.bind(fd, { address: '::', port: 2100 });
    await os.connect(fd, { address: `::ffff:${LOOPBACK}`, port: 9 });
    await disconnect(os, fd);
    await os.sendto(dualStackUdp(os), 'heard', 0, { address: '::1', port: 2100 });
    await settle(stage);
    return receiveNow(os, fd);
  },
});

/** True: meanwhile any other socket can bind its port. */
export const udpDisconnectDeafens = defineQuirk({
  id: 'udp-disconnect-deafens',
  summary: 'Whether a UDP socket that has lost its peer receives no unicast datagram until it has another',
  answers: [false, true],
  portable: NEW_SOCKET,
  async probe(stage) {
    const { os } = stage;
    const fd = udp(os);
    os.bind(fd, { address: ANY, port: 2100 });
    await os.connect(fd, { address: LOOPBACK, port: 9 });
    await disconnect(os, fd);
    await os.sendto(udp(os), 'heard', 0, { address: LOOPBACK, port: 2100 });
    await settle(stage);
    return receiveNow(os, fd);
  },
});

/** That source then picks the interface for groups and for 255.255.255.255. */
export const udpKeepsFirstSource = defineQuirk({
  id: 'udp-keeps-first-source',
  summary: 'Whether a UDP socket that is bound to a group or broadcast address keeps the source of its first connect',
  answers: [false, true],
  portable: 'Send from another socket than the one that is bound to a group or a broadcast address.',
  async probe(stage) {
    const { os } = stage;
    const fd = udp(os);
    const listener = udp(os);
    os.bind(listener, { address: ANY, port: 2101 });
    os.bind(fd, { address: '224.1.1.1', port: 2100 });
    await os.connect(fd, { address: LOOPBACK, port: 9 });
    await os.connect(fd, { address: os.host.address, port: 2101 });
    await os.send(fd, 'x');
    return within(
      stage,
      attempt(async () => (await os.recvfrom(listener, new Uint8Array(1))).address?.address === LOOPBACK),
    );
  },
});

/** It arises where `no-route-with-source` lets such a connect succeed. */
export const udpKeepsStaleRoute = defineQuirk({
  id: 'udp-keeps-stale-route',
  summary: 'Whether a UDP socket sends by the route to its former peer, when there is none to its new one',
  answers: [false, true],
  portable: 'Open a new socket for each peer.',
  async probe(stage) {
    const { os } = stage;
    const fd = await connectedUdp(os, { ...boundUdp(os).address, address: LOOPBACK });
    await os.send(fd, 'x');
    await os.connect(fd, { address: '127.0.0.2', port: 9 });
    return status(() => os.send(fd, 'x'));
  },
});

export const udpFailedReconnect = defineQuirk({
  id: 'udp-failed-reconnect',
  summary: 'What becomes of a datagram socket’s peer when a second connect fails',
  answers: ['loses-peer', 'keeps-peer'],
  portable: 'After a failed connect, connect again before you send.',
  async probe({ os, peer }) {
    const { address } = boundUdp(peer);
    const fd = await connectedUdp(os, address);
    await status(() => os.connect(fd, { ...address, length: 8 }));
    return status(() => os.getpeername(fd));
  },
});

/** True: even without a peer it then hears only that version, and a connect to the other fails as `udp-versions-connect` says. */
export const udpConnectFixesVersion = defineQuirk({
  id: 'udp-connect-fixes-version',
  summary: 'Whether a dual-stack UDP socket keeps for good to the version of IP that its first peer had',
  answers: [false, true],
  portable: 'Open a new socket for each peer.',
  async probe({ os }) {
    const fd = dualStackUdp(os);
    await os.connect(fd, { address: '::1', port: 9 });
    await disconnect(os, fd);
    return status(() => os.connect(fd, { address: `::ffff:${LOOPBACK}`, port: 9 }));
  },
});

/** True: the next send to the place that refused a datagram fails with ECONNREFUSED, as with SO_DGRAM_ERRIND. */
export const udpLostPeerHearsErrors = defineQuirk({
  id: 'udp-lost-peer-hears-errors',
  summary: 'Whether a UDP socket that lost its peer in a failed connect still hears of refused datagrams',
  answers: [false, true],
  portable: 'After a failed connect, connect again before you send.',
  async probe(stage) {
    const { os, peer } = stage;
    const vacant = await vacantUdpPort(peer);
    const fd = await connectedUdp(os, { ...vacant, port: 9 });
    await status(() => os.connect(fd, { ...vacant, length: 8 }));
    await sendSize(os, fd, 1, vacant);
    await settle(stage);
    return sendSize(os, fd, 1, vacant);
  },
});

export const udpDuplicateTuple = defineCell({
  id: 'udp-duplicate-tuple',
  summary: 'What comes of connecting two datagram sockets on one port to the same peer',
  answers: ['EADDRINUSE', 'EADDRNOTAVAIL', 'allowed'],
  portable: 'Keep one connected socket for each peer.',
  async probe({ os, peer }) {
    const option = 'SO_REUSEPORT' in os.constants ? 'SO_REUSEPORT' : 'SO_REUSEADDR';
    const first = boundUdp(os, option);
    const second = udp(os);
    setOption(os, second, option);
    os.bind(second, { address: ANY, port: first.address.port });
    const { address } = boundUdp(peer);
    await os.connect(first.fd, address);
    return status(() => os.connect(second, address));
  },
});

/** True: they do, whatever the limits on automatic ports and their order are for TCP. */
export const udpPortsCycle = defineQuirk({
  id: 'udp-ports-cycle',
  summary: 'Whether the automatic ports of UDP go round from 1025 to 2048',
  answers: [false, true],
  portable: 'Ask getsockname for the port; never work it out from an earlier one.',
  probe({ os }) {
    const fd = udp(os);
    os.bind(fd, { address: ANY, port: 0 });
    return Promise.resolve(os.getsockname(fd).port === 1025);
  },
});
