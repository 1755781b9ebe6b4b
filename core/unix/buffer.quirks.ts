// How much an AF_UNIX socket can send, and what becomes of a send that has to wait.
import {
  attempt,
  getOption,
  nonblocking,
  receiveText,
  setOption,
  settle,
  status,
  unixPair,
  within,
} from '../probing/kit.js';
import type { Probed } from '../probing/stage.js';
import { defineCompound } from '../quirks/compound.js';
import { defineQuirk } from '../quirks/quirk.js';
import { defineCell } from '../quirks/table.js';
import { boundTo, keepSending, unixDatagram, withPath } from './probe-kit.js';

const SMALL_MESSAGES = 'Keep AF_UNIX messages to 2048 bytes.';

/** What comes of messages a little below, at and above the size of the send buffer. */
function sendAroundBufferSize(os: Probed, type: string): Promise<string[]> {
  return Promise.all(
    [-32, 0, 1].map((excess) => {
      const [fd, other] = unixPair(os, type);
      setOption(os, fd, 'SO_SNDBUF', 20_000);
      setOption(os, other, 'SO_RCVBUF', 100_000);
      return status(() => os.send(fd, new Uint8Array(getOption(os, fd, 'SO_SNDBUF') + excess)));
    }),
  );
}

/** `fixed` is the `unixDatagramMax` limit, whatever SO_SNDBUF is. */
export const unixDgramSize = defineQuirk({
  id: 'unix-dgram-size',
  summary: 'What limits the size of an AF_UNIX datagram',
  answers: ['send-buffer', 'send-buffer-less-32', 'fixed'],
  portable: SMALL_MESSAGES,
  probe: ({ os }) => sendAroundBufferSize(os, 'SOCK_DGRAM'),
});

/** `unlimited`: a record is cut into pieces of 64 KiB, and a receive gets one piece. */
export const unixRecordSize = defineQuirk({
  id: 'unix-record-size',
  summary: 'What limits the size of a record on SOCK_SEQPACKET',
  answers: ['send-buffer', 'send-buffer-less-32', 'unlimited'],
  portable: SMALL_MESSAGES,
  probe: ({ os }) => sendAroundBufferSize(os, 'SOCK_SEQPACKET'),
});

export const unixBuffers = defineCompound({
  id: 'unix-buffers',
  summary: 'What limits the size of an AF_UNIX datagram',
  parts: [unixDgramSize, unixRecordSize],
  answers: [
    ['send-buffer', 'send-buffer', 'send-buffer'],
    ['send-buffer-less-32', 'send-buffer-less-32', 'send-buffer-less-32'],
    ['fixed', 'fixed', 'send-buffer'],
    ['fixed', 'fixed', 'unlimited'],
  ],
});

/** With `allocations`, each send is charged to the sender by the memory that it takes: 768 bytes or more. */
export const unixUnreadCost = defineQuirk({
  id: 'unix-unread-cost',
  summary: 'What unread AF_UNIX data counts for against the buffer size',
  answers: ['bytes', 'allocations'],
  portable: 'Do not count on any number of small writes fitting; handle EAGAIN even on a wake-up socket.',
  probe({ os }) {
    const [fd] = unixPair(os);
    setOption(os, fd, 'SO_SNDBUF', 8192);
    return keepSending(os, fd, 1, 100);
  },
});

/**
 * It arises where bytes are counted. `all-or-nothing`: each send may take a whole buffer, but none is taken while the
 * peer has as much as that unread. `two-queues`: a send is cut into pieces of 64 KiB, which are taken whole until the
 * receive buffer is full, and then until the send buffer is. A read sees only what is in the first.
 */
export const unixSendRoom = defineQuirk({
  id: 'unix-send-room',
  summary: 'How much a send on an AF_UNIX connection can take while the peer has data unread',
  answers: ['what-is-left', 'all-or-nothing', 'two-queues'],
  portable: 'Handle a short count and EAGAIN on every send.',
  async probe({ os }) {
    const [fd] = unixPair(os);
    setOption(os, nonblocking(os, fd), 'SO_SNDBUF', 8192);
    await os.send(fd, new Uint8Array(100));
    const takesWholeBuffer = (await os.send(fd, new Uint8Array(8192))) === 8192;
    const takesMore = takesWholeBuffer && (await attempt(() => os.send(fd, new Uint8Array(2 ** 17)))) === 2 ** 16;
    return { takesWholeBuffer, ...(takesMore && { takesMore }) };
  },
});

/**
 * `one-per-sender`: each connected sender has a queue of its own, which its send buffer limits. The queue that was last
 * to get its first datagram is read first, and that of the unconnected senders last.
 */
export const unixDgramQueues = defineQuirk({
  id: 'unix-dgram-queues',
  summary: 'How many queues an AF_UNIX datagram socket has for what it receives',
  answers: ['one', 'one-per-sender'],
  portable: 'Do not count on any order among the datagrams of different senders.',
  probe: ({ os }) =>
    withPath(os, async (address) => {
      const receiver = boundTo(os, unixDatagram(os), address);
      for (const text of ['first', 'second']) {
        const fd = unixDatagram(os);
        await os.connect(fd, address);
        await os.send(fd, text);
      }
      return receiveText(os, receiver);
    }),
});

/**
 * `messages`: only the limit `unixDatagramQueue`, and not even that for the receiver's own peer. `two-queues`: its receive
 * buffer, but each sender then fills its own send buffer too.
 */
export const unixDgramQueueLimit = defineQuirk({
  id: 'unix-dgram-queue-limit',
  summary: 'What makes an AF_UNIX datagram receiver full',
  answers: ['receive-buffer', 'messages', 'two-queues'],
  portable: 'Raise SO_SNDBUF on the sender and SO_RCVBUF on the receiver.',
  async probe({ os }) {
    const [fd, other] = unixPair(os, 'SOCK_DGRAM');
    setOption(os, other, 'SO_RCVBUF', 2048);
    const outcome = await keepSending(os, fd, 1000, 8);
    return outcome === 'ok' && (await keepSending(os, fd, 1000, 24)) === 'EAGAIN' ? 'EAGAIN later' : outcome;
  },
});

/** It arises where `unix-dgram-full` says that the send waits. */
export const unixDgramWaitEnds = defineQuirk({
  id: 'unix-dgram-wait-ends',
  summary: 'What ends the wait of a datagram send for room at an AF_UNIX receiver',
  answers: ['room-or-shutdown', 'room-only'],
  portable: 'Send without blocking, and poll together with a pipe.',
  probe: (stage) =>
    withPath(stage.os, async (address) => {
      const { os } = stage;
      const fd = unixDatagram(os);
      boundTo(os, unixDatagram(os), address);
      await os.connect(fd, address);
      await keepSending(os, fd, 1, 2000);
      const sending = status(() => os.send(fd, 'x'));
      await settle(stage);
      os.shutdown(fd, 1);
      return within(stage, sending);
    }),
});

/** `quietly`: with the pending error if there is one, else EPIPE, and never with SIGPIPE. */
export const unixWaitingSendBreaks = defineQuirk({
  id: 'unix-waiting-send-breaks',
  summary: 'How a send that waits on an AF_UNIX stream fails when the stream is shut',
  answers: ['as-a-new-send', 'quietly'],
  portable: 'Ignore SIGPIPE, and act on EPIPE and ECONNRESET alike.',
  async probe(stage) {
    const { os } = stage;
    const [fd, other] = unixPair(os);
    await keepSending(os, fd, 1024, 2000);
    const sending = status(() => os.send(fd, new Uint8Array(1024)));
    await settle(stage);
    await os.close(other);
    return [await within(stage, sending), ...os.signals];
  },
});

/** It decides the sender's name, and whether SO_TIMESTAMP applies. */
export const unixMessageDescribed = defineQuirk({
  id: 'unix-message-described',
  summary: 'When it is decided what a receive is told about an AF_UNIX message',
  answers: ['on-send', 'on-receive'],
  portable: 'Bind the sender, and set the options of the receiver, before the first send.',
  probe: ({ os }) =>
    withPath(os, async (address) => {
      const [sender, receiver] = unixPair(os, 'SOCK_DGRAM');
      await os.send(sender, 'x');
      os.bind(sender, address);
      const from = (await os.recvfrom(receiver, new Uint8Array(1))).address;
      return { namesSender: from?.path === address.path };
    }),
});

export const unixBufferAccounting = defineCompound({
  id: 'unix-buffer-accounting',
  summary: 'What unread AF_UNIX data counts for against the buffer size',
  parts: [unixUnreadCost, unixDgramQueueLimit, unixDgramWaitEnds, unixWaitingSendBreaks, unixMessageDescribed],
  answers: [
    ['bytes', 'bytes', 'receive-buffer', 'room-or-shutdown', 'as-a-new-send', 'on-send'],
    ['bytes', 'bytes', 'two-queues', 'room-or-shutdown', 'as-a-new-send', 'on-send'],
    ['allocations', 'allocations', 'messages', 'room-only', 'quietly', 'on-receive'],
  ],
});

/** With `waits`, a non-blocking send gives EAGAIN. */
export const unixDgramFull = defineCell({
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

/** False: 16 bytes count for any address. It arises where `unix-unread-cost` says `bytes`. */
export const unixDgramCountsAll = defineQuirk({
  id: 'unix-dgram-counts-all',
  summary: 'Whether all of its sender’s address and its control data count when an AF_UNIX datagram takes room',
  answers: [false, true],
  portable: 'On ENOBUFS, pause and send again; do not work out how many datagrams fit.',
  probe: ({ os }) =>
    withPath(os, async (address) => {
      const [fd, other] = unixPair(os, 'SOCK_DGRAM');
      const countRoom = async (): Promise<number> => {
        await keepSending(os, fd, 1, 2000);
        let count = 0;
        while ((await status(() => os.recv(other, new Uint8Array(1), os.constants.MSG_DONTWAIT))) === 'ok') count++;
        return count;
      };
      const unnamed = await countRoom();
      os.bind(fd, { ...address, length: 100 });
      return { fewerWithName: (await countRoom()) < unnamed };
    }),
});
