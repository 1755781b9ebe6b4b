// A row is one situation, with what each kernel's source says comes of it. None was run on either system, unless its
// file says so.
import test from 'ava';
import { attempt, connection, getOption, nonblocking, resetByPeer, setOption, settle, tcp } from '../support/kit.js';
import { stage } from '../support/stage.js';

export * from '../support/kit.js';
export const [SHUT_RD, SHUT_WR, SHUT_RDWR] = [0, 1, 2];

/** One test for each personality that `expected` names. */
export function row(title, expected, scenario) {
  for (const [name, outcome] of Object.entries(expected)) {
    test(`${name} ${title}`, async (t) => {
      const opened = stage(t, name);
      const stalled = opened.network.sleep(10 * 86_400_000).then(() => 'never ends');
      t.deepEqual(await Promise.race([scenario(opened), stalled]), outcome);
    });
  }
}

export const both = (outcome) => ({ freebsd: outcome, darwin: outcome });
export const at = (process, port) => ({ address: process.host.address, port });

export function withOptions(os, fd, options) {
  for (const [name, value] of Object.entries(options)) setOption(os, fd, name, value);
  return fd;
}

/** A connection whose options were set after the handshake, which would round its buffers up to whole segments. */
export async function connectionWith(stage, options) {
  const ends = await connection(stage);
  withOptions(stage.os, ends.fd, options);
  return ends;
}

export function readBack(os, fd, option, value) {
  setOption(os, fd, option, value);
  return getOption(os, fd, option);
}

export function bound(os, fd, address) {
  os.bind(fd, address);
  return fd;
}

/** A TCP socket that the peer has reset, after sending `sent`. */
export async function afterReset(stage, sent = '') {
  const { fd, peerFd } = await connection(stage);
  await stage.peer.send(peerFd, sent);
  await resetByPeer(stage, peerFd);
  return fd;
}

/** A TCP connection on which the peer has sent `sent` and then its FIN. */
export async function afterFin(stage, sent = '') {
  const ends = await connection(stage);
  await stage.peer.send(ends.peerFd, sent);
  stage.peer.shutdown(ends.peerFd, SHUT_WR);
  await settle(stage);
  return ends;
}

/** A non-blocking socket whose connect to `address` has had time to end. */
export async function afterConnecting(stage, address) {
  const fd = nonblocking(stage.os, tcp(stage.os));
  await attempt(() => stage.os.connect(fd, address));
  await settle(stage);
  return fd;
}

/** Loses whatever the host under test sends, until the function that it gives is called. */
export const silence = ({ os, network }) => network.intercept(({ from }) => (from === os.host ? 'drop' : 'pass'));

/** The outcome of a call, and the milliseconds that it took. */
export async function timed({ network }, call) {
  const start = network.now();
  return [await attempt(call), Math.round(network.now() - start)];
}

/** Has a handler interrupt whatever call waits a second from now. */
export function interruptSoon(os, options) {
  os.signal(os.constants.SIGALRM, () => undefined, options);
  os.alarm(1);
}

/** What a filter of a new kqueue reports just now, or `'quiet'`. */
export async function filterNow(os, fd, filter, more) {
  const { EV_ADD, EV_EOF } = os.constants;
  const change = { ident: fd, filter: os.constants[filter], flags: EV_ADD, ...more };
  const [event] = await os.kevent(os.kqueue(), [change], 1, 0);
  return event ? { data: event.data, eof: (event.flags & EV_EOF) !== 0, fflags: event.fflags } : 'quiet';
}
