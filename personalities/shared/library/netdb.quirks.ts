import { bindSomewhere, udp, within } from '../../../core/probing/kit.js';
import type { Probed } from '../../../core/probing/stage.js';
import { defineQuirk } from '../../../core/quirks/quirk.js';
import type { LibraryCalls } from './api.js';

type LibraryProcess = Probed & LibraryCalls;

export const hostLookupOrder = defineQuirk({
  id: 'host-lookup-order',
  summary: "Is the host's table searched before the name server, or only when no name server answers?",
  answers: ['table-first', 'server-if-running'],
  portable: 'Do not count on an entry in the hosts table to override or add to what the name server knows.',
  virtualOnly: 'It needs a host with a name server of its own.',
  async probe(stage) {
    const { os, peer } = stage;
    const server = bindSomewhere(peer, udp(peer));
    const settings = { nameServer: server.address };
    const client = os.host.addTwin({ address: '10.0.0.99/24', settings }).spawn();
    const lookup = (client as LibraryProcess).gethostbyname('localhost').then(() => 'from the table');
    return within(stage, lookup);
  },
});

export const netdbSetsHErrno = defineQuirk({
  id: 'netdb-sets-h-errno',
  summary: 'Do gethostname and the look-ups of networks, protocols and services report failure in h_errno?',
  answers: [false, true],
  portable: 'Test the result for null, and read h_errno only after gethostbyname or gethostbyaddr.',
  virtualOnly: 'It calls the C library, not the kernel.',
  async probe({ os }) {
    const library = os as LibraryProcess;
    library.getprotobyname('no-such-protocol');
    return library.h_errno !== 0;
  },
});
