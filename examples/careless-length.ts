// A reader knows that a reply is short, and passes -1 as its length to mean "all of it".
import type { Scenario } from 'polysock';
import { acceptWith } from './lib/sockets.js';

/** As a size_t, -1 overflows ssize_t. */
export default async function ({ os, peer }: Scenario) {
  const fd = await acceptWith(os, peer, '200 OK');
  return await os.recv(fd, { buffer: new Uint8Array(64), length: BigInt.asUintN(64, -1n) });
}

/** The same with vectors: each length is valid, and their sum is not. */
export async function inVectors({ os, peer }: Scenario) {
  const fd = await acceptWith(os, peer, '200 OK');
  const vector = { buffer: new Uint8Array(64), length: 2n ** 62n };
  return (await os.recvmsg(fd, { iov: [vector, vector] })).bytes;
}

export async function portable({ os, peer }: Scenario) {
  const fd = await acceptWith(os, peer, '200 OK');
  return await os.recv(fd, new Uint8Array(64));
}
