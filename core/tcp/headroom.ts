// A receive buffer that keeps room for sixteen segments ahead of need: see `tcp-receive-buffer-grows`.
import type { TcpSocket } from './socket.js';

const HEADROOM_SEGMENTS = 16;

/** The size that the buffer returns to. */
function idealSize({ options, kernel }: TcpSocket): number {
  return options.idealReceiveBuffer || kernel.limits.tcpReceiveBuffer;
}

/** Grows a buffer that has less than the headroom free, unless it is that much above its ideal size already. */
export function addHeadroom(socket: TcpSocket, mss: number): void {
  const { options, inbox, kernel } = socket;
  const size = socket.hasFreedBuffer ? 0 : options.receiveBuffer;
  const headroom = HEADROOM_SEGMENTS * mss;
  if (size - inbox.length >= headroom || size > idealSize(socket) + headroom) return;
  options.receiveBuffer = Math.max(size, Math.min(size + headroom, kernel.limits.tcpReceiveBufferGrowth));
  socket.hasFreedBuffer = false;
}

/** Gives back what is above the ideal size, and neither filled nor `promised` to the peer. */
export function trimHeadroom(socket: TcpSocket, promised: number): void {
  const { options, inbox } = socket;
  const ideal = idealSize(socket);
  const needed = inbox.length + Math.max(promised, Math.floor(ideal / HEADROOM_SEGMENTS));
  options.receiveBuffer = Math.min(options.receiveBuffer, Math.max(needed, ideal));
}
