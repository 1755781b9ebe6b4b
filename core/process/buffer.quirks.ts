// The buffers, vectors and flags of a send or receive.
import { attempt, connection, settle, status, tcp } from '../probing/kit.js';
import type { Stage } from '../probing/stage.js';
import { defineCompound } from '../quirks/compound.js';
import { defineQuirk } from '../quirks/quirk.js';
import { defineCell, defineTable } from '../quirks/table.js';

const NO_SUCH_FD = 999;
/** A bit that is no flag of a send on any platform. */
const NO_SUCH_FLAG = 0x1000000;
const TOO_MANY = 1025;
const vectors = (count: number): Uint8Array[] => Array.from({ length: count }, () => new Uint8Array(1));
const ONE_TO_SIXTEEN = 'Pass from 1 to 16 vectors, or at most IOV_MAX; handle an empty list yourself.';

/** A connection on which a few bytes wait to be read. */
async function withData(stage: Stage): Promise<number> {
  const { fd, peerFd } = await connection(stage);
  await stage.peer.send(peerFd, 'abcdef');
  await settle(stage);
  return fd;
}

export const vectorsBeforeDescriptor = defineQuirk({
  id: 'vectors-before-descriptor',
  summary: 'Whether sendmsg and recvmsg check their vectors before the descriptor',
  answers: [false, true],
  portable: 'Do not depend on which of two errors a call reports.',
  probe: ({ os }) => status(() => os.recvmsg(NO_SUCH_FD, { iov: vectors(TOO_MANY) })),
});

export const recvLengthOverflow = defineQuirk({
  id: 'recv-length-overflow',
  summary: 'What a send or receive does with a length that overflows ssize_t',
  answers: ['EINVAL', 'clamped', 'EINVAL-over-int-max'],
  portable: 'Pass the buffer\'s real size, at most INT_MAX; never (size_t)-1 for "no limit".',
  async probe(stage) {
    const outcomes = [];
    for (const length of [2n ** 31n, 2n ** 63n]) {
      const fd = await withData(stage);
      outcomes.push(await attempt(() => stage.os.recv(fd, { buffer: new Uint8Array(16), length })));
    }
    return outcomes;
  },
});

export const iovLengthOverflow = defineCell({
  id: 'iov-length-overflow',
  summary: 'What a vectored call does with lengths whose sum overflows ssize_t',
  answers: ['EINVAL', 'EFAULT', 'clamped'],
  portable: 'Keep the sum of the lengths at or below INT_MAX.',
  async probe(stage) {
    const fd = await withData(stage);
    const length = 2n ** BigInt(8 * stage.os.personality.abi.layout.longSize - 2);
    return status(() => stage.os.recvmsg(fd, { iov: [0, 1].map(() => ({ buffer: new Uint8Array(16), length })) }));
  },
});

const sendVectors = (count: number) => async (stage: Stage) => {
  const { fd } = await connection(stage);
  return status(() => stage.os.sendmsg(fd, { iov: vectors(count) }));
};
const receiveVectors = (count: number) => async (stage: Stage) => {
  const fd = await withData(stage);
  return status(() => stage.os.recvmsg(fd, { iov: vectors(count) }));
};
const readVectors = (count: number) => async (stage: Stage) => {
  const fd = await withData(stage);
  return attempt(() => stage.os.readv(fd, vectors(count)));
};

export const iovCount = defineTable({
  id: 'iov-count',
  portable: ONE_TO_SIXTEEN,
  cells: {
    'sendmsg-none': {
      summary: 'What sendmsg does with no vectors',
      answers: ['accepted', 'EMSGSIZE', 'EINVAL'],
      probe: sendVectors(0),
    },
    'sendmsg-too-many': {
      summary: 'The error of sendmsg for more vectors than IOV_MAX',
      answers: ['EMSGSIZE', 'EINVAL'],
      probe: sendVectors(TOO_MANY),
    },
    'recvmsg-none': {
      summary: 'What recvmsg does with no vectors',
      answers: ['accepted', 'EMSGSIZE', 'EINVAL'],
      probe: receiveVectors(0),
    },
    'recvmsg-too-many': {
      summary: 'The error of recvmsg for more vectors than IOV_MAX',
      answers: ['EMSGSIZE', 'EINVAL'],
      probe: receiveVectors(TOO_MANY),
    },
    'readv-none': {
      id: 'readv-iov-count',
      summary: 'What readv and writev do with no vectors',
      answers: ['accepted', 'EINVAL'],
      probe: readVectors(0),
    },
    'readv-too-many': {
      summary: 'The error of readv and writev for more vectors than IOV_MAX',
      answers: ['EINVAL'],
      probe: readVectors(TOO_MANY),
    },
  },
});

const COUNT_ANSWERS = [
  ['accepted/EMSGSIZE', 'accepted', 'EMSGSIZE'],
  ['EMSGSIZE/EMSGSIZE', 'EMSGSIZE', 'EMSGSIZE'],
  ['EINVAL/EINVAL', 'EINVAL', 'EINVAL'],
  ['EINVAL/EMSGSIZE', 'EINVAL', 'EMSGSIZE'],
  ['accepted/EINVAL', 'accepted', 'EINVAL'],
] as const;

export const sendmsgIovCount = defineCompound({
  id: 'sendmsg-iov-count',
  summary: 'What sendmsg does with no vectors / with more than IOV_MAX',
  parts: [iovCount['sendmsg-none'], iovCount['sendmsg-too-many']],
  answers: COUNT_ANSWERS,
});

export const recvmsgIovCount = defineCompound({
  id: 'recvmsg-iov-count',
  summary: 'What recvmsg does with no vectors / with more than IOV_MAX',
  parts: [iovCount['recvmsg-none'], iovCount['recvmsg-too-many']],
  answers: COUNT_ANSWERS,
});

/** `returns-0`: it never reaches the socket, so it leaves a datagram where it is. */
export const readNothing = defineQuirk({
  id: 'read-nothing',
  summary: 'What read and readv do when they are given no room',
  answers: ['returns-0', 'as-recv'],
  portable: 'Skip the call when there is no room.',
  probe: ({ os }) => attempt(() => os.read(tcp(os), new Uint8Array(0))),
});

export const writevNothing = defineQuirk({
  id: 'writev-nothing',
  summary: 'What writev does when its vectors hold no bytes',
  answers: ['returns-0', 'as-write'],
  portable: 'Skip the call when there is nothing to send.',
  probe: ({ os }) => attempt(() => os.writev(tcp(os), [''])),
});

/** With an errno, TCP takes only MSG_OOB and MSG_DONTROUTE, and UDP only the second. */
export const sendUnknownFlags = defineCell({
  id: 'send-unknown-flags',
  summary: 'What a TCP or UDP send does with a flag that it does not know',
  answers: ['ignored', 'EINVAL'],
  portable: 'Pass only flags that the headers define, and use O_NONBLOCK for a send that must not wait.',
  probe: async (stage) => {
    const { fd } = await connection(stage);
    return attempt(() => stage.os.send(fd, 'x', NO_SUCH_FLAG));
  },
});
