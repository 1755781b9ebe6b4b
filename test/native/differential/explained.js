// The disagreements that are known, each with its reason. A run counts them, and hides none.
// docs/verification.md gives the reasons in full.

const count = (results, pattern) => results.flatMap((result) => result.match(pattern) ?? []).length;

/** What a rule gets to look at: the last line of a mismatch, its two results, and the history of its socket. */
function viewOf({ lines, kernel, model }) {
  const line = lines.at(-1);
  const [real, modelled] = [kernel.at(-1), model].map((result) => result.split('; '));
  const history = lines.map((each, at) => `${each} -> ${kernel[at]}`);
  return {
    line,
    real: real[0],
    model: modelled[0],
    /** Whether the two agree on all but the call's own result. */
    onlyResult: real.slice(1).join() === modelled.slice(1).join(),
    history,
    notes: [...real, ...modelled].join('; '),
    /** How many calls were blocked when the line began. */
    waiting: count(kernel.slice(0, -1), /^waits/g) - count(kernel.slice(0, -1), /ends with/g),
    /** Whether some line so far, with its result on the kernel, fits a pattern. */
    saw: (pattern) => history.some((each) => pattern.test(each)),
  };
}

const ICMP_BURST = 6;
const TIME = / (MSG_CTRUNC( |$))?time:\d+| MSG_CTRUNC/g;

const isValue = (result) => /^(\d|bytes:)/.test(result);
const readsOtherValue = (pattern) => (view) =>
  pattern.test(view.line) && view.onlyResult && isValue(view.real) && isValue(view.model);
const usesTcp = (view) => view.saw(/AF_INET6? SOCK_STREAM/);

/** Whether a socket was connected while corked; or was connected, and then corked a datagram or failed to connect. */
function overwritesDestination(history) {
  const [corks, holds, connected] = [new Set(), new Set(), new Set()];
  const sockets = {};
  return history.some((entry) => {
    const [, copy, original] = /^(\w+) = dup (\w+)/.exec(entry) ?? [];
    if (copy) sockets[copy] = sockets[original] ?? original;
    const [call, name] = entry.split(' ');
    const socket = sockets[name] ?? name;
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

const LEFTOVERS = [
  // After a disconnect, the gap that was put between the old sequence numbers and the next.
  (view) =>
    readsOtherValue(/^ioctl \w+ (TIOCOUTQ|SIOCOUTQNSD)/)(view) &&
    usesTcp(view) &&
    view.saw(/^(connect .*(AF_UNSPEC|-> E(?!INPROGRESS))|shutdown .* -> ok|sendto .*MSG_FASTOPEN)/) &&
    view.model === '0' &&
    Number(view.real) >= 2,
  // On an accepted TCP socket, the TTL of the handshake.
  (view) => readsOtherValue(/^getsockopt \w+ IP_MULTICAST_TTL/)(view) && view.saw(/ = accept .* -> [^E]/),
  // On an AF_UNIX listener, whether a connection is queued.
  (view) =>
    readsOtherValue(/^ioctl \w+ SIOCATMARK/)(view) &&
    view.real === '1' &&
    view.saw(/AF_UNIX/) &&
    view.saw(/^listen .* -> ok/),
];

/** A comparison goes on past one of these unless it `hasConsequences` for later lines. */
export const EXPLAINED = [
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
      readsOtherValue(/^getsockopt \w+ TCP_(MAXSEG|WINDOW_CLAMP)/)(view) && view.saw(/^connect .* -> (ok|EINPROGRESS)/),
  },
  {
    // How much a full TCP connection holds, and how large its buffers have grown, follows from that too.
    id: 'bytes-in-full-buffers',
    matches: (view) =>
      readsOtherValue(/^(ioctl \w+ (FIONREAD|TIOCOUTQ|SIOCOUTQNSD)|getsockopt \w+ SO_(SND|RCV)BUF)/)(view) &&
      usesTcp(view) &&
      view.saw(/^fill /) &&
      ![view.real, view.model].includes('0'),
  },
  {
    // So does the moment at which a full buffer takes one more send, or one more fragmented datagram.
    id: 'room-in-full-buffers',
    hasConsequences: true,
    matches: (view) =>
      usesTcp(view)
        ? view.saw(/^fill /) &&
          /^(send|write)/.test(view.line) &&
          [view.real, view.model].some((result) => /^\[?\d/.test(result))
        : view.saw(/peer\.socket/) &&
          count(view.history, /\b\d{5}\b(?!.* -> )/g) > 2 &&
          /^(recv|read|drain)/.test(view.line),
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
    // The kernel sends a host six ICMP errors at once, and then one a second. A virtual host has a far higher bound.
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
    // Which of several sleepers is woken, and which runs first, is up to the scheduler.
    id: 'several-waiters',
    hasConsequences: true,
    matches: (view) => /ends with/.test(view.notes) && view.waiting >= 2,
  },
];

export function explain(mismatch) {
  const view = viewOf(mismatch);
  return EXPLAINED.find(({ matches }) => matches(view));
}
