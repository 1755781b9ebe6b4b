// The first answer of each is that of the system which epoll comes from.
import { afterRestartingSignal, attempt, status, udp, unixPair } from '../../../core/probing/kit.js';
import type { Probed } from '../../../core/probing/stage.js';
import { defineQuirk } from '../../../core/quirks/quirk.js';
import { defineCell } from '../../../core/quirks/table.js';
import type { EpollEvent } from './api.js';
import { EPOLL_CONSTANTS } from './constants.js';

const { EPOLLIN, EPOLLPRI, EPOLLOUT, EPOLLWRNORM, EPOLLET, EPOLLEXCLUSIVE, EPOLL_CTL_ADD } = EPOLL_CONSTANTS;
const NO_OPERATION = 99;

interface Polling extends Probed {
  epoll_create1(flags: number): number;
  epoll_ctl(epfd: number, operation: number, fd: number, event: EpollEvent): void;
  epoll_wait(epfd: number, maxEvents: number, timeoutMs: number): Promise<EpollEvent[]>;
}

function add(os: Probed, epfd: number, fd: number, events: number, data = 0): void {
  (os as Polling).epoll_ctl(epfd, EPOLL_CTL_ADD, fd, { events, data });
}

/** A new instance that watches each descriptor, with its place in the list as its data. */
function watching(os: Probed, events: number, ...fds: number[]): number {
  const epfd = (os as Polling).epoll_create1(0);
  fds.forEach((fd, place) => add(os, epfd, fd, events, place));
  return epfd;
}

const eventsNow = (os: Probed, epfd: number): Promise<EpollEvent[]> => (os as Polling).epoll_wait(epfd, 8, 0);

/** With `descriptor`, EPOLL_CTL_DEL and EPOLL_CTL_MOD go by the number alone, even if it was closed or used again. */
export const epollInterestOwner = defineQuirk({
  id: 'epoll-interest-owner',
  summary: 'Whether an epoll interest lasts as long as its open file, or ends when its descriptor is closed',
  answers: ['file', 'descriptor'],
  portable: 'Remove a descriptor from epoll before you close it, and add each copy that you go on using.',
  async probe({ os }) {
    const fd = udp(os);
    const epfd = watching(os, EPOLLOUT, fd);
    os.dup(fd);
    await os.close(fd);
    return (await eventsNow(os, epfd)).length;
  },
});

/** `by-descriptor` goes round the numbers, and starts after the one that last filled the array. */
export const epollOrder = defineQuirk({
  id: 'epoll-order',
  summary: 'The order in which epoll_wait gives its events',
  answers: ['as-ready', 'by-descriptor'],
  portable: 'Let nothing depend on the order of the events that one call gives.',
  async probe({ os }) {
    const [lower, higher] = [udp(os), udp(os)];
    return (await eventsNow(os, watching(os, EPOLLOUT, higher, lower))).map(({ data }) => Number(data));
  },
});

export const epollCtlUnknown = defineCell({
  id: 'epoll-ctl-unknown',
  summary: 'The error of epoll_ctl for an operation that it does not know',
  answers: ['EINVAL', 'EOPNOTSUPP'],
  portable: 'Do not test for a feature by the error of an unknown operation.',
  probe: ({ os }) =>
    status(() => (os as Polling).epoll_ctl(watching(os, 0), NO_OPERATION, udp(os), { events: EPOLLIN, data: 0 })),
});

export const epollCtlLoop = defineCell({
  id: 'epoll-ctl-loop',
  summary: 'The error of epoll_ctl for instances that would watch each other, or nest too deeply',
  answers: ['ELOOP', 'EINVAL'],
  portable: 'Nest epoll instances one level deep at most.',
  probe({ os }) {
    const inner = watching(os, 0);
    const outer = watching(os, EPOLLIN, inner);
    return status(() => add(os, inner, outer, EPOLLIN));
  },
});

/** `restricted`: it goes with few events, and such an interest cannot be changed. No EPOLL_CTL_MOD takes the flag. */
export const epollExclusive = defineQuirk({
  id: 'epoll-exclusive',
  summary: 'What EPOLL_CTL_ADD makes of EPOLLEXCLUSIVE',
  answers: ['restricted', 'ignored'],
  portable: 'Expect every waiter to wake, and make the socket non-blocking.',
  probe: ({ os }) => status(() => watching(os, EPOLLEXCLUSIVE | EPOLLPRI, udp(os))),
});

/** With `as-EPOLLOUT`, EPOLLWRNORM comes back only beside EPOLLOUT, and only if EPOLLWRBAND was asked for. */
export const epollWriteNormal = defineQuirk({
  id: 'epoll-write-normal',
  summary: 'How epoll reports room for sending to an interest in EPOLLWRNORM',
  answers: ['as-asked', 'as-EPOLLOUT'],
  portable: 'Ask for EPOLLOUT, and test for that.',
  probe: async ({ os }) => (await eventsNow(os, watching(os, EPOLLWRNORM, udp(os)))).map(({ events }) => events),
});

export const epollNestedEdges = defineQuirk({
  id: 'epoll-nested-edges',
  summary: 'Whether EPOLLET has an effect on an epoll instance that another watches',
  answers: [true, false],
  portable: 'Watch an inner instance without EPOLLET, and empty it when it is ready.',
  async probe({ os }) {
    const outer = watching(os, EPOLLIN | EPOLLET, watching(os, EPOLLOUT, udp(os)));
    return [(await eventsNow(os, outer)).length, (await eventsNow(os, outer)).length];
  },
});

/** A restarted call has its whole timeout again. */
export const epollWaitRestarts = defineQuirk({
  id: 'epoll-wait-restarts',
  summary: 'Whether SA_RESTART restarts an epoll_wait that a signal interrupts',
  answers: [false, true],
  portable: 'Have the handler write to a descriptor that epoll watches; do not count on EINTR.',
  async probe(stage) {
    const { os } = stage;
    const epfd = watching(os, EPOLLIN, unixPair(os)[0]);
    return afterRestartingSignal(stage, () => attempt(() => (os as Polling).epoll_wait(epfd, 1, 2000)));
  },
});
