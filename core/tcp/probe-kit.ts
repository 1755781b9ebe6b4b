// TCP sockets in each of their states, for probes to start from.
import {
  blackHole,
  closedPort,
  connection,
  type Endpoint,
  listening,
  nonblocking,
  resetByPeer,
  settle,
  status,
  tcp,
} from '../probing/kit.js';
import type { Probed, Stage } from '../probing/stage.js';

export const NEW_SOCKET = 'After a failed connect, close the socket and open a new one.';

/** A non-blocking socket whose SYNs go unanswered. */
export async function stillConnecting(stage: Stage): Promise<number> {
  const { os } = stage;
  const address = await blackHole(stage);
  const fd = nonblocking(os, tcp(os));
  await status(() => os.connect(fd, address));
  return fd;
}

/** A non-blocking socket whose connect was refused, which no call has reported yet. */
export async function refusedUnawares(stage: Stage): Promise<number> {
  const { os, peer } = stage;
  const fd = nonblocking(os, tcp(os));
  await status(() => os.connect(fd, closedPort(peer)));
  await settle(stage);
  return fd;
}

/** A socket whose blocking connect has failed. */
export async function refused({ os, peer }: Stage, fd = tcp(os)): Promise<number> {
  await status(() => os.connect(fd, closedPort(peer)));
  return fd;
}

/** A socket whose connection was reset, with the error still pending. */
export async function wasReset(stage: Stage): Promise<number> {
  const { fd, peerFd } = await connection(stage);
  await resetByPeer(stage, peerFd);
  return fd;
}

/** The result of a connect to a port of the peer where nothing listens. */
export function connectElsewhere({ os, peer }: Stage, fd: number): Promise<string> {
  return status(() => os.connect(fd, closedPort(peer)));
}

/** The result of a connect with AF_UNSPEC. */
export function disconnect({ os }: Stage, fd: number): Promise<string> {
  return status(() => os.connect(fd, new Uint8Array(16)));
}

export const NARROWS_PORTS = 'It narrows the host’s range of automatic ports.';

/** Leaves the host one automatic port, and takes that. */
export function useUpPorts({ os }: Stage): void {
  os.host.keepOneAutomaticPort();
  os.bind(tcp(os), { address: '0.0.0.0', port: 0 });
}

/** Where a listener on the host of `os` can be reached over its loopback. */
export function listeningOnLoopback(os: Probed, backlog = 5): Endpoint {
  const { fd, address } = listening(os, backlog);
  return { fd, address: { ...address, address: '127.0.0.1' } };
}

/** A connection with both ends on the host under test. */
export async function loopbackConnection({ os }: Stage, fd = tcp(os)): Promise<{ fd: number; other: number }> {
  const listener = listeningOnLoopback(os);
  await os.connect(fd, listener.address);
  return { fd, other: (await os.accept(listener.fd)).fd };
}
