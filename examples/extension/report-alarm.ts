// A scenario: a sensor reports an alarm to a collector that is not there, and trusts rdm_flush to say so.
import type { Scenario } from 'polysock';
import type { RdmProcess } from './rdm.js';

export default async function ({ os, peer }: Scenario) {
  const fd = os.socket(os.constants.AF_INET, os.constants.SOCK_RDM, 0);
  await os.sendto(fd, 'too hot', 0, { address: peer.host.address, port: 7000 });
  await (os as RdmProcess).rdm_flush(fd);
  return 'reported';
}
