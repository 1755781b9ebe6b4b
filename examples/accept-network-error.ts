// The route to a client breaks while its connection waits to be accepted, and a router says so with ICMP.
import type { Scenario } from 'polysock';
import { dial, isOneOf, listen, receiveText } from './lib/sockets.js';

/** The errors that Linux's accept(2) says to treat like EAGAIN. */
const NETWORK_ERRORS = [
  'ENETDOWN',
  'EPROTO',
  'ENOPROTOOPT',
  'EHOSTDOWN',
  'ENONET',
  'EHOSTUNREACH',
  'EOPNOTSUPP',
  'ENETUNREACH',
];

/** Written on a BSD, where accept never passes on such an error. */
export default async function (scenario: Scenario) {
  const { os } = scenario;
  const listener = await listenerWithTwoClients(scenario);
  for (;;) {
    const { fd } = await os.accept(listener);
    const request = await receiveText(os, fd);
    if (request === 'second') return 'served the second client';
  }
}

export async function portable(scenario: Scenario) {
  const { os } = scenario;
  const listener = await listenerWithTwoClients(scenario);
  for (;;) {
    try {
      const { fd } = await os.accept(listener);
      const request = await receiveText(os, fd);
      if (request === 'second') return 'served the second client';
    } catch (error) {
      if (!isOneOf(error, NETWORK_ERRORS)) throw error;
    }
  }
}

async function listenerWithTwoClients({ os, peer, network }: Scenario) {
  const listener = listen(os);
  const first = await dial(peer, os);
  const repair = network.intercept(({ from }) => (from === os.host ? { icmp: 'host-unreachable' } : 'pass'));
  await peer.send(first, 'first');
  await network.sleep(500);
  repair();
  await peer.send(await dial(peer, os), 'second');
  return listener;
}
