// Snapshots of TCP's state, for netstat and TCP_INFO.
import type { IpAddress } from '../wire/address.js';
import type { Connection, TcpState } from './connection.js';
import type { TcpSocket } from './socket.js';
import type { TimeWait } from './time-wait.js';

export interface TcpRow {
  readonly state: TcpState | 'LISTEN';
  readonly localAddress: IpAddress;
  readonly localPort: number;
  readonly remoteAddress: IpAddress;
  readonly remotePort: number;
  /** Unread bytes; for a listener, waiting connections. */
  readonly receiveQueue: number;
  /** Unacknowledged bytes; for a listener, its backlog. */
  readonly sendQueue: number;
  /** SND.UNA and RCV.NXT as they are on the wire. */
  readonly sendUnacknowledged: number;
  readonly receiveNext: number;
}

export function describeUnconnected(socket: TcpSocket): TcpRow {
  const { inet, acceptQueue } = socket;
  return {
    state: acceptQueue ? 'LISTEN' : 'CLOSED',
    localAddress: inet.localAddress,
    localPort: inet.localPort,
    remoteAddress: inet.wildcard,
    remotePort: 0,
    receiveQueue: acceptQueue?.length ?? 0,
    sendQueue: acceptQueue?.backlog ?? 0,
    sendUnacknowledged: 0,
    receiveNext: 0,
  };
}

export function describeConnection(connection: Connection): TcpRow {
  const { socket, state, localAddress, localPort, remoteAddress, remotePort, sender, receiver } = connection;
  return {
    state,
    localAddress,
    localPort,
    remoteAddress,
    remotePort,
    receiveQueue: socket.inbox.length,
    sendQueue: sender.ring.length,
    sendUnacknowledged: sender.sequenceAt(sender.unacknowledged),
    receiveNext: receiver.sequenceAt(receiver.next),
  };
}

export function describeTimeWait(record: TimeWait): TcpRow {
  const { localAddress, localPort, remoteAddress, remotePort } = record;
  const sequences = { sendUnacknowledged: record.sendNext >>> 0, receiveNext: record.receiveNext >>> 0 };
  const endpoints = { localAddress, localPort, remoteAddress, remotePort };
  return { state: 'TIME_WAIT', ...endpoints, receiveQueue: 0, sendQueue: 0, ...sequences };
}

/** What is known of a socket's latest connection. Sizes are in bytes, times in milliseconds. */
export interface TcpInfo {
  /** A socket whose connection is in TIME_WAIT is `CLOSED`: the two have parted. */
  readonly state: TcpState | 'LISTEN';
  readonly recovery: 'disorder' | 'fast' | 'slow' | undefined;
  readonly usesSack: boolean;
  readonly usesScaling: boolean;
  readonly usesTimestamps: boolean;
  readonly sendShift: number;
  readonly receiveShift: number;
  readonly timeout: number;
  readonly backoff: number;
  readonly roundTrip: number;
  readonly roundTripVariation: number;
  readonly sendMss: number;
  readonly receiveMss: number;
  readonly advertisedMss: number;
  readonly pathMtu: number;
  readonly congestionWindow: number;
  /** Infinity until there has been a loss. */
  readonly slowStartThreshold: number;
  readonly peerWindow: number;
  readonly receiveWindow: number;
  readonly timeoutsInARow: number;
  readonly unansweredProbes: number;
  readonly inFlight: number;
  readonly sacked: number;
  readonly lost: number;
  readonly unsent: number;
  readonly bytesSent: number;
  readonly bytesResent: number;
  /** It counts the SYN and the FIN, as does `bytesReceived`. */
  readonly bytesAcknowledged: number;
  readonly bytesReceived: number;
  readonly segmentsIn: number;
  readonly segmentsOut: number;
  readonly segmentsResent: number;
  readonly sinceDataSent: number;
  readonly sinceDataReceived: number;
  readonly sinceAckReceived: number;
}

export function infoOf(socket: TcpSocket): TcpInfo {
  const { connection, kernel, acceptQueue } = socket;
  const { sender, receiver } = connection ?? {};
  const { limits } = kernel;
  const now = kernel.scheduler.now();
  const board = sender?.scoreboard;
  const sendMss = connection?.mss ?? limits.defaultMss;
  const isOpening = socket.phase === 'connecting';
  return {
    state: acceptQueue ? 'LISTEN' : (socket.liveConnection?.state ?? 'CLOSED'),
    recovery: board && (board.recovery ?? 'disorder'),
    usesSack: connection?.usesSack ?? false,
    usesScaling: connection?.usesScaling ?? false,
    usesTimestamps: connection?.usesTimestamps ?? false,
    sendShift: sender?.windowShift ?? 0,
    receiveShift: receiver?.windowShift ?? 0,
    timeout: sender?.roundTrip.timeout ?? limits.rtoInitialMs,
    backoff: sender?.roundTrip.backoff ?? 0,
    roundTrip: Math.max(0, sender?.roundTrip.smoothed ?? 0),
    roundTripVariation: sender?.roundTrip.variation ?? 0,
    sendMss,
    receiveMss: receiver?.largestSegment ?? 0,
    advertisedMss: connection?.ownMss ?? 0,
    pathMtu: connection?.path.mtu ?? 0,
    congestionWindow: Math.floor(sender?.congestion.window || limits.initialWindow * sendMss),
    slowStartThreshold: Math.floor(sender?.congestion.threshold ?? Infinity),
    peerWindow: sender ? Math.max(0, sender.windowEdge - sender.unacknowledged) : 0,
    receiveWindow: receiver ? Math.max(0, receiver.edge - receiver.next) : 0,
    timeoutsInARow: (isOpening ? connection?.retries : sender?.timer.timeouts) ?? 0,
    unansweredProbes: connection && !isOpening ? connection.retries + connection.sender.timer.unansweredProbes : 0,
    inFlight: socket.liveConnection?.sender.inFlight ?? 0,
    sacked: board?.sacked.size ?? 0,
    lost: board?.lost ?? 0,
    unsent: socket.liveConnection?.sender.unsent ?? 0,
    bytesSent: sender ? Math.min(sender.next, sender.end) - 1 + sender.bytesResent : 0,
    bytesResent: sender?.bytesResent ?? 0,
    bytesAcknowledged: sender?.unacknowledged ?? 0,
    bytesReceived: Math.max(0, (receiver?.next ?? 0) - 1),
    segmentsIn: connection?.segmentsIn ?? 0,
    segmentsOut: connection?.segmentsOut ?? 0,
    segmentsResent: sender?.segmentsResent ?? 0,
    sinceDataSent: now - (sender?.lastSentAt ?? now),
    sinceDataReceived: now - Math.max(receiver?.lastDataAt ?? now, 0),
    sinceAckReceived: now - (connection?.lastHeardAt ?? now),
  };
}
