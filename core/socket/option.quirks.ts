import type { Linger, OptionValue } from '../abi/values.js';
import { attempt, connection, fillSendBuffer, getOption, setOption, status, tcp, udp, within } from '../probing/kit.js';
import type { Probed } from '../probing/stage.js';
import { defineQuirk } from '../quirks/quirk.js';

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

export const lingerRange = defineQuirk({
  id: 'linger-range',
  summary: 'What setsockopt does with an l_linger that is negative or above 65535',
  answers: ['accepted', 'EDOM', 'cut-to-16-bits'],
  portable: 'Keep l_linger between 0 and 32767.',
  probe: ({ os }) => readBack(os, tcp(os), 'SO_LINGER', { onoff: 1, linger: 65_541 }),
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

/**
 * - `refused`: EINVAL below 1, ENOBUFS above the limit.
 * - `clamped`: never fails. A negative size counts as a huge one.
 * - `refused-at-ceiling`: EINVAL below 1. Above the limit it is clamped, or ENOBUFS if it is at the limit already.
 * - `refused-above`: 0 is ignored; ENOBUFS below that and above the limit.
 */
export const sockbufRange = defineQuirk({
  id: 'sockbuf-range',
  summary: 'What setsockopt does with a buffer size below 1 or above the limit',
  answers: ['refused', 'clamped', 'refused-at-ceiling', 'refused-above'],
  portable: 'Halve the size until setsockopt succeeds, and carry on if it never does.',
  async probe({ os }) {
    const fd = tcp(os);
    const outcomes = [];
    for (const size of [0, 2 ** 30 + 1, 2 ** 30 + 1])
      outcomes.push(await status(() => setOption(os, fd, 'SO_SNDBUF', size)));
    return outcomes;
  },
});

/** `within-buffer`: EINVAL below 1, and never more than the buffer's size. `any`: 0 counts as 1. */
export const lowWaterOptions = defineQuirk({
  id: 'low-water-options',
  summary: 'Which values a low-water mark takes',
  answers: ['within-buffer', 'any'],
  portable: 'Reset a low-water mark with 1, not 0.',
  probe: ({ os }) => readBack(os, tcp(os), 'SO_RCVLOWAT', 0),
});

/** A field that is checked gives EDOM when it is negative, or a million microseconds or more. */
export const timeoutRange = defineQuirk({
  id: 'timeout-range',
  summary: 'Which fields of SO_RCVTIMEO and SO_SNDTIMEO are checked',
  answers: ['both-fields', 'microseconds', 'neither'],
  portable: 'Carry whole seconds into tv_sec, and never pass a negative time.',
  probe: ({ os }) =>
    Promise.all(
      [
        { sec: -1, usec: 0 },
        { sec: 0, usec: 1_500_000 },
      ].map((time) => status(() => setOption(os, tcp(os), 'SO_RCVTIMEO', time))),
    ),
});

export const optionNotOnUdp = defineQuirk({
  id: 'option-not-on-udp',
  summary: 'What UDP does when SO_KEEPALIVE, SO_LINGER or SO_OOBINLINE is set',
  answers: ['accepted', 'ENOPROTOOPT'],
  portable: 'Set the options of connections on stream sockets only.',
  probe: ({ os }) => status(() => setOption(os, udp(os), 'SO_KEEPALIVE')),
});
