// The answers about what a call does with its arguments, before any protocol sees them.
import { assumed } from '../../core/base/evidence.js';
import type { QuirkTable } from '../../core/personality/build.js';
import { readIn, source } from './sources.js';

const creation = {
  ...readIn('uipc_socket.c socreate_internal', {
    'socket-bad-family': 'EAFNOSUPPORT',
    'socket-lacks-type': 'EPROTONOSUPPORT',
    'socket-lacks-type-with-protocol': 'by-protocol',
    'socket-lacks-protocol': 'EPROTONOSUPPORT',
    'socket-type-proto-mismatch': 'EPROTOTYPE',
    'socket-type-range': 'any',
    'socket-protocol-range': 'any',
  }),
  'socket-unix-any-proto': source('zero', 'uipc_domain.c pffindproto_locked'),
  'socket-raw-protocol-zero': source(true, 'uipc_domain.c pffindtype'),
  'socket-raw-unprivileged': source('EPERM', 'raw_ip.c rip_attach'),
} satisfies QuirkTable;

const names = {
  'bind-length-extremes': source('ENAMETOOLONG', 'uipc_syscalls.c getsockaddr'),
  'sendmsg-long-name': source('refused', 'uipc_syscalls.c sendit, getsockaddr'),
  'bind-null-address': source('EDESTADDRREQ', 'uipc_syscalls.c bind'),
  'bind-null-unbinds': source(false, 'uipc_syscalls.c bind'),
  'connect-null-address': source('EINVAL', 'uipc_syscalls.c getsockaddr_s'),
  'sendto-short-address': source('EINVAL', 'uipc_syscalls.c sendit, getsockaddr_s'),
  'name-before-descriptor': source(false, 'uipc_syscalls.c bind, connect_nocancel, sendto_nocancel'),
  'name-buffer-negative': source('as-large', 'uipc_syscalls.c accept_nocancel, getsockname'),
  'short-name-buffer': source('full-length', 'uipc_syscalls.c getsockname, getpeername'),
  'getpeername-after-shutdown': source('EINVAL-when-both-shut', 'uipc_syscalls.c getpeername'),
  'getpeername-port-zero': source('the-peer', 'uipc_syscalls.c getpeername: it does not look at the port'),
  'shutdown-bad-how': source('EINVAL', 'uipc_socket.c soshutdown'),
} satisfies QuirkTable;

const buffers = {
  ...readIn('uipc_syscalls.c sendmsg_nocancel, recvmsg_nocancel', {
    'iov-count-sendmsg-none': 'EMSGSIZE',
    'iov-count-sendmsg-too-many': 'EMSGSIZE',
    'iov-count-recvmsg-none': 'EMSGSIZE',
    'iov-count-recvmsg-too-many': 'EMSGSIZE',
    'vectors-before-descriptor': true,
    'control-before-descriptor': false,
    'msghdr-flavour': 'msg_control',
    'recvmsg-reports-flags': true,
  }),
  ...readIn('sys_generic.c readv_uio', { 'readv-iov-count': 'EINVAL', 'iov-count-readv-too-many': 'EINVAL' }),
  'iov-length-overflow': source('EINVAL', 'kern_subr.c uio_calculateresid_user'),
  'recv-length-overflow': source('EINVAL-over-int-max', 'uipc_socket.c sosend, soreceive'),
  'read-nothing': source('as-recv', 'sys_generic.c readv_internal; uipc_socket.c soreceive'),
  'writev-nothing': source('as-write', 'sys_generic.c fp_writev'),
  'send-unknown-flags': source('ignored', 'uipc_socket.c sosend'),
  ...readIn('uipc_syscalls.c recvmsg_nocancel; uipc_socket.c soreceive', {
    'recvmsg-flags-echo': true,
    'recvmsg-echoes-trunc': true,
    'recvmsg-echoes-unknown': true,
    'recvmsg-echoes-cloexec': true,
  }),
} satisfies QuirkTable;

const control = {
  'sendmsg-short-control': source('EINVAL', 'uipc_syscalls.c sendit'),
  'sendmsg-long-control': source('EINVAL', 'uipc_syscalls.c sockargs'),
  'sendmsg-unknown-control': source('EINVAL', 'uipc_usrreq.c unp_internalize'),
  'sendmsg-unknown-ip-control': source('ignored', 'udp_usrreq.c udp_check_pktinfo'),
  'control-cut-short': source(true, 'uipc_syscalls.c copyout_control'),
} satisfies QuirkTable;

const files = {
  'nonblock-two-flags': source(false, 'sys_generic.c ioctl'),
  'async-chooses-owner': source(false, 'sys_socket.c soioctl'),
  'ioctl-takes-error': source(false, 'sys_socket.c soioctl'),
  'ioctl-unknown': source('ENXIO', 'sys_socket.c soioctl; in.c in_control'),
  'ioctl-unknown-unix': source('EOPNOTSUPP', 'sys_socket.c soioctl; uipc_socket2.c pru_control_notsupp'),
  ...readIn('kern_descrip.c sys_fcntl_nocancel', { 'fcntl-unknown': 'EBADF', 'fcntl-command-first': false }),
  'getfl-shows-written': source(true, 'sys_generic.c fp_writev; kern_descrip.c sys_fcntl_nocancel'),
  ...readIn('sys_socket.c soioctl', {
    'atmark-datagram-ip': 'zero',
    'atmark-datagram-unix': 'zero',
    'ioctl-listener-at-mark': 'answered',
  }),
  ...readIn('sys_socket.c soioctl: there is no such ioctl, and nothing is refused for being a listener', {
    'ioctl-listener-unacknowledged': 'answered',
    'ioctl-listener-send-space': 'answered',
  }),
} satisfies QuirkTable;

const optionCalls = {
  'option-unknown': source('ENOPROTOOPT', 'uipc_socket.c sosetoptlock; ip_output.c ip_ctloutput'),
  ...readIn('ip_output.c ip_ctloutput', { 'wrong-level-usual': 'EINVAL', 'wrong-level-get-ipv4': 'EINVAL' }),
  ...readIn('uipc_usrreq.c uipc_ctloutput', {
    'wrong-level-unix': 'as-local',
    'wrong-level-local': 'EOPNOTSUPP',
    'getsockopt-unknown-local': 'EOPNOTSUPP',
  }),
  'udp-has-option-level': source(true, 'udp_usrreq.c udp_ctloutput'),
  'ip-level-on-v6': source('EINVAL', 'udp_usrreq.c udp_ctloutput; ip6_output.c ip6_ctloutput'),
  'multicast-option-on-tcp': source('EOPNOTSUPP', 'in_mcast.c inp_setmoptions; in6_mcast.c ip6_setmoptions'),
  'tcp-hides-ip-errors': source(false, 'tcp_usrreq.c tcp_ctloutput'),
  'setsockopt-exact-length': source(false, 'uipc_socket.c sooptcopyin'),
  'getsockopt-null-value': source('reads-nothing', 'uipc_syscalls.c getsockopt; uipc_socket.c sooptcopyout'),
  'getsockopt-short-buffer': source('cuts', 'uipc_socket.c sooptcopyout'),
} satisfies QuirkTable;

const socketLevel = {
  ...readIn('uipc_socket.c sosetoptlock', {
    'option-when-both-shut': 'EINVAL',
    'option-when-send-shut': 'allowed',
    'setsockopt-length-first': false,
    'option-not-on-udp': 'accepted',
    'linger-off-keeps-time': true,
    'linger-range': 'cut-to-16-bits',
    'linger-units': 'hundredths',
    'sockbuf-exact': true,
    'sockbuf-wakes': false,
    'sockbuf-size-zero': 'EINVAL',
    'sockbuf-size-negative': 'EINVAL',
    'low-water-below-one': 'EINVAL',
    'low-water-within-buffer': true,
    'low-water-wakes': 'always',
  }),
  'sockbuf-size-too-large': source('clamped-once', 'uipc_socket2.c sbreserve'),
  ...readIn('uipc_socket.c sogetoptlock', { 'getsockopt-flag-bit': true, 'linger-flag-bit': false }),
  ...readIn('uipc_socket.c sooptcopyin_timeval', {
    'timeout-field-microseconds': 'EDOM',
    'timeout-field-seconds': 'EDOM',
  }),
} satisfies QuirkTable;

const library = {
  'host-lookup-order': assumed('table-first', 'Libinfo and mDNSResponder decide it, and neither was read'),
  'netdb-sets-h-errno': assumed(false, 'Libinfo decides it, and was not read'),
} satisfies QuirkTable;

export const callAnswers = {
  ...creation,
  ...names,
  ...buffers,
  ...control,
  ...files,
  ...optionCalls,
  ...socketLevel,
  ...library,
};
