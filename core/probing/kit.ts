// The small moves that probes are made of. Each keeps to what every platform allows, and to socket calls alone.
import type { InetAddress, OptionValue } from '../abi/values.js';
import { SocketError } from '../base/errors.js';
import type { Probed, Stage } from './stage.js';

/** Long enough for a real kernel to have delivered what was sent. */
const SETTLE_MS = 20;
/** Unprivileged everywhere, and still a server's port where ports come in two classes. */
const FIRST_PORT = 2100;
const LAST_PORT = 4000;
/** Far from the ports that a probe comes to bind. */
const FIRST_CLOSED_PORT = 3900;

export interface Endpoint {
  readonly fd: number;
  /** Where the other host can reach it. */
  readonly address: InetAddress;
}

/** What a call returns (`'ok'` for nothing), or the name of its error. */
export function attempt<T>(call: () => T | Promise<T>): Promise<Exclude<T, void> | string> {
  const outcome = outcomeOf(call);
  // A probe may await it only later. Until then, a call that the platform lacks must not end the whole program.
  outcome.catch(() => undefined);
  return outcome;
}

async function outcomeOf<T>(call: () => T | Promise<T>): Promise<Exclude<T, void> | string> {
  try {
    return ((await call()) ?? 'ok') as Exclude<T, void> | string;
  } catch (error) {
    if (error instanceof SocketError) return error.code;
    throw error;
  }
}

/** `'ok'`, whatever the call returns, or the name of its error. */
export function status(call: () => unknown): Promise<string> {
  return attempt(async () => void (await call())) as Promise<string>;
}

export function settle({ network }: Stage): Promise<void> {
  return network.sleep(SETTLE_MS);
}

/** The outcome if it comes in time, or else `'waits'`. */
export function within<T>({ network }: Stage, outcome: Promise<T>, ms = 5 * SETTLE_MS): Promise<T | 'waits'> {
  return Promise.race([outcome, network.sleep(ms).then(() => 'waits' as const)]);
}

/** What comes of a call that waits, after a signal whose handler asks for restarts. */
export async function afterRestartingSignal<T>(stage: Stage, call: () => Promise<T>): Promise<T | 'waits'> {
  const { os } = stage;
  const { SIGUSR1 } = os.constants;
  os.signal(SIGUSR1, () => undefined, { restart: true });
  const outcome = call();
  await settle(stage);
  os.kill(os.getpid(), SIGUSR1);
  return within(stage, outcome);
}

export function open(os: Probed, family: string, type: string): number {
  return os.socket(os.constants[family], os.constants[type], 0);
}

export const tcp = (os: Probed): number => open(os, 'AF_INET', 'SOCK_STREAM');
export const udp = (os: Probed): number => open(os, 'AF_INET', 'SOCK_DGRAM');

export function unixPair(os: Probed, type = 'SOCK_STREAM'): [number, number] {
  return os.socketpair(os.constants.AF_UNIX, os.constants[type], 0);
}

const LEVELS: Readonly<Record<string, string>> = {
  SO: 'SOL_SOCKET',
  IP: 'IPPROTO_IP',
  IPV6: 'IPPROTO_IPV6',
  TCP: 'IPPROTO_TCP',
  UDP: 'IPPROTO_UDP',
};
const levelOf = (os: Probed, option: string): number => os.constants[LEVELS[option.split('_')[0]]];

export function setOption(os: Probed, fd: number, option: string, value: OptionValue = 1): void {
  os.setsockopt(fd, levelOf(os, option), os.constants[option], value);
}

export function getOption<T extends OptionValue = number>(os: Probed, fd: number, option: string): T {
  return os.getsockopt<T>(fd, levelOf(os, option), os.constants[option]);
}

/** SO_ERROR by name; `'none'` for 0. */
export function pendingError(os: Probed, fd: number): string {
  const errno = getOption(os, fd, 'SO_ERROR');
  return errno === 0 ? 'none' : (os.personality.abi.nameOf(errno, /^E[A-Z0-9]+$/) ?? 'unknown');
}

export function nonblocking(os: Probed, fd: number): number {
  os.ioctl(fd, os.constants.FIONBIO, 1);
  return fd;
}

/** Binds to the wildcard address and the first port that is free. */
export function bindSomewhere(os: Probed, fd: number, firstPort = FIRST_PORT): Endpoint {
  for (let port = firstPort; ; port++) {
    try {
      os.bind(fd, { address: '0.0.0.0', port });
      return { fd, address: { address: os.host.address, port } };
    } catch (error) {
      if (!(error instanceof SocketError) || error.code !== 'EADDRINUSE' || port === LAST_PORT) throw error;
    }
  }
}

export function listening(os: Probed, backlog = 5, fd = tcp(os)): Endpoint {
  const endpoint = bindSomewhere(os, fd);
  os.listen(fd, backlog);
  return endpoint;
}

/** An address on the host of `os` that refuses TCP connections. One that stayed bound would not do so everywhere. */
export function closedPort(os: Probed): InetAddress {
  const { fd, address } = bindSomewhere(os, tcp(os), FIRST_CLOSED_PORT);
  void attempt(() => os.close(fd));
  return address;
}

/** An address on the peer's host that ignores SYNs, because its queue is full. */
export async function blackHole(stage: Stage): Promise<InetAddress> {
  const { peer } = stage;
  const { address } = listening(peer, 1);
  for (let filler = 0; filler < 2; filler++) {
    await status(() => peer.connect(nonblocking(peer, tcp(peer)), address));
    await settle(stage);
  }
  return address;
}

/** A TCP connection that `os` opened to the peer. */
export async function connection({ os, peer }: Stage, fd = tcp(os)): Promise<{ fd: number; peerFd: number }> {
  const listener = listening(peer);
  await os.connect(fd, listener.address);
  const { fd: peerFd } = await peer.accept(listener.fd);
  await peer.close(listener.fd);
  return { fd, peerFd };
}

/** Has the peer end a connection with a reset, and waits for that to arrive. */
export async function resetByPeer(stage: Stage, peerFd: number): Promise<void> {
  setOption(stage.peer, peerFd, 'SO_LINGER', { onoff: 1, linger: 0 });
  await stage.peer.close(peerFd);
  await settle(stage);
}

/** What one `recv` gets, as text (empty at the end of the stream), or the name of its error. */
export function receiveText(os: Probed, fd: number, flags = 0, room = 64): Promise<string> {
  const buffer = new Uint8Array(room);
  return attempt(async () => String.fromCharCode(...buffer.subarray(0, await os.recv(fd, buffer, flags))));
}

/** The names of the flags among `names` that are set in `bits`, joined by `+`. */
export function flagNames(os: Probed, bits: number, names: readonly string[]): string {
  return names.filter((name) => name in os.constants && bits & os.constants[name]).join('+') || 'none';
}

/** What `poll` says just now, such as `'POLLIN+POLLHUP'`. */
export async function pollNow(os: Probed, fd: number, asked = ['POLLIN', 'POLLPRI', 'POLLOUT']): Promise<string> {
  const events = asked.reduce((bits, name) => bits | (name in os.constants ? os.constants[name] : 0), 0);
  const entry = { fd, events, revents: 0 };
  await os.poll([entry], 0);
  return flagNames(os, entry.revents, [...asked, 'POLLERR', 'POLLHUP', 'POLLNVAL']);
}

/** Sends until the socket would block, and leaves it blocking or not as it was. */
export async function fillSendBuffer(stage: Stage, fd: number): Promise<void> {
  const { os } = stage;
  const { F_GETFL, F_SETFL } = os.constants;
  const flags = os.fcntl(fd, F_GETFL);
  nonblocking(os, fd);
  const fill = async (size: number): Promise<boolean> => {
    const chunk = new Uint8Array(size);
    let sends = 0;
    while (typeof (await attempt(() => os.send(fd, chunk))) === 'number') sends++;
    return sends > 0;
  };
  while (await fill(16_384)) await stage.network.sleep(15 * SETTLE_MS);
  await fill(1);
  os.fcntl(fd, F_SETFL, flags);
}
