import { Network } from 'polysock';

const ROUND_MS = 500;

/** Calls `batch` for half a second. @returns the sum of its results, for each second */
export async function rate(batch) {
  const start = performance.now();
  let done = 0;
  while (performance.now() - start < ROUND_MS) done += await batch();
  return (1000 * done) / (performance.now() - start);
}

export function check(holds, what) {
  if (!holds) throw new Error(`The benchmark's data is wrong: ${what}.`);
}

/** One process that talks to itself over loopback, or two on a link. */
export function processes(hosts, options) {
  const network = new Network({ seed: 1, ...options });
  const start = (address) => network.addHost({ personality: 'linux-6', address }).spawn();
  const server = start(hosts === 2 ? '10.0.0.1/24' : undefined);
  return { network, server, client: hosts === 2 ? start('10.0.0.2/24') : server };
}

export function socket(os, type = 'SOCK_STREAM') {
  return os.socket(os.constants.AF_INET, os.constants[type], 0);
}

export function listen(server, port = 80) {
  const listener = socket(server);
  const address = { address: server.host.address, port };
  server.bind(listener, address);
  server.listen(listener, 128);
  return { listener, address };
}

export async function connect({ client, server }, { listener, address } = listen(server)) {
  const near = socket(client);
  await client.connect(near, address);
  return { near, far: (await server.accept(listener)).fd };
}
