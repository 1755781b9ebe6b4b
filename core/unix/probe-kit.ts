// The small moves that AF_UNIX probes are made of.
import type { UnixAddress } from '../abi/values.js';
import { nonblocking, open, status } from '../probing/kit.js';
import type { Probed } from '../probing/stage.js';

export const unixStream = (os: Probed): number => open(os, 'AF_UNIX', 'SOCK_STREAM');
export const unixDatagram = (os: Probed): number => open(os, 'AF_UNIX', 'SOCK_DGRAM');

/** Lends an address whose path does not exist, and removes what was put there. */
export async function withPath<T>(os: Probed, use: (address: UnixAddress) => T | Promise<T>): Promise<T> {
  const path = `/tmp/polysock-probe-${os.getpid()}`;
  try {
    return await use({ path });
  } finally {
    await status(() => os.unlink(path));
  }
}

export function boundTo(os: Probed, fd: number, address: UnixAddress): number {
  os.bind(fd, address);
  return fd;
}

export function listeningAt(os: Probed, address: UnixAddress, backlog = 5): number {
  const fd = boundTo(os, unixStream(os), address);
  os.listen(fd, backlog);
  return fd;
}

/** The length that `getsockname` reports. */
export function nameLength(os: Probed, fd: number): number {
  return os.getsockname(fd, new Uint8Array(128));
}

/** Sends without waiting until that fails, at most `limit` times, and gives the last outcome. */
export async function keepSending(os: Probed, fd: number, size: number, limit: number): Promise<string> {
  const data = new Uint8Array(size);
  let outcome = 'ok';
  nonblocking(os, fd);
  for (let sent = 0; sent < limit && outcome === 'ok'; sent++) outcome = await status(() => os.send(fd, data));
  os.ioctl(fd, os.constants.FIONBIO, 0);
  return outcome;
}

/** A send that passes a descriptor which is not open. */
export function sendBadRights(os: Probed, fd: number, text = 'x'): Promise<string> {
  const { SOL_SOCKET: level, SCM_RIGHTS: type } = os.constants;
  return status(() => os.sendmsg(fd, { iov: [text], control: [{ level, type, fds: [999] }] }));
}

/** A client of a listener at `address`, and the socket that was accepted for it. */
export async function acceptedAt(os: Probed, address: UnixAddress, type = 'SOCK_STREAM'): Promise<[number, number]> {
  const [listener, client] = [boundTo(os, open(os, 'AF_UNIX', type), address), open(os, 'AF_UNIX', type)];
  os.listen(listener, 5);
  await os.connect(client, address);
  return [client, (await os.accept(listener)).fd];
}
