import { attempt, connection, getOption, receiveText, status, udp, unixPair } from '../probing/kit.js';
import type { Stage } from '../probing/stage.js';
import { defineQuirk } from '../quirks/quirk.js';
import { defineTable } from '../quirks/table.js';
import { withText } from './probe-kit.js';

const NO_SHUT_RD = 'Do without SHUT_RD: stop reading, or read and drop.';

/** Where it does, data that comes later is not kept either. */
export const shutdownRdDiscards = defineQuirk({
  id: 'shutdown-rd-discards',
  summary: 'Whether SHUT_RD throws away the data that is queued',
  answers: [true, false],
  portable: NO_SHUT_RD,
  async probe(stage) {
    const { fd } = await withText(stage, 'abc');
    stage.os.shutdown(fd, 0);
    return receiveText(stage.os, fd);
  },
});

/** Asked only where `shutdown-rd-discards` holds. */
export const shutdownRdFreesBuffer = defineQuirk({
  id: 'shutdown-rd-frees-buffer',
  summary: 'Whether SO_RCVBUF reads 0 after SHUT_RD',
  answers: [false, true],
  portable: NO_SHUT_RD,
  async probe(stage) {
    const { fd } = await connection(stage);
    stage.os.shutdown(fd, 0);
    return getOption(stage.os, fd, 'SO_RCVBUF') === 0;
  },
});

/** It fails with ENOTCONN, but with `works-after-disconnect` only on a socket that has never had a peer. */
export const shutdownUnconnectedUdp = defineQuirk({
  id: 'shutdown-unconnected-udp',
  summary: 'Whether shutdown on an unconnected datagram socket shuts it, though it fails',
  answers: ['no-effect', 'takes-effect', 'works-after-disconnect'],
  portable: 'Do not wake a datagram reader with shutdown; have it poll a pipe too.',
  async probe({ os, peer }) {
    const [fd, former] = [udp(os), udp(os)];
    await status(() => os.connect(former, { address: peer.host.address, port: 9 }));
    await status(() => os.connect(former, { family: os.constants.AF_UNSPEC }));
    const isDisconnected = (await status(() => os.getpeername(former))) !== 'ok';
    return [
      ...(isDisconnected && (await status(() => os.shutdown(former, 1))) === 'ok' ? ['ok after a disconnect'] : []),
      await status(() => os.shutdown(fd, 1)),
      await attempt(() => os.sendto(fd, 'x', 0, { address: peer.host.address, port: 9 })),
    ];
  },
});

async function shutDownTwice({ os }: Stage, fd: number): Promise<string> {
  os.shutdown(fd, 1);
  return status(() => os.shutdown(fd, 1));
}

/** With an errno, SHUT_RDWR stops at the first direction that has ended, and receiving comes first. */
export const shutdownAgain = defineTable({
  id: 'shutdown-again',
  portable: 'Shut down with SHUT_WR alone, and ignore ENOTCONN.',
  cells: {
    unix: {
      summary: 'What shutdown gives for a direction of a connected AF_UNIX socket that has already ended',
      answers: ['succeeds', 'ENOTCONN'],
      probe: (stage) => shutDownTwice(stage, unixPair(stage.os)[0]),
    },
    datagram: {
      summary: 'What shutdown gives for a direction of a connected UDP or raw socket that has already ended',
      answers: ['succeeds', 'ENOTCONN'],
      async probe(stage) {
        const fd = udp(stage.os);
        await stage.os.connect(fd, { address: stage.peer.host.address, port: 9 });
        return shutDownTwice(stage, fd);
      },
    },
  },
});
