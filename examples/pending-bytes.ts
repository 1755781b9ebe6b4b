// A reader asks FIONREAD how large a buffer it needs.
import type { Scenario } from 'polysock';
import { acceptWith, textOf } from './lib/sockets.js';

/** On MVS, FIONREAD is a flag: 1 if anything waits. */
export default async function ({ os, peer }: Scenario) {
  const fd = await acceptWith(os, peer, 'HELLO, WORLD');
  const buffer = new Uint8Array(os.ioctl(fd, os.constants.FIONREAD));
  return textOf(buffer, await os.recv(fd, buffer));
}

/** Brings a buffer of its own, and lets recv say how much there was. */
export async function portable({ os, peer }: Scenario) {
  const fd = await acceptWith(os, peer, 'HELLO, WORLD');
  const buffer = new Uint8Array(4096);
  return textOf(buffer, await os.recv(fd, buffer));
}
