// The first answer of each is what Unix does.
import { networkUnreachable, noRoute } from '../../core/inet/unreachable.quirks.js';
import {
  attempt,
  bindSomewhere,
  connection,
  nonblocking,
  receiveText,
  setOption,
  settle,
  status,
  tcp,
  udp,
} from '../../core/probing/kit.js';
import { defineCompound } from '../../core/quirks/compound.js';
import { defineQuirk } from '../../core/quirks/quirk.js';
import { defineCell } from '../../core/quirks/table.js';
import { withText } from '../../core/socket/probe-kit.js';

const OWN_LOOKAHEAD = 'Read into a buffer of your own and look ahead there.';

export const recvWithPeek = defineCell({
  id: 'recv-with-peek',
  summary: 'What recv, as opposed to recvfrom and recvmsg, does with MSG_PEEK',
  answers: ['accepted', 'EFAULT'],
  portable: OWN_LOOKAHEAD,
  async probe(stage) {
    const { fd } = await withText(stage, 'abc');
    return receiveText(stage.os, fd, stage.os.constants.MSG_PEEK);
  },
});

export const peekIsIgnored = defineQuirk({
  id: 'peek-is-ignored',
  summary: 'Whether a receive that accepts MSG_PEEK consumes the data all the same',
  answers: [false, true],
  portable: OWN_LOOKAHEAD,
  async probe(stage) {
    const { os } = stage;
    const { fd } = await withText(stage, 'abc');
    await os.recvfrom(fd, new Uint8Array(1), os.constants.MSG_PEEK);
    return receiveText(os, fd);
  },
});

export const recvPeek = defineCompound({
  id: 'recv-peek',
  summary: 'What a receive does with MSG_PEEK',
  parts: [recvWithPeek, peekIsIgnored],
  answers: [
    ['peeks', 'accepted', false],
    ['EFAULT-or-ignored', 'EFAULT', true],
  ],
});

export const sendZeroLength = defineCell({
  id: 'send-zero-length',
  summary: 'What a send of 0 bytes does',
  answers: ['accepted', 'EINVAL'],
  portable: 'Skip the call when there is nothing to send, and give no meaning to an empty datagram.',
  async probe(stage) {
    const { fd } = await connection(stage);
    return attempt(() => stage.os.send(fd, ''));
  },
});

export const recvOverBuffer = defineCell({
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

export const unreachableError = defineCompound({
  id: 'unreachable-error',
  summary: 'The error when there is no way to the network of the peer',
  parts: [noRoute['send-ipv4'], networkUnreachable, noRoute['send-down'], noRoute['connect-down']],
  answers: [
    ['ENETUNREACH', 'ENETUNREACH', 'by-cause', 'ENETUNREACH', 'ENETUNREACH'],
    ['EDESTUNREACH', 'EDESTUNREACH', 'EDESTUNREACH', 'ENETDOWN', 'ENETDOWN'],
  ],
});

export const rawProtocolZero = defineQuirk({
  id: 'raw-protocol-zero',
  summary: 'The protocol in the packets of a raw socket that was opened with protocol 0',
  answers: ['zero', 'IPPROTO_RAW'],
  portable: 'Name the protocol of a raw socket.',
  async probe(stage) {
    const { os, peer, network } = stage;
    const protocols: number[] = [];
    network.intercept(({ from, bytes }) => void (from === os.host && protocols.push(bytes[9])));
    const fd = os.socket(os.constants.AF_INET, os.constants.SOCK_RAW, 0);
    await os.sendto(fd, 'x', 0, { address: peer.host.address, port: 0 });
    await settle(stage);
    return protocols;
  },
});
