// What UDP and raw sockets share: sizes, broadcasts, full queues and errors from the network.
import { attempt, pendingError, setOption, settle, status, udp } from '../probing/kit.js';
import type { Probed, Stage } from '../probing/stage.js';
import { defineCompound } from '../quirks/compound.js';
import { defineQuirk } from '../quirks/quirk.js';
import { defineCell } from '../quirks/table.js';
import { boundUdp, connectedUdp, drain, dualStackUdp, receiveNow, sendSize, vacantUdpPort } from './probe-kit.js';

const PACE = 'Treat ENOBUFS as a lost datagram, and pace what you send.';
const OUR_QUEUE = 'The queue that overflows would be polysock’s, not the kernel’s.';
const TO_EVERYONE = { address: '255.255.255.255', port: 9 };

/** The IP packets that the platform under test sends from now on. */
function watch({ os, network }: Stage): Uint8Array[] {
  const sent: Uint8Array[] = [];
  network.intercept(({ from, protocol, bytes }) => void (from === os.host && protocol === 'udp' && sent.push(bytes)));
  return sent;
}

/** `binds`: a send takes an automatic port, and a receive waits. */
export const udpUnboundIo = defineCell({
  id: 'udp-unbound-io',
  summary: 'What a send or receive does on a datagram socket that is not bound',
  answers: ['binds', 'EINVAL'],
  portable: 'Bind to port 0 before the first send or receive.',
  probe: ({ os, peer }) => sendSize(os, udp(os), 1, boundUdp(peer).address),
});

export const recvUdpOob = defineCell({
  id: 'recv-udp-oob',
  summary: 'What MSG_OOB does in a receive on a datagram socket',
  answers: ['EOPNOTSUPP', 'ignored'],
  portable: 'Use MSG_OOB only on TCP.',
  probe: ({ os }) => receiveNow(os, boundUdp(os).fd, os.constants.MSG_OOB),
});

/** What comes of the last of many small sends over a link that is too slow for them. */
async function flood({ os, peer, network }: Stage, sendBuffer: number): Promise<string> {
  network.setFaults({ bandwidth: 8000, queue: 20 });
  const [{ fd }, { address }] = [boundUdp(os), boundUdp(peer)];
  setOption(os, fd, 'SO_SNDBUF', sendBuffer);
  os.ioctl(fd, os.constants.FIONBIO, 1);
  for (let sent = 0; sent < 25; sent++) await sendSize(os, fd, 100, address);
  return sendSize(os, fd, 100, address);
}

/** A socket that keeps an error queue gets ENOBUFS whatever the answer. */
export const sendUdpQueueFull = defineCell({
  id: 'send-udp-queue-full',
  summary: 'What a datagram send does when the queue of the interface is full',
  answers: ['ENOBUFS', 'dropped'],
  portable: PACE,
  virtualOnly: OUR_QUEUE,
  probe: (stage) => flood(stage, 60_000),
});

/** True: a send usually waits before the queue of the interface is full. */
export const udpUnsentIsCharged = defineQuirk({
  id: 'udp-unsent-is-charged',
  summary: 'Whether datagrams that wait for the link count against SO_SNDBUF',
  answers: [false, true],
  portable: PACE,
  virtualOnly: OUR_QUEUE,
  probe: (stage) => flood(stage, 4096),
});

export const sendUdpNeverBlocks = defineCompound({
  id: 'send-udp-never-blocks',
  summary: 'What a datagram send does when the queue of the interface is full',
  parts: [sendUdpQueueFull, udpUnsentIsCharged],
  answers: [
    ['ENOBUFS', 'ENOBUFS', false],
    ['dropped', 'dropped', false],
    ['waits', 'dropped', true],
  ],
});

export const sendUdpBroadcast = defineCell({
  id: 'send-udp-broadcast',
  summary: 'What a send to a broadcast address does without SO_BROADCAST',
  answers: ['EACCES', 'sent'],
  portable: 'Set SO_BROADCAST.',
  probe: ({ os }) => sendSize(os, boundUdp(os).fd, 1, TO_EVERYONE),
});

export const connectUdpBroadcast = defineQuirk({
  id: 'connect-udp-broadcast',
  summary: 'What connect to a broadcast address does on a datagram socket without SO_BROADCAST',
  answers: ['as-send', 'allowed'],
  portable: 'Set SO_BROADCAST before you connect.',
  probe: ({ os }) => status(() => os.connect(udp(os), TO_EVERYONE)),
});

export const sendFromGroupAddress = defineCell({
  id: 'send-from-group-address',
  summary: 'What a send does on a socket that is bound to an IPv4 multicast or broadcast address',
  answers: ['from-own-address', 'EADDRNOTAVAIL'],
  portable: 'Send through a second socket, or bind to INADDR_ANY.',
  probe({ os, peer }) {
    const fd = udp(os);
    os.bind(fd, { address: '239.1.2.3', port: 0 });
    return sendSize(os, fd, 1, boundUdp(peer).address);
  },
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

/** `one-on-a-link`: what stays on the host keeps its TTL. */
export const dontrouteTtl = defineQuirk({
  id: 'dontroute-ttl',
  summary: 'The TTL of an IPv4 datagram that is sent with SO_DONTROUTE or MSG_DONTROUTE',
  answers: ['as-usual', 'one', 'one-on-a-link'],
  portable: 'Set IP_TTL, and do without SO_DONTROUTE, where the receiver checks the TTL.',
  async probe({ os, peer }) {
    const { fd } = boundUdp(os, 'SO_DONTROUTE');
    const ttlAt = async (host: Probed): Promise<number | string> => {
      const receiver = boundUdp(host, 'IP_RECVTTL');
      await os.sendto(fd, 'x', 0, receiver.address);
      const { control } = await host.recvmsg(receiver.fd, { iov: [new Uint8Array(1)] });
      // It is a byte or an `int`.
      return control?.[0] ? Math.max(...control[0].data) : 'not told';
    };
    return { here: await ttlAt(os), atPeer: await ttlAt(peer) };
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
 * - `payload-address-and-control`: its control messages count too. Once a socket has sent or received, one that names the
 *   destination is kept with every datagram, asked for or not.
 * - `allocation`: the memory that holds it counts, which is at least 832 bytes. UDP gets it back only in batches.
 * - `payload-until-drained`: only payload counts, but once the buffer is full it takes nothing until it is nearly empty.
 */
export const udpReceiveOverflow = defineQuirk({
  id: 'udp-receive-overflow',
  summary: 'How datagrams count against SO_RCVBUF',
  answers: ['payload-and-address', 'allocation', 'payload-until-drained', 'payload-address-and-control'],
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

export const fragmentsNeedRoom = defineQuirk({
  id: 'fragments-need-room',
  summary: 'Whether a datagram fails with ENOBUFS if its fragments take more memory than twice SO_SNDBUF',
  answers: [false, true],
  portable: 'Keep SO_SNDBUF at least as large as the largest datagram.',
  async probe({ os }) {
    const fd = dualStackUdp(os);
    setOption(os, fd, 'SO_SNDBUF', 4096);
    return sendSize(os, fd, 65_500, { address: '::1', port: 9 });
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
