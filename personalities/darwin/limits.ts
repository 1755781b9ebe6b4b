import { assumed } from '../../core/base/evidence.js';
import type { LimitTable } from '../../core/personality/build.js';
import { source } from './sources.js';

/** Where the kernel sizes a limit at boot, this is its value on a machine with ample memory. */
export const limits = {
  descriptors: assumed(10_240, 'OPEN_MAX, as in a process that has raised its soft limit'),
  vectors: source(1024, 'UIO_MAXIOV'),
  addressMax: source(255, 'SOCK_MAXADDRLEN'),
  controlMax: source(1030, 'sockargs'),
  ephemeralPortFirst: source(49_152, 'net.inet.ip.portrange.first'),
  ephemeralPortLast: source(65_535, 'net.inet.ip.portrange.last'),
  unprivilegedPortFirst: source(1024, 'IPPORT_RESERVED'),
  backlog: source(128, 'kern.ipc.somaxconn'),

  tcpSendBuffer: source(131_072, 'unix_startup.c'),
  tcpReceiveBuffer: source(131_072, 'unix_startup.c'),
  tcpSendBufferGrowth: source(2_097_152, 'net.inet.tcp.autosndbufmax'),
  tcpReceiveBufferGrowth: source(2_097_152, 'net.inet.tcp.autorcvbufmax'),
  tcpBufferMax: source(8_388_608, 'sbreserve'),
  bufferMax: source(8_388_608, 'sbreserve'),
  sendBufferMin: source(1, 'sosetoptlock'),
  receiveBufferMin: source(1, 'sosetoptlock'),
  sendLowWater: source(2048, 'soreserve'),
  udpSendBuffer: source(9216, 'net.inet.udp.maxdgram'),
  udpReceiveBuffer: source(786_896, 'net.inet.udp.recvspace'),

  unixStreamBuffer: source(8192, 'net.local.stream.sendspace'),
  unixStreamReceiveBuffer: source(8192, 'net.local.stream.recvspace'),
  unixDatagramBuffer: source(2048, 'net.local.dgram.maxdgram'),
  unixDatagramReceiveBuffer: source(4096, 'net.local.dgram.recvspace'),
  unixAddressMax: source(255, 'unp_bind'),
  rights: source(254, 'unp_internalize'),

  tcpTtl: source(64, 'IPDEFTTL'),
  udpTtl: source(64, 'IPDEFTTL'),
  icmpTtl: source(64, 'IPDEFTTL'),
  hopLimit: source(64, 'IPV6_DEFHLIM'),
  loopbackMtu: source(16_384, 'if_loop.c'),

  defaultMss: source(512, 'TCP_MSS'),
  defaultMssV6: source(1024, 'TCP6_MSS'),
  rtoInitialMs: source(1000, 'tcp_timer.h'),
  rtoMinMs: source(100, 'net.inet.tcp.rtt_min'),
  rtoSlopMs: source(200, 'net.inet.tcp.rexmt_slop'),
  rtoMaxMs: source(64_000, 'tcp_timer.h'),
  connectTimeoutMs: source(75_000, 'net.inet.tcp.keepinit'),
  retransmits: source(12, 'TCP_MAXRXTSHIFT'),
  persistMinMs: source(5000, 'tcp_timer.h'),
  delayedAckMs: source(100, 'tcp_timer.h'),
  timeWaitMs: source(30_000, 'net.inet.tcp.msl'),
  finWait2Ms: source(60_000, 'net.inet.tcp.fin_timeout'),
  keepaliveIdleMs: source(7_200_000, 'net.inet.tcp.keepidle'),
  keepaliveIntervalMs: source(75_000, 'net.inet.tcp.keepintvl'),
  keepaliveProbes: source(8, 'net.inet.tcp.keepcnt'),
} satisfies LimitTable;
