// Situations that several of the socket layer's probes start from.
import { attempt, bindSomewhere, connection, listening, settle, tcp, udp } from '../probing/kit.js';
import type { Probed, Stage } from '../probing/stage.js';

/** A TCP connection on which `text` waits to be read. */
export async function withText(stage: Stage, text: string): Promise<{ fd: number; peerFd: number }> {
  const ends = await connection(stage);
  await stage.peer.send(ends.peerFd, text);
  await settle(stage);
  return ends;
}

/** A UDP socket on which `datagrams` wait to be read. */
export async function withDatagrams(stage: Stage, ...datagrams: string[]): Promise<number> {
  const { os, peer } = stage;
  const { fd, address } = bindSomewhere(os, udp(os));
  const sender = udp(peer);
  for (const text of datagrams) await peer.sendto(sender, text, 0, address);
  await settle(stage);
  return fd;
}

/** A connected UDP socket with one datagram queued, and behind it the news that the peer's port has closed. */
export async function withRefusal(stage: Stage): Promise<number> {
  const { os, peer } = stage;
  const remote = bindSomewhere(peer, udp(peer));
  const { fd, address } = bindSomewhere(os, udp(os));
  await os.connect(fd, remote.address);
  await peer.sendto(remote.fd, 'data', 0, address);
  await peer.close(remote.fd);
  await settle(stage);
  await os.send(fd, 'x');
  await settle(stage);
  return fd;
}

export const SEND_RIGHTS_ALONE =
  'Send descriptors with one byte of their own, and receive that byte with a recvmsg of its own.';
export const OWN_DEADLINE = 'For a deadline, use a non-blocking socket and poll with the time that is left.';

/** Sends `text` with one control message for each count of descriptors. */
export function sendRights(os: Probed, fd: number, text: string, ...counts: number[]): Promise<number | string> {
  const { SOL_SOCKET: level, SCM_RIGHTS: type } = os.constants;
  const file = os.open('/dev/null');
  const control = counts.map((count) => ({ level, type, fds: new Array<number>(count).fill(file) }));
  return attempt(() => os.sendmsg(fd, { iov: [text], control }));
}

interface EdgeCalls {
  epoll_create1(flags: number): number;
  epoll_ctl(queue: number, operation: number, fd: number, event: object): void;
  epoll_wait(queue: number, most: number, timeoutMs: number): Promise<unknown[]>;
  kqueue?(): number;
  kevent(queue: number, changes: object[] | null, most?: number, timeout?: number): Promise<unknown[]>;
}

/** Watches a socket with EPOLLET or EV_CLEAR. @returns what tells whether an event has come since it was last called */
export async function watchEdges(stage: Stage, fd: number, only?: 'write'): Promise<() => Promise<boolean>> {
  const os = stage.os as Probed & EdgeCalls;
  const { constants } = os;
  let look: () => Promise<unknown[]>;
  if ('EV_CLEAR' in constants && os.kqueue) {
    const queue = os.kqueue();
    const flags = constants.EV_ADD | constants.EV_CLEAR;
    await os.kevent(
      queue,
      [constants.EVFILT_WRITE, ...(only ? [] : [constants.EVFILT_READ])].map((filter) => ({
        ident: fd,
        filter,
        flags,
      })),
    );
    look = () => os.kevent(queue, null, 2, 0);
  } else {
    const events = constants.EPOLLET | constants.EPOLLOUT | (only ? 0 : constants.EPOLLIN);
    const queue = os.epoll_create1(0);
    os.epoll_ctl(queue, constants.EPOLL_CTL_ADD, fd, { events });
    look = () => os.epoll_wait(queue, 1, 0);
  }
  await look();
  return async () => (await look()).length > 0;
}

/** A listener with one connection waiting. */
export async function withClient(stage: Stage, fd = tcp(stage.os)): Promise<number> {
  const { os, peer } = stage;
  await peer.connect(tcp(peer), listening(os, 5, fd).address);
  await settle(stage);
  return fd;
}
