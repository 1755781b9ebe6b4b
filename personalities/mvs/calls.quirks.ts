// The first answer of each is what Unix does.
import { attempt, connection, receiveText, status, tcp, udp } from '../../core/probing/kit.js';
import { defineQuirk } from '../../core/quirks/quirk.js';
import { defineCell } from '../../core/quirks/table.js';

/** With `EBADF`, `select` does not take such a descriptor either. */
export const notASocket = defineQuirk({
  id: 'not-a-socket',
  summary: 'The error of a socket call on a descriptor that is an ordinary file',
  answers: ['ENOTSOCK', 'EBADF'],
  portable: 'Remember which descriptors are sockets, and give select no others.',
  probe: ({ os }) => status(() => os.getsockname(os.open('/dev/null'))),
});

export const selectNothing = defineCell({
  id: 'select-nothing',
  summary: 'What select does when it is given no descriptors',
  answers: ['sleeps', 'EINVAL'],
  portable: 'Sleep with a call that is meant for it.',
  probe: ({ os }) => status(() => os.select([], [], [], 1)),
});

export const selectLongTimeout = defineCell({
  id: 'select-long-timeout',
  summary: 'What select does with a million microseconds or more, or with more than 100,000,000 seconds',
  answers: ['accepted', 'EINVAL'],
  portable: 'Carry whole seconds into tv_sec, and pass a null timeout to wait for ever.',
  probe: ({ os }) => status(() => os.select([], [udp(os)], [], { sec: 0, usec: 1_000_000 })),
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

/** It applies to `getsockname` and `getpeername`, and to sends and receives on a connectionless socket. */
export const nameLengthZero = defineCell({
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
