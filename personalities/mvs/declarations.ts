// The structures that the manual prints, and its own calls. It does not say which header has a structure, so that is as
// on 4.3BSD.
import { bytes, call, type Declarations, items, link, reads, struct, writes } from '../../core/abi/c/declarations.js';
import { descriptorSets } from '../../core/abi/c/posix-calls.js';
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
      // The one field that `sstat` fills.
      stat: struct('socket.h', { st_blksize: 'long' }),
    },
    calls: {
      mvsselect: call('socket.h', 'int', {
        ...descriptorSets(),
        timeout: reads('struct timeval *'),
        ecbcount: 'int',
        ecblistp: reads('unsigned long **', items('ecbcount')),
      }),
      closepass: call('socket.h', 'unsigned long', { fd: 'int' }),
      openold: call('socket.h', 'int', { token: 'unsigned long' }),
      sstat: call('socket.h', 'int', { fd: 'int', buffer: writes('struct stat *') }),
      getstablesize: call('socket.h', 'int', {}),
    },
  }),
  'Overview of BSD Sockets, and the synopses',
);
