// The structures that the manual prints. It does not say which header has which, so those are as on 4.3BSD.
import { bytes, type Declarations, items, link, struct } from '../../core/abi/c/declarations.js';
import { manual } from './sources.js';

export const MVS_DECLARATIONS = manual(
  (): Declarations => ({
    types: {},
    structures: {
      sockaddr: struct('socket.h', { sa_family: 'unsigned short', sa_data: 'char[14]' }),
      in_addr: struct('in.h', { s_addr: 'unsigned long' }),
      sockaddr_in: struct('in.h', {
        sin_family: 'unsigned short',
        sin_port: 'unsigned short',
        sin_addr: 'struct in_addr',
        sin_zero: 'char[8]',
      }),
      iovec: struct('uio.h', { iov_base: link('char *', bytes('iov_len')), iov_len: 'int' }),
      msghdr: struct('socket.h', {
        msg_name: link('char *', bytes('msg_namelen')),
        msg_namelen: 'int',
        msg_iov: link('struct iovec *', items('msg_iovlen')),
        msg_iovlen: 'int',
        msg_accrights: link('char *', bytes('msg_accrightslen')),
        msg_accrightslen: 'int',
      }),
    },
    calls: {},
  }),
  'Overview of BSD Sockets',
);
