// What a UDP send checks, and in which order.
import { boundUdp, connectedUdp, dualStackUdp, receiveNow, sendSize } from '../inet/probe-kit.js';
import { bindSomewhere, open, setOption, settle, status, udp } from '../probing/kit.js';
import type { Probed } from '../probing/stage.js';
import { defineChecks } from '../quirks/checks.js';
import { defineCompound } from '../quirks/compound.js';
import { defineQuirk } from '../quirks/quirk.js';
import { defineTable } from '../quirks/table.js';
import { UDP_SEND_ORDERS } from './send-orders.js';

const ONLY_ON_TCP = 'Use MSG_OOB only on TCP.';

/** The part of epoll that shows an edge. */
interface Epoll {
  epoll_create1(flags: number): number;
  epoll_ctl(epfd: number, operation: number, fd: number, event: { events: number }): void;
  epoll_wait(epfd: number, most: number, timeoutMs: number): Promise<unknown[]>;
}

export const sendUdpChecks = defineChecks({
  id: 'send-udp-checks',
  summary: 'The order in which a UDP send makes its checks',
  checks: {
    'take-port': 'Binds an unbound socket, or refuses it by udp-unbound-io. The port stays if a later check fails',
    shut: 'Refuses a socket that is shut down',
    error: 'Reports a pending error, or that this destination refused an earlier datagram',
    'family-size': 'Refuses more than the family can carry',
    'size-before-state': 'The same, but only if the socket is shut down or has an error pending',
    'length-field': 'Refuses more than 65,535 bytes',
    'length-field-ipv4': 'Refuses more than 65,535 bytes, if they would go over IPv4',
    urgent: 'Refuses MSG_OOB, where send-udp-urgent says so',
    peer: 'Refuses a send that has neither an address nor a peer',
    'peer-unless-error': 'The same, but only while no error is pending',
    'send-buffer': 'Refuses more than SO_SNDBUF, where send-udp-size says so',
    address: 'Refuses a bad family or length',
    'address-ipv6': 'The same, but only on an AF_INET6 socket',
    size: 'Refuses more than a packet to that address can carry',
    control: 'Refuses a bad control message',
    corked: 'Adds the data to a datagram that is held back, and ends the call',
    connected: 'Refuses an address on a connected socket, where sendto-udp-connected says so',
    'port-zero-ipv6': 'Refuses port 0 with EADDRNOTAVAIL, if the datagram would go over IPv6',
    'port-zero': 'Refuses port 0, where sendto-port-zero says so',
    route: 'Looks for a route, and refuses a broadcast without SO_BROADCAST',
    'packet-size': 'Refuses more than a packet on that route can carry, and tells the error queue',
    room: 'Waits until the send buffer has room',
  },
  optional: [
    'family-size',
    'size-before-state',
    'length-field',
    'length-field-ipv4',
    'peer-unless-error',
    'address-ipv6',
    'size',
    'port-zero-ipv6',
  ],
  needs: {
    size: ['peer', 'address'],
    corked: ['address', 'control'],
    route: ['peer', 'address'],
    'packet-size': ['route'],
  },
  answers: Object.values(UDP_SEND_ORDERS),
  portable: 'Do not infer the state of a socket from which error a bad send gives.',
  async probe({ os, peer }) {
    const { MSG_OOB } = os.constants;
    const shut = await connectedUdp(os, boundUdp(peer).address);
    os.shutdown(shut, 1);
    const fresh = udp(os);
    return {
      shutAndLarge: await status(() => os.send(shut, new Uint8Array(65_520))),
      shutAndUrgent: await status(() => os.send(shut, 'x', MSG_OOB)),
      peerlessAndUrgent: await status(() => os.send(fresh, 'x', MSG_OOB)),
      tookPort: os.getsockname(fresh).port !== 0,
    };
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

export const sendUdpUrgent = defineTable({
  id: 'send-udp-urgent',
  portable: ONLY_ON_TCP,
  cells: {
    ipv4: {
      summary: 'What MSG_OOB does in a UDP send over IPv4',
      answers: ['EOPNOTSUPP', 'ignored'],
      probe: ({ os, peer }) =>
        status(() => os.sendto(boundUdp(os).fd, 'x', os.constants.MSG_OOB, boundUdp(peer).address)),
    },
    ipv6: {
      summary: 'What MSG_OOB does in a UDP send over IPv6',
      answers: ['EOPNOTSUPP', 'ignored'],
      probe: ({ os }) =>
        status(() => os.sendto(dualStackUdp(os), 'x', os.constants.MSG_OOB, { address: '::1', port: 9 })),
    },
  },
});

export const sendUdpOob = defineCompound({
  id: 'send-udp-oob',
  summary: 'What MSG_OOB does in a send on a datagram socket',
  parts: [sendUdpUrgent.ipv4, sendUdpUrgent.ipv6],
  answers: [
    ['EOPNOTSUPP', 'EOPNOTSUPP', 'EOPNOTSUPP'],
    ['ignored', 'ignored', 'ignored'],
    ['EOPNOTSUPP-over-IPv4', 'EOPNOTSUPP', 'ignored'],
  ],
});

/** It arises where `send-udp-size` says `send-buffer`, and MSG_OOB is ignored. */
export const sendUdpUrgentRoom = defineQuirk({
  id: 'send-udp-urgent-room',
  summary: 'Whether MSG_OOB lets a datagram be 1,024 bytes larger than SO_SNDBUF',
  answers: [false, true],
  portable: ONLY_ON_TCP,
  probe({ os }) {
    const { fd, address } = boundUdp(os);
    setOption(os, fd, 'SO_SNDBUF', 4096);
    return status(() => os.sendto(fd, new Uint8Array(5000), os.constants.MSG_OOB, address));
  },
});

export const sendUdpMore = defineQuirk({
  id: 'send-udp-more',
  summary: 'What MSG_MORE does in a UDP send',
  answers: ['holds-back', 'ignored'],
  portable: 'Gather a datagram with sendmsg.',
  async probe(stage) {
    const { os, peer } = stage;
    const { fd, address } = boundUdp(peer);
    await os.sendto(boundUdp(os).fd, 'x', os.constants.MSG_MORE, address);
    await settle(stage);
    return receiveNow(peer, fd);
  },
});

/** `allocation` is the memory that holds the datagram, which is at least 832 bytes. */
export const outqUdp = defineQuirk({
  id: 'outq-udp',
  summary: 'What a UDP datagram that has not left yet counts for, in TIOCOUTQ and against SO_SNDBUF',
  answers: ['allocation', 'data-bytes'],
  portable: 'Only compare the count with 0.',
  async probe({ os, peer }) {
    const fd = udp(os);
    await os.sendto(fd, 'short', os.constants.MSG_MORE, bindSomewhere(peer, udp(peer)).address);
    return os.ioctl(fd, os.constants.TIOCOUTQ);
  },
});

export const udpSendIsEdge = defineQuirk({
  id: 'udp-send-is-edge',
  summary: 'Whether each datagram that leaves makes its socket newly writable, to an edge-triggered watcher',
  answers: [false, true],
  portable: 'Wait for writability only after a send has failed with EAGAIN.',
  async probe(stage) {
    const os = stage.os as Probed & Epoll;
    const { EPOLL_CTL_ADD, EPOLLOUT, EPOLLET } = os.constants;
    const [fd, watcher] = [udp(os), os.epoll_create1(0)];
    os.epoll_ctl(watcher, EPOLL_CTL_ADD, fd, { events: EPOLLOUT | EPOLLET });
    await os.epoll_wait(watcher, 1, 0);
    await os.sendto(fd, 'x', 0, boundUdp(stage.peer).address);
    await settle(stage);
    return { events: (await os.epoll_wait(watcher, 1, 0)).length };
  },
});
