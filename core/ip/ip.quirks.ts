import { settle, udp } from '../probing/kit.js';
import { defineQuirk } from '../quirks/quirk.js';

/**
 * - `zero`: as RFC 792 has it.
 * - `internetwork-control`: that precedence, with the service bits of the offending packet (RFC 1812 section 4.3.2.5).
 */
export const icmpErrorTos = defineQuirk({
  id: 'icmp-error-tos',
  summary: 'The type of service in the ICMP errors that a host sends',
  answers: ['zero', 'internetwork-control'],
  portable: 'Do not tell ICMP errors apart by their type of service.',
  async probe(stage) {
    const { os, peer, network } = stage;
    const seen: number[] = [];
    network.intercept(({ from, bytes }) => {
      if (from === os.host && bytes[0] >> 4 === 4) seen.push(bytes[1]);
      return 'pass';
    });
    await peer.sendto(udp(peer), 'x', 0, { address: os.host.address, port: 9 });
    await settle(stage);
    return seen;
  },
});
