import type { Layout } from '../../core/abi/abi.js';
import { amend, call, reads, receiving, sending, struct, variadic, writes } from '../../core/abi/c/declarations.js';
import { accept4, socketRequests } from '../../core/abi/c/posix-calls.js';
import { citing } from '../../core/base/evidence.js';
import { bsdDeclarations, credentialFields, keventFields } from '../shared/bsd/declarations.js';
import { messageBatch } from '../shared/common/declarations.js';

const SOCKET = 'sys/socket.h';

export const FREEBSD_DECLARATIONS = citing(
  'kernel-source',
  'FreeBSD 14.0-STABLE headers, amd64',
)((layout: Layout) =>
  amend(bsdDeclarations(layout), {
    types: {},
    structures: {
      mmsghdr: struct(SOCKET, { msg_hdr: 'struct msghdr', msg_len: 'ssize_t' }),
      accept_filter_arg: struct(SOCKET, { af_name: 'char[16]', af_arg: 'char[240]' }),
      kevent: struct('sys/event.h', { ...keventFields('int64_t'), ext: 'uint64_t[4]' }),
      // The process id is in a union with a pointer.
      xucred: struct(
        'sys/ucred.h',
        { ...credentialFields(), __gap: 'int', cr_pid: 'pid_t' },
        { align: layout.longSize },
      ),
    },
    calls: {
      accept4: accept4(),
      ioctl: call('sys/ioctl.h', 'int', {
        fd: 'int',
        request: 'unsigned long',
        argument: variadic('request', { ...socketRequests(), FIONWRITE: writes('int *'), FIONSPACE: writes('int *') }),
      }),
      kqueuex: call('sys/event.h', 'int', { flags: 'unsigned int' }),
      kqueue1: call('sys/event.h', 'int', { flags: 'int' }),
      sendfile: call(SOCKET, 'int', {
        fd: 'int',
        s: 'int',
        offset: 'off_t',
        nbytes: 'size_t',
        hdtr: sending(reads('struct sf_hdtr *')),
        sbytes: writes('off_t *'),
        flags: 'int',
      }),
      sendmmsg: call(SOCKET, 'ssize_t', messageBatch(sending, 'size_t')),
      recvmmsg: call(SOCKET, 'ssize_t', {
        ...messageBatch(receiving, 'size_t'),
        timeout: reads('const struct timespec *'),
      }),
    },
  }),
);
