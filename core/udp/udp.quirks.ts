// How UDP sockets connect and send.
import type { InetAddress } from '../abi/values.js';
import { ANY, boundUdp, connectedUdp, hasIpv6, LOOPBACK, sendSize } from '../inet/probe-kit.js';
import { open, setOption, status, udp } from '../probing/kit.js';
import type { Probed } from '../probing/stage.js';
import { defineQuirk } from '../quirks/quirk.js';

const disconnect = (os: Probed, fd: number): Promise<string> =>
  status(() => os.connect(fd, { family: os.constants.AF_UNSPEC }));

export const udpConnect = defineQuirk({
  id: 'udp-connect',
  summary: 'Whether a SOCK_DGRAM socket can connect',
  answers: ['allowed', 'EOPNOTSUPP'],
  portable: 'Use sendto, and check the sender of each datagram.',
  probe: ({ os, peer }) => status(() => os.connect(udp(os), boundUdp(peer).address)),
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
