// What a compiler's complaint says about a platform.
import type { Interface } from '../run/dialect/interface.js';
import { FACILITIES, OTHERS_HEADERS } from './facilities.js';

export interface Diagnosis {
  /** The compiler's first error, without its place. */
  readonly error: string;
  readonly place?: { readonly file: string; readonly line: number };
  /** What was not found, or else the error. */
  readonly feature: string;
  readonly portable?: string;
  /** Whether it is something that the platform may well have, outside what is imitated. */
  readonly isBeyondSockets: boolean;
}

const ERROR = /^(?:(.+?):(\d+):(?:\d+:)? |.*?: )(?:fatal )?error: (.*)$/m;
const UNDEFINED_SYMBOL = /undefined (?:reference to `|(?:hidden )?symbol: )(\w+?)(?:_is_not_on_\w+)?(?:'|$)/m;
const MISSING_HEADER = /^(?:(\S+): No such file or directory|'(\S+)' file not found)/;
/** As gcc and clang word it, in C and in C++. */
const MISSING_NAME = [
  /has no member named '(\w+)'|no member named '(\w+)'|field designator '(\w+)'/,
  /'(\w+)' (?:undeclared|was not declared)/,
  /(?:undeclared (?:identifier|function)|implicit declaration of function|unknown type name) '(\w+)'/,
  /(?:incomplete|undefined) type '(?:const )?(struct \w+)'/,
];

const THEN_FCNTL = 'Set O_NONBLOCK and FD_CLOEXEC with fcntl where it is not defined.';
const WAYS: readonly (readonly [RegExp, string])[] = [
  [
    /^(SO_NOSIGPIPE|MSG_NOSIGNAL|F_[GS]ETNOSIGPIPE)$/,
    'Use SO_NOSIGPIPE or MSG_NOSIGNAL, whichever is defined; else ignore SIGPIPE.',
  ],
  [/^(SOCK_NONBLOCK|SOCK_CLOEXEC|MSG_CMSG_CLOEXEC|MSG_DONTWAIT)$/, THEN_FCNTL],
  [
    /^(TCP_CORK|TCP_NOPUSH|MSG_MORE)$/,
    'Use TCP_CORK or TCP_NOPUSH, whichever is defined; else gather the data with writev.',
  ],
  [/^TCP_KEEP(IDLE|ALIVE)$/, 'Use TCP_KEEPIDLE or TCP_KEEPALIVE, whichever is defined.'],
  [
    /^SO_REUSEPORT/,
    'Use SO_REUSEPORT_LB where it is defined, and else SO_REUSEPORT; or let the workers share one listener.',
  ],
  [
    /^(SO_PEERCRED|LOCAL_PEERCRED|struct x?ucred|getpeer(eid|ucred))$/,
    'Use SO_PEERCRED on Linux, getpeereid on FreeBSD and macOS, and getpeerucred on Solaris.',
  ],
  [/^s(a|s|in6?|un)_len$/, 'Leave it out: the calls take the length as an argument.'],
  [/^msg_(control(len)?|flags)$/, 'On Solaris, define _XPG4_2 before any header. MVS has only msg_accrights.'],
  [/^msg_accrights/, 'Pass descriptors with SCM_RIGHTS in msg_control.'],
  [/^SOL_(IP|IPV6|TCP|UDP)$/, 'Use IPPROTO_IP, IPPROTO_IPV6, IPPROTO_TCP or IPPROTO_UDP.'],
  [/^IPV6_(ADD|DROP)_MEMBERSHIP$/, 'Use IPV6_JOIN_GROUP and IPV6_LEAVE_GROUP.'],
  [/^IPV6_((RECV)?(PKTINFO|HOPLIMIT)|DONTFRAG)$/, 'On macOS, define __APPLE_USE_RFC_3542 before any header.'],
  [/^s6_addr(16|32)$/, 'Use s6_addr, with memcpy.'],
  [/^POLLRDHUP$/, 'Wait for POLLIN, and take a read of 0 bytes for the end.'],
  [/^(FIONREAD|FIONBIO|FIOASYNC)$/, 'On Solaris, include <sys/filio.h>.'],
  [/^SIOCATMARK$/, 'Use sockatmark. On Solaris the request is in <sys/sockio.h>.'],
  [/^(fork|dup2?|socketpair)$/, 'MVS has tasks in place of processes, and passes a socket with closepass and openold.'],
  [/^<linux\//, 'Include it only under #ifdef __linux__.'],
  [/^<sys\/(filio|sockio|ucred)\.h>$/, 'Include it only on the platforms that have it.'],
  [/^[A-Z][A-Z0-9]*_\w+$/, 'Use it only under an #ifdef of its name.'],
];

const BEYOND_SOCKETS =
  "Only sockets and readiness are imitated. If the platform's branch needs this for something else, use --no-platform-macros.";

function wayWithout(feature: string): string | undefined {
  const header = /^<(.*)>$/.exec(feature)?.[1].replace(/^poll\.h$/, 'sys/poll.h');
  const facility = FACILITIES.find((each) =>
    header ? each.ownsHeader && each.header === header : each.calls.includes(feature),
  );
  return (
    facility?.portable ?? (header && OTHERS_HEADERS[header]) ?? WAYS.find(([pattern]) => pattern.test(feature))?.[1]
  );
}

/** @param complaint all that the compiler wrote, in the C locale */
export function diagnose(complaint: string, { isTheMachines }: Interface): Diagnosis {
  const symbol = UNDEFINED_SYMBOL.exec(complaint)?.[1];
  const [, file, line, told = complaint.trim().split('\n')[0]] = ERROR.exec(complaint) ?? [];
  if (symbol && !line) {
    return {
      error: `undefined reference to ${symbol}`,
      feature: symbol,
      portable: wayWithout(symbol),
      isBeyondSockets: false,
    };
  }
  const error = told.replace(/ \[-W[^\]]*\]$/, '');
  const captured = (pattern: RegExp): string | undefined => pattern.exec(error)?.slice(1).find(Boolean);
  const header = captured(MISSING_HEADER);
  const feature = header ? `<${header}>` : (MISSING_NAME.map(captured).find(Boolean) ?? error);
  const portable = wayWithout(feature);
  const isBeyondSockets = header !== undefined && portable === undefined && !isTheMachines;
  return {
    error,
    place: line ? { file, line: Number(line) } : undefined,
    feature,
    portable: isBeyondSockets ? BEYOND_SOCKETS : portable,
    isBeyondSockets,
  };
}
