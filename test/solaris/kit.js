// A test named by an id checks one behaviour that was read from illumos-gate 367731f049, on both flavours.
import test from 'ava';
import { stage } from '../support/stage.js';
import {
  ANY,
  blackHole,
  closedPort,
  connection,
  nonblocking,
  resetByPeer,
  setOption,
  status,
  tcp,
  udp,
  vacant,
} from '../support/kit.js';

export * from '../support/kit.js';

/** An expected value that differs between the libsocket and the XPG flavour. */
export const flavours = (libsocket, xpg) => (name) => (name === 'solaris' ? libsocket : xpg);

function expectedOn(name, value) {
  if (typeof value === 'function') return value(name);
  return Array.isArray(value) ? value.map((item) => expectedOn(name, item)) : value;
}

/** Options are the network's, and `only` names one personality. */
export function row(id, expected, scenario, { only, ...network } = {}) {
  test(id, async (t) => {
    for (const name of only ? [only] : ['solaris', 'illumos']) {
      t.deepEqual(await scenario(stage(t, name, network)), expectedOn(name, expected), name);
    }
  });
}
export const PORT = 5000;

export function having(os, fd, ...options) {
  for (const option of options) setOption(os, fd, option);
  return fd;
}

export function bound(os, fd, address = ANY, port = PORT) {
  os.bind(fd, { address, port });
  return fd;
}

export async function connecting(scene) {
  const [address, fd] = [await blackHole(scene), nonblocking(scene.os, tcp(scene.os))];
  await status(() => scene.os.connect(fd, address));
  return fd;
}

export async function wasReset(scene, text) {
  const { fd, peerFd } = await connection(scene);
  if (text) await scene.peer.send(peerFd, text);
  await resetByPeer(scene, peerFd);
  return fd;
}

/** A non-blocking connect has failed, and nothing has reported that. */
export async function wasRefused({ os, peer }) {
  const fd = nonblocking(os, tcp(os));
  await status(() => os.connect(fd, closedPort(peer)));
  return fd;
}

/** A connected UDP socket with ECONNREFUSED pending. */
export async function refusedUdp(scene) {
  const fd = udp(scene.os);
  await scene.os.connect(fd, vacant(scene));
  await scene.os.send(fd, 'x');
  return fd;
}

/** The outcome, and how many milliseconds it took. */
export async function timed({ network }, call) {
  const start = network.now();
  return [await status(call), network.now() - start];
}
