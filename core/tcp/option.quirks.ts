import { connection, getOption, open, receiveText, setOption, status, tcp, within } from '../probing/kit.js';
import { defineQuirk } from '../quirks/quirk.js';
import { defineCell } from '../quirks/table.js';

/** `for-next-handshake` takes 0 or 88 to 32767. `only-lowered` takes 176 up to the size in force. */
export const tcpMaxseg = defineQuirk({
  id: 'tcp-maxseg',
  summary: 'Which values TCP_MAXSEG takes',
  answers: ['only-lowered', 'for-next-handshake'],
  portable: 'Treat a failure to set TCP_MAXSEG as harmless.',
  probe: ({ os }) => status(() => setOption(os, tcp(os), 'TCP_MAXSEG', 1400)),
});

export const tcpKeepZero = defineCell({
  id: 'tcp-keep-zero',
  summary: 'What setting a keepalive time or count to 0 does',
  answers: ['restores-default', 'EINVAL'],
  portable: 'Set only values above 0.',
  probe: ({ os }) => status(() => setOption(os, tcp(os), 'TCP_KEEPINTVL', 0)),
});

export const corkWithNodelay = defineCell({
  id: 'cork-with-nodelay',
  summary: 'Whether TCP_CORK and TCP_NODELAY can be on together',
  answers: ['allowed', 'EINVAL'],
  portable: 'Turn one off before turning the other on.',
  async probe({ os }) {
    const fd = tcp(os);
    setOption(os, fd, 'TCP_NODELAY');
    return status(() => setOption(os, fd, 'TCP_CORK'));
  },
});

/** With `by-option`, each option's own terms decide. */
export const multicastOptionOnTcp = defineCell({
  id: 'multicast-option-on-tcp',
  summary: 'What an option about multicast gives on a TCP socket',
  answers: ['by-option', 'EOPNOTSUPP'],
  portable: 'Set multicast options only on datagram sockets.',
  probe: ({ os }) => status(() => getOption(os, tcp(os), 'IP_MULTICAST_LOOP')),
});

/** The option then has no effect. */
export const tcpHidesIpErrors = defineQuirk({
  id: 'tcp-hides-ip-errors',
  summary: 'Whether setting IP_TOS, IP_TTL or IPV6_TCLASS on a TCP socket succeeds even where IP refuses it',
  answers: [false, true],
  portable: 'Choose the level by the socket’s family, pass an int, and read the option back.',
  probe: ({ os }) => status(() => setOption(os, open(os, 'AF_INET6', 'SOCK_STREAM'), 'IPV6_TCLASS', 256)),
});

/** Otherwise the data waits for the next send, receive or acknowledgment, or for the persist timer. */
export const tcpNopushOffSends = defineQuirk({
  id: 'tcp-nopush-off-sends',
  summary: 'Whether turning TCP_NOPUSH off sends what it held back',
  answers: [true, false],
  portable: 'Turn TCP_NOPUSH off before the last send of a reply, not after it.',
  virtualOnly: 'It needs TCP_NOPUSH.',
  runsWith: 'TCP_NOPUSH',
  async probe(stage) {
    const { os, peer } = stage;
    const { fd, peerFd } = await connection(stage);
    setOption(os, fd, 'TCP_NOPUSH');
    await os.send(fd, 'x');
    setOption(os, fd, 'TCP_NOPUSH', 0);
    return within(stage, receiveText(peer, peerFd));
  },
});
