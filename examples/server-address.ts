// A server takes its address and port from its configuration.
import type { Scenario } from 'polysock';
import { dial } from './lib/sockets.js';

/** On MVS, ports from 4096 up belong to clients. */
export default function (scenario: Scenario) {
  return serve(scenario, '0.0.0.0', 8080);
}

/** On MVS, a socket can be bound to INADDR_ANY alone. */
export function oneInterface(scenario: Scenario) {
  return serve(scenario, scenario.os.host.address, 2080);
}

export function portable(scenario: Scenario) {
  return serve(scenario, '0.0.0.0', 2080);
}

async function serve({ os, peer }: Scenario, address: string, port: number) {
  const listener = os.socket(os.constants.AF_INET, os.constants.SOCK_STREAM, 0);
  os.bind(listener, { address, port });
  os.listen(listener, 5);
  await dial(peer, os, port);
  return `accepted ${(await os.accept(listener)).address.address}`;
}
