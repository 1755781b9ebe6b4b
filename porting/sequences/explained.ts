// The disagreements with Linux that are known, each with its reason. A run counts them, and hides none.
// docs/verification.md gives the reasons in full.
import type { Explain, Explanation } from './mismatch.js';
import { socketOf, type View, viewOf } from './view.js';

type Rule = Explanation & { readonly matches: Test };
type Test = (view: View) => boolean;

const count = (results: readonly string[], pattern: RegExp): number =>
  results.flatMap((result) => result.match(pattern) ?? []).length;

const ICMP_BURST = 6;
const TIME = / (MSG_CTRUNC( |$))?time:\d+| MSG_CTRUNC/g;

const isValue = (result: string): boolean => /^(\d|bytes:)/.test(result);
const numberIn = (result: string): number =>
  /^bytes:[\da-f]{8}$/.test(result) ? Buffer.from(result.slice('bytes:'.length), 'hex').readInt32LE() : Number(result);
const readsOtherValue =
  (pattern: RegExp): Test =>
  (view) =>
    pattern.test(view.line) && view.onlyResult && isValue(view.real) && isValue(view.model);
/** Only a plain name, since it goes into patterns. */
const subjectOf = ({ line }: View): string => /^\S+ (\w*)/.exec(line)?.[1] ?? '';
const usesTcp: Test = (view) => view.saw(/AF_INET6? SOCK_STREAM/);

/** Whether a socket was connected while corked; or was connected, and then corked a datagram or failed to connect. */
function overwritesDestination(history: readonly string[]): boolean {
  const [corks, holds, connected] = [new Set(), new Set(), new Set()];
  return history.some((entry) => {
    const [call, name] = entry.split(' ');
    const socket = socketOf(history, name);
    if (/UDP_CORK [1-9].* -> ok/.test(entry)) corks.add(socket);
    if (call === 'connect') {
      if (/-> ok/.test(entry)) connected.add(socket);
      return holds.has(socket) || (connected.has(socket) && /-> (ENETUNREACH|EACCES|EINVAL)/.test(entry));
    }
    const isHeld = /^(send|write)/.test(entry) && (corks.has(socket) || /MSG_MORE/.test(entry));
    if (isHeld && / -> [\d[]/.test(entry)) holds.add(socket);
    return isHeld && connected.has(socket) && /:\w.* -> /.test(entry);
  });
}

const overflowsWithFragments: Test = (view) =>
  view.saw(/peer\.socket AF_INET6? SOCK_DGRAM|IPV6_MTU 1280 -> ok/) &&
  count(view.lines, /\b\d{5}\b/g) > 2 &&
  /^(recv|read|drain)/.test(view.line);

function fillsTunedConnection(view: View): boolean {
  const filledAt = view.lines.findIndex((line) => line.startsWith('fill '));
  const before = view.history.slice(0, Math.max(0, filledAt));
  return usesTcp(view) && count(before, /^setsockopt \w+ (SO_(RCV|SND)BUF|TCP_(MAXSEG|WINDOW_CLAMP)) .* -> ok/g) > 0;
}

const LEFTOVERS: Test[] = [
  // After a disconnect, the gap that was put between the old sequence numbers and the next.
  (view) =>
    readsOtherValue(/^ioctl \w+ (TIOCOUTQ|SIOCOUTQNSD)/)(view) &&
    usesTcp(view) &&
    view.hasHungUp &&
    view.model === '0' &&
    Number(view.real) >= 2,
  // On a TCP socket without a connection, whether a route is still cached.
  (view) =>
    /^getsockopt \w+ IP(V6)?_MTU( |$)/.test(view.line) &&
    usesTcp(view) &&
    view.hasHungUp &&
    view.onlyResult &&
    view.saw(/^(connect|bind) /) &&
    [view.real, view.model].includes('ENOTCONN'),
  // On an accepted TCP socket, the TTL of the handshake.
  (view) => readsOtherValue(/^getsockopt \w+ IP_MULTICAST_TTL/)(view) && view.saw(/ = accept .* -> [^E]/),
  // On an AF_UNIX listener, whether a connection is queued.
  (view) =>
    readsOtherValue(/^ioctl \w+ SIOCATMARK/)(view) &&
    view.real === '1' &&
    view.saw(/AF_UNIX/) &&
    view.saw(/^listen .* -> ok/),
];

const ON_EVERY_RELEASE: Rule[] = [
  {
    // Before any data has come, the acknowledgment of a FIN waits for the next clock tick, which is 0 to 4 ms away.
    id: 'fin-ack-tick',
    matches: (view) =>
      view.onlyResult &&
      usesTcp(view) &&
      view.saw(/^(shutdown|close) /) &&
      ((view.real === 'FIN_WAIT2' && view.model === 'FIN_WAIT1') ||
        (/TIOCOUTQ/.test(view.line) && Number(view.real) === Number(view.model) - 1) ||
        (/TCP_QUICKACK/.test(view.line) && /^(1|bytes:01)/.test(view.real) && /^(0|bytes:00)/.test(view.model))),
  },
  {
    // The kernel sizes its window by the overhead that it measures in its own buffers, and both options follow that.
    id: 'window-autotuning',
    matches: (view) =>
      readsOtherValue(/^getsockopt \w+ TCP_(MAXSEG|WINDOW_CLAMP)/)(view) && view.saw(/^connect |MSG_FASTOPEN/),
  },
  {
    // How much a full TCP connection holds, and how large its buffers have grown, follows from that too.
    id: 'bytes-in-full-buffers',
    matches: (view) =>
      readsOtherValue(/^(ioctl \w+ (FIONREAD|TIOCOUTQ|SIOCOUTQNSD)|getsockopt \w+ SO_(SND|RCV)BUF)/)(view) &&
      view.saw(usesTcp(view) ? /^fill / : /^(send|write).* -> \[?\d{4}/) &&
      !view.saw(/^(?!odd)\w.*AF_UNIX SOCK_/) &&
      ![view.real, view.model].includes('0'),
  },
  {
    // So does the point at which fragmented datagrams fill a buffer, or a connection whose sizes were set is full.
    id: 'room-in-full-buffers',
    hasConsequences: true,
    matches: (view) => overflowsWithFragments(view) || fillsTunedConnection(view),
  },
  {
    // Any segment releases what MSG_MORE holds back, unless header prediction takes it. That needs an unchanged window.
    id: 'msg-more-release',
    hasConsequences: true,
    matches: (view) =>
      usesTcp(view) &&
      /^(send|write|drain)/.test(view.line) &&
      view.real === view.model &&
      view.saw(/MSG_MORE.* -> \[?[1-9]/),
  },
  {
    // The first send buffer holds 20 segments. Whether each takes 2 or 4 KiB depends on the kernel's configuration.
    id: 'send-buffer-by-build',
    matches: (view) =>
      /SO_SNDBUF/.test(view.line) &&
      view.onlyResult &&
      /^(46080|bytes:00b4)/.test(view.real) &&
      /^(87040|bytes:0054)/.test(view.model),
  },
  {
    // Which algorithm a new socket has is a setting of the machine. BBR sizes a send buffer for three windows, not two.
    id: 'congestion-by-machine',
    matches: (view) =>
      readsOtherValue(/^getsockopt \w+ TCP_CONGESTION/)(view) ||
      (readsOtherValue(/^getsockopt \w+ SO_SNDBUF/)(view) &&
        usesTcp(view) &&
        2 * numberIn(view.real) === 3 * numberIn(view.model)),
  },
  {
    // A field that has no meaning in this state still holds something.
    id: 'leftover-value',
    matches: (view) => LEFTOVERS.some((rule) => rule(view)),
  },
  {
    // A UDP socket has one field for the destinations of its connection, a corked datagram and an attempt to connect.
    id: 'overwritten-destination',
    hasConsequences: true,
    matches: (view) =>
      /^(send|write|recv|read|[gs]etsockopt \w+ (UDP_CORK|IP(V6)?_MTU ?$))/.test(view.line) &&
      view.saw(/AF_INET6? SOCK_DGRAM/) &&
      overwritesDestination(view.history),
  },
  {
    // Which of two sockets with one address gets a datagram follows from the kernel's hash tables.
    id: 'shared-port-order',
    hasConsequences: true,
    matches: (view) =>
      view.saw(/AF_INET6? SOCK_DGRAM/) &&
      /^(send|write)/.test(view.line) &&
      view.real === view.model &&
      count(view.history, /^setsockopt \w+ SO_REUSE(ADDR|PORT) [1-9].* -> ok/g) > 1 &&
      count(view.history, /^bind .* -> ok/g) > 1 &&
      view.saw(/^connect .* -> ok|SO_REUSEPORT/),
  },
  {
    // The kernel sends a host six ICMP errors at once, and then limits their rate. A virtual host has a far higher bound.
    id: 'icmp-rate-limit',
    hasConsequences: true,
    matches: (view) =>
      /^(send|write)/.test(view.line) &&
      view.saw(/peer\.socket AF_INET6? SOCK_DGRAM/) &&
      count(view.history, /^(send|write)/g) > ICMP_BURST &&
      /ERR|ECONNREFUSED/.test(view.notes),
  },
  {
    // The kernel starts to stamp packets a moment after any socket of the machine asks for it, and stops likewise.
    id: 'tcp-timestamp-switch',
    matches: (view) =>
      usesTcp(view) && view.onlyResult && view.real.replaceAll(TIME, '') === view.model.replaceAll(TIME, ''),
  },
  {
    // A defect of this kernel: manage_oob drops an unread urgent byte of AF_UNIX, and FIONREAD goes on counting it.
    id: 'skipped-urgent-byte-counted',
    matches: (view) =>
      /^ioctl \w+ FIONREAD/.test(view.line) &&
      view.onlyResult &&
      view.saw(/AF_UNIX SOCK_STREAM/) &&
      view.saw(/^(recv|read)/) &&
      view.saw(/^send.*MSG_OOB/) &&
      Number(view.real) > Number(view.model),
  },
  {
    // A `poll` whose descriptor is closed under it notices at its next wake-up. select(2) leaves that unspecified.
    id: 'poll-after-close',
    hasConsequences: true,
    matches: (view) => view.real === view.model && /poll \w+ ends with NVAL/.test(view.notes),
  },
  {
    // Which of several sleepers is woken, and whether it runs before a loop of reads ends, is up to the scheduler.
    id: 'several-waiters',
    hasConsequences: true,
    matches: (view) => /ends with/.test(view.notes) && (view.sharesWait || /^drain/.test(view.line)),
  },
  {
    // When a full connection is read dry, a short segment may come last. Nagle's rule then waits for its delayed ACK.
    id: 'short-segment-after-drain',
    hasConsequences: true,
    matches: (view) =>
      usesTcp(view) &&
      /^(send|write)/.test(view.line) &&
      view.real === view.model &&
      view.saw(new RegExp(`^fill ${subjectOf(view)} `)) &&
      view.saw(/^drain /) &&
      !view.saw(new RegExp(`^setsockopt ${subjectOf(view)} TCP_NODELAY [1-9].* -> ok`)),
  },
  {
    // A closed socket lives until the call that waits on it has run, which may be before or after the next message.
    id: 'closed-under-waiter',
    hasConsequences: true,
    matches: (view) => {
      const [, waiter] = /(\w+) ends with/.exec(view.notes) ?? [];
      return /^sendmmsg/.test(view.line) && waiter !== undefined && view.lines.includes(`close ${waiter}`);
    },
  },
  {
    // With its queue of handshakes full the kernel answers with a SYN cookie, and such a connection is never deferred.
    id: 'syn-cookie-not-deferred',
    hasConsequences: true,
    matches: (view) =>
      /^connect|MSG_FASTOPEN/.test(view.line) &&
      view.real === view.model &&
      view.saw(/TCP_DEFER_ACCEPT [1-9].* -> ok/) &&
      view.saw(/^listen \w+ [01] -> ok/) &&
      count(view.lines, /^connect|MSG_FASTOPEN/g) > 1,
  },
  {
    // A SYN from ::1 to the host's own address on a link gets no reset, though a listener there does answer it.
    id: 'reset-to-loopback-lost',
    hasConsequences: true,
    matches: (view) =>
      usesTcp(view) &&
      /^(connect|sendto) \w+ .*\[fd00::1\]/.test(view.line) &&
      view.saw(new RegExp(`^bind ${subjectOf(view)} \\[::1\\].* -> ok`)),
  },
];

/** Where other releases differ from 6.18, which linux-6 follows. */
const ON_OTHER_RELEASES: Rule[] = [
  {
    // 7.3 refuses a change between client and server before it forgets the old port or looks for a route.
    id: 'role-checked-first',
    hasConsequences: true,
    matches: (view) =>
      /^getsockname/.test(view.line)
        ? view.saw(/^listen .* -> EINVAL/) && /:0\b/.test(view.model)
        : /^connect|MSG_FASTOPEN/.test(view.line) && view.real === 'EINVAL' && view.saw(/^listen .* -> ok/),
  },
  {
    // 7.3 leaves a socket that is bound to a broadcast address with that name when its connect fails.
    id: 'failed-connect-keeps-name',
    hasConsequences: true,
    matches: (view) =>
      /^getsockname/.test(view.line) && /\.255:/.test(view.real) && view.saw(/^connect .* -> EADDRNOTAVAIL/),
  },
  {
    // 6.1, 6.12 and 7.3 return 0 from an AF_UNIX receive of no bytes at the urgent byte.
    id: 'empty-receive-at-mark',
    hasConsequences: true,
    matches: (view) =>
      /^recv\w* \w+ (\d+\+)*0\b/.test(view.line) &&
      /^0\b|[[ ]0 from/.test(view.real) &&
      /^(EAGAIN|waits|\[)/.test(view.model) &&
      view.saw(/AF_UNIX SOCK_STREAM/) &&
      view.saw(/^send.*MSG_OOB/),
  },
];

export const EXPLANATION_IDS = [...ON_EVERY_RELEASE, ...ON_OTHER_RELEASES].map(({ id }) => id);

/**
 * What is known of a system's disagreements with its personality. Only of Linux is anything known.
 * @param doubt the id of an explanation that is not to count
 */
export function explainerFor({ name, release }: { name: string; release: string }, doubt?: string): Explain {
  if (name !== 'Linux') return () => undefined;
  const rules = [...ON_EVERY_RELEASE, ...(/^6\.18\b/.test(release) ? [] : ON_OTHER_RELEASES)];
  return (mismatch) => {
    const view = viewOf(mismatch);
    const rule = rules.find(({ matches }) => matches(view));
    return rule?.id === doubt ? undefined : rule;
  };
}
