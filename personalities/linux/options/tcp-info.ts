// TCP_INFO: `struct tcp_info` of <linux/tcp.h>.
import { readSized, writeSized } from '../../../core/abi/numbers.js';
import type { StructCodec } from '../../../core/kernel/parts.js';
import { mechanism } from '../../../core/socket/option.js';
import type { TcpInfo as Snapshot } from '../../../core/tcp/info.js';
import { TcpSocket } from '../../../core/tcp/socket.js';
import { TIMESTAMP_OPTION_SPACE } from '../../../core/wire/tcp.js';
import { INET_CONSTANTS as INET } from '../abi/inet.js';

const SIZE = 280;
/** Two fields of four bits share this byte. */
const SCALES_AT = 6;
const NO_THRESHOLD = 0x7fffffff;
const REORDERING = 3;

/** The offset and size of each field that is reproduced. The others are zero. */
const FIELDS = {
  tcpi_state: [0, 1],
  tcpi_ca_state: [1, 1],
  tcpi_retransmits: [2, 1],
  tcpi_probes: [3, 1],
  tcpi_backoff: [4, 1],
  tcpi_options: [5, 1],
  tcpi_rto: [8, 4],
  tcpi_ato: [12, 4],
  tcpi_snd_mss: [16, 4],
  tcpi_rcv_mss: [20, 4],
  tcpi_unacked: [24, 4],
  tcpi_sacked: [28, 4],
  tcpi_lost: [32, 4],
  tcpi_retrans: [36, 4],
  tcpi_fackets: [40, 4],
  tcpi_last_data_sent: [44, 4],
  tcpi_last_ack_sent: [48, 4],
  tcpi_last_data_recv: [52, 4],
  tcpi_last_ack_recv: [56, 4],
  tcpi_pmtu: [60, 4],
  tcpi_rcv_ssthresh: [64, 4],
  tcpi_rtt: [68, 4],
  tcpi_rttvar: [72, 4],
  tcpi_snd_ssthresh: [76, 4],
  tcpi_snd_cwnd: [80, 4],
  tcpi_advmss: [84, 4],
  tcpi_reordering: [88, 4],
  tcpi_rcv_space: [96, 4],
  tcpi_total_retrans: [100, 4],
  tcpi_bytes_acked: [120, 8],
  tcpi_bytes_received: [128, 8],
  tcpi_segs_out: [136, 4],
  tcpi_segs_in: [140, 4],
  tcpi_notsent_bytes: [144, 4],
  tcpi_bytes_sent: [200, 8],
  tcpi_bytes_retrans: [208, 8],
  tcpi_snd_wnd: [228, 4],
  tcpi_rcv_wnd: [232, 4],
} as const;

/** `struct tcp_info`, the value of TCP_INFO. `tcpi_last_*` are in milliseconds, the other times in microseconds. */
export type TcpInfo = Record<keyof typeof FIELDS | 'tcpi_snd_wscale' | 'tcpi_rcv_wscale', number>;

const STATES: Readonly<Record<Snapshot['state'], number>> = {
  ESTABLISHED: INET.TCP_ESTABLISHED,
  SYN_SENT: INET.TCP_SYN_SENT,
  SYN_RECEIVED: INET.TCP_SYN_RECV,
  FIN_WAIT_1: INET.TCP_FIN_WAIT1,
  FIN_WAIT_2: INET.TCP_FIN_WAIT2,
  TIME_WAIT: INET.TCP_TIME_WAIT,
  CLOSED: INET.TCP_CLOSE,
  CLOSE_WAIT: INET.TCP_CLOSE_WAIT,
  LAST_ACK: INET.TCP_LAST_ACK,
  LISTEN: INET.TCP_LISTEN,
  CLOSING: INET.TCP_CLOSING,
};

/** TCP_CA_Disorder, TCP_CA_Recovery and TCP_CA_Loss. */
const RECOVERY_STATES = { disorder: 1, fast: 3, slow: 4 };

function describe(socket: TcpSocket): Partial<TcpInfo> {
  const { acceptQueue, connection, kernel, wasConnected } = socket;
  const info = socket.info();
  const segments = (bytes: number): number => Math.ceil(bytes / info.sendMss);
  const always = {
    tcpi_state: STATES[info.state],
    tcpi_snd_cwnd: Math.floor(info.congestionWindow / info.sendMss),
    tcpi_reordering: REORDERING,
  };
  // A listener has no segments to count, so two fields tell of its queue.
  if (acceptQueue) return { ...always, tcpi_unacked: acceptQueue.length, tcpi_sacked: acceptQueue.backlog };

  const agreed = (isUsed: boolean, value: number): number => (wasConnected && isUsed ? value : 0);
  return {
    ...always,
    tcpi_ca_state: info.recovery ? RECOVERY_STATES[info.recovery] : 0,
    tcpi_retransmits: info.timeoutsInARow,
    tcpi_probes: info.unansweredProbes,
    tcpi_backoff: info.backoff,
    tcpi_options:
      agreed(info.usesTimestamps, INET.TCPI_OPT_TIMESTAMPS) |
      agreed(info.usesSack, INET.TCPI_OPT_SACK) |
      agreed(info.usesScaling, INET.TCPI_OPT_WSCALE),
    tcpi_snd_wscale: agreed(info.usesScaling, info.sendShift),
    tcpi_rcv_wscale: agreed(info.usesScaling, info.receiveShift),
    tcpi_rto: 1000 * info.timeout,
    tcpi_ato: info.receiveMss > 0 ? 1000 * kernel.limits.delayedAckMs : 0,
    tcpi_snd_mss: info.sendMss,
    tcpi_rcv_mss: wasConnected ? Math.max(info.receiveMss, Math.min(info.sendMss, kernel.limits.defaultMss)) : 0,
    tcpi_unacked: segments(info.inFlight),
    tcpi_sacked: segments(info.sacked),
    tcpi_lost: segments(info.lost),
    tcpi_retrans: info.recovery === 'fast' || info.recovery === 'slow' ? 1 : 0,
    tcpi_last_data_sent: info.sinceDataSent,
    tcpi_last_data_recv: info.sinceDataReceived,
    tcpi_last_ack_recv: info.sinceAckReceived,
    tcpi_pmtu: info.pathMtu,
    tcpi_rcv_ssthresh: info.receiveWindow,
    tcpi_rtt: 1000 * info.roundTrip,
    tcpi_rttvar: 1000 * (wasConnected ? info.roundTripVariation : kernel.limits.rtoInitialMs / 4),
    tcpi_snd_ssthresh: Math.min(segments(info.slowStartThreshold), NO_THRESHOLD),
    tcpi_advmss: info.advertisedMss - agreed(info.usesTimestamps, TIMESTAMP_OPTION_SPACE),
    tcpi_rcv_space: connection ? Math.min(info.receiveWindow, 10 * info.sendMss) : 0,
    tcpi_total_retrans: info.segmentsResent,
    // Only an active open counts its SYN.
    tcpi_bytes_acked: info.bytesAcknowledged - Number(socket.isPassive),
    tcpi_bytes_received: info.bytesReceived,
    tcpi_segs_out: info.segmentsOut,
    tcpi_segs_in: info.segmentsIn,
    tcpi_notsent_bytes: info.unsent,
    tcpi_bytes_sent: info.bytesSent,
    tcpi_bytes_retrans: info.bytesResent,
    tcpi_snd_wnd: info.peerWindow,
    tcpi_rcv_wnd: info.receiveWindow,
  };
}

export const tcpInfo = mechanism({
  format: 'bytes',
  on: TcpSocket,
  get(socket) {
    const values = describe(socket);
    const bytes = new Uint8Array(SIZE);
    for (const [name, [at, size]] of Object.entries(FIELDS)) {
      const value = values[name as keyof typeof FIELDS] ?? 0;
      if (size === 1) bytes[at] = value;
      else writeSized(socket.kernel.abi, bytes, at, size, value);
    }
    bytes[SCALES_AT] = (values.tcpi_snd_wscale ?? 0) | ((values.tcpi_rcv_wscale ?? 0) << 4);
    return bytes;
  },
});

export const tcpInfoStruct: StructCodec = {
  decode: (bytes, abi) => ({
    ...Object.fromEntries(
      Object.entries(FIELDS).map(([name, [at, size]]) => [
        name,
        size === 1 ? bytes[at] : readSized(abi, bytes, at, size),
      ]),
    ),
    tcpi_snd_wscale: bytes[SCALES_AT] & 0xf,
    tcpi_rcv_wscale: bytes[SCALES_AT] >> 4,
  }),
};
