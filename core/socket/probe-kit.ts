// Situations that several of the socket layer's probes start from.
import { attempt, bindSomewhere, connection, settle, udp } from '../probing/kit.js';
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

/** Sends `text` with one control message for each count of descriptors. */
export function sendRights(os: Probed, fd: number, text: string, ...counts: number[]): Promise<number | string> {
  const { SOL_SOCKET: level, SCM_RIGHTS: type } = os.constants;
  const file = os.open('/dev/null');
  const control = counts.map((count) => ({ level, type, fds: new Array<number>(count).fill(file) }));
  return attempt(() => os.sendmsg(fd, { iov: [text], control }));
}
