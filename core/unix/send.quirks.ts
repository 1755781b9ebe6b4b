// What a send on an AF_UNIX socket checks, and in which order.
import { attempt, open, status, unixPair } from '../probing/kit.js';
import type { Probed } from '../probing/stage.js';
import { defineChecks } from '../quirks/checks.js';
import { defineCompound } from '../quirks/compound.js';
import { defineTable } from '../quirks/table.js';
import { UNIX_DGRAM_SEND_ORDERS, UNIX_SEQPACKET_SEND_ORDERS, UNIX_STREAM_SEND_ORDERS } from './orders.js';
import { boundTo, listeningAt, sendBadRights, unixDatagram, unixStream, withPath } from './probe-kit.js';

const NO_INFERENCE = 'Do not infer the state of a socket from which error a bad send gives.';

/** Adds to what a probe found, if a send of control messages without data is refused for having no peer. */
async function peerBeforeBareControl(os: Probed, fd: number): Promise<object | false> {
  return (await sendBadRights(os, fd, '')) === 'ENOTCONN' && { peerlessAndBare: 'ENOTCONN' };
}

const SHARED_CHECKS = {
  control: 'Refuses a bad control message',
  shut: 'Refuses a socket that is shut down',
} as const;

const STATE_CHECKS = {
  listener: 'Refuses a listener',
  'peer-unless-bare': 'Refuses a socket that has no peer, unless control messages come without data',
  stopped: 'Refuses a send that may not wait, if unix-send-room leaves it nothing',
  connect: 'Connects a socket that has no peer to the address that it was given',
} as const;

const MESSAGE_CHECKS = {
  ...SHARED_CHECKS,
  urgent: 'Refuses MSG_OOB',
  'take-name': 'Names an unnamed socket, where unix-passcred-autobinds says so',
  size: 'Refuses a message that is too large for the socket',
  error: 'Reports a pending error',
  room: 'Waits until the send buffer has room',
} as const;

/** The second order is for kernels whose socket layer looks at the state before the protocol sees the send. */
export const sendUnixStreamChecks = defineChecks({
  id: 'send-unix-stream-checks',
  summary: 'The order in which a send on an AF_UNIX stream makes its checks',
  checks: {
    ...SHARED_CHECKS,
    'record-end': 'Refuses MSG_EOR, where send-msg-eor says so',
    urgent: 'Refuses MSG_OOB, unless unix-oob holds and there is a byte to send',
    address: 'Refuses an address, where the table sendto-unix says so',
    peer: 'Refuses a socket that has no peer',
    ...STATE_CHECKS,
    deaf: 'Refuses data for a peer that had shut down reading before the connection was made',
  },
  optional: ['listener', 'peer-unless-bare', 'stopped', 'connect'],
  needs: { deaf: ['peer'] },
  answers: [
    UNIX_STREAM_SEND_ORDERS.controlFirst,
    UNIX_STREAM_SEND_ORDERS.recordThenListener,
    UNIX_STREAM_SEND_ORDERS.stateThenAddress,
  ],
  portable: NO_INFERENCE,
  probe: async ({ os }) => ({
    peerlessAndUrgent: await status(() => os.send(unixStream(os), '', os.constants.MSG_OOB)),
    peerlessWithBadRights: await sendBadRights(os, unixStream(os)),
    ...(await peerBeforeBareControl(os, unixStream(os))),
    listenerWithRecordEnd: await withPath(os, (address) =>
      status(() => os.send(listeningAt(os, address), 'x', os.constants.MSG_EOR)),
    ),
  }),
});

/** The second order is for kernels whose socket layer looks at the state before the protocol sees the send. */
export const sendUnixDgramChecks = defineChecks({
  id: 'send-unix-dgram-checks',
  summary: 'The order in which a send on an AF_UNIX datagram socket makes its checks, before it looks for the receiver',
  checks: {
    ...MESSAGE_CHECKS,
    address: 'Refuses a bad family or length',
    peer: 'Refuses a send that has neither an address nor a peer. Left out, that is found with the receiver',
    connected: 'Refuses an address on a connected socket, where the table sendto-unix says so',
  },
  optional: ['peer'],
  needs: { room: ['control', 'size'] },
  answers: [
    UNIX_DGRAM_SEND_ORDERS.controlFirst,
    UNIX_DGRAM_SEND_ORDERS.stateBeforeSize,
    UNIX_DGRAM_SEND_ORDERS.sizeBeforeState,
    UNIX_DGRAM_SEND_ORDERS.stateFirst,
  ],
  portable: NO_INFERENCE,
  async probe({ os }) {
    const [connected] = unixPair(os, 'SOCK_DGRAM');
    const { SOL_SOCKET: level, SCM_RIGHTS: type } = os.constants;
    const large = new Uint8Array(2 ** 20);
    const peerlessAndUrgent = await status(() => os.send(unixDatagram(os), 'x', os.constants.MSG_OOB));
    return {
      ...(peerlessAndUrgent !== 'EOPNOTSUPP' && { peerlessAndUrgent }),
      peerlessAndLarge: await status(() => os.send(unixDatagram(os), large)),
      largeWithBadRights: await status(() =>
        os.sendmsg(connected, { iov: [large], control: [{ level, type, fds: [999] }] }),
      ),
    };
  },
});

export const sendUnixSeqpacketChecks = defineChecks({
  id: 'send-unix-seqpacket-checks',
  summary: 'The order in which a send on SOCK_SEQPACKET makes its checks',
  checks: {
    ...MESSAGE_CHECKS,
    peer: 'Refuses a socket that has no peer',
    ...STATE_CHECKS,
    deaf: 'Refuses a send to a peer that had shut down reading before the connection was made',
  },
  optional: ['listener', 'peer-unless-bare', 'stopped', 'connect'],
  needs: { deaf: ['peer'], room: ['control', 'peer', 'size'] },
  answers: [
    UNIX_SEQPACKET_SEND_ORDERS.controlFirst,
    UNIX_SEQPACKET_SEND_ORDERS.peerFirst,
    UNIX_SEQPACKET_SEND_ORDERS.listenerFirst,
    UNIX_SEQPACKET_SEND_ORDERS.shutFirst,
  ],
  portable: NO_INFERENCE,
  async probe({ os }) {
    const [shut] = unixPair(os, 'SOCK_SEQPACKET');
    os.shutdown(shut, 1);
    return {
      shutAndLarge: await status(() => os.send(shut, new Uint8Array(2 ** 20))),
      peerlessWithBadRights: await sendBadRights(os, open(os, 'AF_UNIX', 'SOCK_SEQPACKET')),
      ...(await peerBeforeBareControl(os, open(os, 'AF_UNIX', 'SOCK_SEQPACKET'))),
    };
  },
});

/** Sends to the address of a datagram socket. */
function sendToReceiver(os: Probed, fd: number): Promise<number | string> {
  return withPath(os, (address) => {
    boundTo(os, unixDatagram(os), address);
    return attempt(() => os.sendto(fd, 'x', 0, address));
  });
}

export const sendtoUnix = defineTable({
  id: 'sendto-unix',
  portable: 'Pass no address on a stream, or on any socket that is connected.',
  cells: {
    datagram: {
      summary: 'What sendto with an address does on a connected AF_UNIX datagram socket',
      answers: ['EISCONN', 'sent'],
      probe: ({ os }) => sendToReceiver(os, unixPair(os, 'SOCK_DGRAM')[0]),
    },
    stream: {
      summary: 'What sendto does with an address on a connected AF_UNIX stream',
      answers: ['ignored', 'EISCONN'],
      probe: ({ os }) => sendToReceiver(os, unixPair(os)[0]),
    },
    'unconnected-stream': {
      summary: 'What sendto does with an address on an AF_UNIX stream that has no peer',
      answers: ['ignored', 'EOPNOTSUPP'],
      probe: ({ os }) => sendToReceiver(os, unixStream(os)),
    },
  },
});

export const unixSendtoConnected = defineCompound({
  id: 'unix-sendto-connected',
  summary: 'Which type of connected AF_UNIX socket refuses a send with an address',
  parts: [sendtoUnix.datagram, sendtoUnix.stream, sendtoUnix['unconnected-stream']],
  answers: [
    ['datagram-EISCONN', 'EISCONN', 'ignored', 'ignored'],
    ['stream-EISCONN', 'sent', 'EISCONN', 'EOPNOTSUPP'],
  ],
});
