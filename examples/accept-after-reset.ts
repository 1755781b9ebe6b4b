// A load balancer's health check connects and resets before the server gets round to it. A real client follows.
import type { Scenario } from 'polysock';
import { dial, isOneOf, listen, receiveText } from './lib/sockets.js';

/** Expects the reset from recv, and takes any error of accept as fatal. */
export default async function (scenario: Scenario) {
  const { os } = scenario;
  const listener = await listenerAfterHealthCheck(scenario);
  for (;;) {
    const { fd } = await os.accept(listener);
    const request = await receiveText(os, fd).catch(() => '');
    await os.close(fd);
    if (request) return request;
  }
}

export async function portable(scenario: Scenario) {
  const { os } = scenario;
  const listener = await listenerAfterHealthCheck(scenario);
  for (;;) {
    try {
      const { fd } = await os.accept(listener);
      const request = await receiveText(os, fd).catch(() => '');
      await os.close(fd);
      if (request) return request;
    } catch (error) {
      if (!isOneOf(error, ['ECONNABORTED', 'ECONNRESET'])) throw error;
    }
  }
}

async function listenerAfterHealthCheck({ os, peer, network }: Scenario) {
  const listener = listen(os);
  const check = await dial(peer, os);
  peer.setsockopt(check, peer.constants.SOL_SOCKET, peer.constants.SO_LINGER, { onoff: 1, linger: 0 });
  await peer.close(check);
  await peer.send(await dial(peer, os), 'GET /');
  await network.sleep(10);
  return listener;
}
