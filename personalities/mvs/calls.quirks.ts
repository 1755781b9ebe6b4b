// The first answer of each is what Unix does.
import { attempt, connection, receiveText, resetByPeer, status, tcp } from '../../core/probing/kit.js';
import { defineQuirk } from '../../core/quirks/quirk.js';

/** With `EBADF`, `select` does not take such a descriptor either. */
export const notASocket = defineQuirk({
  id: 'not-a-socket',
  summary: 'The error of a socket call on a descriptor that is an ordinary file',
  answers: ['ENOTSOCK', 'EBADF'],
  portable: 'Remember which descriptors are sockets, and give select no others.',
  probe: ({ os }) => status(() => os.getsockname(os.open('/dev/null'))),
});

export const selectNothing = defineQuirk({
  id: 'select-nothing',
  summary: 'What select does when it is given no descriptors',
  answers: ['sleeps', 'EINVAL'],
  portable: 'Sleep with a call that is meant for it.',
  probe: ({ os }) => status(() => os.select([], [], [], 1)),
});

export const exitOpenSockets = defineQuirk({
  id: 'exit-open-sockets',
  summary: 'What becomes of a connection that is still open when its program ends',
  answers: ['closed', 'aborted'],
  portable: 'Close every socket before the program ends.',
  virtualOnly: 'It ends a process.',
  async probe(stage) {
    const os = stage.os.host.spawn();
    const { peerFd } = await connection({ ...stage, os });
    os.exit();
    return receiveText(stage.peer, peerFd);
  },
});

/** The descriptor is freed all the same. */
export const closeReportsError = defineQuirk({
  id: 'close-reports-error',
  summary: 'Whether close and shutdown fail with the error that broke a connection, if no call has reported it',
  answers: [false, true],
  portable: 'Take a failure of close as news about the connection, and never close again.',
  async probe(stage) {
    const { fd, peerFd } = await connection(stage);
    await resetByPeer(stage, peerFd);
    return status(() => stage.os.close(fd));
  },
});

/** It applies to `getsockname` and `getpeername`, and to sends and receives on a connectionless socket. */
export const nameLengthZero = defineQuirk({
  id: 'name-length-zero',
  summary: 'What a call does when it is given a place for an address, but a length of 0',
  answers: ['accepted', 'EINVAL'],
  portable: 'Pass a null pointer when you do not want the address.',
  probe: ({ os }) => status(() => os.getsockname(tcp(os), new Uint8Array(0))),
});

export const getsockoptExactLength = defineQuirk({
  id: 'getsockopt-exact-length',
  summary: 'Whether getsockopt refuses a buffer of any size but that of the option',
  answers: [false, true],
  portable: 'Pass the size of an int, or of a struct linger.',
  probe: ({ os }) =>
    attempt(() => os.getsockopt(tcp(os), os.constants.SOL_SOCKET, os.constants.SO_TYPE, new Uint8Array(8))),
});
