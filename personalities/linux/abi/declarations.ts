// The structures and calls of Linux, as glibc declares them under _GNU_SOURCE.
import type { Layout } from '../../../core/abi/abi.js';
import {
  amend,
  bytes,
  call,
  type Declarations,
  items,
  link,
  reads,
  receiving,
  sending,
  struct,
  updates,
  variadic,
  writes,
} from '../../../core/abi/c/declarations.js';
import { accept4, descriptorSets, fileCommands, socketRequests, vectors } from '../../../core/abi/c/posix-calls.js';
import { messageStart, posix } from '../../../core/abi/c/posix.js';
import { citing } from '../../../core/base/evidence.js';
import { epollDeclarations, epollResults, inPktinfo, ipMreqn, messageBatch } from '../../shared/common/declarations.js';

const SOCKET = 'sys/socket.h';
const INET = 'netinet/in.h';

/** How the calls that wait under a signal mask end. */
const maskedWait = () => ({ timeout: reads('const struct timespec *'), sigmask: reads('const sigset_t *') }) as const;

const own = (layout: Layout) =>
  ({
    types: { off_t: 'long', loff_t: 'int64_t', sigset_t: 'unsigned long[16]' },
    structures: {
      msghdr: struct(SOCKET, {
        ...messageStart(),
        msg_iovlen: 'size_t',
        msg_control: link('void *', bytes('msg_controllen')),
        msg_controllen: 'size_t',
        msg_flags: 'int',
      }),
      mmsghdr: struct(SOCKET, { msg_hdr: 'struct msghdr', msg_len: 'unsigned int' }),
      itimerspec: struct('time.h', { it_interval: 'struct timespec', it_value: 'struct timespec' }),
      ucred: struct(SOCKET, { pid: 'pid_t', uid: 'uid_t', gid: 'gid_t' }),
      f_owner_ex: struct('fcntl.h', { type: 'unsigned int', pid: 'pid_t' }),
      epoll_event: struct('sys/epoll.h', epollDeclarations().structures.epoll_event.fields, { pack: 1 }),
      ip_mreqn: ipMreqn(),
      ip_mreq_source: struct(INET, {
        imr_multiaddr: 'struct in_addr',
        imr_interface: 'struct in_addr',
        imr_sourceaddr: 'struct in_addr',
      }),
      ip_msfilter: struct(INET, {
        imsf_multiaddr: 'struct in_addr',
        imsf_interface: 'struct in_addr',
        imsf_fmode: 'uint32_t',
        imsf_numsrc: 'uint32_t',
        imsf_slist: 'struct in_addr[1]',
      }),
      group_filter: struct(INET, {
        gf_interface: 'uint32_t',
        gf_group: 'struct sockaddr_storage',
        gf_fmode: 'uint32_t',
        gf_numsrc: 'uint32_t',
        gf_slist: 'struct sockaddr_storage[1]',
      }),
      in_pktinfo: inPktinfo('int'),
      sock_extended_err: struct('linux/errqueue.h', {
        ee_errno: 'uint32_t',
        ee_origin: 'uint8_t',
        ee_type: 'uint8_t',
        ee_code: 'uint8_t',
        ee_pad: 'uint8_t',
        ee_info: 'uint32_t',
        ee_data: 'uint32_t',
      }),
      // The flags are one member of a union.
      ifreq: struct(
        'net/if.h',
        { ifr_name: 'char[16]', ifr_flags: 'short', __rest: 'char[22]' },
        { align: layout.longSize },
      ),
    },
    calls: {
      accept4: accept4(),
      sendmmsg: call(SOCKET, 'int', messageBatch(sending, 'unsigned int')),
      recvmmsg: call(SOCKET, 'int', {
        ...messageBatch(receiving, 'unsigned int'),
        timeout: updates('struct timespec *'),
      }),
      pwritev2: call('sys/uio.h', 'ssize_t', { ...vectors(sending), offset: 'off_t', flags: 'int' }),
      preadv2: call('sys/uio.h', 'ssize_t', { ...vectors(receiving), offset: 'off_t', flags: 'int' }),
      sendfile: call('sys/sendfile.h', 'ssize_t', {
        out_fd: 'int',
        in_fd: 'int',
        offset: updates('off_t *'),
        count: 'size_t',
      }),
      splice: call('fcntl.h', 'ssize_t', {
        in_fd: 'int',
        in_offset: updates('loff_t *'),
        out_fd: 'int',
        out_offset: updates('loff_t *'),
        length: 'size_t',
        flags: 'unsigned int',
      }),
      ppoll: call('poll.h', 'int', { fds: updates('struct pollfd *', items('nfds')), nfds: 'nfds_t', ...maskedWait() }),
      pselect: call('sys/select.h', 'int', { ...descriptorSets(), ...maskedWait() }),
      epoll_pwait: call('sys/epoll.h', 'int', { ...epollResults(), timeout: 'int', sigmask: maskedWait().sigmask }),
      epoll_pwait2: call('sys/epoll.h', 'int', { ...epollResults(), ...maskedWait() }),
      fcntl: call('fcntl.h', 'int', {
        fd: 'int',
        command: 'int',
        argument: variadic('command', {
          ...fileCommands(),
          F_SETOWN_EX: reads('struct f_owner_ex *'),
          F_GETOWN_EX: writes('struct f_owner_ex *'),
        }),
      }),
      ioctl: call('sys/ioctl.h', 'int', {
        fd: 'int',
        request: 'unsigned long',
        argument: variadic('request', {
          ...socketRequests(),
          TIOCOUTQ: writes('int *'),
          SIOCOUTQNSD: writes('int *'),
          SIOCGSTAMP: writes('struct timeval *'),
          SIOCGSTAMPNS: writes('struct timespec *'),
          SIOCGSTAMP_NEW: writes('struct timeval *'),
          SIOCGSTAMPNS_NEW: writes('struct timespec *'),
        }),
      }),
    },
  }) as const satisfies Declarations;

export const LINUX_DECLARATIONS = citing(
  'kernel-source',
  'the headers of Linux and glibc on x86-64, evaluated by a C compiler',
)((layout: Layout) => amend(amend(posix(layout), epollDeclarations()), own(layout)));
