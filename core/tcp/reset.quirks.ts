// When TCP sends a reset, and which error one leaves behind.
import {
  bindSomewhere,
  connection,
  fillSendBuffer,
  pendingError,
  resetByPeer,
  settle,
  status,
  tcp,
  within,
} from '../probing/kit.js';
import { defineQuirk } from '../quirks/quirk.js';
import { defineCell } from '../quirks/table.js';

const [SHUT_WR, SHUT_RDWR] = [1, 2];
const HOUR_MS = 3_600_000;
const EITHER_END = 'Treat ECONNRESET and the end of the stream alike, and have the peer acknowledge what matters.';

/** With `dropped` the client tries again, and gets through once the socket listens. */
export const tcpSynToBoundPort = defineQuirk({
  id: 'tcp-syn-to-bound-port',
  summary: 'What becomes of a SYN for a TCP socket that is bound, but does not listen',
  answers: ['refused', 'dropped'],
  portable: 'To get a port that refuses connections, close the socket that reserved it.',
  probe(stage) {
    const { os, peer } = stage;
    const { address } = bindSomewhere(os, tcp(os));
    return within(
      stage,
      status(() => peer.connect(tcp(peer), address)),
    );
  },
});

/** Asked only where such data `resets` the connection. */
export const tcpOwnResetError = defineCell({
  id: 'tcp-own-reset-error',
  summary: 'The error that a TCP socket is left with when it resets its peer for sending after a shutdown',
  answers: ['ECONNRESET', 'none'],
  portable: EITHER_END,
  async probe(stage) {
    const { fd, peerFd } = await connection(stage);
    stage.os.shutdown(fd, SHUT_RDWR);
    await stage.peer.send(peerFd, 'late');
    await settle(stage);
    return pendingError(stage.os, fd);
  },
});

/** Those are the states CLOSING and LAST_ACK. */
export const tcpResetWhenClosing = defineCell({
  id: 'tcp-reset-when-closing',
  summary: 'The error that a reset leaves pending once both ends have shut down sending',
  answers: ['ECONNRESET', 'none'],
  portable: EITHER_END,
  async probe(stage) {
    const { os, peer } = stage;
    const { fd, peerFd } = await connection(stage);
    await fillSendBuffer(stage, fd);
    peer.shutdown(peerFd, SHUT_WR);
    await settle(stage);
    os.shutdown(fd, SHUT_WR);
    await resetByPeer(stage, peerFd);
    return pendingError(os, fd);
  },
});

export const tcpFinWaitEnds = defineQuirk({
  id: 'tcp-fin-wait-ends',
  summary: 'What the peer is told when a closed TCP connection stops waiting for its FIN',
  answers: ['nothing', 'reset'],
  portable: 'Close a socket soon after its stream has ended.',
  virtualOnly: 'It waits for an hour.',
  async probe(stage) {
    const { fd, peerFd } = await connection(stage);
    await stage.os.close(fd);
    await stage.network.sleep(HOUR_MS);
    return pendingError(stage.peer, peerFd);
  },
});
