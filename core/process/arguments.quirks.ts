import { attempt, bindSomewhere, connection, receiveText, status, tcp, udp, within } from '../probing/kit.js';
import { defineCompound } from '../quirks/compound.js';
import { defineQuirk } from '../quirks/quirk.js';
import { defineCell } from '../quirks/table.js';

const NO_SUCH_FD = 999;
const EITHER_ERROR = 'Do not depend on which of two errors a call reports.';

export const bindLengthExtremes = defineCell({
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

export const bindNullAddress = defineCell({
  id: 'bind-null-address',
  summary: 'The error of bind for a null address',
  answers: ['EFAULT', 'EDESTADDRREQ'],
  portable: 'Bind to the wildcard address and port 0 to let the system choose.',
  probe: ({ os }) => status(() => os.bind(tcp(os), null)),
});

/** `disconnects`: it stands for the family AF_UNSPEC, and so does an address of no bytes. */
export const connectNullAddress = defineCell({
  id: 'connect-null-address',
  summary: 'What connect does with a null address',
  answers: ['EFAULT', 'disconnects', 'EINVAL'],
  portable: 'To be rid of a peer, close the socket and open another.',
  async probe({ os, peer }) {
    const fd = udp(os);
    await os.connect(fd, { address: peer.host.address, port: 9 });
    return status(() => os.connect(fd, null));
  },
});

export const nameBeforeDescriptor = defineQuirk({
  id: 'name-before-descriptor',
  summary: 'Whether the length of an address is checked before the descriptor',
  answers: [false, true],
  portable: EITHER_ERROR,
  probe: ({ os }) => status(() => os.bind(NO_SUCH_FD, new Uint8Array(1))),
});

export const controlBeforeDescriptor = defineQuirk({
  id: 'control-before-descriptor',
  summary: 'Whether sendmsg checks the length of its control data before the descriptor',
  answers: [false, true],
  portable: EITHER_ERROR,
  probe: ({ os }) => status(() => os.sendmsg(NO_SUCH_FD, { iov: ['x'], control: new Uint8Array(2 ** 20) })),
});

/** A protocol may have no use for the address, as TCP has none. */
export const sendtoShortAddress = defineCell({
  id: 'sendto-short-address',
  summary: 'What a send does with an address that is too short to name a family',
  answers: ['left-to-protocol', 'EINVAL'],
  portable: 'To name no destination, pass a null pointer.',
  probe: async (stage) => {
    const { fd } = await connection(stage);
    return attempt(() => stage.os.sendto(fd, 'x', 0, new Uint8Array(1)));
  },
});

export const addressBeforeDescriptor = defineCompound({
  id: 'address-before-descriptor',
  summary: 'Whether the length of an address is checked before the descriptor',
  parts: [nameBeforeDescriptor, controlBeforeDescriptor, sendtoShortAddress],
  answers: [
    [false, false, false, 'left-to-protocol'],
    [false, false, false, 'EINVAL'],
    [true, true, true, 'EINVAL'],
  ],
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

/** `as-large`: the length is unsigned, so that it only says that there is room enough. */
export const nameBufferNegative = defineCell({
  id: 'name-buffer-negative',
  summary: 'What accept, getsockname and getpeername do with a negative length for the address',
  answers: ['as-large', 'EINVAL'],
  portable: 'Set the length to the size of the buffer before every call.',
  probe: ({ os }) => status(() => os.getsockname(udp(os), { buffer: new Uint8Array(128), length: -1 })),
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

/** It arises where `connect-port-zero` lets such a socket be. */
export const getpeernamePortZero = defineCell({
  id: 'getpeername-port-zero',
  summary: 'What getpeername gives on a UDP socket that is connected to port 0',
  answers: ['ENOTCONN', 'the-peer'],
  portable: 'To learn a source address by connecting a UDP socket, name a real port such as 9.',
  async probe({ os, peer }) {
    const fd = udp(os);
    await os.connect(fd, { address: peer.host.address, port: 0 });
    return status(() => os.getpeername(fd));
  },
});

export const shutdownBadHow = defineCell({
  id: 'shutdown-bad-how',
  summary: 'What shutdown of a TCP or UDP socket does with an unknown direction',
  answers: ['EINVAL', 'shuts-both'],
  portable: 'Pass SHUT_RD, SHUT_WR or SHUT_RDWR; they are not bits to combine.',
  async probe(stage) {
    const { fd } = await connection(stage);
    return [await status(() => stage.os.shutdown(fd, 7)), await within(stage, receiveText(stage.os, fd))];
  },
});
