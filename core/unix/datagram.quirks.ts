// The peers of an AF_UNIX datagram socket.
import { attempt, flagNames, nonblocking, receiveText, settle, status, unixPair, within } from '../probing/kit.js';
import { defineCompound } from '../quirks/compound.js';
import { defineQuirk } from '../quirks/quirk.js';
import { defineCell } from '../quirks/table.js';
import { boundTo, unixDatagram, withPath } from './probe-kit.js';

/** It arises where `unix-takes-unspec` does not hold. */
export const connectUnixDgramUnspec = defineCell({
  id: 'connect-unix-dgram-unspec',
  summary: 'What connect with AF_UNSPEC does on an AF_UNIX datagram socket',
  answers: ['disconnects', 'EAFNOSUPPORT'],
  portable: 'Open a new socket instead of disconnecting.',
  probe: ({ os }) => status(() => os.connect(unixPair(os, 'SOCK_DGRAM')[0], { family: os.constants.AF_UNSPEC })),
});

export const unixDgramFailedReconnect = defineQuirk({
  id: 'unix-dgram-failed-reconnect',
  summary: 'What becomes of the peer of an AF_UNIX datagram socket when a second connect fails',
  answers: ['keeps-peer', 'loses-peer'],
  portable: 'After a failed connect, connect again before you send.',
  probe: ({ os }) =>
    withPath(os, async (missing) => {
      const [fd] = unixPair(os, 'SOCK_DGRAM');
      await status(() => os.connect(fd, missing));
      return attempt(() => os.send(fd, 'x'));
    }),
});

/**
 * `ECONNRESET` is raised at once and disconnects the socket. `ECONNREFUSED` waits for the next send. `told-if-mutual` is
 * ECONNRESET if the peer was connected too. If not, the socket stays connected, and each send leaves that error pending.
 */
export const unixDgramPeerClosed = defineQuirk({
  id: 'unix-dgram-peer-closed',
  summary: 'How a connected AF_UNIX datagram socket learns that its peer has closed',
  answers: ['ECONNRESET', 'ECONNREFUSED', 'told-if-mutual'],
  portable: 'Connect again on ECONNRESET, ECONNREFUSED, ENOTCONN and EDESTADDRREQ alike.',
  probe: ({ os }) =>
    withPath(os, async (address) => {
      const [fd, other] = unixPair(os, 'SOCK_DGRAM');
      const [client, server] = [unixDatagram(os), boundTo(os, unixDatagram(os), address)];
      await os.connect(client, address);
      await os.close(other);
      await os.close(server);
      const [mutual, oneWay] = [await attempt(() => os.send(fd, 'x')), await attempt(() => os.send(client, 'x'))];
      return mutual === oneWay ? mutual : [mutual, oneWay];
    }),
});

/** It arises where `unix-dgram-peer-closed` says ECONNRESET. */
export const unixDgramCloseWakes = defineQuirk({
  id: 'unix-dgram-close-wakes',
  summary: 'Whether the close of its peer ends a receive or poll that waits on an AF_UNIX datagram socket',
  answers: [true, false],
  portable: 'Use SOCK_STREAM or SOCK_SEQPACKET where a close must be noticed.',
  async probe(stage) {
    const { os } = stage;
    const [fd, other] = unixPair(os, 'SOCK_DGRAM');
    const receiving = receiveText(os, fd);
    await settle(stage);
    await os.close(other);
    return within(stage, receiving);
  },
});

/** It arises where `recv-peek-keeps-error` holds. */
export const unixDgramPeekKeepsError = defineQuirk({
  id: 'unix-dgram-peek-keeps-error',
  summary: 'Whether an error that MSG_PEEK reported stays pending on an AF_UNIX datagram socket too',
  answers: [true, false],
  portable: 'Act on an error from a peek at once.',
  async probe({ os }) {
    const [fd, other] = unixPair(os, 'SOCK_DGRAM');
    await os.close(other);
    return [await receiveText(os, nonblocking(os, fd), os.constants.MSG_PEEK), await receiveText(os, fd)];
  },
});

export const unixDgramFromStranger = defineCell({
  id: 'unix-dgram-from-stranger',
  summary: 'What happens to an AF_UNIX datagram for a socket that is connected to another',
  answers: ['delivered', 'EPERM'],
  portable: 'Check the sender of each datagram; connect does not keep others out everywhere.',
  probe: ({ os }) =>
    withPath(os, (address) => {
      boundTo(os, unixPair(os, 'SOCK_DGRAM')[0], address);
      return attempt(() => os.sendto(unixDatagram(os), 'x', 0, address));
    }),
});

/** It arises where `shutdown-rd-discards` holds, and `unix-dgram-queues` says `one`. */
export const unixDgramReceiverShut = defineCell({
  id: 'unix-dgram-receiver-shut',
  summary: 'What a send does with an AF_UNIX datagram that its receiver would throw away, after SHUT_RD',
  answers: ['lost', 'EINVAL'],
  portable: 'Do without SHUT_RD: stop reading, or read and drop.',
  probe({ os }) {
    const [fd, other] = unixPair(os, 'SOCK_DGRAM');
    os.shutdown(other, 0);
    return attempt(() => os.send(fd, 'x'));
  },
});

export const unixDgramKeepsEor = defineQuirk({
  id: 'unix-dgram-keeps-eor',
  summary: 'Whether MSG_EOR that an AF_UNIX datagram was sent with is reported to its receiver',
  answers: [false, true],
  portable: 'Pass MSG_EOR only on SOCK_SEQPACKET.',
  async probe({ os }) {
    const [fd, other] = unixPair(os, 'SOCK_DGRAM');
    await os.send(fd, 'x', os.constants.MSG_EOR);
    return flagNames(os, (await os.recvmsg(other, { iov: [new Uint8Array(8)] })).flags, ['MSG_EOR']);
  },
});

/** True: an old peer that was connected to it in turn gets ECONNRESET. */
export const unixDgramReconnectPurges = defineQuirk({
  id: 'unix-dgram-reconnect-purges',
  summary: 'Whether an AF_UNIX datagram socket that changes its peer loses what was queued for it',
  answers: [false, true],
  portable: 'Read all that is queued before you connect again.',
  probe: ({ os }) =>
    withPath(os, async (address) => {
      const [fd, other] = unixPair(os, 'SOCK_DGRAM');
      boundTo(os, unixDatagram(os), address);
      await os.send(other, 'kept');
      await os.connect(fd, address);
      return receiveText(os, nonblocking(os, fd));
    }),
});

/** Asked only where `shutdown-rd-discards` is true. */
export const unixDgramCountsDiscarded = defineQuirk({
  id: 'unix-dgram-counts-discarded',
  summary: 'Whether FIONREAD and kqueue go on counting the AF_UNIX datagrams that SHUT_RD threw away',
  answers: [false, true],
  portable: 'Do not ask what is queued after SHUT_RD.',
  async probe({ os }) {
    const [sender, receiver] = unixPair(os, 'SOCK_DGRAM');
    await os.send(sender, 'abc');
    os.shutdown(receiver, 0);
    return os.ioctl(receiver, os.constants.FIONREAD);
  },
});

export const unixDgramStranger = defineCompound({
  id: 'unix-dgram-stranger',
  summary: 'What happens to an AF_UNIX datagram for a socket that is connected to another',
  parts: [unixDgramFromStranger, unixDgramReconnectPurges],
  answers: [
    ['delivered', 'delivered', false],
    ['EPERM', 'EPERM', true],
  ],
});
