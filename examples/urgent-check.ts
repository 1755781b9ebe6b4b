// Before each command, a Telnet-like server looks for an urgent byte that would cancel it.
import type { Scenario } from 'polysock';
import { acceptWith, receiveText } from './lib/sockets.js';

/** Written on MVS, where MSG_OOB on a receive is harmless. Elsewhere it is EINVAL while nothing urgent waits. */
export default async function ({ os, peer }: Scenario) {
  const fd = await acceptWith(os, peer, 'LIST');
  return await os.recv(fd, new Uint8Array(16), os.constants.MSG_OOB);
}

/** Asks select whether anything urgent waits. */
export async function portable({ os, peer }: Scenario) {
  const fd = await acceptWith(os, peer, 'LIST');
  const { except } = await os.select([fd], [], [fd]);
  return except.length > 0 ? 'cancelled' : (await receiveText(os, fd)).length;
}
