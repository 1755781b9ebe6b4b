import { assumed } from '../../core/base/evidence.js';
import type { LimitTable } from '../../core/personality/build.js';
import { allFrom } from '../shared/common/tables.js';
import { source, source2023 } from './sources.js';

const from = <const T extends LimitTable>(place: string, limits: T): LimitTable =>
  allFrom((value) => source(value, place), limits) as LimitTable;

export const LIMITS: LimitTable = {
  ...from('socksyscalls.c', { vectors: 1024, addressMax: 8192, controlMax: 8192, optionMax: 8192 }),
  // Its queue, of half as many again, is the 4096 that the driver allows.
  ...from('tl.c', { unixBacklog: 2730 }),
  ...from('tcp_tunables.c', {
    ephemeralPortFirst: 32_768,
    ephemeralPortLast: 65_535,
    unprivilegedPortFirst: 1024,
    backlog: 128,
    halfOpen: 1024,
    tcpSendBuffer: 49_152,
    tcpReceiveBuffer: 128_000,
    tcpBufferMax: 1_048_576,
    tcpTtl: 64,
    hopLimit: 60,
    defaultMss: 536,
    defaultMssV6: 1220,
    rtoInitialMs: 1000,
    rtoMinMs: 400,
    rtoMaxMs: 60_000,
    connectTimeoutMs: 180_000,
    retransmitTimeoutMs: 300_000,
    delayedAckMs: 100,
    timeWaitMs: 60_000,
    finWait2Ms: 60_000,
    keepaliveIdleMs: 7_200_000,
  }),
  ...from('udp_tunables.c', { udpSendBuffer: 57_344, udpReceiveBuffer: 57_344, bufferMax: 2_097_152, udpTtl: 255 }),
  ...from('ip_tunables.c and ip_if.c', { icmpTtl: 255, loopbackMtu: 8232 }),
  ...from('tl.c and socktpi.c', {
    unixStreamBuffer: 16_384,
    unixStreamReceiveBuffer: 5120,
    unixDatagramBuffer: 16_384,
    unixDatagramReceiveBuffer: 5120,
    unixDatagramMax: 65_536,
    unixAddressMax: 1027,
  }),
  multicastSources: source2023(64, 'ip.h, MAX_FILTER_SIZE'),
  multicastSourcesV6: source2023(64, 'ip.h, MAX_FILTER_SIZE'),
  initialWindow: source(3, 'TCP_SET_INIT_CWND, for segments that fill an Ethernet frame'),
  persistMinMs: assumed(400, 'window probes start at the retransmission timeout'),
  retransmits: assumed(255, 'illumos gives up by the clock, not by a count'),
  keepaliveIntervalMs: assumed(
    60_000,
    'illumos backs its probes off for 480 s; 8 probes at this interval take as long',
  ),
  keepaliveProbes: assumed(8, 'see keepaliveIntervalMs'),
  rights: assumed(2045, 'as many as fit in the largest control buffer'),
};
