// Whose code a call comes from. No other platform runs glibc, nor the branch that a runtime keeps for Linux.
import { basename } from 'node:path';
import type { Frame, Origin } from '../findings.js';

const MOST_FRAMES = 5;
const C_LIBRARY = /^(lib(c|pthread|resolv|anl|nsl)([.-]\d|\.so)|libnss_|ld-(linux|musl))/;
/** What `polysock cc` links into a program is the platform's C library. */
const STUBS = /^polysock_/;
/** The functions of the C library that open sockets of their own. */
const OWN_SOCKETS =
  /^_*(getaddrinfo|gaih_|getnameinfo|gethostby|gethostent|get(pw|gr|sp|serv|net|proto)(nam|uid|gid|by|ent|grent)|getgrouplist|initgroups|getifaddrs|if_(name|index)|nscd_|nss_|res_|v?syslog|openlog|check_pf|getlogin|rcmd|clnt)/;
/** In a static program, or one in Go, these lead to the system call and say nothing. */
const WRAPPERS =
  /^(_*(libc_)?(socket(pair)?|bind|listen|connect|accept4?|shutdown|[gs]etsockopt|get(sock|peer)name|(send|recv)(to|from|m?msg|file)?|(read|write)v?|p?poll|p?select|epoll_\w+|fcntl|ioctl|splice|(internal_)?syscall)(64)?(_\w*(cancel|chk|arch|adjusted))*|((internal\/runtime\/|runtime\/internal\/)?syscall(\/linux)?|golang\.org\/x\/sys\/unix)\..*)$/;

/** By the name of a file, or of a function. */
const RUNTIMES: readonly (readonly [name: string, files: RegExp | undefined, functions?: RegExp])[] = [
  ['libuv', /^libuv\./, /^uv_/],
  ['libevent', /^libevent/, /^(evutil_|evconnlistener_|epoll_(init|dispatch)$)/],
  ['Go', undefined, /^(runtime|net|internal\/poll)\./],
  ['Rust', undefined, /^_ZN(3std|3mio|5tokio)|^_R\w*?(3std3sys|3mio|5tokio)/],
  ['Java', /^lib(net|nio|jvm)\.so/],
  ['Python', /^(lib)?python\d|^(_socket|select)\.cpython/],
  ['Ruby', /^(lib)?ruby|^socket\.so$/],
  ['Perl', /^(lib)?perl/],
];

/** @param stack the innermost comes first */
export function originOf(stack: readonly Frame[]): Origin | undefined {
  const isInLibrary = ({ library, function: name = '' }: Frame): boolean =>
    C_LIBRARY.test(basename(library)) || STUBS.test(name);
  const isStatic = stack.length > 0 && !isInLibrary(stack[0]);
  const outside = stack.findIndex((frame) => !isInLibrary(frame) && !(isStatic && WRAPPERS.test(frame.function ?? '')));
  const within = isStatic || outside < 0 ? stack : stack.slice(0, outside);
  const own = within.findLastIndex(({ function: name = '' }) => OWN_SOCKETS.test(name));
  const first = own >= 0 ? own : outside >= 0 ? outside : stack.length - 1;
  // What is below the program's own functions is the C library's start.
  const frames = stack
    .filter((frame, at) => at === first || (at > first && !isInLibrary(frame) && frame.function !== '_start'))
    .slice(0, MOST_FRAMES);
  if (frames.length === 0) return undefined;
  if (own >= 0) return { owner: 'glibc', frames };
  const [{ library, function: name = '' }] = frames;
  const runtime = RUNTIMES.find(([, files, functions]) => files?.test(basename(library)) || functions?.test(name))?.[0];
  return { owner: runtime ? 'runtime' : 'program', runtime, frames };
}
