import {
  attempt,
  connection,
  fillSendBuffer,
  nonblocking,
  receiveText,
  resetByPeer,
  setOption,
  status,
  tcp,
  udp,
  unixPair,
  within,
} from '../probing/kit.js';
import type { Stage } from '../probing/stage.js';
import { defineCompound } from '../quirks/compound.js';
import { defineQuirk } from '../quirks/quirk.js';
import { defineCell } from '../quirks/table.js';
import { OWN_DEADLINE } from './probe-kit.js';

const IGNORE_SIGPIPE = 'Ignore SIGPIPE, and act on EPIPE.';
const LOOP = 'Send in a loop until all is taken, and expect -1 even after part has gone.';
const USE_NONBLOCK = 'Set O_NONBLOCK on the socket; MSG_DONTWAIT is reliable only for receiving.';
/** More than any peer takes without reading. */
const TOO_MUCH = 2 ** 21;

/** A connection whose send buffer is small and stays so. */
async function narrowConnection(stage: Stage): Promise<{ fd: number; peerFd: number }> {
  const fd = tcp(stage.os);
  setOption(stage.os, fd, 'SO_SNDBUF', 16_384);
  return connection(stage, fd);
}

/** `'all'`, `'part'`, or the name of the error. */
function sendTooMuch({ os }: Stage, fd: number): Promise<string> {
  return attempt(async () => ((await os.send(fd, new Uint8Array(TOO_MUCH))) === TOO_MUCH ? 'all' : 'part'));
}

/** The result of a send on a socket whose buffer is full, or `'waits'`. */
async function sendWhenFull(stage: Stage, fd: number, flags: number, ms?: number): Promise<string> {
  await fillSendBuffer(stage, fd);
  return within(
    stage,
    status(() => stage.os.send(fd, new Uint8Array(4096), flags)),
    ms,
  );
}

export const sendMsgEor = defineCell({
  id: 'send-msg-eor',
  summary: 'What a stream socket does with MSG_EOR',
  answers: ['accepted', 'EINVAL'],
  portable: 'Pass MSG_EOR only on SOCK_SEQPACKET.',
  async probe(stage) {
    const { fd } = await connection(stage);
    return attempt(() => stage.os.send(fd, 'x', stage.os.constants.MSG_EOR));
  },
});

/** SO_SENDALL, where there is one, makes a send wait whatever the answer. */
export const sendBlockingShort = defineQuirk({
  id: 'send-blocking-short',
  summary: 'Whether a blocking stream send that does not fit returns a short count, as opposed to waiting',
  answers: [false, true],
  portable: LOOP,
  async probe(stage) {
    const { fd } = await narrowConnection(stage);
    return within(stage, sendTooMuch(stage, fd));
  },
});

export const sendDontwaitWaits = defineQuirk({
  id: 'send-dontwait-waits',
  summary: 'Whether a send with MSG_DONTWAIT waits for room all the same, outside AF_UNIX',
  answers: [false, true],
  portable: USE_NONBLOCK,
  probe: async (stage) => sendWhenFull(stage, (await narrowConnection(stage)).fd, stage.os.constants.MSG_DONTWAIT),
});

export const sendDontwaitWaitsUnix = defineQuirk({
  id: 'send-dontwait-waits-unix',
  summary: 'Whether an AF_UNIX send with MSG_DONTWAIT waits for room all the same',
  answers: [false, true],
  portable: USE_NONBLOCK,
  probe: (stage) => sendWhenFull(stage, unixPair(stage.os)[0], stage.os.constants.MSG_DONTWAIT),
});

export const sendTimeoutUnix = defineQuirk({
  id: 'send-timeout-unix',
  summary: 'Whether SO_SNDTIMEO ends an AF_UNIX send that waits',
  answers: [true, false],
  portable: OWN_DEADLINE,
  async probe(stage) {
    const [fd] = unixPair(stage.os);
    setOption(stage.os, fd, 'SO_SNDTIMEO', { sec: 0, usec: 20_000 });
    return sendWhenFull(stage, fd, 0, 400);
  },
});

export const sendDontwaitBlocks = defineCompound({
  id: 'send-dontwait-blocks',
  summary: 'Where a send with MSG_DONTWAIT waits for room all the same',
  parts: [sendDontwaitWaitsUnix, sendDontwaitWaits, sendTimeoutUnix],
  answers: [
    ['never', false, false, true],
    ['always', true, true, true],
    ['in-AF_UNIX', true, false, false],
  ],
});

export const sendInterrupted = defineQuirk({
  id: 'send-interrupted',
  summary: 'Whether SO_SNDTIMEO limits a whole send, or starts afresh each time that it has to wait',
  answers: ['timeout-per-call', 'timeout-per-wait'],
  portable: OWN_DEADLINE,
  async probe(stage) {
    const { os, peer, network } = stage;
    const { fd, peerFd } = await narrowConnection(stage);
    // Left to itself, the peer's buffer could grow to take everything.
    setOption(peer, peerFd, 'SO_RCVBUF', TOO_MUCH / 32);
    setOption(os, fd, 'SO_SNDTIMEO', { sec: 0, usec: 400_000 });
    const sending = sendTooMuch(stage, fd);
    nonblocking(peer, peerFd);
    for (let read = 0; read < 8; read++) {
      await network.sleep(100);
      await status(() => peer.recv(peerFd, new Uint8Array(TOO_MUCH / 16)));
    }
    return within(stage, sending, 10);
  },
});

export const sendPartialThenError = defineQuirk({
  id: 'send-partial-then-error',
  summary: 'What a blocking send returns when the connection breaks after part of the data was taken',
  answers: ['error', 'count'],
  portable: LOOP,
  async probe(stage) {
    const { fd, peerFd } = await narrowConnection(stage);
    if ('SO_SENDALL' in stage.os.constants) setOption(stage.os, fd, 'SO_SENDALL');
    const sending = sendTooMuch(stage, fd);
    await within(stage, sending);
    await resetByPeer(stage, peerFd);
    return sending;
  },
});

/** `one-at-a-time` is the lock on the send buffer that a send keeps while it sleeps, and that others wait for. */
export const sendsTakeTurns = defineQuirk({
  id: 'send-concurrent',
  summary: 'Whether the data of two blocking sends on one stream can be mixed',
  answers: ['interleaved', 'one-at-a-time'],
  portable: 'Hold a lock of your own around each whole message.',
  virtualOnly: 'Its outcome depends on how two threads are scheduled.',
  async probe(stage) {
    const { os, peer } = stage;
    const { fd, peerFd } = await narrowConnection(stage);
    if ('SO_SENDALL' in os.constants) setOption(os, fd, 'SO_SENDALL');
    const size = TOO_MUCH / 8;
    const sends = [1, 2].map((byte) => os.send(fd, new Uint8Array(size).fill(byte)));
    const received = new Uint8Array(2 * size);
    await Promise.all([...sends, peer.recv(peerFd, received, peer.constants.MSG_WAITALL)]);
    return received.indexOf(2) === size ? 'in order' : 'mixed';
  },
});

/** Applies to every socket that keeps message boundaries. */
export const sigpipeOnDatagram = defineQuirk({
  id: 'send-udp-after-shutdown',
  summary: 'Whether EPIPE on a datagram socket comes with SIGPIPE',
  answers: [true, false],
  portable: IGNORE_SIGPIPE,
  async probe({ os, peer }) {
    const fd = udp(os);
    await os.connect(fd, { address: peer.host.address, port: 9 });
    os.shutdown(fd, 1);
    return [await attempt(() => os.send(fd, 'x')), ...os.signals];
  },
});

export const sigpipeTarget = defineQuirk({
  id: 'sigpipe-suppression',
  summary: 'Whether SIGPIPE goes to the thread that sent, or to any thread of its process',
  answers: ['to-thread', 'to-process'],
  portable: IGNORE_SIGPIPE,
  async probe(stage) {
    const { os } = stage;
    const { fd } = await connection(stage);
    os.signal(os.constants.SIGPIPE, () => undefined);
    const bystander = receiveText(os, fd);
    os.shutdown(fd, 1);
    await status(() => os.send(fd, 'x'));
    return within(stage, bystander);
  },
});

export const signalsNeedAsync = defineQuirk({
  id: 'signals-need-async',
  summary: 'Whether SIGPIPE and SIGURG are raised only for a socket with O_ASYNC',
  answers: [false, true],
  portable: IGNORE_SIGPIPE,
  portableFor: { true: 'Act on EPIPE, and poll for urgent data; do not wait for SIGPIPE or SIGURG.' },
  async probe(stage) {
    const { os } = stage;
    const { fd } = await connection(stage);
    os.shutdown(fd, 1);
    return [await attempt(() => os.send(fd, 'x')), ...os.signals];
  },
});

export const sendDontroute = defineQuirk({
  id: 'send-dontroute',
  summary: 'Whether MSG_DONTROUTE keeps a datagram from going through a gateway',
  answers: [true, false],
  portable: 'Set SO_DONTROUTE on the socket.',
  async probe({ os, peer }) {
    os.host.addRoute({ to: '192.0.2.0/24', via: peer.host.address });
    return attempt(() => os.sendto(udp(os), 'x', os.constants.MSG_DONTROUTE, { address: '192.0.2.1', port: 9 }));
  },
});
