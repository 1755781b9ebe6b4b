import type { Linger } from '../abi/values.js';
import {
  attempt,
  bindSomewhere,
  connection,
  getOption,
  listening,
  nonblocking,
  open,
  pendingError,
  pollNow,
  receiveText,
  resetByPeer,
  setOption,
  settle,
  status,
  tcp,
  within,
} from '../probing/kit.js';
import type { Stage } from '../probing/stage.js';
import { reportUndeliverable, watchSegments } from '../probing/wire.js';
import { defineQuirk } from '../quirks/quirk.js';
import { defineCell } from '../quirks/table.js';
import { withClient } from '../socket/probe-kit.js';
import { listeningOnLoopback, NARROWS_PORTS, useUpPorts } from './probe-kit.js';

/** More than `listen(1)` holds anywhere. */
const CROWD = 4;

/** Has the peer connect and send, and reports what the host sent back last as undeliverable. */
async function connectionWithSoftError(stage: Stage, beforeError?: (listener: number) => unknown): Promise<number> {
  const { os, peer, network } = stage;
  const sent = watchSegments(stage);
  const listener = listening(os);
  const client = tcp(peer);
  await peer.connect(client, listener.address);
  await beforeError?.(listener.fd);
  await peer.send(client, 'x');
  await network.sleep(1000);
  await reportUndeliverable(stage, sent[sent.length - 1], 'host-unreachable');
  await settle(stage);
  return listener.fd;
}

/** `resets` completes the handshake and then sends RST. */
export const listenOverflowTcp = defineQuirk({
  id: 'listen-overflow-tcp',
  summary: 'What a TCP client meets when the accept queue is full',
  answers: ['drops-syn', 'resets'],
  portable: 'Pass SOMAXCONN to listen and accept promptly; in clients, retry after an early ECONNRESET.',
  async probe(stage) {
    const { os, peer } = stage;
    const { address } = listening(os, 1);
    let last = -1;
    for (let client = 0; client < CROWD; client++) {
      last = nonblocking(peer, tcp(peer));
      await status(() => peer.connect(last, address));
      await settle(stage);
    }
    return [await pollNow(peer, last), await receiveText(peer, last)];
  },
});

export const listenCountsHandshakes = defineQuirk({
  id: 'listen-counts-handshakes',
  summary: 'Whether unfinished handshakes count against the backlog, so that a new one evicts the oldest',
  answers: [false, true],
  portable: 'Pass SOMAXCONN to listen.',
  virtualOnly: 'It needs a link that is slow enough for two handshakes to overlap.',
  async probe({ os, peer, network }) {
    network.setFaults({ latency: 10 });
    const { address } = listening(os, 1);
    const [first, second] = [tcp(peer), tcp(peer)];
    await Promise.all([peer.connect(first, address), peer.connect(second, address)]);
    await network.sleep(100);
    return pendingError(peer, first);
  },
});

export const listenUnboundTcp = defineCell({
  id: 'listen-unbound-tcp',
  summary: 'What listen does on a TCP socket that was never bound',
  answers: ['binds', 'EINVAL'],
  portable: 'Always bind before listen.',
  probe: ({ os }) => status(() => os.listen(tcp(os), 1)),
});

export const listenTcpNoPort = defineCell({
  id: 'listen-tcp-no-port',
  summary: 'The error of listen on an unbound TCP socket when no automatic port is left',
  answers: ['EADDRINUSE'],
  portable: 'Always bind before listen.',
  virtualOnly: NARROWS_PORTS,
  probe(stage) {
    useUpPorts(stage);
    return status(() => stage.os.listen(tcp(stage.os), 1));
  },
});

export const acceptInheritsCork = defineQuirk({
  id: 'accept-inherits-cork',
  summary: "Whether an accepted socket has the listener's TCP_CORK",
  answers: [true, false],
  portable: 'Set or clear TCP_CORK on the accepted socket, never on the listener.',
  async probe(stage) {
    const { os } = stage;
    const listener = tcp(os);
    setOption(os, listener, 'TCP_CORK');
    const { fd } = await os.accept(await withClient(stage, listener));
    return getOption(os, fd, 'TCP_CORK') !== 0;
  },
});

export const acceptLingerZero = defineQuirk({
  id: 'accept-linger-zero',
  summary: 'The linger time of an accepted TCP socket whose listener has SO_LINGER on, with a time of 0',
  answers: ['zero', 'two-minutes'],
  portable: 'Set SO_LINGER on each accepted socket, never on the listener.',
  async probe(stage) {
    const { os } = stage;
    const listener = tcp(os);
    setOption(os, listener, 'SO_LINGER', { onoff: 1, linger: 0 });
    const { fd } = await os.accept(await withClient(stage, listener));
    return getOption<Linger>(os, fd, 'SO_LINGER').linger;
  },
});

/** Asked only where `shutdown-unconnected-stream` takes effect. */
export const acceptInheritsShutdown = defineQuirk({
  id: 'accept-inherits-shutdown',
  summary: 'Whether a shutdown from before listen holds for the TCP sockets that are accepted',
  answers: [false, true],
  portable: 'Call shutdown only on a connected socket.',
  async probe(stage) {
    const { os } = stage;
    const listener = tcp(os);
    await status(() => os.shutdown(listener, 1));
    const { fd } = await os.accept(await withClient(stage, listener));
    return status(() => os.send(fd, 'x'));
  },
});

export const acceptResetInQueue = defineCell({
  id: 'accept-reset-in-queue',
  summary: 'What accept does with a connection that was reset while it waited',
  answers: ['ECONNABORTED', 'succeeds', 'ECONNRESET'],
  portable: 'On ECONNABORTED or ECONNRESET, go back to accept: the listener is fine.',
  async probe(stage) {
    const { os, peer } = stage;
    const listener = listening(os);
    const client = tcp(peer);
    await peer.connect(client, listener.address);
    await settle(stage);
    await resetByPeer(stage, client);
    return status(() => os.accept(listener.fd));
  },
});

/** The error uses up the entry; the listener lives on. An interface that has gone down gives ENETDOWN. */
export const acceptPendingError = defineQuirk({
  id: 'accept-pending-error',
  summary: 'Whether accept fails with a network error that is pending on the new connection',
  answers: [false, true],
  portable: 'Treat ENETDOWN, EPROTO, EHOSTUNREACH and their kin from accept like EAGAIN, and try again.',
  async probe(stage) {
    const listener = await connectionWithSoftError(stage);
    return status(() => stage.os.accept(listener));
  },
});

/** Everywhere, such an error takes the place of ETIMEDOUT if the connection then times out. */
export const tcpSoftErrorVisible = defineQuirk({
  id: 'tcp-soft-error-visible',
  summary: 'Whether SO_ERROR reports an ICMP error that a TCP connection has survived',
  answers: [false, true],
  portable: 'Read SO_ERROR only after poll has reported a problem.',
  async probe(stage) {
    let fd = -1;
    await connectionWithSoftError(stage, async (listener) => ({ fd } = await stage.os.accept(listener)));
    return pendingError(stage.os, fd);
  },
});

/** Otherwise it has the host's default, even on a connection over IPv4. */
export const acceptInheritsV6only = defineQuirk({
  id: 'accept-inherits-v6only',
  summary: 'Whether an accepted socket has its listener’s IPV6_V6ONLY',
  answers: [true, false],
  portable: 'Tell the version of a connection by the peer’s address.',
  async probe({ os }) {
    const [fd, client] = [open(os, 'AF_INET6', 'SOCK_STREAM'), open(os, 'AF_INET6', 'SOCK_STREAM')];
    const chosen = getOption(os, fd, 'IPV6_V6ONLY') === 0 ? 1 : 0;
    setOption(os, fd, 'IPV6_V6ONLY', chosen);
    os.bind(fd, { address: '::', port: 2100 });
    os.listen(fd, 1);
    await os.connect(client, { address: '::1', port: 2100 });
    return getOption(os, (await os.accept(fd)).fd, 'IPV6_V6ONLY') === chosen;
  },
});

/** Those are IP_DONTFRAG, and the ones that ask for control messages. */
export const acceptInheritsIpFlags = defineQuirk({
  id: 'accept-inherits-ip-flags',
  summary: 'Whether an accepted IPv4 socket has its listener’s flags of the IP level',
  answers: [true, false],
  portable: 'Set options on each accepted socket.',
  async probe(stage) {
    const { os } = stage;
    const fd = tcp(os);
    await status(() => setOption(os, fd, 'IP_RECVTTL'));
    const accepted = await os.accept(await withClient(stage, fd));
    return attempt(() => getOption(os, accepted.fd, 'IP_RECVTTL') !== 0);
  },
});

/** It is chosen as among listeners: one address before the wildcard, and then by the platform's rule. */
export const tcpBoundShadowsListener = defineQuirk({
  id: 'tcp-bound-shadows-listener',
  summary: 'Whether a TCP socket that is only bound can take the SYNs of a listener on its port',
  answers: [false, true],
  portable: 'Call listen right after bind, and close a socket that is not going to listen.',
  async probe({ os, peer }) {
    const [wide, narrow] = [tcp(os), tcp(os)];
    for (const fd of [wide, narrow]) setOption(os, fd, 'SO_REUSEADDR');
    const { address } = bindSomewhere(os, wide);
    await status(() => os.bind(narrow, address));
    await status(() => os.listen(wide, 1));
    return status(() => peer.connect(tcp(peer), address));
  },
});

/** On a link the reset is a round trip later, and is always left to the next call. */
export const connectSeesLoopbackReset = defineQuirk({
  id: 'connect-sees-loopback-reset',
  summary: 'Whether a blocking connect over the loopback reports a reset that answers the end of the handshake',
  answers: [false, true],
  portable: 'Retry after an ECONNRESET from connect, as after one from the first call that follows it.',
  async probe(stage) {
    const { os } = stage;
    const { address } = listeningOnLoopback(os, 1);
    for (let filler = 0; filler < 2; filler++) await status(() => os.connect(nonblocking(os, tcp(os)), address));
    await settle(stage);
    return within(
      stage,
      status(() => os.connect(tcp(os), address)),
    );
  },
});

/** It covers TIME_WAIT too. `in-vain` succeeds and loses the connection, but no client ever arrives. */
export const listenTcpDisconnected = defineCell({
  id: 'listen-tcp-disconnected',
  summary: 'What listen does on a TCP socket that was shut both ways, and still waits for the peer’s FIN',
  answers: ['EINVAL', 'in-vain'],
  portable: 'Use a socket for one connection only.',
  async probe(stage) {
    const { os } = stage;
    const { fd } = await connection(stage);
    os.shutdown(fd, 2);
    await stage.network.sleep(300);
    return status(() => os.listen(fd, 1));
  },
});
