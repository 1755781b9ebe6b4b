import {
  attempt,
  blackHole,
  connection,
  getOption,
  listening,
  nonblocking,
  pollNow,
  receiveText,
  resetByPeer,
  setOption,
  settle,
  status,
  tcp,
} from '../probing/kit.js';
import type { Stage } from '../probing/stage.js';
import { watchSegments } from '../probing/wire.js';
import { defineQuirk } from '../quirks/quirk.js';

async function stillConnecting(stage: Stage): Promise<number> {
  const { os } = stage;
  const address = await blackHole(stage);
  const fd = nonblocking(os, tcp(os));
  await status(() => os.connect(fd, address));
  return fd;
}

/** It covers listeners too. EPIPE comes with SIGPIPE. */
export const sendNeverConnected = defineQuirk({
  id: 'send-never-connected',
  summary: 'The error of a send on a TCP socket that was never connected',
  answers: ['ENOTCONN', 'EPIPE'],
  portable: 'Treat ENOTCONN and EPIPE from send alike, and ignore SIGPIPE.',
  probe: ({ os }) => status(() => os.send(tcp(os), 'x')),
});

export const sendWhileConnecting = defineQuirk({
  id: 'send-while-connecting',
  summary: 'What a send does during the TCP handshake',
  answers: ['ENOTCONN', 'waits'],
  portable: 'After EINPROGRESS, wait for POLLOUT before the first send.',
  async probe(stage) {
    const fd = await stillConnecting(stage);
    return status(() => stage.os.send(fd, 'x'));
  },
});

export const recvWhileConnecting = defineQuirk({
  id: 'recv-unconnected',
  summary: 'What a receive does during the TCP handshake',
  answers: ['waits', 'ENOTCONN'],
  portable: 'After EINPROGRESS, wait for POLLOUT before the first receive.',
  probe: async (stage) => receiveText(stage.os, await stillConnecting(stage)),
});

export const sendtoTcpImpliedConnect = defineQuirk({
  id: 'sendto-tcp-implied-connect',
  summary: 'Whether sendto on a fresh TCP socket connects to the address',
  answers: [false, true],
  portable: 'Call connect first.',
  probe: ({ os, peer }) => attempt(() => os.sendto(tcp(os), 'x', 0, listening(peer).address)),
});

export const sendtoTcpConnected = defineQuirk({
  id: 'sendto-tcp-connected',
  summary: 'What sendto does with an address on a connected TCP socket',
  answers: ['ignored', 'EISCONN'],
  portable: 'Pass no address on a connected socket.',
  async probe(stage) {
    const { os, peer } = stage;
    const { fd } = await connection(stage);
    return attempt(() => os.sendto(fd, 'x', 0, { address: peer.host.address, port: 9 }));
  },
});

/** With `EPIPE` comes SIGPIPE, and the error stays pending for a receive or SO_ERROR. */
export const sendAfterReset = defineQuirk({
  id: 'send-after-reset',
  summary: 'The error of the first send after a TCP connection was reset',
  answers: ['EPIPE', 'pending-error'],
  portable: 'Ignore SIGPIPE, and treat EPIPE and ECONNRESET from send alike.',
  async probe(stage) {
    const { fd, peerFd } = await connection(stage);
    await resetByPeer(stage, peerFd);
    return status(() => stage.os.send(fd, 'x'));
  },
});

/** With `end-of-file` the pending error is EPIPE, which receives never report. */
export const sendAfterPeerClose = defineQuirk({
  id: 'send-after-peer-close',
  summary: 'What a receive gives once a send to a peer that had closed has drawn a reset',
  answers: ['ECONNRESET', 'end-of-file'],
  portable: 'Treat ECONNRESET from a receive as one more way in which the peer can be gone.',
  async probe(stage) {
    const { fd, peerFd } = await connection(stage);
    await stage.peer.close(peerFd);
    await settle(stage);
    await stage.os.send(fd, 'x');
    await settle(stage);
    return receiveText(stage.os, fd);
  },
});

export const sendmsgTcpControl = defineQuirk({
  id: 'sendmsg-tcp-control',
  summary: 'What sendmsg on TCP does with control messages',
  answers: ['ignored', 'EINVAL', 'EOPNOTSUPP'],
  portable: 'Pass control data only on sockets that have a use for it.',
  async probe(stage) {
    const { os } = stage;
    const { fd } = await connection(stage);
    const control = [{ level: os.constants.IPPROTO_IP, type: 250, data: new Uint8Array(4) }];
    return attempt(() => os.sendmsg(fd, { iov: ['x'], control }));
  },
});

/**
 * `low-water` counts every unacknowledged byte, and is writable with SO_SNDLOWAT free. `third-free` counts the same,
 * and is writable with a third free. `unsent-only` counts what has not left yet, and is writable with a tenth queued.
 */
export const tcpSendSpace = defineQuirk({
  id: 'tcp-send-space',
  summary: 'What fills the send buffer of TCP, and when the socket counts as writable',
  answers: ['low-water', 'third-free', 'unsent-only'],
  portable: 'Expect any send to be short, and take POLLOUT to promise no more than one byte.',
  async probe(stage) {
    const { os } = stage;
    const fd = tcp(os);
    setOption(os, fd, 'SO_SNDBUF', 65_536);
    await connection(stage, fd);
    watchSegments(stage, () => true);
    const quarter = getOption(os, fd, 'SO_SNDBUF') >> 2;
    const writableAfter = async (size: number): Promise<boolean> => {
      await os.send(nonblocking(os, fd), new Uint8Array(size));
      return (await pollNow(os, fd, ['POLLOUT'])) === 'POLLOUT';
    };
    return { halfFull: await writableAfter(2 * quarter), threeQuartersFull: await writableAfter(quarter) };
  },
});

/** `sized-to-window` makes an unset send buffer hold two initial windows. `whole-segments` rounds both buffers up. */
export const sockbufDefaults = defineQuirk({
  id: 'sockbuf-defaults',
  summary: 'How the buffer sizes of a TCP socket change when it connects',
  answers: ['unchanged', 'whole-segments', 'sized-to-window'],
  portable: 'Do not rely on the value of SO_SNDBUF or SO_RCVBUF.',
  async probe(stage) {
    const { os } = stage;
    const fd = tcp(os);
    const before = getOption(os, fd, 'SO_SNDBUF');
    await connection(stage, fd);
    const growth = getOption(os, fd, 'SO_SNDBUF') - before;
    return growth === 0 ? 'same' : growth < 1460 ? 'less than a segment more' : 'more';
  },
});

/** `for-next-handshake` takes 0 or 88 to 32767. `only-lowered` takes 176 up to the size in force. */
export const tcpMaxseg = defineQuirk({
  id: 'tcp-maxseg',
  summary: 'Which values TCP_MAXSEG takes',
  answers: ['only-lowered', 'for-next-handshake'],
  portable: 'Treat a failure to set TCP_MAXSEG as harmless.',
  probe: ({ os }) => status(() => setOption(os, tcp(os), 'TCP_MAXSEG', 1400)),
});

export const tcpKeepZero = defineQuirk({
  id: 'tcp-keep-zero',
  summary: 'What setting a keepalive time or count to 0 does',
  answers: ['restores-default', 'EINVAL'],
  portable: 'Set only values above 0.',
  probe: ({ os }) => status(() => setOption(os, tcp(os), 'TCP_KEEPINTVL', 0)),
});

export const corkWithNodelay = defineQuirk({
  id: 'cork-with-nodelay',
  summary: 'Whether TCP_CORK and TCP_NODELAY can be on together',
  answers: ['allowed', 'EINVAL'],
  portable: 'Turn one off before turning the other on.',
  async probe({ os }) {
    const fd = tcp(os);
    setOption(os, fd, 'TCP_NODELAY');
    return status(() => setOption(os, fd, 'TCP_CORK'));
  },
});
