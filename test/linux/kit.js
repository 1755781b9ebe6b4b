import { bindSomewhere, receiveText, tcp, udp } from '#dist/core/probing/kit.js';

export * from '#dist/core/probing/kit.js';

export const bytes = (count) => new Uint8Array(count);
export const int = (data, at = 0) => new DataView(data.buffer, data.byteOffset).getInt32(at, true);

/** Runs the steps one after another, and lists what each gives or the name of its error. */
export async function inTurn(...steps) {
  const outcomes = [];
  for (const step of steps) {
    try {
      outcomes.push((await step()) ?? 'ok');
    } catch (error) {
      if (error.name !== 'SocketError') throw error;
      outcomes.push(error.code);
    }
  }
  return outcomes;
}

export const receiveNow = (os, fd, flags = 0, room = 64) =>
  receiveText(os, fd, flags | os.constants.MSG_DONTWAIT, room);

export async function dial(os, address, fd = tcp(os)) {
  await os.connect(fd, address);
  return fd;
}

/** A UDP socket on each host. */
export function datagramEnds({ os, peer }) {
  return { near: bindSomewhere(os, udp(os)), far: bindSomewhere(peer, udp(peer)) };
}

/** A port of the peer that nothing has bound. */
export const vacant = ({ peer }, port = 4500) => ({ address: peer.host.address, port });
