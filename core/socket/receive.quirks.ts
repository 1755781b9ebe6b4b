import {
  afterRestartingSignal,
  attempt,
  bindSomewhere,
  connection,
  listening,
  nonblocking,
  pollNow,
  receiveText,
  resetByPeer,
  setOption,
  settle,
  status,
  udp,
  unixPair,
  within,
} from '../probing/kit.js';
import { defineCompound } from '../quirks/compound.js';
import { defineQuirk } from '../quirks/quirk.js';
import { defineCell } from '../quirks/table.js';
import { OWN_DEADLINE, SEND_RIGHTS_ALONE, sendRights, withDatagrams, withText } from './probe-kit.js';

const OWN_LOOP = 'Gather a fixed number of bytes in a loop of your own.';
const JUST_READ = 'Do not size a read by FIONREAD; read into a buffer that is large enough.';

export const recvZeroLengthEmpty = defineQuirk({
  id: 'recv-zero-length-empty',
  summary: 'What a receive of 0 bytes does when nothing is queued',
  answers: ['returns-0', 'waits'],
  portable: 'Never receive into a full buffer: its 0 looks like the end of the stream.',
  probe: async (stage) => receiveText(stage.os, nonblocking(stage.os, (await connection(stage)).fd), 0, 0),
});

export const recvPeekKeepsError = defineQuirk({
  id: 'recv-peek-keeps-error',
  summary: 'Whether an error that MSG_PEEK reported stays pending',
  answers: [true, false],
  portable: 'Act on an error from a peek at once; the next read may only give 0.',
  async probe(stage) {
    const { os } = stage;
    const { fd, peerFd } = await connection(stage);
    await resetByPeer(stage, peerFd);
    return [await receiveText(os, fd, os.constants.MSG_PEEK), await receiveText(os, fd)];
  },
});

/** `repeats` fills the buffer with what has come, over and over. */
export const recvPeekWaitallTcp = defineQuirk({
  id: 'recv-peek-waitall-tcp',
  summary: 'What MSG_PEEK with MSG_WAITALL does on TCP when only part of the data has come',
  answers: ['waits', 'returns-part', 'repeats'],
  portable: OWN_LOOP,
  async probe(stage) {
    const { os } = stage;
    const { fd } = await withText(stage, 'ab');
    return within(stage, receiveText(os, fd, os.constants.MSG_PEEK | os.constants.MSG_WAITALL, 4));
  },
});

export const recvPeekWaitallUnix = defineQuirk({
  id: 'recv-peek-waitall-unix',
  summary: 'What MSG_PEEK with MSG_WAITALL does on an AF_UNIX stream when only part of the data has come',
  answers: ['waits', 'returns-part', 'repeats'],
  portable: OWN_LOOP,
  async probe(stage) {
    const { os } = stage;
    const [fd, other] = unixPair(os);
    await os.send(other, 'ab');
    return within(stage, receiveText(os, fd, os.constants.MSG_PEEK | os.constants.MSG_WAITALL, 4));
  },
});

export const recvPeekWaitall = defineCompound({
  id: 'recv-peek-waitall',
  summary: 'What MSG_PEEK with MSG_WAITALL does when only part of the data has come',
  parts: [recvPeekWaitallTcp, recvPeekWaitallUnix],
  answers: [
    ['waits', 'waits', 'waits'],
    ['returns-part', 'returns-part', 'returns-part'],
    ['waits-on-tcp', 'waits', 'returns-part'],
    ['repeats', 'repeats', 'repeats'],
  ],
});

/** `EAGAIN` leaves the data queued. It needs a request that the receive buffer could satisfy, and no MSG_DONTWAIT. */
export const recvWaitallPart = defineQuirk({
  id: 'recv-waitall-part',
  summary: 'Whether MSG_WAITALL on a socket with O_NONBLOCK takes the part of the data that has come',
  answers: ['takes-it', 'EAGAIN'],
  portable: OWN_LOOP,
  async probe(stage) {
    const { os } = stage;
    const fd = nonblocking(os, (await withText(stage, 'ab')).fd);
    return within(stage, receiveText(os, fd, os.constants.MSG_WAITALL, 4));
  },
});

export const recvWaitallRest = defineQuirk({
  id: 'recv-waitall-rest',
  summary: 'Whether MSG_WAITALL waits for the rest once it has taken a part, though the call must not block',
  answers: [false, true],
  portable: OWN_LOOP,
  async probe(stage) {
    const { os } = stage;
    const { fd } = await withText(stage, 'ab');
    return within(stage, receiveText(os, fd, os.constants.MSG_WAITALL | os.constants.MSG_DONTWAIT, 4));
  },
});

export const recvWaitallNonblocking = defineCompound({
  id: 'recv-waitall-nonblocking',
  summary: 'What MSG_WAITALL does on a non-blocking socket when only part of the data has come',
  parts: [recvWaitallPart, recvWaitallRest],
  answers: [
    ['returns-part', 'takes-it', false],
    ['EAGAIN', 'EAGAIN', true],
    ['waits', 'takes-it', true],
  ],
});

/** With `error`, the bytes are consumed and their count is lost. */
export const waitallReset = defineQuirk({
  id: 'waitall-reset',
  summary: 'What MSG_WAITALL returns when a reset comes after part of the data',
  answers: ['count', 'error'],
  portable: OWN_LOOP,
  async probe(stage) {
    const { fd, peerFd } = await withText(stage, 'ab');
    const receiving = receiveText(stage.os, fd, stage.os.constants.MSG_WAITALL, 4);
    await settle(stage);
    await resetByPeer(stage, peerFd);
    return receiving;
  },
});

/**
 * - `waits-before-reading`: nothing is taken, so O_NONBLOCK gives EAGAIN. MSG_DONTWAIT takes what there is.
 * - `reads-then-waits`: it takes what there is, and a blocking call then waits for the rest.
 */
export const recvLowWater = defineQuirk({
  id: 'recv-low-water',
  summary: 'What a receive does while fewer bytes are queued than SO_RCVLOWAT',
  answers: ['waits-before-reading', 'reads-then-waits'],
  portable: 'Leave SO_RCVLOWAT alone, or read only after poll says so.',
  async probe(stage) {
    const { os } = stage;
    const { fd } = await withText(stage, 'ab');
    setOption(os, fd, 'SO_RCVLOWAT', 4);
    return receiveText(os, nonblocking(os, fd));
  },
});

export const recvTruncStream = defineQuirk({
  id: 'recv-trunc-stream',
  summary: 'What a receive with MSG_TRUNC does with TCP data',
  answers: ['copies', 'discards'],
  portable: 'To skip data, read it into a scratch buffer.',
  async probe(stage) {
    const { fd } = await withText(stage, 'ab');
    return (await receiveText(stage.os, fd, stage.os.constants.MSG_TRUNC)) === 'ab' ? 'copied' : 'not copied';
  },
});

export const recvTruncDatagram = defineQuirk({
  id: 'recv-trunc-datagram',
  summary: 'What a receive with MSG_TRUNC returns for a datagram that does not fit',
  answers: ['bytes-copied', 'full-length'],
  portable: 'Receive into a buffer one byte larger than any valid datagram, or test MSG_TRUNC in msg_flags.',
  async probe(stage) {
    const { os } = stage;
    return os.recv(await withDatagrams(stage, 'abcdef'), new Uint8Array(2), os.constants.MSG_TRUNC);
  },
});

/** A call that may block gets 0 everywhere. */
export const recvAfterShutdownDatagram = defineQuirk({
  id: 'recv-after-shutdown-datagram',
  summary: 'What a non-blocking receive gives on an empty datagram socket after SHUT_RD',
  answers: ['end-of-file', 'EAGAIN'],
  portable: 'Do not signal a datagram reader with shutdown; set a flag and wake it through a pipe.',
  async probe({ os, peer }) {
    const fd = nonblocking(os, udp(os));
    await os.connect(fd, { address: peer.host.address, port: 9 });
    os.shutdown(fd, 0);
    return receiveText(os, fd);
  },
});

export const datagramWakesOne = defineQuirk({
  id: 'datagram-wakes-one',
  summary: 'Whether a datagram wakes only one of the calls that wait for it, even one that just peeks',
  answers: [false, true],
  portable: 'Let the thread that peeked do the receive too.',
  async probe(stage) {
    const { os, peer } = stage;
    const { fd, address } = bindSomewhere(os, udp(os));
    const peeks = [];
    for (let thread = 0; thread < 2; thread++) {
      peeks.push(receiveText(os, fd, os.constants.MSG_PEEK));
      await settle(stage);
    }
    await peer.sendto(udp(peer), 'x', 0, address);
    return (await Promise.all(peeks.map((peek) => within(stage, peek)))).sort();
  },
});

export const fionreadListener = defineCell({
  id: 'fionread-listener',
  summary: 'What FIONREAD gives on a listener',
  answers: ['zero', 'EINVAL'],
  portable: 'Ask poll whether a connection waits.',
  probe: ({ os }) => attempt(() => os.ioctl(listening(os).fd, os.constants.FIONREAD)),
});

export const fionreadAsFlag = defineQuirk({
  id: 'fionread-as-flag',
  summary: 'Whether FIONREAD gives 1 for any amount of data, as opposed to a count',
  answers: [false, true],
  portable: JUST_READ,
  probe: async (stage) => stage.os.ioctl((await withText(stage, 'abc')).fd, stage.os.constants.FIONREAD),
});

/** After "a", "b" with a descriptor, and "c": `starts-a-read` gives "a" and "bc"; `ends-a-read` gives "ab" and "c". */
export const rightsStreamBoundary = defineQuirk({
  id: 'rights-stream-boundary',
  summary: 'Where reads of a stream are cut around data that carries descriptors',
  answers: ['starts-a-read', 'ends-a-read'],
  portable: SEND_RIGHTS_ALONE,
  async probe({ os }) {
    const [sender, receiver] = unixPair(os);
    await os.send(sender, 'a');
    await sendRights(os, sender, 'b', 1);
    await os.send(sender, 'c');
    return [await receiveText(os, receiver), await receiveText(os, receiver)];
  },
});

/** With `waits-before-reading`, a signal or SO_RCVTIMEO ends the call with an error, and the part stays queued. */
export const recvWaitallBlocking = defineQuirk({
  id: 'recv-waitall-blocking',
  summary: 'What a blocking receive with MSG_WAITALL does with part of its data, if the buffer could hold all',
  answers: ['takes-what-comes', 'waits-before-reading'],
  portable: 'Do without MSG_WAITALL where a receive can time out: loop until all has come.',
  async probe(stage) {
    const { os } = stage;
    const { fd } = await withText(stage, 'part');
    void receiveText(os, fd, os.constants.MSG_WAITALL);
    await settle(stage);
    return pollNow(os, fd, ['POLLIN']);
  },
});

export const recvTimeoutRenewed = defineQuirk({
  id: 'recv-timeout-renewed',
  summary: 'Whether SO_RCVTIMEO starts afresh each time that data arrives, for a receive that wants more',
  answers: [false, true],
  portable: OWN_DEADLINE,
  async probe(stage) {
    const { os, peer, network } = stage;
    const { fd, peerFd } = await connection(stage);
    setOption(peer, peerFd, 'TCP_NODELAY');
    setOption(os, fd, 'SO_RCVTIMEO', { sec: 0, usec: 400_000 });
    const ending = status(() => os.recv(fd, new Uint8Array(100), os.constants.MSG_WAITALL)).then(() => 'ended');
    for (let sent = 0; sent < 8; sent++) {
      await network.sleep(100);
      await peer.send(peerFd, 'x');
    }
    return within(stage, ending, 10);
  },
});

/** A call that is restarted has its whole time again. One that is not also gets EINTR after SIGSTOP and SIGCONT. */
export const timedCallRestarts = defineQuirk({
  id: 'timed-call-restarts',
  summary: 'Whether SA_RESTART restarts a receive or send that has SO_RCVTIMEO or SO_SNDTIMEO',
  answers: [false, true],
  portable: 'Try again after EINTR. For a deadline under frequent signals, poll with the time that is left.',
  async probe(stage) {
    const { os } = stage;
    const { fd } = await connection(stage);
    setOption(os, fd, 'SO_RCVTIMEO', { sec: 60, usec: 0 });
    return afterRestartingSignal(stage, () => receiveText(os, fd));
  },
});

const MORE_THAN_A_BUFFER = 2 ** 20;

/**
 * `one-at-a-time` is the lock on the receive buffer that a receive keeps while it sleeps. With `but-for-datagrams`, UDP
 * takes it only for MSG_PEEK and MSG_TRUNC. With `behind-waitall`, it is kept only by a receive that has part of its data.
 * `blocking-only` is `one-at-a-time`, but that a non-blocking socket gives EAGAIN.
 */
export const receivesTakeTurns = defineQuirk({
  id: 'recv-concurrent',
  summary: 'Whether a receive that could end at once waits behind one that is blocked',
  answers: ['side-by-side', 'one-at-a-time', 'but-for-datagrams', 'behind-waitall', 'blocking-only'],
  portable: 'Let one thread at a time receive from a socket.',
  async probe(stage) {
    const { os } = stage;
    const outcomes = [];
    for (const fd of [(await connection(stage)).fd, bindSomewhere(os, udp(os)).fd]) {
      void receiveText(os, fd);
      await settle(stage);
      outcomes.push(await within(stage, receiveText(os, nonblocking(os, fd))));
    }
    if (outcomes[0] === 'waits') return outcomes;
    const { fd } = await withText(stage, 'part');
    void receiveText(os, fd, os.constants.MSG_WAITALL, MORE_THAN_A_BUFFER);
    await settle(stage);
    const isHeldUp = (await within(stage, receiveText(os, nonblocking(os, fd)))) === 'waits';
    if (isHeldUp) return [...outcomes, 'waits behind MSG_WAITALL'];
    const timed = bindSomewhere(os, udp(os)).fd;
    void receiveText(os, timed);
    await settle(stage);
    if (!('SO_RCVTIMEO' in os.constants)) return outcomes;
    if ((await status(() => setOption(os, timed, 'SO_RCVTIMEO', { sec: 0, usec: 1000 }))) !== 'ok') return outcomes;
    return (await within(stage, receiveText(os, timed))) === 'waits' ? [...outcomes, 'outlasts its timeout'] : outcomes;
  },
});
