// The moves that the tests of several platforms share, beside those of the probes.
import { attempt, bindSomewhere, open, receiveText, setOption, tcp, udp } from '#dist/core/probing/kit.js';

export * from '#dist/core/probing/kit.js';
export { ANY, LOOPBACK } from '#dist/core/inet/probe-kit.js';
export { words } from '#dist/personalities/shared/common/tables.js';

export const bytes = (count) => new Uint8Array(count);
export const text = (data, length = data.length) => String.fromCharCode(...data.slice(0, length));

export const tcp6 = (os) => open(os, 'AF_INET6', 'SOCK_STREAM');
export const udp6 = (os) => open(os, 'AF_INET6', 'SOCK_DGRAM');
export const local = (os, type = 'SOCK_STREAM') => open(os, 'AF_UNIX', type);

export const int = (data, at = 0) => new DataView(data.buffer, data.byteOffset).getInt32(at, true);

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

export function withOption(os, fd, option, value) {
  setOption(os, fd, option, value);
  return fd;
}

/** Makes the calls one after another. Each gives its result, `'ok'` for none, or the name of its error. */
export async function inTurn(...calls) {
  const outcomes = [];
  for (const call of calls.flat()) outcomes.push(await attempt(call));
  return outcomes;
}

/** The next datagram as text, with its sender. */
export async function receiveFrom(os, fd, flags = 0, room = 64) {
  const buffer = bytes(room);
  const { bytes: length, address } = await os.recvfrom(fd, buffer, flags);
  return { text: text(buffer, length), address };
}

/** What each receive gets without waiting, up to the first error or the end of the stream. */
export async function drain(os, fd, room = 64) {
  const texts = [];
  os.ioctl(fd, os.constants.FIONBIO, 1);
  for (let got; (got = await receiveText(os, fd, 0, room)) && !/^E[A-Z]+$/.test(got);) texts.push(got);
  return texts;
}

/** The packets that a process's host puts on the link from now on. */
export function watch({ os, network }, verdict) {
  const sent = [];
  network.intercept((packet) => {
    if (packet.from !== os.host) return 'pass';
    sent.push({ ...packet, at: network.now() });
    return verdict;
  });
  return sent;
}

export async function fails(t, code, call, message) {
  t.is(await attempt(call), code, message);
}
