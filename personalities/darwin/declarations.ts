import type { Layout } from '../../core/abi/abi.js';
import {
  amend,
  bytes,
  call,
  items,
  link,
  reads,
  sending,
  struct,
  updates,
  writes,
} from '../../core/abi/c/declarations.js';
import { groupRequests } from '../../core/abi/c/posix.js';
import { citing } from '../../core/base/evidence.js';
import { bsdDeclarations, credentialFields, keventFields } from '../shared/bsd/declarations.js';
import { inPktinfo } from '../shared/common/declarations.js';

const SOCKET = 'sys/socket.h';

export const DARWIN_DECLARATIONS = citing(
  'kernel-source',
  'xnu-11417 headers and the unistd.h of Libc-1725, x86_64',
)((layout: Layout) =>
  amend(bsdDeclarations(layout), {
    types: { sae_associd_t: 'uint32_t', sae_connid_t: 'uint32_t' },
    structures: {
      kevent: struct('sys/event.h', keventFields('intptr_t'), { pack: 4 }),
      xucred: struct('sys/ucred.h', credentialFields()),
      ...groupRequests(4),
      in_pktinfo: inPktinfo('unsigned int'),
      sa_endpoints: struct(SOCKET, {
        sae_srcif: 'unsigned int',
        sae_srcaddr: link('const struct sockaddr *', bytes('sae_srcaddrlen')),
        sae_srcaddrlen: 'socklen_t',
        sae_dstaddr: link('const struct sockaddr *', bytes('sae_dstaddrlen')),
        sae_dstaddrlen: 'socklen_t',
      }),
    },
    calls: {
      sendfile: call(SOCKET, 'int', {
        fd: 'int',
        s: 'int',
        offset: 'off_t',
        len: updates('off_t *'),
        hdtr: sending(reads('struct sf_hdtr *')),
        flags: 'int',
      }),
      disconnectx: call(SOCKET, 'int', { fd: 'int', associd: 'sae_associd_t', connid: 'sae_connid_t' }),
      connectx: call(SOCKET, 'int', {
        fd: 'int',
        endpoints: sending(reads('const struct sa_endpoints *')),
        associd: 'sae_associd_t',
        flags: 'unsigned int',
        iov: sending(reads('const struct iovec *', items('iovcnt'))),
        iovcnt: 'unsigned int',
        length: writes('size_t *'),
        connid: writes('sae_connid_t *'),
      }),
    },
  }),
);
