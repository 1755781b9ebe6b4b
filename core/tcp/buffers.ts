// How much a TCP socket takes from a send, and the sizes of its buffers.
import { fail, type Outcome } from '../base/step.js';
import { decide } from '../quirks/table.js';
import { Msg, type SendRequest } from '../socket/message.js';
import { TIMESTAMP_OPTION_SPACE } from '../wire/tcp.js';
import {
  sockbufDefaults,
  tcpEorEndsSegment,
  tcpLoopbackRaisesBuffers,
  tcpReceiveBufferGrows,
  tcpReceiveWindowRounds,
  tcpSendBufferCounts,
  tcpSendChunks,
  tcpWritableWhen,
} from './buffer.quirks.js';
import type { Connection } from './connection.js';
import { addHeadroom } from './headroom.js';
import { tcpDataRidesOnSyn, tcpMssWithinSendBuffer } from './segment.quirks.js';
import type { TcpSocket } from './socket.js';
import { sendMsgEof } from './transfer.quirks.js';
import { sendOobEmpty, sendOobFull } from './urgent.quirks.js';

/** The numbers of `tcp-send-chunks`, of `tenth-filled`, and of `tcp-receive-window-rounds`. */
const CHUNK_SEGMENTS = 10;
const TENTH = 10;
const FEWEST_WINDOW_SEGMENTS = 4;
/** A segment's buffer holds this much beside its data, and has a descriptor too, where sizes count overhead. */
const BUFFER_OVERHEAD = 640;
const BUFFER_DESCRIPTOR = 256;
/** The numbers of `tcp-mss-within-send-buffer`, of `send-oob-full`, and of `tcp-data-rides-on-syn`. */
const SMALLEST_FITTED_MSS = 64;
const URGENT_ROOM = 1024;
const MOST_ON_SYN = 4096;
/** The number of `tcp-loopback-raises-buffers`. */
const LOOPBACK_PACKETS = 3;
const FEWEST_BUFFER_SEGMENTS = 4;

export function sendRoom(socket: TcpSocket): number {
  if (takesChunks(socket)) return isFlowStopped(socket) ? 0 : Infinity;
  const { connection, options, tcp } = socket;
  if (connection === undefined || connection.sender.ring.length === 0) return options.sendBuffer;
  if (tcp.notSentLowWater > 0 && connection.sender.unsent >= tcp.notSentLowWater) return 0;
  return options.sendBuffer - filled(connection);
}

/** The room for a send with MSG_OOB of `wanted` bytes. */
export function urgentRoom(socket: TcpSocket, wanted: number): Outcome<number> {
  const room = sendRoom(socket);
  const rule = room >= wanted ? 'as-data' : decide(socket.kernel, sendOobFull);
  if (rule === 'as-data') return room;
  if (rule === 'unlimited') return wanted;
  if (room + URGENT_ROOM < wanted) return room + URGENT_ROOM;
  if (rule === 'overdraws') return room < -URGENT_ROOM / 2 ? fail('ENOBUFS', sendOobFull) : wanted;
  return room > 0 ? wanted : rule;
}

export function isWritable(socket: TcpSocket): boolean {
  const { connection } = socket;
  // A connection that is over has nothing queued.
  if (connection === undefined || connection.sender.ring.length === 0 || socket.sendShut) return true;
  return hasRoom(socket, connection) || (takesChunks(socket) && !isFlowStopped(socket));
}

function filled({ kernel, sender: { ring, unsent } }: Connection): number {
  return ring.length === unsent || kernel.ask(tcpSendBufferCounts) === 'unacknowledged' ? ring.length : unsent;
}

function hasRoom({ options, kernel, tcp }: TcpSocket, connection: Connection): boolean {
  const { sendBuffer, sendLowWater } = options;
  const { ring, unsent } = connection.sender;
  if (tcp.notSentLowWater > 0 && 2 * unsent >= tcp.notSentLowWater) return false;
  // What Nagle's algorithm holds back needs more data before it leaves.
  if (tcp.writableUpToUnsent > 0 && unsent > tcp.writableUpToUnsent && (tcp.noDelay || unsent >= connection.mss))
    return false;
  if (TENTH * ring.length <= sendBuffer && sendBuffer - ring.length >= sendLowWater) return true;
  const used = filled(connection);
  const free = sendBuffer - used;
  const rule = kernel.ask(tcpWritableWhen);
  if (rule === 'tenth-filled') return TENTH * used <= sendBuffer;
  return rule === 'third-free' ? 2 * free >= used : free >= Math.min(sendLowWater, sendBuffer);
}

function takesChunks({ phase, kernel }: TcpSocket): boolean {
  return phase === 'connected' && kernel.ask(tcpSendChunks);
}

/** From when the queue overflows until it has nearly drained, or SO_SNDBUF is raised above it. */
function isFlowStopped(socket: TcpSocket): boolean {
  const unsent = socket.liveConnection?.sender.unsent ?? 0;
  const { sendBuffer } = socket.options;
  const isRelieved = sendBuffer === socket.overflowedAt ? TENTH * unsent <= sendBuffer : unsent < sendBuffer;
  if (isRelieved) socket.overflowedAt = 0;
  return socket.overflowedAt > 0;
}

export function enqueue(socket: TcpSocket, request: SendRequest, count: number): void {
  const { connection } = socket;
  if (connection === undefined) return;
  // Nothing may join the end of a record, so that has no more reason to wait once other data follows.
  if (count > 0 && socket.endsRecord) connection.sender.output(true);
  if (takesChunks(socket)) queueChunks(connection, request, count);
  else queue(connection, request, count);
  if (count === 0) return;
  const endsRecord = (request.flags & Msg.MSG_EOR) !== 0 && request.data.remaining === 0;
  socket.endsRecord = endsRecord && socket.kernel.ask(tcpEorEndsSegment);
}

function queueChunks(connection: Connection, request: SendRequest, count: number): void {
  const { socket, mss, sender } = connection;
  const { sendBuffer } = socket.options;
  const chunk = request.flags & Msg.MSG_OOB ? count : Math.min(CHUNK_SEGMENTS * mss, roundUp(sendBuffer / 2, mss));
  do {
    const size = Math.min(count, chunk);
    queue(connection, request, size);
    count -= size;
    if (sender.unsent > sendBuffer) socket.overflowedAt = sendBuffer;
  } while (count > 0 && socket.overflowedAt === 0);
}

function queue(connection: Connection, { data, flags }: SendRequest, count: number): void {
  const { socket, sender } = connection;
  data.drainToRing(sender.ring, count);
  if (sender.end === 1 && connection.state === 'SYN_SENT') noteDataOfSyn(connection, count);
  sender.end += count;
  const isUrgent =
    (flags & Msg.MSG_OOB) !== 0 &&
    (count > 0 ? data.remaining === 0 || !socket.mayBlock(flags) : socket.kernel.ask(sendOobEmpty));
  if (isUrgent) sender.urgentEnd = sender.end;
  if (count > 0) sender.expectsMore = (flags & Msg.MSG_MORE) !== 0;
  const endsStream = flags & Msg.MSG_EOF && !(flags & Msg.MSG_OOB) && data.remaining === 0;
  if (endsStream && socket.kernel.ask(sendMsgEof) === 'shuts-sending') {
    socket.sendShut = true;
    return connection.finishSending();
  }
  sender.output();
  // The peer is told even when its window is closed (RFC 9293 section 3.8.5).
  if (isUrgent && sender.unsent > 0 && connection.isSynchronized) connection.sendAck();
}

function noteDataOfSyn(connection: Connection, count: number): void {
  if (count > 0 && connection.kernel.ask(tcpDataRidesOnSyn))
    connection.sender.bytesOnSyn = Math.min(count, MOST_ON_SYN);
}

function roundUp(size: number, mss: number): number {
  return Math.ceil(size / mss) * mss;
}

function raiseLoopbackBuffers({ socket: { options }, kernel, path: { device } }: Connection): void {
  const least = LOOPBACK_PACKETS * device.driver.mtu;
  if (Math.min(options.sendBuffer, options.receiveBuffer) >= least || !kernel.ask(tcpLoopbackRaisesBuffers)) return;
  options.sendBuffer = Math.max(options.sendBuffer, least);
  options.receiveBuffer = Math.max(options.receiveBuffer, least);
}

/** The handshake is ending. */
export function fitSegmentsToBuffer(connection: Connection): void {
  const { socket, kernel, mss } = connection;
  if (connection.path.device.isLoopback) raiseLoopbackBuffers(connection);
  const { sendBuffer } = socket.options;
  const rule = sendBuffer < FEWEST_BUFFER_SEGMENTS * mss && kernel.ask(tcpMssWithinSendBuffer);
  if (rule === 'raises-buffer') socket.options.sendBuffer = FEWEST_BUFFER_SEGMENTS * mss;
  if (sendBuffer >= mss || rule !== true) return;
  socket.tcp.maxSegment = Math.max(sendBuffer, SMALLEST_FITTED_MSS);
  connection.settleMss();
}

/** The handshake has settled the segment size. */
export function sizeBuffers(connection: Connection): void {
  const { socket, kernel, mss, peerMss, sender, receiver } = connection;
  const { options } = socket;
  const { limits } = kernel;
  receiver.keepsHeadroom = kernel.ask(tcpReceiveBufferGrows) === 'ahead-of-need';
  // The first room was made before the peer's segment size was known.
  if (receiver.keepsHeadroom) addHeadroom(socket, socket.inet.isV6 ? limits.defaultMssV6 : limits.defaultMss);
  const rule = kernel.ask(sockbufDefaults);
  if (rule === 'whole-segments') {
    roundBuffers(socket, connection.nominalMss);
  } else if (rule === 'sized-to-window' && !options.sendBufferIsSet) {
    const perSegment = (1 << (32 - Math.clz32(peerMss + BUFFER_OVERHEAD - 1))) + BUFFER_DESCRIPTOR;
    const wanted = 2 * (sender.initialWindow / mss) * perSegment;
    options.sendBuffer = Math.max(options.sendBuffer, Math.min(wanted, limits.tcpSendBufferGrowth || wanted));
  }
  if (kernel.ask(tcpReceiveWindowRounds)) roundReceiveWindow(socket);
  if (receiver.keepsHeadroom) addHeadroom(socket, mss);
}

/** A send has opened the connection, and its data is sized by this end's own segments. */
export function sizeBuffersEarly(connection: Connection): void {
  const { socket, kernel, ownMss, nominalMss, mss, usesTimestamps } = connection;
  if (kernel.ask(sockbufDefaults) !== 'whole-segments') return;
  if (connection.path.deadEnd) return roundBuffers(socket, connection.peerMss);
  roundBuffers(socket, ownMss - (usesTimestamps && nominalMss === mss ? TIMESTAMP_OPTION_SPACE : 0));
}

function roundBuffers({ options, tcp, kernel }: TcpSocket, unit: number): void {
  const rounded = (size: number): number =>
    size < unit ? size : Math.min(roundUp(size, unit), Math.max(size, kernel.limits.tcpBufferMax));
  if (options.sendBuffer !== tcp.maxSegment) options.sendBuffer = rounded(options.sendBuffer);
  options.receiveBuffer = rounded(options.receiveBuffer);
}

/** Makes the receive buffer a window of whole segments. */
export function roundReceiveWindow({ kernel: { limits }, connection, inet, options }: TcpSocket): void {
  const mss = connection?.mss ?? (inet.isV6 ? limits.defaultMssV6 : limits.defaultMss);
  options.receiveBuffer = Math.max(roundUp(options.receiveBuffer, mss), FEWEST_WINDOW_SEGMENTS * mss);
}
