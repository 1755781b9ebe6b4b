import { assumed } from '../../core/base/evidence.js';
import type { LimitTable } from '../../core/personality/build.js';
import { manual, measured } from './sources.js';

const sysctl = (value: number, name: string): ReturnType<typeof measured<number>> => measured(value, `(${name})`);

export const LIMITS = {
  descriptors: assumed(1024, 'the usual soft RLIMIT_NOFILE'),
  vectors: measured(1024),
  addressMax: measured(128),
  controlMax: sysctl(131_071, 'below optmem_max'),
  ephemeralPortFirst: sysctl(32_768, 'ip_local_port_range'),
  ephemeralPortLast: sysctl(60_999, 'ip_local_port_range'),
  unprivilegedPortFirst: sysctl(1024, 'ip_unprivileged_port_start'),
  backlog: sysctl(4096, 'somaxconn'),
  halfOpen: sysctl(2048, 'tcp_max_syn_backlog, which depends on memory'),

  tcpSendBuffer: sysctl(16_384, 'tcp_wmem'),
  tcpReceiveBuffer: sysctl(131_072, 'tcp_rmem'),
  tcpSendBufferGrowth: sysctl(4_194_304, 'tcp_wmem'),
  tcpReceiveBufferGrowth: sysctl(33_554_432, 'tcp_rmem'),
  tcpBufferMax: sysctl(4_194_304, 'rmem_max and wmem_max'),
  udpSendBuffer: sysctl(212_992, 'wmem_default'),
  udpReceiveBuffer: sysctl(212_992, 'rmem_default'),
  bufferMax: sysctl(4_194_304, 'rmem_max and wmem_max'),
  sendBufferMin: measured(4608),
  receiveBufferMin: measured(2304),
  sendLowWater: measured(1),
  udpReceiveReserve: sysctl(4096, 'udp_rmem_min'),

  unixStreamBuffer: sysctl(212_992, 'wmem_default'),
  unixStreamReceiveBuffer: sysctl(212_992, 'rmem_default'),
  unixDatagramBuffer: sysctl(212_992, 'wmem_default'),
  unixDatagramReceiveBuffer: sysctl(212_992, 'rmem_default'),
  unixDatagramQueue: sysctl(10, 'max_dgram_qlen'),
  unixAddressMax: measured(110),
  rights: measured(253),

  tcpTtl: sysctl(64, 'ip_default_ttl'),
  udpTtl: sysctl(64, 'ip_default_ttl'),
  icmpTtl: sysctl(64, 'ip_default_ttl'),
  hopLimit: measured(64),
  loopbackMtu: measured(65_536),
  reassemblyMs: sysctl(30_000, 'ipfrag_time'),

  defaultMss: measured(536),
  defaultMssV6: measured(1220),
  peerMssMin: sysctl(48, 'tcp_min_snd_mss'),
  initialWindow: measured(10),
  rtoInitialMs: measured(1000),
  rtoMinMs: sysctl(200, 'tcp_rto_min_us'),
  rtoMaxMs: sysctl(120_000, 'tcp_rto_max_ms'),
  connectTimeoutMs: sysctl(131_000, 'tcp_syn_retries and tcp_syn_linear_timeouts'),
  synAckRetries: sysctl(5, 'tcp_synack_retries'),
  retransmits: sysctl(15, 'tcp_retries2'),
  persistMinMs: assumed(200, 'window probes start at the retransmission timeout'),
  corkMs: manual(200, 'tcp(7), TCP_CORK'),
  delayedAckMs: measured(40),
  timeWaitMs: measured(60_000),
  finWait2Ms: sysctl(60_000, 'tcp_fin_timeout'),
  keepaliveIdleMs: sysctl(7_200_000, 'tcp_keepalive_time'),
  keepaliveIntervalMs: sysctl(75_000, 'tcp_keepalive_intvl'),
  keepaliveProbes: sysctl(9, 'tcp_keepalive_probes'),
} satisfies LimitTable;
