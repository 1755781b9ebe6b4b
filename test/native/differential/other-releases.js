// Where other releases of Linux differ from 6.18, which linux-6 follows. On 6.18 these explain nothing.
import { release } from 'node:os';

const DIFFERENCES = [
  {
    // 7.3 refuses a change between client and server before it forgets the old port or looks for a route.
    id: 'role-checked-first',
    matches: (view) =>
      /^getsockname/.test(view.line)
        ? view.saw(/^listen .* -> EINVAL/) && /:0\b/.test(view.model)
        : /^connect|MSG_FASTOPEN/.test(view.line) && view.real === 'EINVAL' && view.saw(/^listen .* -> ok/),
  },
  {
    // 7.3 leaves a socket that is bound to a broadcast address with that name when its connect fails.
    id: 'failed-connect-keeps-name',
    matches: (view) =>
      /^getsockname/.test(view.line) && /\.255:/.test(view.real) && view.saw(/^connect .* -> EADDRNOTAVAIL/),
  },
  {
    // 6.1, 6.12 and 7.3 return 0 from an AF_UNIX receive of no bytes at the urgent byte.
    id: 'empty-receive-at-mark',
    matches: (view) =>
      /^recv\w* \w+ (\d+\+)*0\b/.test(view.line) &&
      /^0\b|[[ ]0 from/.test(view.real) &&
      /^(EAGAIN|waits|\[)/.test(view.model) &&
      view.saw(/AF_UNIX SOCK_STREAM/) &&
      view.saw(/^send.*MSG_OOB/),
  },
];

const isFollowed = release().startsWith('6.18.');

export const OTHER_RELEASES = DIFFERENCES.map(({ id, matches }) => ({
  id,
  hasConsequences: true,
  matches: (view) => !isFollowed && matches(view),
}));
