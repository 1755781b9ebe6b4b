// A server polls a non-blocking listener, then reads each request with a blocking recv.
import type { Scenario } from 'polysock';
import { dial, listen, textOf } from './lib/sockets.js';

/** Wherever the new socket inherits O_NONBLOCK, recv does not wait for a slow client. */
export default async function (scenario: Scenario) {
  const { os } = scenario;
  const { fd } = await os.accept(await listenerWithClient(scenario));
  const request = new Uint8Array(512);
  return textOf(request, await os.recv(fd, request));
}

/** On Linux and FreeBSD accept4 inherits nothing. On Solaris it still does, and the others lack it. */
export async function withAccept4(scenario: Scenario) {
  const { os } = scenario;
  const { fd } = await os.accept4(await listenerWithClient(scenario), 0);
  const request = new Uint8Array(512);
  return textOf(request, await os.recv(fd, request));
}

/** Says which mode it wants. */
export async function portable(scenario: Scenario) {
  const { os } = scenario;
  const { F_GETFL, F_SETFL, O_NONBLOCK } = os.constants;
  const { fd } = await os.accept(await listenerWithClient(scenario));
  os.fcntl(fd, F_SETFL, os.fcntl(fd, F_GETFL) & ~O_NONBLOCK);
  const request = new Uint8Array(512);
  return textOf(request, await os.recv(fd, request));
}

async function listenerWithClient({ os, peer, network }: Scenario) {
  const listener = listen(os);
  os.fcntl(listener, os.constants.F_SETFL, os.constants.O_NONBLOCK);
  const client = await dial(peer, os);
  void network.sleep(50).then(() => peer.send(client, 'GET /'));
  await os.select([listener]);
  return listener;
}
