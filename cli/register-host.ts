// The host of `polysock/register`.
import { hostname } from 'node:os';
import { install } from '../bridges/node/install.js';
import { Network } from '../index.js';
import { getPersonality } from '../personalities/registry.js';

export async function registerHost(name = 'linux-6'): Promise<void> {
  const personality = getPersonality(name);
  process.env.POLYSOCK_PLATFORM = personality.name;
  install(new Network({ clock: 'real' }).addHost({ name: hostname(), personality }).spawn());
}
