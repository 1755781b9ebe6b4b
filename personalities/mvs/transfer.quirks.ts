// The first answer of each is what Unix does.
import {
  attempt,
  bindSomewhere,
  connection,
  nonblocking,
  receiveText,
  setOption,
  status,
  tcp,
  udp,
} from '../../core/probing/kit.js';
import { defineQuirk } from '../../core/quirks/quirk.js';
import { withText } from '../../core/socket/probe-kit.js';

/** `EFAULT-or-ignored`: `recv` fails, while `recvfrom` and `recvmsg` consume the data. */
export const recvPeek = defineQuirk({
  id: 'recv-peek',
  summary: 'What a receive does with MSG_PEEK',
  answers: ['peeks', 'EFAULT-or-ignored'],
  portable: 'Read into a buffer of your own and look ahead there.',
  async probe(stage) {
    const { fd } = await withText(stage, 'abc');
    return receiveText(stage.os, fd, stage.os.constants.MSG_PEEK);
  },
});

export const sendZeroLength = defineQuirk({
  id: 'send-zero-length',
  summary: 'What a send of 0 bytes does',
  answers: ['accepted', 'EINVAL'],
  portable: 'Skip the call when there is nothing to send, and give no meaning to an empty datagram.',
  async probe(stage) {
    const { fd } = await connection(stage);
    return attempt(() => stage.os.send(fd, ''));
  },
});

export const recvOverBuffer = defineQuirk({
  id: 'recv-over-buffer',
  summary: 'What a receive does when it asks for more than the receive buffer of the socket holds',
  answers: ['accepted', 'EINVAL'],
  portable: 'Ask for no more than SO_RCVBUF in one call.',
  async probe(stage) {
    const { fd } = await withText(stage, 'abc');
    return receiveText(stage.os, fd, 0, 2 ** 21);
  },
});

/** `waits-or-EMSGSIZE`: a blocking send waits, and a non-blocking one fails. */
export const sendDatagramNoRoom = defineQuirk({
  id: 'send-datagram-no-room',
  summary: 'What a datagram send does while earlier datagrams that have yet to leave fill the send buffer',
  answers: ['sent', 'waits-or-EMSGSIZE'],
  portable: 'If a datagram of a size that has worked gives EMSGSIZE, select for writing and try again.',
  virtualOnly: 'It needs a slow link.',
  async probe({ os, peer, network }) {
    const { address } = bindSomewhere(peer, udp(peer));
    const fd = nonblocking(os, bindSomewhere(os, udp(os)).fd);
    setOption(os, fd, 'SO_SNDBUF', 1000);
    network.setFaults({ bandwidth: 10_000 });
    await os.sendto(fd, new Uint8Array(600), 0, address);
    return attempt(() => os.sendto(fd, new Uint8Array(600), 0, address));
  },
});

export const sockbufSetOnce = defineQuirk({
  id: 'sockbuf-set-once',
  summary: 'Whether each buffer option can be set only once, and only before data has moved',
  answers: [false, true],
  portable: 'Set each buffer size once, right after socket().',
  async probe({ os }) {
    const fd = tcp(os);
    setOption(os, fd, 'SO_RCVBUF', 8192);
    return status(() => setOption(os, fd, 'SO_RCVBUF', 16_384));
  },
});

/** `EDESTUNREACH`: that, or ENETDOWN if an interface that is down is the cause. `connect` keeps ENETUNREACH. */
export const unreachableError = defineQuirk({
  id: 'unreachable-error',
  summary: 'The error when there is no way to the network of the peer',
  answers: ['ENETUNREACH', 'EDESTUNREACH'],
  portable: 'Treat an errno that you do not know as a failure of that connection, not of the program.',
  virtualOnly: 'It needs a host without a default route.',
  async probe({ os }) {
    const { fd } = bindSomewhere(os, udp(os));
    return status(() => os.sendto(fd, 'x', 0, { address: '192.0.2.1', port: 9 }));
  },
});
