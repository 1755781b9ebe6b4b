// What the headers of FreeBSD and Darwin share.
import type { Layout } from '../../../core/abi/abi.js';
import {
  amend,
  call,
  type CType,
  type Declarations,
  items,
  link,
  reads,
  struct,
  writes,
} from '../../../core/abi/c/declarations.js';
import { posix, unixAddress } from '../../../core/abi/c/posix.js';
import { ipMreqn } from '../common/declarations.js';

/** The fields that `struct xucred` starts with. */
export const credentialFields = () =>
  ({ cr_version: 'unsigned int', cr_uid: 'uid_t', cr_ngroups: 'short', cr_groups: 'gid_t[16]' }) as const;

/** The fields that `struct kevent` starts with. @param data the type of that field */
export const keventFields = (data: CType) =>
  ({
    ident: 'uintptr_t',
    filter: 'short',
    flags: 'unsigned short',
    fflags: 'unsigned int',
    data,
    udata: 'void *',
  }) as const;

export function bsdDeclarations(layout: Layout): Declarations {
  return amend(posix(layout), {
    types: { off_t: 'int64_t', mode_t: 'uint16_t', nfds_t: 'unsigned int' },
    structures: {
      sockaddr_un: unixAddress(layout, 104),
      ip_mreqn: ipMreqn(),
      sf_hdtr: struct('sys/socket.h', {
        headers: link('struct iovec *', items('hdr_cnt')),
        hdr_cnt: 'int',
        trailers: link('struct iovec *', items('trl_cnt')),
        trl_cnt: 'int',
      }),
    },
    calls: {
      getpeereid: call('unistd.h', 'int', { fd: 'int', uid: writes('uid_t *'), gid: writes('gid_t *') }),
      kqueue: call('sys/event.h', 'int', {}),
      kevent: call('sys/event.h', 'int', {
        kq: 'int',
        changelist: reads('const struct kevent *', items('nchanges')),
        nchanges: 'int',
        eventlist: writes('struct kevent *', items('nevents')),
        nevents: 'int',
        timeout: reads('const struct timespec *'),
      }),
    },
  });
}
