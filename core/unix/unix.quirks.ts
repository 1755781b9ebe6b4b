import { attempt, flagNames, nonblocking, open, receiveText, setOption, status, unixPair } from '../probing/kit.js';
import { defineQuirk } from '../quirks/quirk.js';
import { defineCell } from '../quirks/table.js';
import { acceptedAt, listeningAt, unixStream, withPath } from './probe-kit.js';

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

export const plainSendEndsRecord = defineQuirk({
  id: 'plain-send-ends-record',
  summary: 'Whether send, write and writev on SOCK_SEQPACKET act as sendmsg with MSG_EOR',
  answers: [false, true],
  portable: 'Send each record in one call, and do not look for MSG_EOR.',
  async probe({ os }) {
    const [sender, receiver] = unixPair(os, 'SOCK_SEQPACKET');
    await os.writev(sender, ['']);
    await os.write(sender, 'x');
    const { bytes, flags } = await os.recvmsg(receiver, { iov: [new Uint8Array(8)] });
    return { bytes, flags: flagNames(os, flags, ['MSG_EOR']) };
  },
});

export const recvUnixMessageOob = defineCell({
  id: 'recv-unix-message-oob',
  summary: 'What MSG_OOB does in a receive on an AF_UNIX socket that keeps message boundaries',
  answers: ['EOPNOTSUPP', 'ignored'],
  portable: 'Use MSG_OOB only on TCP.',
  probe: ({ os }) => receiveText(os, nonblocking(os, unixPair(os, 'SOCK_DGRAM')[0]), os.constants.MSG_OOB),
});

export const unixOob = defineQuirk({
  id: 'unix-oob',
  summary: 'Whether an AF_UNIX stream carries urgent data',
  answers: [false, true],
  portable: 'Use a second socket for what must overtake.',
  probe: ({ os }) => attempt(() => os.send(unixPair(os)[0], 'x', os.constants.MSG_OOB)),
});

/** It arises where `unix-oob` does not hold. */
export const recvUnixStreamOob = defineCell({
  id: 'recv-unix-stream-oob',
  summary: 'What MSG_OOB does in a receive on an AF_UNIX stream that has no peer',
  answers: ['EOPNOTSUPP', 'goes-on'],
  portable: 'Use MSG_OOB only on TCP.',
  probe: ({ os }) => receiveText(os, unixStream(os), os.constants.MSG_OOB),
});

export const unixEmptyRecord = defineQuirk({
  id: 'unix-empty-record',
  summary: 'What becomes of a record of no bytes on SOCK_SEQPACKET',
  answers: ['delivered', 'dropped'],
  portable: 'Put at least one byte in each record.',
  async probe({ os }) {
    const [sender, receiver] = unixPair(os, 'SOCK_SEQPACKET');
    for (const text of ['', 'x']) await os.send(sender, text);
    return receiveText(os, receiver);
  },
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

export const recvUnixRecordOob = defineCell({
  id: 'recv-unix-record-oob',
  summary: 'What MSG_OOB does in a receive on SOCK_SEQPACKET, before its state is looked at',
  answers: ['goes-on', 'EOPNOTSUPP'],
  portable: 'Use MSG_OOB only on TCP.',
  probe: ({ os }) => receiveText(os, open(os, 'AF_UNIX', 'SOCK_SEQPACKET'), os.constants.MSG_OOB),
});

/** False gives an address without a path, and `no-address` one of no length. */
export const unixRecordSender = defineQuirk({
  id: 'unix-record-sender',
  summary: 'Whether recvfrom on SOCK_SEQPACKET gives the name of the sender',
  answers: [true, false, 'no-address'],
  portable: 'Ask getpeername.',
  probe: ({ os }) =>
    withPath(os, async (address) => {
      const [client, accepted] = await acceptedAt(os, address, 'SOCK_SEQPACKET');
      await os.send(accepted, 'x');
      const from = (await os.recvfrom(client, new Uint8Array(8))).address;
      return from ? from.path === address.path : 'no address';
    }),
});

export const unixMessageTimestamps = defineQuirk({
  id: 'unix-message-timestamps',
  summary: 'Whether SO_TIMESTAMP gives the time of an AF_UNIX message',
  answers: [true, false],
  portable: 'Put the time in the message.',
  async probe({ os }) {
    const [sender, receiver] = unixPair(os, 'SOCK_DGRAM');
    setOption(os, receiver, 'SO_TIMESTAMP');
    await os.send(sender, 'x');
    return (await os.recvmsg(receiver, { iov: [new Uint8Array(1)] })).control.length;
  },
});
