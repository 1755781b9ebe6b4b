interface LimitSpec {
  readonly summary: string;
  /** Assumed for a platform about which nothing is known. */
  readonly usual: number;
  readonly min: number;
  readonly max: number;
}

const UNLIMITED = 2 ** 31 - 1;
const count = (usual: number, summary: string, min = 1, max = UNLIMITED): LimitSpec => ({ summary, usual, min, max });
const port = (usual: number, summary: string): LimitSpec => count(usual, summary, 1, 65535);
const ttl = (usual: number, summary: string): LimitSpec => count(usual, summary, 1, 255);
const bytes = (usual: number, summary: string, min = 1): LimitSpec => count(usual, `${summary} (bytes)`, min, 2 ** 30);
const ms = (usual: number, summary: string, min = 1): LimitSpec => count(usual, `${summary} (ms)`, min);

/** The numbers in which platforms differ. */
export const LIMITS = {
  descriptors: count(1024, 'Open descriptors in one process', 3),
  openFiles: count(UNLIMITED, 'Open files on the host'),
  vectors: count(1024, 'Buffers in one vectored call (IOV_MAX)'),
  addressMax: bytes(255, 'Longest socket address that a call takes'),
  controlMax: bytes(2048, 'Most control data in one send'),
  optionMax: bytes(2 ** 30, 'Longest value that getsockopt and setsockopt take'),
  ephemeralPortFirst: port(49152, 'Lowest automatic port'),
  ephemeralPortLast: port(65535, 'Highest automatic port'),
  unprivilegedPortFirst: count(1024, 'Lowest port that needs no privilege', 0, 65535),
  backlog: count(128, 'Largest backlog that listen takes'),
  unixBacklog: count(0, 'Largest backlog that listen takes on AF_UNIX, if that is more', 0),
  halfOpen: count(1024, 'Unfinished handshakes on one listener'),

  tcpSendBuffer: bytes(65536, 'Initial SO_SNDBUF of TCP'),
  tcpReceiveBuffer: bytes(65536, 'Initial SO_RCVBUF of TCP'),
  tcpSendBufferGrowth: bytes(0, 'Size to which an unset TCP send buffer may grow', 0),
  tcpReceiveBufferGrowth: bytes(0, 'Size to which an unset TCP receive buffer may grow', 0),
  tcpBufferMax: bytes(1048576, 'Largest buffer size that can be set on TCP'),
  udpSendBuffer: bytes(65536, 'Initial SO_SNDBUF of UDP'),
  udpReceiveBuffer: bytes(65536, 'Initial SO_RCVBUF of UDP'),
  rawBuffer: bytes(0, 'Initial SO_SNDBUF and SO_RCVBUF of a raw socket, or 0 for those of UDP', 0),
  bufferMax: bytes(1048576, 'Largest buffer size that can be set on other sockets'),
  sendBufferMin: bytes(1, 'Smallest SO_SNDBUF'),
  receiveBufferMin: bytes(1, 'Smallest SO_RCVBUF'),
  sendLowWater: bytes(1, 'Initial SO_SNDLOWAT'),
  udpMemory: count(2 ** 40, 'Datagrams queued on the whole host (bytes)', 0, 2 ** 53 - 1),
  udpReceiveReserve: bytes(4096, 'What a UDP socket may queue even when the host is over udpMemory'),
  unixStreamBuffer: bytes(8192, 'Initial SO_SNDBUF of an AF_UNIX stream'),
  unixStreamReceiveBuffer: bytes(8192, 'Initial SO_RCVBUF of an AF_UNIX stream'),
  unixDatagramBuffer: bytes(16384, 'Initial SO_SNDBUF of an AF_UNIX datagram socket'),
  unixDatagramReceiveBuffer: bytes(16384, 'Initial SO_RCVBUF of an AF_UNIX datagram socket'),
  unixDatagramMax: bytes(8192, 'Largest AF_UNIX datagram'),
  unixDatagramQueue: count(4096, 'Messages queued on an AF_UNIX datagram socket'),
  unixAddressMax: bytes(106, 'Longest AF_UNIX address'),
  rights: count(253, 'Descriptors in one message'),

  tcpTtl: ttl(64, 'TTL of TCP'),
  udpTtl: ttl(64, 'TTL of UDP'),
  icmpTtl: ttl(64, 'TTL of ICMP and raw sockets'),
  hopLimit: ttl(64, 'IPv6 hop limit'),
  loopbackMtu: count(16384, 'MTU of the loopback interface', 1280, 65536),
  multicastSources: count(1024, 'Sources in the filter of one IPv4 group on one socket', 1, 65536),
  multicastSourcesV6: count(1024, 'Sources in the filter of one IPv6 group on one socket', 1, 65536),
  reassemblyMs: ms(30_000, 'Wait for the rest of a fragmented datagram'),

  defaultMss: bytes(536, 'Segment size of TCP over IPv4 until the peer states one', 64),
  defaultMssV6: bytes(1220, 'Segment size of TCP over IPv6 until the peer states one', 64),
  peerMssMin: bytes(48, 'Smallest segment size of TCP that a peer can ask for'),
  initialWindow: count(10, 'Initial congestion window (segments)'),
  rtoInitialMs: ms(1000, 'First retransmission timeout'),
  rtoMinMs: ms(1000, 'Shortest retransmission timeout'),
  rtoSlopMs: ms(0, 'Added to the estimated retransmission timeout', 0),
  rtoMaxMs: ms(60_000, 'Longest retransmission timeout'),
  connectTimeoutMs: ms(75_000, 'Wait for an answer to a SYN'),
  synAckRetries: count(5, 'Repeats of a SYN-ACK before a listener gives a handshake up', 0, 255),
  retransmits: count(12, 'Timeouts in a row before a connection is dropped'),
  retransmitTimeoutMs: ms(UNLIMITED, 'Time without an acknowledgment before a connection is dropped'),
  persistMinMs: ms(5000, 'Shortest interval between window probes'),
  corkMs: ms(200, 'Longest that TCP holds a short segment back, with TCP_CORK or for a small window'),
  delayedAckMs: ms(200, 'Longest delay of an acknowledgment'),
  timeWaitMs: ms(60_000, 'Length of TIME_WAIT'),
  finWait2Ms: ms(600_000, 'How long a closed socket waits for the FIN of its peer'),
  keepaliveIdleMs: ms(7_200_000, 'Idle time before the first keepalive'),
  keepaliveIntervalMs: ms(75_000, 'Time between keepalives'),
  keepaliveProbes: count(8, 'Unanswered keepalives before a connection is dropped'),
} satisfies Record<string, LimitSpec>;

/** The name of a number in which platforms differ. */
export type LimitName = keyof typeof LIMITS;

/** A value for each limit. */
export type Limits = Record<LimitName, number>;
