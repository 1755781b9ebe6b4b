// What the examples share. Nothing here differs between platforms.
import { type Process, SocketError } from 'polysock';

/** Below 4096 and on the wildcard address, as MVS demands of a server. */
export const PORT = 2100;

export function listen(os: Process): number {
  const listener = os.socket(os.constants.AF_INET, os.constants.SOCK_STREAM, 0);
  os.bind(listener, { address: '0.0.0.0', port: PORT });
  os.listen(listener, 5);
  return listener;
}

export async function dial(client: Process, server: Process, port = PORT): Promise<number> {
  const fd = client.socket(client.constants.AF_INET, client.constants.SOCK_STREAM, 0);
  await client.connect(fd, { address: server.host.address, port });
  return fd;
}

/** A connection to `os`, on which `peer` has sent `text`. */
export async function acceptWith(os: Process, peer: Process, text: string): Promise<number> {
  const listener = listen(os);
  await peer.send(await dial(peer, os), text);
  return (await os.accept(listener)).fd;
}

export function textOf(buffer: Uint8Array, length: number): string {
  return new TextDecoder().decode(buffer.subarray(0, length));
}

export async function receiveText(os: Process, fd: number): Promise<string> {
  const buffer = new Uint8Array(512);
  return textOf(buffer, await os.recv(fd, buffer));
}

export function isOneOf(error: unknown, codes: readonly string[]): boolean {
  return error instanceof SocketError && codes.includes(error.code);
}
