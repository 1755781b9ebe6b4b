// illumos offers epoll for programs from Linux. It rests on /dev/poll and has rules of its own, which are not modelled.
import { NotReproducedError } from '../../core/base/errors.js';
import type { Call, Extension } from '../../core/kernel/parts.js';

/** From <sys/epoll.h>. */
export const EPOLL_CONSTANTS = {
  EPOLLIN: 1,
  EPOLLPRI: 2,
  EPOLLOUT: 4,
  EPOLLERR: 8,
  EPOLLHUP: 0x10,
  EPOLLRDNORM: 0x40,
  EPOLLRDBAND: 0x80,
  EPOLLWRNORM: 0x100,
  EPOLLWRBAND: 0x200,
  EPOLLMSG: 0x400,
  EPOLLRDHUP: 0x2000,
  EPOLLWAKEUP: 0x20000000,
  EPOLLONESHOT: 0x40000000,
  EPOLLET: 0x80000000,
  EPOLL_CTL_ADD: 1,
  EPOLL_CTL_DEL: 2,
  EPOLL_CTL_MOD: 3,
  EPOLL_CLOEXEC: 0x80000,
} as const;

function notReproduced(name: string): [string, Call] {
  const step: Call['step'] = ({ kernel }) => {
    throw new NotReproducedError(name, kernel.personality.name);
  };
  return [name, { blocks: name === 'epoll_wait', step }];
}

export const epoll: Extension = {
  calls: Object.fromEntries(['epoll_create', 'epoll_create1', 'epoll_ctl', 'epoll_wait'].map(notReproduced)),
};
