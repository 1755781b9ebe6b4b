import { listening, pollNow, settle, tcp } from '../../core/probing/kit.js';
import { defineQuirk } from '../../core/quirks/quirk.js';

/** Either way the filter can be set, read and removed. */
export const acceptFilterHolds = defineQuirk({
  id: 'accept-filter-holds',
  summary: 'Whether an accept filter keeps a connection back until its request has come',
  answers: [true, false],
  portable: 'Treat a filter as a hint: make each accepted socket non-blocking, and expect it to be empty.',
  virtualOnly: 'Linux has no accept filters.',
  runsWith: 'SO_ACCEPTFILTER',
  async probe(stage) {
    const { os, peer } = stage;
    const { fd, address } = listening(os);
    const filter = new Uint8Array(256);
    new TextEncoder().encodeInto('dataready', filter);
    os.setsockopt(fd, os.constants.SOL_SOCKET, os.constants.SO_ACCEPTFILTER, filter);
    await peer.connect(tcp(peer), address);
    await settle(stage);
    return pollNow(os, fd, ['POLLIN']);
  },
});
