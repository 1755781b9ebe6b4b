// The structures and calls of illumos under _XPG4_2, which gives `msghdr` its control messages.
import type { Layout } from '../../../core/abi/abi.js';
import {
  amend,
  bytes,
  call,
  items,
  keeps,
  link,
  reads,
  struct,
  updates,
  variadic,
  writes,
} from '../../../core/abi/c/declarations.js';
import { accept4, socketRequests } from '../../../core/abi/c/posix-calls.js';
import { addressStorage, groupRequests, messageStart, posix } from '../../../core/abi/c/posix.js';
import { citing } from '../../../core/base/evidence.js';
import { epollDeclarations, inPktinfo } from '../../shared/common/declarations.js';

const PORT = 'port.h';
const SENDFILE = 'sys/sendfile.h';

export const SOLARIS_DECLARATIONS = citing(
  'kernel-source',
  'illumos-gate 367731f049, headers for amd64',
)((layout: Layout) =>
  amend(amend(posix(layout), epollDeclarations()), {
    types: { off_t: 'long', caddr_t: 'char *' },
    structures: {
      sockaddr_storage: addressStorage(layout, 256),
      // The kernel's name for what a program gets as `msghdr` without _XPG4_2.
      omsghdr: struct('sys/socket.h', {
        ...messageStart(),
        msg_accrights: link('caddr_t', bytes('msg_accrightslen')),
        msg_accrightslen: 'int',
      }),
      ...groupRequests(4),
      in_pktinfo: inPktinfo('unsigned int'),
      sendfilevec: struct(SENDFILE, { sfv_fd: 'int', sfv_flag: 'unsigned int', sfv_off: 'off_t', sfv_len: 'size_t' }),
      port_event: struct(PORT, {
        portev_events: 'int',
        portev_source: 'unsigned short',
        portev_pad: 'unsigned short',
        portev_object: 'uintptr_t',
        portev_user: 'void *',
      }),
    },
    calls: {
      accept4: accept4(),
      ioctl: call('unistd.h', 'int', { fd: 'int', request: 'int', argument: variadic('request', socketRequests()) }),
      port_create: call(PORT, 'int', {}),
      port_associate: call(PORT, 'int', {
        port: 'int',
        source: 'int',
        object: 'uintptr_t',
        events: 'int',
        user: keeps('void *'),
      }),
      port_dissociate: call(PORT, 'int', { port: 'int', source: 'int', object: 'uintptr_t' }),
      port_send: call(PORT, 'int', { port: 'int', events: 'int', user: keeps('void *') }),
      port_sendn: call(PORT, 'int', {
        ports: reads('int *', items('nent')),
        errors: writes('int *', items('nent')),
        nent: 'unsigned int',
        events: 'int',
        user: keeps('void *'),
      }),
      port_alert: call(PORT, 'int', { port: 'int', flags: 'int', events: 'int', user: keeps('void *') }),
      getpeerucred: call('ucred.h', 'int', { fd: 'int', ucred: updates('struct ucred_s **') }),
      sendfile: call(SENDFILE, 'ssize_t', { out_fd: 'int', in_fd: 'int', off: updates('off_t *'), len: 'size_t' }),
      sendfilev: call(SENDFILE, 'ssize_t', {
        fd: 'int',
        vec: reads('const struct sendfilevec *', items('sfvcnt')),
        sfvcnt: 'int',
        xferred: writes('size_t *'),
      }),
      port_get: call(PORT, 'int', {
        port: 'int',
        event: writes('struct port_event *'),
        timeout: reads('struct timespec *'),
      }),
      port_getn: call(PORT, 'int', {
        port: 'int',
        list: writes('struct port_event *', items('max')),
        max: 'unsigned int',
        nget: updates('unsigned int *'),
        timeout: reads('struct timespec *'),
      }),
    },
  }),
);
