import type { Linger, OptionValue } from '../abi/values.js';
import {
  attempt,
  connection,
  fillSendBuffer,
  getOption,
  listening,
  setOption,
  settle,
  status,
  tcp,
  udp,
  within,
} from '../probing/kit.js';
import type { Probed } from '../probing/stage.js';
import { defineCompound } from '../quirks/compound.js';
import { defineQuirk } from '../quirks/quirk.js';
import { defineCell, defineTable } from '../quirks/table.js';
import { watchEdges } from './probe-kit.js';

const NON_ZERO = 'Test a flag against 0, never against 1.';

/** What an option reads as after it was set, or the name of the error. */
function readBack<T extends OptionValue>(os: Probed, fd: number, option: string, value: T): Promise<T | string> {
  return attempt(() => {
    setOption(os, fd, option, value);
    return getOption<T>(os, fd, option);
  });
}

export const getsockoptFlagBit = defineQuirk({
  id: 'getsockopt-flag-bit',
  summary: "Whether a socket-level flag that is on reads as the option's own number, as opposed to 1",
  answers: [true, false],
  portable: NON_ZERO,
  probe: async ({ os }) => (await readBack(os, tcp(os), 'SO_KEEPALIVE', 1)) === 1,
});

export const lingerFlagBit = defineQuirk({
  id: 'linger-flag-bit',
  summary: 'Whether l_onoff reads as the number of SO_LINGER, as opposed to 1',
  answers: [true, false],
  portable: NON_ZERO,
  async probe({ os }) {
    const fd = tcp(os);
    setOption(os, fd, 'SO_LINGER', { onoff: 1, linger: 5 });
    return getOption<Linger>(os, fd, 'SO_LINGER').onoff === 1;
  },
});

export const lingerRange = defineCell({
  id: 'linger-range',
  summary: 'What setsockopt does with an l_linger that is negative or above 65535',
  answers: ['accepted', 'EDOM', 'cut-to-16-bits'],
  portable: 'Keep l_linger between 0 and 32767.',
  probe: ({ os }) => readBack(os, tcp(os), 'SO_LINGER', { onoff: 1, linger: 65_541 }),
});

export const lingerOffKeepsTime = defineQuirk({
  id: 'linger-off-keeps-time',
  summary: 'Whether SO_LINGER stores l_linger when l_onoff is 0',
  answers: [false, true],
  portable: 'Read l_linger only when l_onoff is set.',
  probe: ({ os }) => readBack(os, tcp(os), 'SO_LINGER', { onoff: 0, linger: 5 }),
});

export const lingerUnits = defineQuirk({
  id: 'linger-units',
  summary: 'The unit of l_linger',
  answers: ['seconds', 'hundredths'],
  portable: 'Use SO_LINGER_SEC where it is defined; better, shut down and read until 0.',
  async probe(stage) {
    const { os } = stage;
    const { fd } = await connection(stage);
    await fillSendBuffer(stage, fd);
    setOption(os, fd, 'SO_LINGER', { onoff: 1, linger: 1 });
    const closing = status(() => os.close(fd));
    return (await within(stage, closing, 300)) === 'waits';
  },
});

export const sockbufExact = defineQuirk({
  id: 'sockbuf-exact',
  summary: 'Whether a buffer gets the size that was set, as opposed to twice that',
  answers: [true, false],
  portable: 'Never set a buffer size to what getsockopt gave, nor expect to read back what was set.',
  probe: ({ os }) => readBack(os, tcp(os), 'SO_SNDBUF', 10_000),
});

export const sockbufWakes = defineQuirk({
  id: 'sockbuf-wakes',
  summary: 'Whether setting SO_SNDBUF is a new edge for writers',
  answers: [true, false],
  portable: 'After changing the size of a buffer, try the call that was waiting.',
  async probe(stage) {
    const fd = udp(stage.os);
    const hasEdge = await watchEdges(stage, fd);
    setOption(stage.os, fd, 'SO_SNDBUF', 20_000);
    return hasEdge();
  },
});

const POSITIVE_SIZE = 'Pass a size above 0; to keep the default, leave the option alone.';

export const sockbufSize = defineTable({
  id: 'sockbuf-size',
  portable: 'Halve the size until setsockopt succeeds, and carry on if it never does.',
  cells: {
    /** `clamped-once` gives ENOBUFS if the buffer is at the limit already. */
    'too-large': {
      summary: 'What setsockopt does with a buffer size above the limit',
      answers: ['ENOBUFS', 'clamped', 'clamped-once'],
      async probe({ os }) {
        const fd = tcp(os);
        const set = (): Promise<string> => status(() => setOption(os, fd, 'SO_SNDBUF', 2 ** 30 + 1));
        return [await set(), await set()];
      },
    },
    zero: {
      summary: 'What setsockopt does with a buffer size of 0',
      answers: ['EINVAL', 'clamped', 'ignored'],
      portable: POSITIVE_SIZE,
      async probe({ os }) {
        const fd = tcp(os);
        setOption(os, fd, 'SO_SNDBUF', 10_000);
        return readBack(os, fd, 'SO_SNDBUF', 0);
      },
    },
    /** To be `clamped`, it counts as a huge one. */
    negative: {
      summary: 'What setsockopt does with a negative buffer size',
      answers: ['EINVAL', 'clamped', 'ENOBUFS'],
      portable: POSITIVE_SIZE,
      probe: ({ os }) => status(() => setOption(os, tcp(os), 'SO_SNDBUF', -1)),
    },
  },
});

export const sockbufRange = defineCompound({
  id: 'sockbuf-range',
  summary: 'What setsockopt does with a buffer size below 1 or above the limit',
  parts: [sockbufSize['too-large'], sockbufSize.zero, sockbufSize.negative],
  answers: [
    ['refused', 'ENOBUFS', 'EINVAL', 'EINVAL'],
    ['clamped', 'clamped', 'clamped', 'clamped'],
    ['refused-at-ceiling', 'clamped-once', 'EINVAL', 'EINVAL'],
    ['refused-above', 'ENOBUFS', 'ignored', 'ENOBUFS'],
  ],
});

/** Where it is `accepted`, 0 counts as 1 and a negative mark as a huge one. */
export const lowWaterBelowOne = defineCell({
  id: 'low-water-below-one',
  summary: 'What setsockopt does with a low-water mark below 1',
  answers: ['EINVAL', 'accepted'],
  portable: 'Reset a low-water mark with 1, not 0.',
  probe: ({ os }) => readBack(os, tcp(os), 'SO_RCVLOWAT', 0),
});

export const lowWaterWithinBuffer = defineQuirk({
  id: 'low-water-within-buffer',
  summary: 'Whether a low-water mark is cut down to the size of its buffer',
  answers: [true, false],
  portable: 'Keep a low-water mark well below the size of the buffer.',
  async probe({ os }) {
    const fd = udp(os);
    setOption(os, fd, 'SO_RCVBUF', 10_000);
    return (await readBack<number>(os, fd, 'SO_RCVLOWAT', 100_000)) !== 100_000;
  },
});

/** `if-readable` is for TCP alone. */
export const lowWaterWakes = defineQuirk({
  id: 'low-water-wakes',
  summary: 'When setting a low-water mark is a new edge for those who watch the socket',
  answers: ['always', 'if-readable', 'never'],
  portable: 'After changing a low-water mark, try the call that was waiting.',
  async probe(stage) {
    const { fd, peerFd } = await connection(stage);
    const hasEdge = await watchEdges(stage, fd);
    setOption(stage.os, fd, 'SO_RCVLOWAT', 2);
    const whileEmpty = await hasEdge();
    await stage.peer.send(peerFd, 'abc');
    await settle(stage);
    await hasEdge();
    setOption(stage.os, fd, 'SO_RCVLOWAT', 1);
    return { whileEmpty, whileReadable: await hasEdge() };
  },
});

export const lowWaterOptions = defineCompound({
  id: 'low-water-options',
  summary: 'Which values a low-water mark takes',
  parts: [lowWaterBelowOne, lowWaterWithinBuffer, lowWaterWakes],
  answers: [
    ['within-buffer', 'EINVAL', true, 'always'],
    ['within-buffer', 'EINVAL', true, 'never'],
    ['any', 'accepted', false, 'if-readable'],
  ],
});

export const timeoutField = defineTable({
  id: 'timeout-field',
  portable: 'Carry whole seconds into tv_sec, and never pass a negative time.',
  cells: {
    microseconds: {
      summary: 'What SO_RCVTIMEO and SO_SNDTIMEO do with a tv_usec that is negative, or a million or more',
      answers: ['EDOM', 'accepted'],
      probe: ({ os }) => status(() => setOption(os, tcp(os), 'SO_RCVTIMEO', { sec: 0, usec: 1_500_000 })),
    },
    seconds: {
      summary: 'What SO_RCVTIMEO and SO_SNDTIMEO do with a negative tv_sec',
      answers: ['EDOM', 'accepted'],
      probe: ({ os }) => status(() => setOption(os, tcp(os), 'SO_RCVTIMEO', { sec: -1, usec: 0 })),
    },
  },
});

export const timeoutRange = defineCompound({
  id: 'timeout-range',
  summary: 'Which fields of SO_RCVTIMEO and SO_SNDTIMEO are checked',
  parts: [timeoutField.microseconds, timeoutField.seconds],
  answers: [
    ['both-fields', 'EDOM', 'EDOM'],
    ['microseconds', 'EDOM', 'accepted'],
    ['neither', 'accepted', 'accepted'],
  ],
});

export const optionNotOnUdp = defineCell({
  id: 'option-not-on-udp',
  summary: 'What UDP does when SO_KEEPALIVE, SO_LINGER or SO_OOBINLINE is set',
  answers: ['accepted', 'ENOPROTOOPT'],
  portable: 'Set the options of connections on stream sockets only.',
  probe: ({ os }) => status(() => setOption(os, udp(os), 'SO_KEEPALIVE')),
});

/** What an ioctl gives on a listener, under the first of its names that the platform has. */
function askListener(os: Probed, ...names: string[]): Promise<unknown> {
  const request = os.constants[names.find((name) => name in os.constants) ?? names[0]];
  return attempt(() => os.ioctl(listening(os).fd, request));
}

export const ioctlListener = defineTable({
  id: 'ioctl-listener',
  portable: 'Ask about buffers only on a connected socket.',
  cells: {
    unacknowledged: {
      summary: 'What the ioctl that counts unacknowledged bytes gives on a TCP listener',
      answers: ['EINVAL', 'answered'],
      probe: ({ os }) => askListener(os, 'FIONWRITE', 'TIOCOUTQ'),
    },
    'send-space': {
      summary: 'What the ioctl that counts the room for sending gives on a listener',
      answers: ['answered', 'EINVAL'],
      virtualOnly: 'It needs FIONSPACE.',
      runsWith: 'FIONSPACE',
      probe: ({ os }) => askListener(os, 'FIONSPACE', 'TIOCOUTQ'),
    },
    'at-mark': {
      summary: 'What SIOCATMARK gives on a listening stream socket',
      answers: ['answered', 'EINVAL'],
      probe: ({ os }) => askListener(os, 'SIOCATMARK'),
    },
  },
});

/** Asked only where `shutdown-rd-frees-buffer` holds. */
export const shutdownRdClearsOptions = defineQuirk({
  id: 'shutdown-rd-clears-options',
  summary: 'Whether SO_RCVLOWAT and SO_RCVTIMEO read 0 after SHUT_RD',
  answers: [false, true],
  portable: 'Do without SHUT_RD: stop reading, or read and drop.',
  async probe(stage) {
    const { fd } = await connection(stage);
    stage.os.shutdown(fd, 0);
    return getOption(stage.os, fd, 'SO_RCVLOWAT');
  },
});
