import type { Extension } from '../../../core/kernel/parts.js';

/** What socket programs often call, every modern Unix has, and polysock does not model. */
export const posix: Extension = {
  // prettier-ignore
  unreproducedCalls: [
    'getaddrinfo', 'freeaddrinfo', 'getnameinfo', 'gai_strerror', 'inet_pton', 'inet_ntop', 'if_nametoindex',
    'if_indextoname', 'sockatmark', 'pselect', 'pipe', 'fstat', 'sigaction', 'sigprocmask', 'raise', 'waitpid',
    'getuid', 'setuid', 'getrlimit', 'setrlimit', 'sleep', 'usleep', 'nanosleep',
  ],
};
