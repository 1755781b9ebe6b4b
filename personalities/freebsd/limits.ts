import { assumed } from '../../core/base/evidence.js';
import type { LimitTable } from '../../core/personality/build.js';
import { earlierSource, source } from './sources.js';

/** `kern.ipc.maxsockbuf` less what the mbufs themselves take. */
export const settableBuffer = (maxsockbuf: number): number => Math.floor((maxsockbuf * 2048) / (2048 + 256));

export const limits = {
  descriptors: assumed(16_384, 'the real limit grows with memory'),
  vectors: source(1024, 'syslimits.h IOV_MAX'),
  addressMax: source(255, 'socket.h SOCK_MAXADDRLEN'),
  controlMax: source(2048, 'uipc_syscalls.c sockargs'),
  ephemeralPortFirst: source(10_000, 'netinet/in.h IPPORT_EPHEMERALFIRST: net.inet.ip.portrange.first'),
  ephemeralPortLast: source(65_535, 'netinet/in.h IPPORT_EPHEMERALLAST: net.inet.ip.portrange.last'),
  unprivilegedPortFirst: source(1024, 'netinet/in.h IPPORT_RESERVED'),
  backlog: source(128, 'socket.h SOMAXCONN: kern.ipc.soacceptqueue'),

  tcpSendBuffer: source(32_768, 'tcp_output.c tcp_sendspace: net.inet.tcp.sendspace'),
  tcpReceiveBuffer: source(65_536, 'tcp_input.c tcp_recvspace: net.inet.tcp.recvspace'),
  tcpSendBufferGrowth: source(2_097_152, 'tcp_output.c tcp_autosndbuf_max: net.inet.tcp.sendbuf_max'),
  tcpReceiveBufferGrowth: source(2_097_152, 'tcp_input.c tcp_autorcvbuf_max: net.inet.tcp.recvbuf_max'),
  tcpBufferMax: source(settableBuffer(2_097_152), 'uipc_sockbuf.c sbreserve_locked_limit'),
  bufferMax: source(settableBuffer(2_097_152), 'uipc_sockbuf.c sbreserve_locked_limit'),
  sendBufferMin: source(1, 'uipc_sockbuf.c sbsetopt'),
  receiveBufferMin: source(1, 'uipc_sockbuf.c sbsetopt'),
  sendLowWater: source(2048, 'uipc_sockbuf.c soreserve'),
  udpSendBuffer: source(9216, 'udp_usrreq.c udp_sendspace: net.inet.udp.maxdgram'),
  udpReceiveBuffer: source(42_080, 'udp_usrreq.c udp_recvspace: net.inet.udp.recvspace'),
  rawBuffer: earlierSource(9216, 'raw_ip.c rip_sendspace, rip_recvspace'),

  unixStreamBuffer: source(8192, 'uipc_usrreq.c unpst_sendspace: net.local.stream.sendspace'),
  unixStreamReceiveBuffer: source(8192, 'uipc_usrreq.c unpst_recvspace: net.local.stream.recvspace'),
  unixDatagramBuffer: source(16_384, 'uipc_usrreq.c uipc_attach'),
  unixDatagramReceiveBuffer: source(16_384, 'uipc_usrreq.c unpdg_recvspace: net.local.dgram.recvspace'),
  unixDatagramMax: source(8192, 'uipc_usrreq.c unpdg_maxdgram: net.local.dgram.maxdgram'),
  unixAddressMax: source(106, 'uipc_usrreq.c uipc_bindat'),
  rights: source(254, 'uipc_usrreq.c unp_internalize'),

  tcpTtl: source(64, 'ip.h IPDEFTTL'),
  udpTtl: source(64, 'ip.h IPDEFTTL'),
  icmpTtl: source(64, 'ip.h IPDEFTTL'),
  hopLimit: source(64, 'ip6.h IPV6_DEFHLIM'),
  loopbackMtu: source(16_384, 'if_loop.c LOMTU'),

  defaultMss: source(536, 'tcp.h TCP_MSS'),
  defaultMssV6: source(1220, 'tcp.h TCP6_MSS'),
  initialWindow: source(10, 'tcp_input.c tcp_initcwnd_segments: net.inet.tcp.initcwnd_segments'),
  rtoInitialMs: source(1000, 'tcp_timer.h TCPTV_RTOBASE: net.inet.tcp.rexmit_initial'),
  rtoMinMs: source(30, 'tcp_timer.h TCPTV_MIN: net.inet.tcp.rexmit_min'),
  rtoSlopMs: source(200, 'tcp_timer.h TCPTV_CPU_VAR: net.inet.tcp.rexmit_slop'),
  rtoMaxMs: source(64_000, 'tcp_timer.h TCPTV_REXMTMAX'),
  connectTimeoutMs: source(75_000, 'tcp_timer.h TCPTV_KEEP_INIT: net.inet.tcp.keepinit'),
  retransmits: source(12, 'tcp_timer.h TCP_MAXRXTSHIFT'),
  persistMinMs: source(5000, 'tcp_timer.h TCPTV_PERSMIN: net.inet.tcp.persmin'),
  corkMs: earlierSource(5000, 'tcp_output.c tcp_default_output: it is left to the persist timer'),
  delayedAckMs: source(40, 'tcp_timer.h TCPTV_DELACK: net.inet.tcp.delacktime'),
  timeWaitMs: source(60_000, 'tcp_timer.h TCPTV_MSL: net.inet.tcp.msl'),
  finWait2Ms: source(600_000, 'tcp_usrreq.c tcp_usrclosed'),
  keepaliveIdleMs: source(7_200_000, 'tcp_timer.h TCPTV_KEEP_IDLE: net.inet.tcp.keepidle'),
  keepaliveIntervalMs: source(75_000, 'tcp_timer.h TCPTV_KEEPINTVL: net.inet.tcp.keepintvl'),
  keepaliveProbes: source(8, 'tcp_timer.h TCPTV_KEEPCNT: net.inet.tcp.keepcnt'),
} satisfies LimitTable;
