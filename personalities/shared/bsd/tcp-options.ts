// The options at the TCP level that FreeBSD and Darwin share.
import { tcpOptions } from '../../../core/tcp/tcp-options.js';
import { atLevel } from '../common/tables.js';

/** Each flag reads as its bit in the connection's own flags. */
export const sharedTcpOptions = atLevel('IPPROTO_TCP', {
  TCP_NODELAY: { mechanism: tcpOptions.noDelay, readsAs: 0x4 },
  TCP_NOPUSH: { mechanism: tcpOptions.noPush, readsAs: 0x1000 },
  TCP_MAXSEG: tcpOptions.maxSegment,
  TCP_KEEPINTVL: tcpOptions.keepInterval,
  TCP_KEEPCNT: tcpOptions.keepCount,
});
