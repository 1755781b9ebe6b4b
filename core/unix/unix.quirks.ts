import { attempt, flagNames, getOption, nonblocking, setOption, status, unixPair } from '../probing/kit.js';
import type { Probed } from '../probing/stage.js';
import { defineQuirk } from '../quirks/quirk.js';
import { boundTo, listeningAt, unixDatagram, unixStream, withPath } from './probe-kit.js';

/** Sends until that fails, at most `limit` times, and gives the last outcome. */
async function keepSending(os: Probed, fd: number, size: number, limit: number): Promise<string> {
  const data = new Uint8Array(size);
  let outcome = 'ok';
  nonblocking(os, fd);
  for (let sent = 0; sent < limit && outcome === 'ok'; sent++) outcome = await status(() => os.send(fd, data));
  return outcome;
}

export const unixSeqpacket = defineQuirk({
  id: 'unix-seqpacket',
  summary: 'Whether AF_UNIX has SOCK_SEQPACKET',
  answers: [true, false],
  portable: 'Use SOCK_STREAM, with a length before each message.',
  probe: ({ os }) => status(() => unixPair(os, 'SOCK_SEQPACKET')),
});

export const implicitEor = defineQuirk({
  id: 'implicit-eor',
  summary: 'When recvmsg reports MSG_EOR on SOCK_SEQPACKET',
  answers: ['as-sent', 'never', 'always'],
  portable: 'Send each record in one call, and do not look for MSG_EOR.',
  async probe({ os }) {
    const [sender, receiver] = unixPair(os, 'SOCK_SEQPACKET');
    const reported = [];
    for (const flags of [0, os.constants.MSG_EOR]) {
      await os.send(sender, 'x', flags);
      reported.push(flagNames(os, (await os.recvmsg(receiver, { iov: [new Uint8Array(8)] })).flags, ['MSG_EOR']));
    }
    return reported;
  },
});

export const unixOob = defineQuirk({
  id: 'unix-oob',
  summary: 'Whether an AF_UNIX stream carries urgent data',
  answers: [false, true],
  portable: 'Use a second socket for what must overtake.',
  probe: ({ os }) => attempt(() => os.send(unixPair(os)[0], 'x', os.constants.MSG_OOB)),
});

/** `fixed` is the `unixDatagramMax` limit, whatever SO_SNDBUF is. */
export const unixBuffers = defineQuirk({
  id: 'unix-buffers',
  summary: 'What limits the size of an AF_UNIX datagram',
  answers: ['send-buffer', 'send-buffer-less-32', 'fixed'],
  portable: 'Keep AF_UNIX datagrams to 2048 bytes.',
  probe: ({ os }) =>
    Promise.all(
      [-32, 0, 1].map(async (excess) => {
        const [fd, other] = unixPair(os, 'SOCK_DGRAM');
        setOption(os, fd, 'SO_SNDBUF', 20_000);
        setOption(os, other, 'SO_RCVBUF', 100_000);
        return status(() => os.send(fd, new Uint8Array(getOption(os, fd, 'SO_SNDBUF') + excess)));
      }),
    ),
});

/** With `allocations`, each send is charged to the sender by the memory that it takes: 768 bytes or more. */
export const unixBufferAccounting = defineQuirk({
  id: 'unix-buffer-accounting',
  summary: 'What unread AF_UNIX data counts for against the buffer size',
  answers: ['bytes', 'allocations'],
  portable: 'Do not count on any number of small writes fitting; handle EAGAIN even on a wake-up socket.',
  probe({ os }) {
    const [fd] = unixPair(os);
    setOption(os, fd, 'SO_SNDBUF', 8192);
    return keepSending(os, fd, 1, 100);
  },
});

/** With `waits`, a non-blocking send gives EAGAIN. */
export const unixDgramFull = defineQuirk({
  id: 'unix-dgram-full',
  summary: 'What a datagram send does when the AF_UNIX receiver is full',
  answers: ['ENOBUFS', 'waits'],
  portable: 'On ENOBUFS, pause and send again: poll will not tell when there is room.',
  probe: ({ os }) =>
    withPath(os, async (address) => {
      boundTo(os, unixDatagram(os), address);
      let outcome = 'ok';
      // Several senders, so that the receiver fills before any sender's own buffer does.
      for (let sender = 0; sender < 40 && outcome === 'ok'; sender++) {
        const fd = unixDatagram(os);
        await os.connect(fd, address);
        outcome = await keepSending(os, fd, 1000, 16);
      }
      return outcome;
    }),
});

/** `ECONNRESET` is raised at once and disconnects the socket. `ECONNREFUSED` waits for the next send. */
export const unixDgramPeerClosed = defineQuirk({
  id: 'unix-dgram-peer-closed',
  summary: 'How a connected AF_UNIX datagram socket learns that its peer has closed',
  answers: ['ECONNRESET', 'ECONNREFUSED'],
  portable: 'Connect again on ECONNRESET, ECONNREFUSED, ENOTCONN and EDESTADDRREQ alike.',
  async probe({ os }) {
    const [fd, other] = unixPair(os, 'SOCK_DGRAM');
    await os.close(other);
    return attempt(() => os.send(fd, 'x'));
  },
});

/** With `EPERM`, a socket that changes its peer also loses what was queued. */
export const unixDgramStranger = defineQuirk({
  id: 'unix-dgram-stranger',
  summary: 'What happens to an AF_UNIX datagram for a socket that is connected to another',
  answers: ['delivered', 'EPERM'],
  portable: 'Check the sender of each datagram; connect does not keep others out everywhere.',
  probe: ({ os }) =>
    withPath(os, (address) => {
      boundTo(os, unixPair(os, 'SOCK_DGRAM')[0], address);
      return attempt(() => os.sendto(unixDatagram(os), 'x', 0, address));
    }),
});

/** The other type goes ahead: a stream ignores the address, and a datagram goes there. */
export const unixSendtoConnected = defineQuirk({
  id: 'unix-sendto-connected',
  summary: 'Which type of connected AF_UNIX socket refuses a send with an address',
  answers: ['datagram-EISCONN', 'stream-EISCONN'],
  portable: 'Pass no address on a connected socket.',
  probe: ({ os }) =>
    withPath(os, (address) => {
      boundTo(os, unixDatagram(os), address);
      const types = ['SOCK_STREAM', 'SOCK_DGRAM'];
      return Promise.all(types.map((type) => attempt(() => os.sendto(unixPair(os, type)[0], 'x', 0, address))));
    }),
});

export const unixStreamSender = defineQuirk({
  id: 'unix-stream-sender',
  summary: 'Whether recvfrom on an AF_UNIX stream names the sender',
  answers: [false, true],
  portable: 'Ask getpeername.',
  probe: ({ os }) =>
    withPath(os, async (address) => {
      const listener = listeningAt(os, address);
      const fd = unixStream(os);
      await os.connect(fd, address);
      await os.send((await os.accept(listener)).fd, 'x');
      return (await os.recvfrom(fd, new Uint8Array(8))).address !== undefined;
    }),
});
