// Runs in a network namespace of its own.
import { execFileSync } from 'node:child_process';
import { Network } from 'polysock';
import { attachTap } from 'polysock/tun';
import { receiveFrom } from '../support/kit.js';
import { bound } from './support.js';

const ip = (command) => execFileSync('ip', command.split(' '));

export async function askAcrossBridge() {
  const network = new Network({ clock: 'real' });
  ip('link add br0 up type bridge');
  const [client, server] = ['ps0', 'ps1'].map((name) => {
    const host = network.addHost({ personality: 'netcon' });
    attachTap(host, { name });
    ip(`link set ${name} master br0 up`);
    return host.spawn();
  });
  const [asking, serving] = [bound(client, 0), bound(server, 0x5000)];
  // The bridge takes a moment to start forwarding.
  do await client.sendto(asking, 'ping', 0, server.getsockname(serving));
  while ((await server.select([serving], [], [], 100)).count === 0);
  const { text, address } = await receiveFrom(server, serving);
  await server.sendto(serving, `${text} pong`, 0, address);
  const answer = await receiveFrom(client, asking);
  network.close();
  return answer.text;
}
