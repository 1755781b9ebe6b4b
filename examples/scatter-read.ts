// A reader scatters a message over one buffer for each of its fields.
import type { Scenario } from 'polysock';
import { acceptWith } from './lib/sockets.js';

const MESSAGE = 'twenty fields, short';
const fields = (count: number) => Array.from({ length: count }, () => new Uint8Array(1));

/** IOV_MAX is 1024 on most platforms, and 16 on some. */
export default async function ({ os, peer }: Scenario) {
  const fd = await acceptWith(os, peer, MESSAGE);
  return (await os.recvmsg(fd, { iov: fields(20) })).bytes;
}

/** A message without fields makes a call without vectors. */
export async function noFields({ os, peer }: Scenario) {
  const fd = await acceptWith(os, peer, MESSAGE);
  return (await os.recvmsg(fd, { iov: fields(0) })).bytes;
}

/** Passes from 1 to 16 vectors at a time. */
export async function portable({ os, peer }: Scenario) {
  const fd = await acceptWith(os, peer, MESSAGE);
  const scatter = async (iov: Uint8Array[]) => {
    let filled = 0;
    while (filled < iov.length) filled += (await os.recvmsg(fd, { iov: iov.slice(filled, filled + 16) })).bytes;
    return filled;
  };
  return [await scatter(fields(0)), await scatter(fields(20))];
}
