// How sockets of the Internet families read addresses, and what they get to see.
import { getOption, listening, open, setOption, settle, status, tcp, udp } from '../probing/kit.js';
import { defineQuirk } from '../quirks/quirk.js';
import { ANY, boundUdp, drain, receiveNow } from './probe-kit.js';

/** `first-address`: the first IPv4 address of an interface other than the loopback, if there is one. */
export const connectInaddrAny = defineQuirk({
  id: 'connect-inaddr-any',
  summary: 'Where connect or sendto with the address 0.0.0.0 goes',
  answers: ['first-address', 'loopback', 'EADDRNOTAVAIL', 'ENETUNREACH'],
  portable: 'Connect to 127.0.0.1, not to the address that getsockname gives for a wildcard listener.',
  async probe({ os }) {
    const fd = tcp(os);
    const outcome = await status(() => os.connect(fd, { address: ANY, port: listening(os).address.port }));
    return outcome === 'ok' ? os.getpeername(fd).address : outcome;
  },
});

/** `allowed`: UDP connects, and TCP sends a SYN, which is refused. */
export const connectPortZero = defineQuirk({
  id: 'connect-port-zero',
  summary: 'What comes of connecting to port 0',
  answers: ['EADDRNOTAVAIL', 'allowed'],
  portable: 'To learn a source address by connecting a UDP socket, name a real port such as 9.',
  probe: ({ os, peer }) =>
    Promise.all([tcp(os), udp(os)].map((fd) => status(() => os.connect(fd, { address: peer.host.address, port: 0 })))),
});

export const ipv6V6onlyDefault = defineQuirk({
  id: 'ipv6-v6only-default',
  summary: 'Whether a new AF_INET6 socket has IPV6_V6ONLY on',
  answers: [false, true],
  portable: 'Set IPV6_V6ONLY before bind, whichever value you want.',
  probe: ({ os }) => Promise.resolve(getOption(os, open(os, 'AF_INET6', 'SOCK_STREAM'), 'IPV6_V6ONLY') !== 0),
});

/**
 * - `local-address`: any IPv6 local address does, even one that `connect` chose.
 * - `v6only-flag`: only IPV6_V6ONLY does, which `bind` to an IPv6 address turns on.
 */
export const ipv6DualStackEnds = defineQuirk({
  id: 'ipv6-dual-stack-ends',
  summary: 'What shuts a dual-stack socket off from IPv4',
  answers: ['local-address', 'v6only-flag'],
  portable: 'Use each socket for one IP version, and do not read IPV6_V6ONLY back after bind.',
  probe({ os }) {
    const fd = open(os, 'AF_INET6', 'SOCK_DGRAM');
    setOption(os, fd, 'IPV6_V6ONLY', 0);
    os.bind(fd, { address: '::1', port: 0 });
    return Promise.resolve(getOption(os, fd, 'IPV6_V6ONLY') !== 0);
  },
});

/** True: `bind` and `connect` give EINVAL. False: the first link that suits is taken. */
export const ipv6ScopeRequired = defineQuirk({
  id: 'ipv6-scope-required',
  summary: 'Whether bind and connect need a scope id with a link-local address',
  answers: [false, true],
  portable: 'Always set sin6_scope_id for a link-local address.',
  probe: ({ os }) => status(() => os.connect(open(os, 'AF_INET6', 'SOCK_DGRAM'), { address: 'fe80::2', port: 9 })),
});

export const ipv6MappedV6only = defineQuirk({
  id: 'ipv6-mapped-v6only',
  summary: 'The error of connecting to a mapped IPv4 address with IPV6_V6ONLY on',
  answers: ['ENETUNREACH', 'EINVAL', 'EAFNOSUPPORT'],
  portable: 'Reach IPv4 addresses through an AF_INET socket.',
  probe({ os }) {
    const fd = open(os, 'AF_INET6', 'SOCK_STREAM');
    setOption(os, fd, 'IPV6_V6ONLY');
    return status(() => os.connect(fd, { address: '::ffff:127.0.0.1', port: 9 }));
  },
});

/**
 * - `byte-named-as-option`: one byte, of type IP_RECVTTL or IP_RECVTOS.
 * - `named-as-field`: an `int` of type IP_TTL, and a byte of type IP_TOS.
 */
export const ipAncillary = defineQuirk({
  id: 'ip-ancillary',
  summary: 'The form of the control messages that IP_RECVTTL and IP_RECVTOS turn on',
  answers: ['byte-named-as-option', 'named-as-field'],
  portable: 'Accept both types, and read a byte or an int as cmsg_len says.',
  async probe({ os, peer }) {
    const { fd, address } = boundUdp(os, 'IP_RECVTTL');
    await peer.sendto(udp(peer), 'x', 0, address);
    const { control } = await os.recvmsg(fd, { iov: [new Uint8Array(1)] });
    return control.map(({ type, data }) => ({
      type: type === os.constants.IP_TTL ? 'IP_TTL' : 'IP_RECVTTL',
      size: data.length,
    }));
  },
});

export const ipAncillaryDecided = defineQuirk({
  id: 'ip-ancillary-decided',
  summary: 'When options such as IP_RECVTTL decide which control messages a datagram gets',
  answers: ['on-arrival', 'on-receive'],
  portable: 'Set these options before bind, and cope with a datagram that lacks the message.',
  async probe(stage) {
    const { os, peer } = stage;
    const { fd, address } = boundUdp(os);
    await peer.sendto(udp(peer), 'x', 0, address);
    await settle(stage);
    setOption(os, fd, 'IP_RECVTTL');
    return { messages: (await os.recvmsg(fd, { iov: [new Uint8Array(1)] })).control.length };
  },
});

/** False: a wildcard socket hears every group that any socket of the host has joined. */
export const multicastNeedsMembership = defineQuirk({
  id: 'multicast-needs-membership',
  summary: 'Whether a socket hears only the multicast groups that it has joined itself',
  answers: [false, true],
  portable: 'Join on every socket that is to receive, and check the destination of what arrives.',
  async probe(stage) {
    const { os, peer } = stage;
    const group = '239.1.2.3';
    setOption(os, udp(os), 'IP_ADD_MEMBERSHIP', { multiaddr: group });
    const { fd, address } = boundUdp(os);
    await peer.sendto(udp(peer), 'heard', 0, { address: group, port: address.port });
    await settle(stage);
    return receiveNow(os, fd);
  },
});

export const rawSeesTransports = defineQuirk({
  id: 'raw-sees-transports',
  summary: 'Whether a raw socket gets copies of TCP and UDP packets',
  answers: [false, true],
  portable: 'Capture TCP and UDP with libpcap.',
  async probe(stage) {
    const { os, peer } = stage;
    const { AF_INET, SOCK_RAW, IPPROTO_UDP } = os.constants;
    const raw = os.socket(AF_INET, SOCK_RAW, IPPROTO_UDP);
    await peer.sendto(udp(peer), 'x', 0, boundUdp(os).address);
    await settle(stage);
    return { copies: await drain(os, raw) };
  },
});

export const sendInterfaceDown = defineQuirk({
  id: 'send-interface-down',
  summary: 'The error of a datagram send whose only route is through an interface that is down',
  answers: ['ENETUNREACH', 'ENETDOWN'],
  portable: 'Treat ENETDOWN, ENETUNREACH, EHOSTDOWN and EHOSTUNREACH alike, as a lost datagram.',
  virtualOnly: 'The interface that goes down would be polysock’s, not the kernel’s.',
  probe({ os, peer }) {
    const { address } = boundUdp(peer);
    os.host.interface().down();
    return status(() => os.sendto(udp(os), 'x', 0, address));
  },
});

export const sendHostDown = defineQuirk({
  id: 'send-host-down',
  summary: 'Whether a datagram send fails once its next hop has left five ARP requests unanswered',
  answers: [false, true],
  portable: 'Treat ENETDOWN, ENETUNREACH, EHOSTDOWN and EHOSTUNREACH alike, as a lost datagram.',
  virtualOnly: 'The ARP requests would be polysock’s, not the kernel’s.',
  async probe({ os, network }) {
    os.host.attach(network.addLink({ type: 'ethernet' }), { address: '192.0.2.1/24' });
    const fd = udp(os);
    const send = (): Promise<string> => status(() => os.sendto(fd, 'x', 0, { address: '192.0.2.2', port: 9 }));
    for (let second = 0; second < 5; second++) {
      await send();
      await network.sleep(1000);
    }
    return send();
  },
});
