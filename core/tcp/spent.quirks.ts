// What a TCP socket is still good for once its connection has failed or ended.
import { type InetAddress } from '../abi/values.js';
import {
  bindSomewhere,
  closedPort,
  connection,
  listening,
  nonblocking,
  open,
  receiveText,
  resetByPeer,
  setOption,
  settle,
  status,
  tcp,
} from '../probing/kit.js';
import { defineCompound } from '../quirks/compound.js';
import { defineQuirk } from '../quirks/quirk.js';
import { defineCell } from '../quirks/table.js';
import { connectTcp, connectTcpError } from './connect.quirks.js';
import { NEW_SOCKET, refused } from './probe-kit.js';

const BIND_ANEW = 'Read the local address while the connection stands, and bind a new socket for each attempt.';

export const bindTcpSpent = defineCell({
  id: 'bind-tcp-spent',
  summary: 'What bind does on a TCP socket whose connection has failed or ended',
  answers: ['EINVAL', 'allowed'],
  portable: NEW_SOCKET,
  async probe(stage) {
    const fd = await refused(stage);
    return status(() => bindSomewhere(stage.os, fd));
  },
});

/** `allowed` is for a failure that `connect` has reported. `after-any-end` is also for a connection that was reset or closed. */
export const listenTcpSpent = defineCell({
  id: 'listen-tcp-spent',
  summary: 'What listen does on a TCP socket whose connect has failed',
  answers: ['EINVAL', 'allowed', 'after-any-end'],
  portable: NEW_SOCKET,
  async probe(stage) {
    const fd = await refused(stage);
    const outcome = await status(() => stage.os.listen(fd, 1));
    if (outcome !== 'ok') return outcome;
    const reset = await connection(stage);
    await resetByPeer(stage, reset.peerFd);
    return (await status(() => stage.os.listen(reset.fd, 1))) === 'ok' ? 'ok after a reset too' : outcome;
  },
});

/** This is only asked of a socket that could otherwise be used again. One that `accept` gave counts as a client. */
export const tcpRoleChange = defineCell({
  id: 'tcp-role-change',
  summary: 'Whether a TCP socket that has been a client can listen, and one that has listened can connect',
  answers: ['allowed', 'EINVAL'],
  portable: 'Open a new socket.',
  async probe({ os, peer }) {
    const [client, server] = [tcp(os), listening(os).fd];
    await status(() => os.connect(client, closedPort(peer)));
    await status(() => os.shutdown(server, 0));
    return [await status(() => os.listen(client, 1)), await status(() => os.connect(server, listening(peer).address))];
  },
});

/** `ENOTCONN` means that the socket is as good as new; `end-of-file`, that both directions count as shut. */
export const connectFailureIo = defineQuirk({
  id: 'connect-failure-io',
  summary: 'What recv gives after connect has reported a failure',
  answers: ['end-of-file', 'ENOTCONN'],
  portable: 'Check the result of connect, and close the socket if it failed.',
  async probe({ os, peer }) {
    const fd = tcp(os);
    await status(() => os.connect(fd, closedPort(peer)));
    return receiveText(os, fd);
  },
});

/** An automatic port is always freed. */
export const connectFailureKeepsPort = defineQuirk({
  id: 'connect-failure-keeps-port',
  summary: 'Whether a TCP socket keeps the port that it bound when its connection fails or is reset',
  answers: [false, true],
  portable: BIND_ANEW,
  async probe(stage) {
    const { os } = stage;
    const { fd, address } = bindSomewhere(os, tcp(os));
    await refused(stage, fd);
    return status(() => os.bind(tcp(os), { address: '0.0.0.0', port: address.port }));
  },
});

/** Otherwise it gives the wildcard address too. */
export const connectFailureKeepsName = defineQuirk({
  id: 'connect-failure-keeps-name',
  summary: 'Whether getsockname still gives the port that a TCP socket lost when its connection failed or was reset',
  answers: [true, false],
  portable: BIND_ANEW,
  probe: async (stage) => (stage.os.getsockname(await refused(stage)) as InetAddress).port !== 0,
});

export const connectAfterFailure = defineCompound({
  id: 'connect-after-failure',
  summary: 'What a second connect does on a TCP socket whose first one failed',
  parts: [connectTcp.failed, connectTcpError.failed, bindTcpSpent, listenTcpSpent],
  answers: [
    ['ECONNREFUSED', 'ECONNREFUSED', 'erased', 'EINVAL', 'EINVAL'],
    ['retries', 'retries', 'kept', 'allowed', 'allowed'],
    ['EINVAL', 'EINVAL', 'reported', 'EINVAL', 'EINVAL'],
    ['connects-but-stays-shut', 'connects-but-stays-shut', 'reported', 'EINVAL', 'EINVAL'],
    ['connects-but-stays-shut', 'connects-but-stays-shut', 'reported', 'EINVAL', 'allowed'],
    ['connects-but-stays-shut', 'connects-but-stays-shut', 'reported', 'EINVAL', 'after-any-end'],
  ],
});

export const connectFailureUnbinds = defineCompound({
  id: 'connect-failure-unbinds',
  summary: 'Whether a TCP socket keeps the port that it bound when its connection fails or is reset',
  parts: [connectFailureKeepsPort, connectFailureKeepsName],
  answers: [
    ['frees-port', false, true],
    ['keeps-chosen-port', true, true],
    ['frees-port-and-name', false, false],
  ],
});

/** True: getpeername fails as on a socket that is shut down, and in TIME_WAIT shutdown succeeds. */
export const tcpConnectedAfterFins = defineQuirk({
  id: 'tcp-connected-after-fins',
  summary: 'Whether a TCP socket still counts as connected once both ends have closed in good order',
  answers: [false, true],
  portable: 'Ask for the name of the peer early, and ignore ENOTCONN from shutdown.',
  async probe(stage) {
    const { os, peer } = stage;
    const { fd, peerFd } = await connection(stage);
    os.shutdown(fd, 1);
    await settle(stage);
    await peer.close(peerFd);
    await settle(stage);
    return status(() => os.shutdown(fd, 1));
  },
});

/** Otherwise 127.0.0.1 reads as ::127.0.0.1, which is no mapped address. */
export const tcpEndedNameMapped = defineQuirk({
  id: 'tcp-ended-name-mapped',
  summary:
    'Whether a dual-stack TCP socket still gives its IPv4 addresses as mapped ones once its connection has ended',
  answers: [true, false],
  portable: 'Ask for the names of a socket as soon as it is connected.',
  async probe(stage) {
    const { os, peer } = stage;
    const fd = open(os, 'AF_INET6', 'SOCK_STREAM');
    setOption(os, fd, 'IPV6_V6ONLY', 0);
    const { address, port } = closedPort(peer);
    await status(() => os.connect(nonblocking(os, fd), { address: `::ffff:${address}`, port }));
    await settle(stage);
    return (os.getsockname(fd) as InetAddress).address.startsWith('::ffff:');
  },
});
