// The answers about TCP, streams, readiness and the options of the socket level.
import { assumed } from '../../core/base/evidence.js';
import type { QuirkTable } from '../../core/personality/build.js';
import { asBsd, manual } from './sources.js';

export const streamAnswers = {
  'listen-capacity-formula': manual('n', 'listen()'),
  'listen-backlog-negative': manual('EINVAL', 'listen()'),
  'listen-backlog-zero': manual('EINVAL', 'listen()'),
  'listen-again': manual('EALREADY', 'listen()'),
  'accept-not-listening': manual('EOPNOTSUPP', 'accept()'),
  'accept-inherits-flags': assumed(true, 'accept() gives the new socket the properties of the old, as 4.3BSD does'),
  'accept-inherits-binding-flags': assumed(true, 'accept() gives the new socket the properties of the old'),
  'accept-inherits-timeouts': assumed(true, 'accept() gives the new socket the properties of the old'),
  'listen-overflow-tcp': asBsd('drops-syn'),
  'listen-unbound-tcp': manual('EINVAL', 'listen()'),
  'accept-reset-in-queue': manual('ECONNRESET', 'accept()'),

  'connect-tcp-listening': manual('EOPNOTSUPP', 'connect()'),
  'connect-again-after-success': manual('EISCONN', 'connect()'),
  'connect-again': manual('EISCONN', 'connect()'),
  'connect-tcp-failed': asBsd('EINVAL'),
  'connect-tcp-reset': asBsd('EINVAL'),
  'connect-tcp-error-failed': asBsd('reported'),
  'connect-tcp-error-reset': asBsd('reported'),
  'bind-tcp-spent': asBsd('EINVAL'),
  'listen-tcp-spent': asBsd('EINVAL'),
  'connect-duplicate-tuple': manual('EADDRINUSE', 'connect()'),
  'connect-icmp-fails': asBsd('at-once'),
  'tcp-icmp-mapping': asBsd('by-code'),
  'xpg-connect-unreach': manual('EHOSTUNREACH', 'connect()'),

  'send-blocking-short': manual(true, 'getsockopt(), SO_SENDALL'),
  'signals-need-async': manual(true, 'fcntl() and ioctl()'),
  'fionread-as-flag': manual(true, 'ioctl(), table 3-5'),
  'send-never-connected': manual('ENOTCONN', 'send()'),
  'send-while-connecting': manual('ENOTCONN', 'send()'),
  'send-after-reset': manual('pending-error', 'send()'),
  'recv-unconnected': manual('ENOTCONN', 'recv()'),
  'oob-always-inline': manual(true, 'Urgent Data'),

  'close-unread-data': manual('FIN', 'close()'),
  'close-linger-zero': manual('FIN', 'setsockopt(), SO_LINGER'),
  'close-linger-expires': manual('succeeds', 'close() and SO_LINGER'),

  'linger-units': manual('seconds', 'setsockopt(), SO_LINGER'),

  'tcp-syn-options': asBsd('none'),
  'tcp-path-mtu-discovery': asBsd(false),
  'tcp-backoff-ends': asBsd('on-sample'),
  'tcp-timeout-after-lost-syn': asBsd('backed-off'),
} satisfies QuirkTable;
