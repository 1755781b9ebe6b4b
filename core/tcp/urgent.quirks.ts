// What TCP itself does about urgent data. What a program reads is in the socket layer.
import {
  attempt,
  connection,
  fillSendBuffer,
  nonblocking,
  pollNow,
  receiveText,
  setOption,
  settle,
  tcp,
} from '../probing/kit.js';
import { watchSegments } from '../probing/wire.js';
import { defineQuirk } from '../quirks/quirk.js';
import { defineCell } from '../quirks/table.js';

const NO_URGENT_DATA = 'Use no urgent data; open a second connection for what cannot wait.';

/**
 * With `for-one-segment`, the next send, receive or acknowledgment sends a segment even if it has no data for it, and
 * that ends the urgency.
 */
export const tcpUrgencyLasts = defineQuirk({
  id: 'tcp-urgency-lasts',
  summary: 'For how long short segments leave at once after urgent data',
  answers: ['until-acknowledged', 'for-one-segment'],
  portable: NO_URGENT_DATA,
  virtualOnly: 'A kernel that holds back all that follows urgent data looks like neither answer.',
  async probe(stage) {
    const { os } = stage;
    const { fd } = await connection(stage);
    const sent = watchSegments(stage, () => true);
    await os.send(fd, 'a', os.constants.MSG_OOB);
    for (const text of 'bc') await os.send(fd, text);
    await settle(stage);
    return sent.length;
  },
});

export const sendOobEmpty = defineQuirk({
  id: 'send-oob-empty',
  summary: 'Whether a TCP send of no bytes with MSG_OOB makes the last byte that is still unsent urgent',
  answers: [false, true],
  portable: NO_URGENT_DATA,
  async probe(stage) {
    const { os } = stage;
    const { fd } = await connection(stage);
    const sent = watchSegments(stage, () => true);
    for (const text of 'ab') await os.send(fd, text);
    await os.send(fd, '', os.constants.MSG_OOB);
    await settle(stage);
    return sent.some(({ tcp }) => tcp?.flags.includes('URG'));
  },
});

/**
 * `overdraws` gives it 1,024 bytes more, and ENOBUFS once over half of those are used. An errno gives it as many, but
 * only if the buffer has some room left.
 */
export const sendOobFull = defineCell({
  id: 'send-oob-full',
  summary: 'What a TCP send with MSG_OOB does when the send buffer is full',
  answers: ['as-data', 'overdraws', 'ENOBUFS', 'unlimited'],
  portable: NO_URGENT_DATA,
  async probe(stage) {
    const { os } = stage;
    const fd = tcp(os);
    setOption(os, fd, 'SO_SNDBUF', 8192);
    await connection(stage, fd);
    await fillSendBuffer(stage, fd);
    const send = (size: number): Promise<number | string> =>
      attempt(() => os.send(nonblocking(os, fd), new Uint8Array(size), os.constants.MSG_OOB));
    const sent = await send(1);
    return sent === 1 && (await send(4096)) === 4096 ? 'any size' : sent;
  },
});

/** Asked only where the data is thrown away. No read can pass such a mark, so POLLPRI stays on for good. */
export const oobOutlastsShutRd = defineQuirk({
  id: 'oob-outlasts-shut-rd',
  summary: 'Whether the mark and the urgent byte of TCP are kept when the data around them is dropped after SHUT_RD',
  answers: [false, true],
  portable: 'Stop asking for POLLPRI after SHUT_RD.',
  async probe(stage) {
    const { os, peer } = stage;
    const { fd, peerFd } = await connection(stage);
    await peer.send(peerFd, 'ab', peer.constants.MSG_OOB);
    await settle(stage);
    os.shutdown(fd, 0);
    return [await pollNow(os, fd, ['POLLPRI']), await receiveText(os, fd, os.constants.MSG_OOB)];
  },
});
