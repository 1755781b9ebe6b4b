// How sockets of the Internet families read addresses, and what they get to see.
import type { InetAddress } from '../abi/values.js';
import { getOption, listening, open, setOption, settle, status, tcp, udp, within } from '../probing/kit.js';
import { defineCompound } from '../quirks/compound.js';
import { defineQuirk } from '../quirks/quirk.js';
import { defineCell } from '../quirks/table.js';
import { ANY, boundUdp, dualStackUdp, LOOPBACK, receiveNow, sendSize } from './probe-kit.js';

const ONE_VERSION = 'Use each socket for one IP version, and do not read IPV6_V6ONLY back after bind.';

/** `first-address`: the first IPv4 address of an interface other than the loopback, if there is one. */
export const connectInaddrAny = defineCell({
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

/** It arises where `connect-inaddr-any` says `loopback`. */
export const connectAnyFollowsSource = defineQuirk({
  id: 'connect-any-follows-source',
  summary: 'Whether 0.0.0.0, as the destination of a socket that has a local address, means that address',
  answers: [true, false],
  portable: 'Connect to 127.0.0.1, not to the address that getsockname gives for a wildcard listener.',
  async probe({ os }) {
    const fd = udp(os);
    os.bind(fd, { address: os.host.address, port: 0 });
    await os.connect(fd, { address: ANY, port: 9 });
    return os.getpeername(fd).address;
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

export const ipv6BindSetsV6only = defineQuirk({
  id: 'ipv6-bind-sets-v6only',
  summary: 'Whether bind to an IPv6 address turns IPV6_V6ONLY on',
  answers: [false, true],
  portable: ONE_VERSION,
  probe({ os }) {
    const fd = dualStackUdp(os);
    os.bind(fd, { address: '::1', port: 0 });
    return Promise.resolve(getOption(os, fd, 'IPV6_V6ONLY') !== 0);
  },
});

/** False: any IPv6 local address shuts it off from IPv4. */
export const ipv6StaysDualStack = defineQuirk({
  id: 'ipv6-stays-dual-stack',
  summary: 'Whether a dual-stack socket can still reach IPv4 once connect has given it an IPv6 address',
  answers: [false, true],
  portable: ONE_VERSION,
  async probe({ os }) {
    const fd = dualStackUdp(os);
    await os.connect(fd, { address: '::1', port: 9 });
    return sendSize(os, fd, 1, { address: `::ffff:${LOOPBACK}`, port: 9 });
  },
});

export const ipv6DualStackEnds = defineCompound({
  id: 'ipv6-dual-stack-ends',
  summary: 'What shuts a dual-stack socket off from IPv4',
  parts: [ipv6BindSetsV6only, ipv6StaysDualStack],
  answers: [
    ['local-address', false, false],
    ['v6only-flag', true, true],
  ],
});

/**
 * - `false`: the first link that suits is taken.
 * - `true`: `bind` and `connect` give EINVAL.
 * - `matches-nothing`: it is not the host's to bind, and neither `connect` nor a send finds a route to it.
 */
export const ipv6ScopeRequired = defineQuirk({
  id: 'ipv6-scope-required',
  summary: 'Whether bind and connect need a scope id with a link-local address',
  answers: [false, true, 'matches-nothing'],
  portable: 'Always set sin6_scope_id for a link-local address.',
  async probe({ os }) {
    const [fresh, bound] = [0, 1].map(() => open(os, 'AF_INET6', 'SOCK_DGRAM'));
    os.bind(bound, { address: '::1', port: 0 });
    return {
      connect: await status(() => os.connect(fresh, { address: 'fe80::2', port: 9 })),
      sendToGroup: await sendSize(os, bound, 1, { address: 'ff02::1', port: 9 }),
    };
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

/** It arises where `multicast-needs-membership` holds. */
export const multicastAllHostsHeard = defineQuirk({
  id: 'multicast-all-hosts-heard',
  summary: 'Whether a socket hears 224.0.0.1 without joining it',
  answers: [false, true],
  portable: 'Join on every socket that is to receive, and check the destination of what arrives.',
  async probe(stage) {
    const { os, peer } = stage;
    const { fd, address } = boundUdp(os);
    await peer.sendto(udp(peer), 'heard', 0, { address: '224.0.0.1', port: address.port });
    await settle(stage);
    return receiveNow(os, fd);
  },
});

/** Otherwise it is bound to the mapped wildcard again, as a socket is to the wildcard of its own family. */
export const mappedWildcardNarrows = defineQuirk({
  id: 'connect-failure-mapped-wildcard',
  summary: 'Whether a socket bound to ::ffff:0.0.0.0 keeps the local address of a connect that failed or was undone',
  answers: [false, true],
  portable: 'After a failed connect, close the socket and open a new one.',
  async probe(stage) {
    const { os } = stage;
    const fd = open(os, 'AF_INET6', 'SOCK_STREAM');
    setOption(os, fd, 'IPV6_V6ONLY', 0);
    os.bind(fd, { address: '::ffff:0.0.0.0', port: 0 });
    await within(
      stage,
      status(() => os.connect(fd, { address: '::ffff:127.0.0.1', port: 9 })),
    );
    return (os.getsockname(fd) as InetAddress).address;
  },
});
