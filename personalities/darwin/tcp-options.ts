// The options at the TCP level.
import { fail, INVALID } from '../../core/base/step.js';
import { type Mechanism, mechanism } from '../../core/socket/option.js';
import { TcpSocket } from '../../core/tcp/socket.js';
import { tcpOptions, tcpSetting } from '../../core/tcp/tcp-options.js';
import { sharedTcpOptions } from '../shared/bsd/tcp-options.js';
import { KeptValue } from '../shared/common/inert-option.js';
import { allFrom, atLevel } from '../shared/common/tables.js';
import { source } from './sources.js';

const SECONDS = 1000;
const MOST_SECONDS = Math.floor(0xffff_ffff / SECONDS);

/** For a time in seconds that is kept as milliseconds in 32 bits. */
function inRange(option: Mechanism): Mechanism {
  return {
    ...option,
    set: (socket, seconds, task) =>
      (seconds as number) > MOST_SECONDS ? INVALID : option.set?.(socket, seconds, task),
  };
}

const offersFastOpen = new KeptValue(false);

/** A switch on a listener, where others take a queue's length. No cookie is given out, so clients open as usual. */
const fastOpen = mechanism({
  format: 'int',
  on: TcpSocket,
  get: (socket) => (socket.phase === 'listening' ? Number(offersFastOpen.of(socket)) : fail('ENOTSUP')),
  set: (socket, value) =>
    value >>> 0 > 1 || socket.phase !== 'listening' ? INVALID : offersFastOpen.set(socket, value === 1),
});

export const tcpLevelOptions = allFrom((option) => source(option, 'tcp_usrreq.c tcp_ctloutput'), {
  ...sharedTcpOptions,
  ...atLevel('IPPROTO_TCP', {
    TCP_CONNECTIONTIMEOUT: inRange(tcpSetting('connectTimeoutMs', SECONDS)),
    TCP_FASTOPEN: fastOpen,
    TCP_KEEPALIVE: inRange(tcpOptions.keepIdle),
    TCP_KEEPINTVL: inRange(tcpOptions.keepInterval),
    TCP_NOTSENT_LOWAT: tcpSetting('writableUpToUnsent'),
    TCP_RXT_CONNDROPTIME: tcpSetting('giveUpMs', SECONDS),
  }),
});
