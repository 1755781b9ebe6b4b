// illumos offers epoll for programs from Linux. It is a thin layer in libc over /dev/poll.
import { NotReproducedError } from '../../core/base/errors.js';
import { Failure } from '../../core/base/step.js';
import type { Extension } from '../../core/kernel/parts.js';
import type { QuirkTable } from '../../core/personality/build.js';
import { Epoll } from '../shared/epoll/instance.js';
import { source } from './sources.js';

export const EPOLL_ANSWERS = {
  'epoll-interest-owner': source('descriptor', 'devpoll.c dpwrite, dp_pcache_poll'),
  'epoll-order': source('by-descriptor', 'devpoll.c dp_pcache_poll'),
  'epoll-ctl-unknown': source('EOPNOTSUPP', 'epoll.c epoll_ctl'),
  'epoll-ctl-loop': source('EINVAL', 'epoll.c epoll_ctl; devpoll.c dppoll'),
  'epoll-exclusive': source('ignored', 'epoll.c epoll_ctl'),
  'epoll-write-normal': source('as-EPOLLOUT', 'epoll.c epoll_ctl; devpoll.c dp_pcache_poll'),
  'epoll-nested-edges': source(false, 'devpoll.c dppoll, dp_pcache_poll'),
  'epoll-wait-restarts': source(true, 'epoll.c epoll_wait; SYS.h SYSCALL_RESTART_RVAL1: it is an ioctl'),
} satisfies QuirkTable;

/** `epoll_ctl` is a `write` of its request to whatever the descriptor is, so EINVAL would be a false result. */
export const strayEpollWrites: Extension = {
  beforeCall({ kernel, descriptors }, name, [epfd]) {
    const file = name === 'epoll_ctl' ? descriptors.file(epfd) : undefined;
    if (file === undefined || file instanceof Failure || file instanceof Epoll) return undefined;
    throw new NotReproducedError('The write that epoll_ctl makes to another kind of file', kernel.personality.name);
  },
};
