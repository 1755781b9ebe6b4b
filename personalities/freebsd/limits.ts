import { assumed } from '../../core/base/evidence.js';
import type { LimitTable } from '../../core/personality/build.js';
import { earlierSource, source } from './sources.js';

/** `kern.ipc.maxsockbuf` less what the mbufs themselves take. */
export const settableBuffer = (maxsockbuf: number): number => Math.floor((maxsockbuf * 2048) / (2048 + 256));

export const limits = {
  descriptors: assumed(16_384, 'the real limit grows with memory'),
  vectors: source(1024, 'IOV_MAX'),
  addressMax: source(255, 'SOCK_MAXADDRLEN'),
  controlMax: source(2048, 'sockargs'),
  ephemeralPortFirst: source(10_000, 'net.inet.ip.portrange.first'),
  ephemeralPortLast: source(65_535, 'net.inet.ip.portrange.last'),
  unprivilegedPortFirst: source(1024, 'IPPORT_RESERVED'),
  backlog: source(128, 'kern.ipc.soacceptqueue'),

  tcpSendBuffer: source(32_768, 'net.inet.tcp.sendspace'),
  tcpReceiveBuffer: source(65_536, 'net.inet.tcp.recvspace'),
  tcpSendBufferGrowth: source(2_097_152, 'net.inet.tcp.sendbuf_max'),
  tcpReceiveBufferGrowth: source(2_097_152, 'net.inet.tcp.recvbuf_max'),
  tcpBufferMax: source(settableBuffer(2_097_152), 'sbreserve_locked_limit'),
  bufferMax: source(settableBuffer(2_097_152), 'sbreserve_locked_limit'),
  sendBufferMin: source(1, 'sbsetopt'),
  receiveBufferMin: source(1, 'sbsetopt'),
  sendLowWater: source(2048, 'soreserve'),
  udpSendBuffer: source(9216, 'net.inet.udp.maxdgram'),
  udpReceiveBuffer: source(42_080, 'net.inet.udp.recvspace'),

  unixStreamBuffer: source(8192, 'net.local.stream.sendspace'),
  unixStreamReceiveBuffer: source(8192, 'net.local.stream.recvspace'),
  unixDatagramBuffer: source(16_384, 'uipc_attach'),
  unixDatagramReceiveBuffer: source(16_384, 'net.local.dgram.recvspace'),
  unixDatagramMax: source(8192, 'net.local.dgram.maxdgram'),
  unixAddressMax: source(106, 'uipc_bindat'),
  rights: source(254, 'unp_internalize'),

  tcpTtl: source(64, 'IPDEFTTL'),
  udpTtl: source(64, 'IPDEFTTL'),
  icmpTtl: source(64, 'IPDEFTTL'),
  hopLimit: source(64, 'IPV6_DEFHLIM'),
  loopbackMtu: source(16_384, 'if_loop.c'),

  defaultMss: source(536, 'TCP_MSS'),
  defaultMssV6: source(1220, 'TCP6_MSS'),
  initialWindow: source(10, 'net.inet.tcp.initcwnd_segments'),
  rtoInitialMs: source(1000, 'net.inet.tcp.rexmit_initial'),
  rtoMinMs: source(30, 'net.inet.tcp.rexmit_min'),
  rtoSlopMs: source(200, 'net.inet.tcp.rexmit_slop'),
  rtoMaxMs: source(64_000, 'tcp_timer.h'),
  connectTimeoutMs: source(75_000, 'net.inet.tcp.keepinit'),
  retransmits: source(12, 'TCP_MAXRXTSHIFT'),
  persistMinMs: source(5000, 'net.inet.tcp.persmin'),
  corkMs: earlierSource(5000, 'tcp_default_output, which leaves it to the persist timer'),
  delayedAckMs: source(40, 'net.inet.tcp.delacktime'),
  timeWaitMs: source(60_000, 'net.inet.tcp.msl'),
  finWait2Ms: source(600_000, 'tcp_usrclosed'),
  keepaliveIdleMs: source(7_200_000, 'net.inet.tcp.keepidle'),
  keepaliveIntervalMs: source(75_000, 'net.inet.tcp.keepintvl'),
  keepaliveProbes: source(8, 'net.inet.tcp.keepcnt'),
} satisfies LimitTable;
