// The first answer of each is what a plain loop over sendmsg or recvmsg does.
import type { ReceiveHeader, SendHeader } from '../../../core/abi/values.js';
import { boundUdp, vacantUdpPort } from '../../../core/inet/probe-kit.js';
import {
  attempt,
  connection,
  nonblocking,
  pendingError,
  receiveText,
  resetByPeer,
  settle,
  udp,
  unixPair,
} from '../../../core/probing/kit.js';
import type { Probed } from '../../../core/probing/stage.js';
import { defineQuirk } from '../../../core/quirks/quirk.js';
import { withDatagrams, withText } from '../../../core/socket/probe-kit.js';

const GO_BY_COUNT = 'Go by the count and by each msg_len, and call again for the rest.';
const NO_SUCH_FD = 999;

interface Batching extends Probed {
  sendmmsg(fd: number, headers: readonly SendHeader[]): Promise<number[]>;
  recvmmsg(fd: number, headers: readonly ReceiveHeader[], flags?: number, timeoutMs?: number): Promise<unknown[]>;
}

const room = (): ReceiveHeader => ({ iov: [new Uint8Array(8)] });

/** How many messages a batch sent, or the name of its error. */
function countSent(os: Probed, fd: number, headers: readonly SendHeader[]): Promise<number | string> {
  return attempt(async () => (await (os as Batching).sendmmsg(fd, headers)).length);
}

function countReceived(os: Probed, ...parameters: Parameters<Batching['recvmmsg']>): Promise<number | string> {
  return attempt(async () => (await (os as Batching).recvmmsg(...parameters)).length);
}

export const batchDescriptor = defineQuirk({
  id: 'mmsg-descriptor',
  summary: 'When sendmmsg and recvmmsg look up their descriptor',
  answers: ['each-message', 'once'],
  portable: 'Skip the call when the batch is empty, and close no descriptor under a call.',
  probe: ({ os }) => countSent(os, NO_SUCH_FD, []),
});

export const sendmmsgLimit = defineQuirk({
  id: 'sendmmsg-limit',
  summary: 'The most messages that one sendmmsg sends',
  answers: ['unlimited', '1024'],
  portable: GO_BY_COUNT,
  probe({ os }) {
    const { address } = boundUdp(os);
    return countSent(os, udp(os), new Array<SendHeader>(1025).fill({ iov: ['x'], address }));
  },
});

export const sendmmsgAfterShort = defineQuirk({
  id: 'sendmmsg-after-short',
  summary: 'What sendmmsg does after a message of which a stream took only a part',
  answers: ['goes-on', 'stops'],
  portable: 'Use sendmmsg for datagrams only.',
  probe: ({ os }) =>
    countSent(os, nonblocking(os, unixPair(os)[0]), [{ iov: [new Uint8Array(2 ** 21)] }, { iov: [''] }]),
});

export const sendmmsgHearsAnswers = defineQuirk({
  id: 'sendmmsg-hears-answers',
  summary: 'Whether a refusal that takes no time to come back stops the next message of the same sendmmsg',
  answers: [false, true],
  portable: GO_BY_COUNT,
  async probe({ os }) {
    const { fd } = boundUdp(os);
    await os.connect(fd, await vacantUdpPort(os));
    return countSent(os, fd, [{ iov: ['x'] }, { iov: ['y'] }]);
  },
});

export const recvmmsgPendingError = defineQuirk({
  id: 'recvmmsg-pending-error',
  summary: 'When recvmmsg reports an error that was pending before the call',
  answers: ['as-recvmsg', 'first'],
  portable: 'Keep reading after ECONNREFUSED or ECONNRESET: messages may still be queued.',
  async probe(stage) {
    const { fd, peerFd } = await withText(stage, 'abc');
    await resetByPeer(stage, peerFd);
    return countReceived(stage.os, fd, [room()]);
  },
});

/** `kept`: it becomes the socket's pending error. */
export const recvmmsgLateError = defineQuirk({
  id: 'recvmmsg-late-error',
  summary: 'What becomes of an error that recvmmsg meets after its first message',
  answers: ['lost', 'kept'],
  portable: 'Do not count on hearing of an error from the network; use a timeout as well.',
  async probe(stage) {
    const { os } = stage;
    const fd = await withDatagrams(stage, 'a', 'b');
    const tooMany = { iov: Array.from({ length: 1025 }, () => new Uint8Array(1)) };
    return [await countReceived(os, fd, [room(), tooMany]), pendingError(os, fd)];
  },
});

/** `ends-batch`: it is only looked at after each message, so it ends no wait. */
export const recvmmsgTimeout = defineQuirk({
  id: 'recvmmsg-timeout',
  summary: 'What the timeout of recvmmsg does',
  answers: ['limits-first-wait', 'ends-batch'],
  portable: 'Pass no timeout: poll, and then receive with MSG_DONTWAIT.',
  probe: ({ os }) => countReceived(os, nonblocking(os, boundUdp(os).fd), [room()], 0, 10),
});

export const recvmmsgAfterUrgent = defineQuirk({
  id: 'recvmmsg-after-urgent',
  summary: 'What recvmmsg does after a message that is urgent',
  answers: ['goes-on', 'stops'],
  portable: 'Use recvmmsg for datagrams only.',
  async probe(stage) {
    const { os, peer } = stage;
    const { MSG_OOB, MSG_PEEK } = os.constants;
    const { fd, peerFd } = await connection(stage);
    await peer.send(peerFd, '!', peer.constants.MSG_OOB);
    await settle(stage);
    return countReceived(os, fd, [room(), room()], MSG_OOB | MSG_PEEK);
  },
});

/** `receives-one`: through whatever lies where the first header would be, which is taken to have no room. */
export const recvmmsgNone = defineQuirk({
  id: 'recvmmsg-none',
  summary: 'What recvmmsg does when it is given no headers',
  answers: ['nothing', 'receives-one'],
  portable: 'Skip the call when the batch is empty.',
  async probe(stage) {
    const fd = await withDatagrams(stage, 'a', 'b');
    return [await countReceived(stage.os, fd, []), await receiveText(stage.os, fd)];
  },
});
