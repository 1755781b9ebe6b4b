// A server asks for SIGIO on its listener, and takes each signal to mean that a client waits.
import type { Scenario } from 'polysock';
import { dial, listen } from './lib/sockets.js';

/** Wherever the new socket inherits O_ASYNC and its owner, a request raises the signal too. */
export default function (scenario: Scenario) {
  return countSignals(scenario, () => undefined);
}

export function portable(scenario: Scenario) {
  const { os } = scenario;
  return countSignals(scenario, (fd) => os.ioctl(fd, os.constants.FIOASYNC, 0));
}

async function countSignals({ os, peer, network }: Scenario, prepare: (fd: number) => void) {
  const { FIOASYNC, SIGIO } = os.constants;
  const listener = listen(os);
  // On MVS a socket has no owner: its signals go to the task that has it.
  if ('F_SETOWN' in os.constants) os.fcntl(listener, os.constants.F_SETOWN, os.getpid());
  os.ioctl(listener, FIOASYNC, 1);
  const client = await dial(peer, os);
  prepare((await os.accept(listener)).fd);

  let falseAlarms = 0;
  os.signal(SIGIO, () => falseAlarms++);
  await peer.send(client, 'GET /');
  await network.sleep(100);
  return { falseAlarms };
}
