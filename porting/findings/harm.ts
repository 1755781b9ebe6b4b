// How much a finding matters, by the results on the platform and on Linux.
import { type Fold, type Harm, INTERPRETERS, type Sighting } from './finding.js';

const WAITS = 'a wait';
const NOT_READY = 'not ready';
const HOLDS_BACK = /^(a wait|not ready|EAGAIN|EWOULDBLOCK|EINPROGRESS)$/;
const SENDS = /^(send|sendto|sendmsg|write|writev)$/;
const RECEIVES = /^(recv|recvfrom|recvmsg|read|readv)$/;
const WAITS_FOR_EVENTS = /^(poll|select|epoll_wait)$/;
const WRITABILITY = /not ready|\|?E?POLL(OUT|WRNORM)|( and )?writable/g;
const READABILITY = /not ready|E?POLL(IN|RDNORM)\|?|readable( and )?/g;
const SIZES = /^(SO_(SND|RCV)BUF|TCP_(MAXSEG|INFO|WINDOW_CLAMP)|IP(V6)?_MTU|(TIOC|SIOC)OUTQ(NSD)?)$/;
/** A send that has waited so long, where Linux's takes all, may be waiting for a reader that waits for it. */
const LONG_WAIT_MS = 500;
/** Short delays that add up to this are no detail: they make a test time out, or a server crawl. */
const LONG_STALL_MS = 1000;

/** The traits that decide only when the bytes of a stream arrive, and how many fit on the way. */
const PACE = new RegExp(
  [
    '^(tcp|unixStream)\\w*Buffer|^(sendBufferMin|receiveBufferMin|bufferMax|sendLowWater|loopbackMtu|initialWindow)$',
    '^(delayedAck|cork|persistMin)Ms$|^defaultMss|^sockbuf-(defaults|exact)$|^unix-(send-room|unread-cost)$',
    '^tcp-(ack|nagle|nodelay|send|window|receive-window|writable|initial-window|mss|maxseg|congestion|syn-options)',
  ].join('|'),
);

/** Every portable program has these under an `#ifdef`, and what it has in their place behaves as they did in the run. */
const HAS_FALLBACK =
  /^(epoll|accept4|(send|recv)mmsg|SOCK_(CLOEXEC|NONBLOCK)|MSG_(NOSIGNAL|CMSG_CLOEXEC)|POLLRDHUP|TCP_KEEPIDLE|SO_PEERCRED)$/;

const isError = (result: string): boolean => /^E(?!POLL)[A-Z0-9]+$/.test(result) && !HOLDS_BACK.test(result);
const countOf = (result: string): number => (/^\d/.test(result) ? parseInt(result, 10) : NaN);

/** Whether the call got its result by waiting, where Linux's gives up or takes a part at once, as under MSG_DONTWAIT. */
export function waitsUnasked({ call = '', result = '', onLinux = '', waitedMs = 0 }: Sighting): boolean {
  const isShortThere = SENDS.test(call) && countOf(onLinux) < countOf(result);
  return waitedMs > 0 && countOf(result) > 0 && (onLinux === 'EAGAIN' || isShortThere);
}

export function harmOf(sighting: Sighting): Harm {
  const { kind, isRefused, call = '', result = '', onLinux } = sighting;
  if (kind !== 'difference') return isRefused ? 'fails' : kind === 'limit' ? 'limit' : 'port';
  if (onLinux === undefined) return 'fails';
  if (isError(result)) return isError(onLinux) ? 'other-error' : 'fails';
  if (HOLDS_BACK.test(result)) return onLinux === WAITS ? 'fails' : 'waits';
  if (waitsUnasked(sighting)) return 'waits';
  if (isError(onLinux)) return 'succeeds';
  const endsEarly = RECEIVES.test(call) && countOf(result) === 0 && countOf(onLinux) !== 0;
  return endsEarly ? 'fails' : 'other-value';
}

/** Undefined for what a correct program may not be ready for. */
export function foldOf(sighting: Sighting): Fold | undefined {
  const { kind, origin, excuse, feature = '', isRefused } = sighting;
  if (origin?.owner === 'glibc') return 'glibc';
  if (kind === 'difference') return excuse ?? foldOfDifference(sighting);
  if (kind === 'limit' || isRefused) return undefined;
  const hasFallback = HAS_FALLBACK.test(feature);
  if (origin?.runtime && (hasFallback || !INTERPRETERS.includes(origin.runtime))) return 'runtime';
  return hasFallback ? 'fallback' : undefined;
}

function foldOfDifference(sighting: Sighting): Fold | undefined {
  const { call = '', option = '', result = '', onLinux, isOnStream, causes, stalledMs = 0 } = sighting;
  if (onLinux === undefined) return undefined;
  const results = [result, onLinux];
  const [here, there] = results.map((each) => each.replace(/( with| and)? a name of length \d+|^a name.*/, ''));
  if (here === there) return 'name-length';
  if (stalledMs > 0) return stalledMs < LONG_STALL_MS ? 'flow' : undefined;
  if (isOnStream && !waitsUnasked(sighting) && isOnlyPace(sighting, result, onLinux)) return 'flow';
  const isOtherSize = call === 'setsockopt' ? result === 'ENOBUFS' : !results.some(isError);
  if (isOtherSize && SIZES.test(option)) return 'buffer-size';
  if (call === 'getsockopt' && causes.length > 0 && causes.every(({ name }) => name.endsWith('flag-bit')))
    return 'flag-value';
  if (call === 'connect' && onLinux === 'EINPROGRESS' && (result === '0' || result === 'ECONNREFUSED')) {
    return 'early-connect';
  }
  if (
    WAITS_FOR_EVENTS.test(call) &&
    !results.includes(NOT_READY) &&
    (sighting.isBorrowed || wakesAlike(result, onLinux))
  ) {
    return 'readiness-bits';
  }
  return isOnStream && showsPeerGone(call, result, onLinux) ? 'peer-gone' : undefined;
}

function isOnlyPace({ call = '', option, causes, waitedMs = 0 }: Sighting, result: string, onLinux: string): boolean {
  const isPaced = causes.some(({ name }) => PACE.test(name));
  const differOnlyIn = (part: RegExp): boolean => result.replace(part, '') === onLinux.replace(part, '');
  // Data that is merely late, by a timer that a replay fires a moment sooner, has no cause.
  const isLate = causes.length === 0 && (result === 'EAGAIN' || differOnlyIn(READABILITY));
  if (WAITS_FOR_EVENTS.test(call)) return isPaced || isLate || differOnlyIn(WRITABILITY);
  if (option === 'FIONREAD') return isPaced;
  const isFlowing = (each: string): boolean => countOf(each) > 0 || HOLDS_BACK.test(each);
  if (!isFlowing(result) || !isFlowing(onLinux) || waitedMs >= LONG_WAIT_MS) return false;
  // Where Linux waits, the program has not asked for EAGAIN.
  if (onLinux === WAITS && HOLDS_BACK.test(result)) return false;
  return SENDS.test(call) || (RECEIVES.test(call) && (isPaced || isLate || differOnlyIn(/^\d+/)));
}

/** Whether the platform sets the bits that Linux does among those which a program asks for. */
function wakesAlike(result: string, onLinux: string): boolean {
  const lacks = (event: RegExp): boolean => event.test(onLinux) && !event.test(result);
  return (
    !lacks(/POLLIN|readable/) &&
    !lacks(/POLLOUT|writable/) &&
    /POLLPRI|exceptional/.test(result) === /POLLPRI|exceptional/.test(onLinux)
  );
}

/** Linux itself gives each of these for a peer that has gone, by how its last packets fall. */
function showsPeerGone(call: string, result: string, onLinux: string): boolean {
  if (call === 'shutdown') return result === '0' && onLinux === 'ENOTCONN';
  const signs = SENDS.test(call) ? ['EPIPE', 'ECONNRESET'] : RECEIVES.test(call) ? ['0', 'ECONNRESET'] : [];
  return signs.includes(onLinux) && (signs.includes(result) || (SENDS.test(call) && countOf(result) > 0));
}
