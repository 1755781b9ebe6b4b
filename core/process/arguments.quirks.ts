import { attempt, bindSomewhere, connection, receiveText, settle, status, tcp, udp, within } from '../probing/kit.js';
import type { Stage } from '../probing/stage.js';
import { defineQuirk } from '../quirks/quirk.js';

const NO_SUCH_FD = 999;
const TOO_MANY = 1025;
const vectors = (count: number): Uint8Array[] => Array.from({ length: count }, () => new Uint8Array(1));
const ONE_TO_SIXTEEN = 'Pass from 1 to 16 vectors, or at most IOV_MAX; handle an empty list yourself.';
/** What a count of 0 gives, and after the slash, what one above IOV_MAX gives. */
const COUNT_ANSWERS = [
  'accepted/EMSGSIZE',
  'EMSGSIZE/EMSGSIZE',
  'EINVAL/EINVAL',
  'EINVAL/EMSGSIZE',
  'accepted/EINVAL',
] as const;

/** A connection on which a few bytes wait to be read. */
async function withData(stage: Stage): Promise<number> {
  const { fd, peerFd } = await connection(stage);
  await stage.peer.send(peerFd, 'abcdef');
  await settle(stage);
  return fd;
}

export const bindLengthExtremes = defineQuirk({
  id: 'bind-length-extremes',
  summary: 'The error for an address length above what any call takes',
  answers: ['EINVAL', 'ENAMETOOLONG'],
  portable: "Pass the size of the family's own sockaddr.",
  probe: ({ os }) => status(() => os.bind(tcp(os), { address: '0.0.0.0', port: 0, length: 9000 })),
});

export const sendmsgLongName = defineQuirk({
  id: 'sendmsg-long-name',
  summary: 'What sendmsg does with an address length above what any call takes',
  answers: ['refused', 'cut'],
  portable: "Set msg_namelen to the size of the family's own sockaddr.",
  async probe(stage) {
    const { fd } = await connection(stage);
    return attempt(() => stage.os.sendmsg(fd, { iov: ['x'], address: { address: '0.0.0.0', port: 9, length: 9000 } }));
  },
});

export const bindNullAddress = defineQuirk({
  id: 'bind-null-address',
  summary: 'The error of bind for a null address',
  answers: ['EFAULT', 'EDESTADDRREQ'],
  portable: 'Bind to the wildcard address and port 0 to let the system choose.',
  probe: ({ os }) => status(() => os.bind(tcp(os), null)),
});

export const addressBeforeDescriptor = defineQuirk({
  id: 'address-before-descriptor',
  summary: 'Whether the length of an address is checked before the descriptor',
  answers: [false, true],
  portable: 'Do not depend on which of two errors a call reports.',
  probe: ({ os }) => status(() => os.bind(NO_SUCH_FD, new Uint8Array(1))),
});

export const vectorsBeforeDescriptor = defineQuirk({
  id: 'vectors-before-descriptor',
  summary: 'Whether sendmsg and recvmsg check their vectors before the descriptor',
  answers: [false, true],
  portable: 'Do not depend on which of two errors a call reports.',
  probe: ({ os }) => status(() => os.recvmsg(NO_SUCH_FD, { iov: vectors(TOO_MANY) })),
});

export const shortNameBuffer = defineQuirk({
  id: 'short-name-buffer',
  summary: 'The length that is reported when an address does not fit its buffer',
  answers: ['buffer-length', 'full-length', 'full-length-unless-zero'],
  portable: 'Use a sockaddr_storage, so that nothing is ever cut.',
  async probe({ os }) {
    const { fd } = bindSomewhere(os, udp(os));
    return [4, 0].map((size) => os.getsockname(fd, new Uint8Array(size)));
  },
});

export const getpeernameAfterShutdown = defineQuirk({
  id: 'getpeername-after-shutdown',
  summary: 'Whether getpeername fails with EINVAL once a socket is shut down',
  answers: ['unaffected', 'EINVAL-when-both-shut', 'EINVAL-when-send-shut'],
  portable: 'Keep the address that accept or connect gave; treat EINVAL like ENOTCONN.',
  async probe(stage) {
    const { os } = stage;
    const { fd } = await connection(stage);
    os.shutdown(fd, 1);
    const afterSending = await status(() => os.getpeername(fd));
    os.shutdown(fd, 0);
    return [afterSending, await status(() => os.getpeername(fd))];
  },
});

export const shutdownBadHow = defineQuirk({
  id: 'shutdown-bad-how',
  summary: 'What shutdown of a TCP or UDP socket does with an unknown direction',
  answers: ['EINVAL', 'shuts-both'],
  portable: 'Pass SHUT_RD, SHUT_WR or SHUT_RDWR; they are not bits to combine.',
  async probe(stage) {
    const { fd } = await connection(stage);
    return [await status(() => stage.os.shutdown(fd, 7)), await within(stage, receiveText(stage.os, fd))];
  },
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

export const iovLengthOverflow = defineQuirk({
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

export const sendmsgIovCount = defineQuirk({
  id: 'sendmsg-iov-count',
  summary: 'What sendmsg does with no vectors / with more than IOV_MAX',
  answers: COUNT_ANSWERS,
  portable: ONE_TO_SIXTEEN,
  async probe(stage) {
    const { fd } = await connection(stage);
    return Promise.all([0, TOO_MANY].map((count) => status(() => stage.os.sendmsg(fd, { iov: vectors(count) }))));
  },
});

export const recvmsgIovCount = defineQuirk({
  id: 'recvmsg-iov-count',
  summary: 'What recvmsg does with no vectors / with more than IOV_MAX',
  answers: COUNT_ANSWERS,
  portable: ONE_TO_SIXTEEN,
  async probe(stage) {
    const fd = await withData(stage);
    return Promise.all([0, TOO_MANY].map((count) => status(() => stage.os.recvmsg(fd, { iov: vectors(count) }))));
  },
});

export const readvIovCount = defineQuirk({
  id: 'readv-iov-count',
  summary: 'What readv and writev do with no vectors',
  answers: ['accepted', 'EINVAL'],
  portable: ONE_TO_SIXTEEN,
  async probe(stage) {
    const fd = await withData(stage);
    return attempt(() => stage.os.readv(fd, []));
  },
});
