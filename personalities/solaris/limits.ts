import { assumed } from '../../core/base/evidence.js';
import type { LimitTable } from '../../core/personality/build.js';
import { allFrom } from '../shared/common/tables.js';
import { source } from './sources.js';

const from = <const T extends LimitTable>(place: string, limits: T): LimitTable =>
  allFrom((value) => source(value, place), limits) as LimitTable;

const UNLIMITED = 2 ** 31 - 1;

export const LIMITS: LimitTable = {
  descriptors: source(65_536, 'param.c rlim_fd_cur'),
  openFiles: source(UNLIMITED, 'fio.c falloc: it counts nothing'),
  ...from('socketvar.h SO_MAXARGSIZE', { addressMax: 8192, controlMax: 8192, optionMax: 8192 }),
  rights: source(2045, 'socksyscalls.c sendit: as many as fit in the largest control buffer'),
  ...from('conn_opt.c conn_opt_set_socket; tcp_opt_data.c tcp_opt_set: no size is too small', {
    sendBufferMin: 1,
    receiveBufferMin: 1,
  }),
  sendLowWater: source(1, 'sockcommon_sops.c so_sendmsg: any room is used'),

  ...from('tcp_tunables.c tcp_propinfo_tbl', {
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
    peerMssMin: 108,
    rtoInitialMs: 1000,
    rtoMinMs: 400,
    rtoSlopMs: 0,
    rtoMaxMs: 60_000,
    connectTimeoutMs: 180_000,
    retransmitTimeoutMs: 300_000,
    delayedAckMs: 100,
    timeWaitMs: 60_000,
    finWait2Ms: 60_000,
    keepaliveIdleMs: 7_200_000,
  }),
  ...from('tcp.c tcp_rwnd_set; tcp_input.c tcp_mss_set: no buffer grows once the handshake is over', {
    tcpSendBufferGrowth: 0,
    tcpReceiveBufferGrowth: 0,
  }),
  initialWindow: source(3, 'tcp_impl.h TCP_SET_INIT_CWND: for segments that fill an Ethernet frame'),
  persistMinMs: source(400, 'tcp_output.c tcp_wput_data; tcp_timers.c tcp_timer: the retransmission timeout'),
  retransmits: source(255, 'tcp_timers.c tcp_timer: it gives up by the clock, and counts nothing'),
  synAckRetries: source(8, 'tcp_timers.c tcp_timer: as many as _ip_abort_linterval, 3 minutes, has time for'),
  corkMs: source(400, 'tcp_output.c tcp_send: for a small window, the retransmission timeout'),
  ...allFrom(
    (value) => assumed(value, 'tcp_keepalive_timer backs its probes off for 480 s, and 8 at one a minute take as long'),
    { keepaliveIntervalMs: 60_000, keepaliveProbes: 8 },
  ),

  ...from('udp_tunables.c udp_propinfo_tbl', {
    udpSendBuffer: 57_344,
    udpReceiveBuffer: 57_344,
    bufferMax: 2_097_152,
    udpTtl: 255,
  }),
  ...from('udp.c udp_ulp_recv: only each socket has a limit', { udpMemory: 2 ** 40, udpReceiveReserve: 4096 }),
  ...from('ip_tunables.c ip_propinfo_tbl', { icmpTtl: 255, reassemblyMs: 15_000 }),
  rawBuffer: source(8192, 'icmp.c icmp_propinfo_tbl'),
  loopbackMtu: source(8232, 'ip_if.c ip_loopback_mtuplus'),
  ...from('inet/ip.h MAX_FILTER_SIZE', { multicastSources: 64, multicastSourcesV6: 64 }),

  unixBacklog: source(2730, 'tl.c TL_MAXQLEN: with half as many again, the 4,096 that the driver allows'),
  ...from('tl.c TL_HIWAT', { unixStreamBuffer: 16_384, unixDatagramBuffer: 16_384 }),
  ...from('stream.h STRHIGH', { unixStreamReceiveBuffer: 5120, unixDatagramReceiveBuffer: 5120 }),
  unixDatagramMax: source(65_536, 'param.c strmsgsz; tl.c tl_copy_info'),
  unixDatagramQueue: source(5120, 'stream.h STRHIGH: a queue counts its blocks against that too'),
  unixAddressMax: source(1027, 'socktpi.c sotpi_bindlisten'),
};
