// How UDP sockets connect, send and hear of errors.
import type { InetAddress } from '../abi/values.js';
import { ANY, boundUdp, connectedUdp, drain, hasIpv6, LOOPBACK, receiveNow, vacantUdpPort } from '../inet/probe-kit.js';
import type { Process } from '../network/process.js';
import { attempt, open, pendingError, setOption, settle, status, udp } from '../probing/kit.js';
import type { Stage } from '../probing/stage.js';
import { defineQuirk } from '../quirks/quirk.js';

const TO_EVERYONE = { address: '255.255.255.255', port: 9 };

const disconnect = (os: Process, fd: number): Promise<string> =>
  status(() => os.connect(fd, { family: os.constants.AF_UNSPEC }));

const sendSize = (os: Process, fd: number, size: number, to: { address: string; port: number }): Promise<string> =>
  status(() => os.sendto(fd, new Uint8Array(size), 0, to));

/** The IP packets that the platform under test sends from now on. */
function watch({ os, network }: Stage): Uint8Array[] {
  const sent: Uint8Array[] = [];
  network.intercept(({ from, protocol, bytes }) => void (from === os.host && protocol === 'udp' && sent.push(bytes)));
  return sent;
}

export const udpConnect = defineQuirk({
  id: 'udp-connect',
  summary: 'Whether a SOCK_DGRAM socket can connect',
  answers: ['allowed', 'EOPNOTSUPP'],
  portable: 'Use sendto, and check the sender of each datagram.',
  probe: ({ os, peer }) => status(() => os.connect(udp(os), boundUdp(peer).address)),
});

/** `binds`: a send takes an automatic port, and a receive waits. */
export const udpUnboundIo = defineQuirk({
  id: 'udp-unbound-io',
  summary: 'What a send or receive does on a datagram socket that is not bound',
  answers: ['binds', 'EINVAL'],
  portable: 'Bind to port 0 before the first send.',
  probe: ({ os, peer }) => sendSize(os, udp(os), 1, boundUdp(peer).address),
});

/** The socket is disconnected whatever the answer. `EAFNOSUPPORT-or-EINVAL`: EINVAL if the length is wrong too. */
export const udpDisconnect = defineQuirk({
  id: 'udp-disconnect',
  summary: 'What connect with AF_UNSPEC returns on a datagram socket',
  answers: ['EAFNOSUPPORT', 'EAFNOSUPPORT-or-EINVAL', 'succeeds', 'EINVAL-if-unconnected'],
  portable: 'Ignore the result of a disconnecting connect.',
  async probe({ os, peer }) {
    const fd = await connectedUdp(os, boundUdp(peer).address);
    return [
      await disconnect(os, fd),
      await status(() => os.connect(fd, { family: os.constants.AF_UNSPEC, length: 8 })),
    ];
  },
});

/**
 * - `port`: the port stays, and the address becomes the wildcard even if `bind` chose it.
 * - `what-was-chosen`: what `bind` was given stays, so an automatic port is released.
 * - `port-and-chosen-address`: the port stays, and so does an address that `bind` chose.
 */
export const udpDisconnectLocalName = defineQuirk({
  id: 'udp-disconnect-local-name',
  summary: 'What a datagram socket keeps of its local address when it disconnects',
  answers: ['port', 'what-was-chosen', 'port-and-chosen-address'],
  portable: 'Open a new socket instead of disconnecting.',
  async probe({ os }) {
    const fd = udp(os);
    os.bind(fd, { address: LOOPBACK, port: 0 });
    await os.connect(fd, { address: LOOPBACK, port: 9 });
    await disconnect(os, fd);
    const { address, port } = os.getsockname(fd);
    return { address, hasPort: port !== 0 };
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

export const udpDuplicateTuple = defineQuirk({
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

/**
 * True: a dual-stack socket takes a `sockaddr_in`. To `sendto`, AF_UNSPEC means AF_INET on an IPv4 socket, and no
 * address on an IPv6 one.
 */
export const udpLenientFamily = defineQuirk({
  id: 'udp-lenient-family',
  summary: 'Whether a datagram socket takes a destination of a family other than its own',
  answers: [false, true],
  portable: 'Give an AF_INET6 socket IPv4 addresses in mapped form, and always set the family.',
  probe({ os, peer }) {
    const fd = open(os, 'AF_INET6', 'SOCK_DGRAM');
    setOption(os, fd, 'IPV6_V6ONLY', 0);
    return sendSize(os, fd, 1, boundUdp(peer).address);
  },
});

export const sendtoUdpConnected = defineQuirk({
  id: 'sendto-udp-connected',
  summary: 'What sendto with an address does on a connected datagram socket',
  answers: ['EISCONN', 'sent'],
  portable: 'Use send, or a null address, once the socket is connected.',
  async probe({ os, peer }) {
    const { address } = boundUdp(peer);
    return sendSize(os, await connectedUdp(os, address), 1, address);
  },
});

/** `EADDRNOTAVAIL` is only for a socket without a specific local address; from any other the datagram is sent. */
export const sendtoUdpPortZero = defineQuirk({
  id: 'sendto-udp-port-zero',
  summary: 'What sendto does with a datagram for port 0',
  answers: ['EADDRNOTAVAIL', 'EINVAL', 'sent'],
  portable: 'Do not answer a datagram whose source port is 0.',
  probe: ({ os, peer }) => sendSize(os, boundUdp(os).fd, 1, { address: peer.host.address, port: 0 }),
});

/** `state-first`: EPIPE, then a pending error, then the arguments. `arguments-first`: the other way round. */
export const udpSendCheckOrder = defineQuirk({
  id: 'udp-send-check-order',
  summary: 'Which error wins when a datagram is too large and its socket is shut down or has an error pending',
  answers: ['state-first', 'arguments-first'],
  portable: 'Do not infer the state of a socket from which error a bad send gives.',
  async probe({ os, peer }) {
    const fd = await connectedUdp(os, boundUdp(peer).address);
    os.shutdown(fd, 1);
    return status(() => os.send(fd, new Uint8Array(65_520)));
  },
});

export const sendUdpSize = defineQuirk({
  id: 'send-udp-size',
  summary: 'What limits the size of a datagram',
  answers: ['send-buffer', 'ip-length'],
  portable: 'Raise SO_SNDBUF to the size of your largest datagram.',
  probe({ os }) {
    const { fd, address } = boundUdp(os);
    setOption(os, fd, 'SO_SNDBUF', 4096);
    return sendSize(os, fd, 12_000, address);
  },
});

export const udpMaxSize = defineQuirk({
  id: 'udp-max-size',
  summary: 'The largest payload of a UDP datagram over IPv6',
  answers: ['65527', '65487'],
  portable: 'Keep datagrams to 65,487 bytes at the very most.',
  probe({ os }) {
    const fd = open(os, 'AF_INET6', 'SOCK_DGRAM');
    setOption(os, fd, 'SO_SNDBUF', 100_000);
    os.bind(fd, { address: '::1', port: 0 });
    return sendSize(os, fd, 65_488, os.getsockname(fd));
  },
});

/** `EOPNOTSUPP-over-IPv4`: over IPv6 it is ignored. */
export const sendUdpOob = defineQuirk({
  id: 'send-udp-oob',
  summary: 'What MSG_OOB does in a send on a datagram socket',
  answers: ['EOPNOTSUPP', 'ignored', 'EOPNOTSUPP-over-IPv4'],
  portable: 'Use MSG_OOB only on TCP.',
  async probe({ os, peer }) {
    const send = (fd: number, to: InetAddress): Promise<string> =>
      status(() => os.sendto(fd, 'x', os.constants.MSG_OOB, to));
    const overV4 = await send(boundUdp(os).fd, boundUdp(peer).address);
    if (!hasIpv6(os)) return [overV4];
    return [overV4, await send(open(os, 'AF_INET6', 'SOCK_DGRAM'), { address: '::1', port: 9 })];
  },
});

export const recvUdpOob = defineQuirk({
  id: 'recv-udp-oob',
  summary: 'What MSG_OOB does in a receive on a datagram socket',
  answers: ['EOPNOTSUPP', 'ignored'],
  portable: 'Use MSG_OOB only on TCP.',
  probe: ({ os }) => receiveNow(os, boundUdp(os).fd, os.constants.MSG_OOB),
});

/**
 * - `dropped`: the send succeeds, unless the socket keeps an error queue.
 * - `waits`: the same, but what is queued counts against SO_SNDBUF, so a send usually waits before the queue is full.
 */
export const sendUdpNeverBlocks = defineQuirk({
  id: 'send-udp-never-blocks',
  summary: 'What a datagram send does when the queue of the interface is full',
  answers: ['ENOBUFS', 'dropped', 'waits'],
  portable: 'Treat ENOBUFS as a lost datagram, and pace what you send.',
  virtualOnly: 'The queue that overflows would be polysock’s, not the kernel’s.',
  async probe({ os, peer, network }) {
    network.setFaults({ bandwidth: 8000, queue: 20 });
    const [{ fd }, { address }] = [boundUdp(os), boundUdp(peer)];
    setOption(os, fd, 'SO_SNDBUF', 4096);
    os.ioctl(fd, os.constants.FIONBIO, 1);
    for (let sent = 0; sent < 20; sent++) await sendSize(os, fd, 100, address);
    return sendSize(os, fd, 100, address);
  },
});

export const sendUdpBroadcast = defineQuirk({
  id: 'send-udp-broadcast',
  summary: 'What a send to a broadcast address does without SO_BROADCAST',
  answers: ['EACCES', 'sent'],
  portable: 'Set SO_BROADCAST.',
  probe: ({ os }) => sendSize(os, boundUdp(os).fd, 1, TO_EVERYONE),
});

/** False: the send fails with EMSGSIZE. */
export const broadcastFragments = defineQuirk({
  id: 'broadcast-fragments',
  summary: 'Whether a broadcast larger than the MTU may be fragmented',
  answers: [false, true],
  portable: 'Keep broadcasts within the MTU.',
  probe({ os }) {
    const { fd } = boundUdp(os, 'SO_BROADCAST');
    return sendSize(os, fd, os.host.interface().mtu, TO_EVERYONE);
  },
});

export const broadcastTtl = defineQuirk({
  id: 'broadcast-ttl',
  summary: 'The TTL of a broadcast',
  answers: ['as-unicast', 'one'],
  portable: 'Do not expect a directed broadcast to cross a router.',
  async probe(stage) {
    const sent = watch(stage);
    await sendSize(stage.os, boundUdp(stage.os, 'SO_BROADCAST').fd, 1, TO_EVERYONE);
    await settle(stage);
    return sent.map((packet) => packet[8]);
  },
});

/**
 * - `fragments`: DF is never set, so routers fragment too.
 * - `fragments-to-path`: DF is set on what fits the known path MTU, and the host fragments the rest.
 * - `EMSGSIZE`: DF is always set, and a datagram that does not fit is refused.
 */
export const udpOverPathMtu = defineQuirk({
  id: 'udp-over-path-mtu',
  summary: 'What becomes of a datagram larger than the path MTU, by default',
  answers: ['fragments', 'fragments-to-path', 'EMSGSIZE'],
  portable: 'Keep datagrams within the path MTU, or choose with IP_DONTFRAG or IP_MTU_DISCOVER.',
  async probe(stage) {
    const { os, peer } = stage;
    const sent = watch(stage);
    const [{ fd }, { address }] = [boundUdp(os), boundUdp(peer)];
    await sendSize(os, fd, 1, address);
    const large = await sendSize(os, fd, os.host.interface().mtu, address);
    await settle(stage);
    return { smallHasDontFragment: (sent[0][6] & 0x40) !== 0, large };
  },
});

/**
 * - `payload-and-address`: each datagram counts with a socket address, and one that does not fit is dropped.
 * - `allocation`: the memory that holds it counts, which is at least 832 bytes.
 * - `payload-until-drained`: only payload counts, but once the buffer is full it takes nothing until it is nearly empty.
 */
export const udpReceiveOverflow = defineQuirk({
  id: 'udp-receive-overflow',
  summary: 'How datagrams count against SO_RCVBUF',
  answers: ['payload-and-address', 'allocation', 'payload-until-drained'],
  portable: 'Size SO_RCVBUF for a kilobyte of overhead on each datagram, and read until the queue is empty.',
  async probe(stage) {
    const { os, peer } = stage;
    const { fd, address } = boundUdp(os);
    setOption(os, fd, 'SO_RCVBUF', 2048);
    const sender = udp(peer);
    for (let sent = 0; sent < 100; sent++) await sendSize(peer, sender, 64, address);
    await settle(stage);
    const kept = await drain(os, fd);
    // What an allocation costs varies between builds of one kernel.
    return kept < 10 ? 'fewer than 10' : kept;
  },
});

export const udpIcmpRefused = defineQuirk({
  id: 'udp-icmp-refused',
  summary: 'Which datagram sockets hear of ICMP errors such as port unreachable',
  answers: ['connected-only', 'all'],
  portable: 'Be ready for ECONNREFUSED from any call on a datagram socket, and do not count on getting it.',
  async probe(stage) {
    const { os, peer } = stage;
    const { fd } = boundUdp(os);
    await sendSize(os, fd, 1, await vacantUdpPort(peer));
    await settle(stage);
    return receiveNow(os, fd);
  },
});

/**
 * - `by-class`: ECONNREFUSED for port, protocol and prohibited; EHOSTUNREACH for whatever else is unreachable.
 * - `by-class-ENETUNREACH`: the same, with ENETUNREACH for what is unreachable.
 * - `by-code`: an errno for each code, but errors that may pass are hidden unless the socket keeps an error queue.
 * - `refusals-only`: ECONNREFUSED for port and protocol, and nothing else.
 */
export const udpIcmpMapping = defineQuirk({
  id: 'udp-icmp-mapping',
  summary: 'Which errno each ICMP error gives a datagram socket',
  answers: ['by-class', 'by-class-ENETUNREACH', 'by-code', 'refusals-only'],
  portable: 'Treat ECONNREFUSED, EHOSTUNREACH, ENETUNREACH and ENOPROTOOPT alike, and use a timeout as well.',
  async probe(stage) {
    const { os, peer, network } = stage;
    const fd = await connectedUdp(os, boundUdp(peer).address);
    const errors = [];
    for (const icmp of ['host-unreachable', 'protocol-unreachable'] as const) {
      const stop = network.intercept(({ protocol }) => (protocol === 'udp' ? { icmp } : 'pass'));
      await attempt(() => os.send(fd, 'x'));
      await settle(stage);
      stop();
      errors.push(pendingError(os, fd));
    }
    return errors;
  },
});
