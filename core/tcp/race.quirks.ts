// What a call gives when a segment may arrive while it runs. A personality's `races` allow several answers to these.
import { closedPort, listening, nonblocking, pendingError, settle, status, tcp } from '../probing/kit.js';
import type { Stage } from '../probing/stage.js';
import { defineQuirk } from '../quirks/quirk.js';
import { defineCell } from '../quirks/table.js';
import { wasReset } from './probe-kit.js';

export const connectLoopbackNonblocking = defineQuirk({
  id: 'connect-loopback-nonblocking',
  summary: 'Whether a non-blocking TCP connect over the loopback gives EINPROGRESS, or at once 0 or ECONNREFUSED',
  answers: ['EINPROGRESS', 'finishes-at-once'],
  portable: 'Be ready for a non-blocking connect to succeed or fail at once, as well as for EINPROGRESS.',
  async probe(stage) {
    const { os } = stage;
    const results = [];
    for (const { port } of [listening(os).address, closedPort(os)]) {
      const fd = nonblocking(os, tcp(os));
      results.push(await status(() => os.connect(fd, { address: '127.0.0.1', port })));
      await settle(stage);
      results.push(pendingError(os, fd));
    }
    return results;
  },
});

function afterReset(call: (os: Stage['os'], fd: number) => unknown): (stage: Stage) => Promise<string> {
  return async (stage) => {
    const fd = await wasReset(stage);
    return status(() => call(stage.os, fd));
  };
}

export const sendRacingReset = defineCell({
  id: 'send-racing-reset',
  summary: 'What a TCP send gives if a reset that no call has shown yet may have arrived during it',
  answers: ['reset-first', 'ECONNRESET', 'EPROTOTYPE'],
  portable: 'Take EPIPE, ECONNRESET and EPROTOTYPE from a send alike: the connection is gone.',
  probe: afterReset((os, fd) => os.send(fd, 'x')),
});

export const shutdownRacingReset = defineCell({
  id: 'shutdown-racing-reset',
  summary: 'What a shutdown for sending gives if a reset that no call has shown yet may have arrived during it',
  answers: ['reset-first', 'ECONNRESET'],
  portable: 'Take ENOTCONN and ECONNRESET from shutdown alike: the connection is gone.',
  probe: afterReset((os, fd) => os.shutdown(fd, os.constants.SHUT_WR)),
});

export const closeRacingReset = defineCell({
  id: 'close-racing-reset',
  summary: 'What close gives if a reset that no call has shown yet may have arrived during it',
  answers: ['reset-first', 'ECONNRESET'],
  portable: 'Take ECONNRESET from close as success. The descriptor is closed, so never close it again.',
  probe: afterReset((os, fd) => os.close(fd)),
});
