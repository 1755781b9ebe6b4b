// Structures and calls beyond POSIX that unrelated platforms have in common.
import {
  call,
  type CType,
  type Declarations,
  items,
  reads,
  type sending,
  type Struct,
  struct,
  updates,
  writes,
} from '../../../core/abi/c/declarations.js';

const EPOLL = 'sys/epoll.h';
const INET = 'netinet/in.h';

export function ipMreqn(): Struct<'imr_multiaddr' | 'imr_address' | 'imr_ifindex'> {
  return struct(INET, { imr_multiaddr: 'struct in_addr', imr_address: 'struct in_addr', imr_ifindex: 'int' });
}

/** @param index the type of an interface's index */
export function inPktinfo(index: CType): Struct<'ipi_ifindex' | 'ipi_spec_dst' | 'ipi_addr'> {
  return struct(INET, { ipi_ifindex: index, ipi_spec_dst: 'struct in_addr', ipi_addr: 'struct in_addr' });
}

/** The parameters that `sendmmsg` and `recvmmsg` start with. @param count the type of that one */
export const messageBatch = (payload: typeof sending, count: CType) =>
  ({ fd: 'int', messages: payload(updates('struct mmsghdr *', items('count'))), count, flags: 'int' }) as const;

/** The parameters that `epoll_wait` and its kin start with. */
export const epollResults = () =>
  ({ epfd: 'int', events: writes('struct epoll_event *', items('maxevents')), maxevents: 'int' }) as const;

/** epoll on x86-64, where an event is packed so as to be what it is on i386. */
export const epollDeclarations = () =>
  ({
    types: {},
    structures: {
      epoll_data: struct(EPOLL, { ptr: 'void *', fd: 'int', u32: 'uint32_t', u64: 'uint64_t' }, { isUnion: true }),
      epoll_event: struct(EPOLL, { events: 'uint32_t', data: 'union epoll_data' }, { pack: 4 }),
    },
    calls: {
      epoll_create: call(EPOLL, 'int', { size: 'int' }),
      epoll_create1: call(EPOLL, 'int', { flags: 'int' }),
      epoll_ctl: call(EPOLL, 'int', { epfd: 'int', operation: 'int', fd: 'int', event: reads('struct epoll_event *') }),
      epoll_wait: call(EPOLL, 'int', { ...epollResults(), timeout: 'int' }),
    },
  }) as const satisfies Declarations;
