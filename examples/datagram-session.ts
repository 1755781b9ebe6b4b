// A UDP client connects its socket, so that it hears only from its server.
import type { Process, Scenario } from 'polysock';
import { PORT, receiveText, textOf } from './lib/sockets.js';

/** MVS keeps connect for SOCK_ASSOC, its type for UDP with a fixed peer. */
export default function (scenario: Scenario) {
  return ask(scenario, scenario.os.constants.SOCK_DGRAM);
}

export function portable(scenario: Scenario) {
  const { constants } = scenario.os;
  return ask(scenario, 'SOCK_ASSOC' in constants ? constants.SOCK_ASSOC : constants.SOCK_DGRAM);
}

/** The other way round: an MVS server listens for UDP peers and accepts them, which no other platform can. */
export async function listensOnUdp({ os, peer }: Scenario) {
  const listener = os.socket(os.constants.AF_INET, os.constants.SOCK_ASSOC, 0);
  os.bind(listener, { address: '0.0.0.0', port: PORT });
  os.listen(listener, 5);
  await peer.sendto(udp(peer), 'hello', 0, { address: os.host.address, port: PORT });
  return receiveText(os, (await os.accept(listener)).fd);
}

async function ask({ os, peer }: Scenario, type: number) {
  const server = udp(peer);
  peer.bind(server, { address: '0.0.0.0', port: PORT });
  const fd = os.socket(os.constants.AF_INET, type, 0);
  await os.connect(fd, { address: peer.host.address, port: PORT });
  await os.send(fd, 'time?');

  const question = new Uint8Array(64);
  const { bytes, address } = await peer.recvfrom(server, question);
  await peer.sendto(server, `${textOf(question, bytes)} noon`, 0, address);
  return receiveText(os, fd);
}

function udp(os: Process) {
  return os.socket(os.constants.AF_INET, os.constants.SOCK_DGRAM, 0);
}
