// The first answer of each is what today's platforms do.
import { attempt, bindSomewhere, connection, settle, status, udp } from '../../../core/probing/kit.js';
import { defineQuirk } from '../../../core/quirks/quirk.js';

/** What later releases call MSG_DONTWAIT. */
const LATER_FLAG = 0x40;

/** With `EINVAL`, TCP takes only MSG_OOB and MSG_DONTROUTE, and UDP only the second. */
export const sendUnknownFlags = defineQuirk({
  id: 'send-unknown-flags',
  summary: 'What a TCP or UDP send does with a flag that it does not know',
  answers: ['ignored', 'EINVAL'],
  portable: 'Pass only flags that the headers define, and use O_NONBLOCK for a send that must not wait.',
  probe: async (stage) => {
    const { fd } = await connection(stage);
    return attempt(() => stage.os.send(fd, 'x', LATER_FLAG));
  },
});

export const sendUdpNoPeer = defineQuirk({
  id: 'send-udp-no-peer',
  summary: 'The error of a UDP send that has neither an address nor a peer',
  answers: ['EDESTADDRREQ', 'EINVAL'],
  portable: 'Keep track of whether a socket is connected; do not find out from an error.',
  probe: ({ os }) => status(() => os.send(bindSomewhere(os, udp(os)).fd, 'x')),
});

/** An unconnected socket that names a port connects to this host either way. */
export const udpConnectAny = defineQuirk({
  id: 'udp-connect-any',
  summary: 'What connect to 0.0.0.0 does on a UDP socket that has a peer',
  answers: ['connects', 'disconnects'],
  portable: 'To be rid of a peer, close the socket and open another.',
  async probe({ os, peer }) {
    const fd = udp(os);
    await os.connect(fd, { address: peer.host.address, port: 9 });
    await status(() => os.connect(fd, { address: '0.0.0.0', port: 9 }));
    return status(() => os.getpeername(fd));
  },
});

export const recvmsgReportsFlags = defineQuirk({
  id: 'recvmsg-reports-flags',
  summary: 'Whether recvmsg fills in msg_flags',
  answers: [true, false],
  portable: 'Receive into a buffer one byte larger than any valid datagram.',
  async probe(stage) {
    const { os, peer } = stage;
    const { fd, peerFd } = await connection(stage);
    await peer.send(peerFd, '!', peer.constants.MSG_OOB);
    await settle(stage);
    return (await os.recvmsg(fd, { iov: [new Uint8Array(1)] }, os.constants.MSG_OOB)).flags !== 0;
  },
});
