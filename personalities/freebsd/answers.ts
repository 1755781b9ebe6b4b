import { assumed } from '../../core/base/evidence.js';
import type { QuirkTable } from '../../core/personality/build.js';
import { UDP_SEND_ORDERS } from '../../core/udp/send-orders.js';
import { allFrom } from '../shared/common/tables.js';
import { groupAnswers } from './group-answers.js';
import { interfaceAnswers } from './interface-answers.js';
import { unracedAnswers } from './races.js';
import { earlierSource, manual, source } from './sources.js';
import { streamAnswers } from './stream-answers.js';

const IN_ANOTHER_TREE = 'as in the source of another release';

const creation = {
  'socket-bad-family': source('EAFNOSUPPORT', 'socreate'),
  'socket-lacks-type': source('EPROTOTYPE', 'socreate'),
  'socket-lacks-type-with-protocol': source('EPROTONOSUPPORT', 'socreate'),
  'socket-type-range': source('any', 'kern_socket'),
  'socket-type-proto-mismatch': source('EPROTONOSUPPORT', 'socreate'),
  'socket-unix-any-proto': source('any', 'pffindproto'),
} satisfies QuirkTable;

const callArguments = {
  'bind-length-extremes': source('ENAMETOOLONG', 'getsockaddr'),
  'bind-null-address': source('EFAULT', 'getsockaddr'),
  'name-before-descriptor': source(true, 'sys_bind, sys_connect, sendit'),
  'control-before-descriptor': source(true, 'sys_bind, sys_connect, sendit'),
  'sendto-short-address': source('EINVAL', 'sys_bind, sys_connect, sendit'),
  'short-name-buffer': source('buffer-length', 'kern_getsockname, kern_accept4, kern_recvit'),
  'getpeername-after-shutdown': source('unaffected', 'kern_getpeername'),
  'shutdown-bad-how': source('EINVAL', 'soshutdown'),
  'iov-count-sendmsg-none': source('accepted', 'copyiniov'),
  'iov-count-sendmsg-too-many': source('EMSGSIZE', 'copyiniov'),
  'iov-count-recvmsg-none': source('accepted', 'copyiniov'),
  'iov-count-recvmsg-too-many': source('EMSGSIZE', 'copyiniov'),
  'readv-iov-count': source('accepted', 'copyinuio'),
} satisfies QuirkTable;

const binding = {
  'bind-exact-length': source(true, 'tcp_usr_bind, udp_bind'),
  'bind-inet-families': source('AF_UNSPEC-wildcard', 'tcp_usr_bind, udp_bind'),
  'bind-inet-checks': source(['name', 'group', 'bound', 'scope', 'address', 'port'], 'tcp_usr_bind, in_pcbbind'),
  'bind-127-0-0-2': source(false, 'in_pcbbind_setup'),
  'bind-specific-address': source('allowed', 'in_pcbbind_setup'),
  'bind-tcp-multicast': source('EAFNOSUPPORT', 'tcp_usr_bind'),
  'bind-low-port-wildcard': source('EACCES', 'in_pcbbind_setup'),
  'bind-nfs-ports': source('allowed', 'in_pcbbind_setup'),
  'out-of-ports-bind': source('EADDRNOTAVAIL', 'in_pcb_lport_dest'),
  'out-of-ports-datagram': source('EADDRNOTAVAIL', 'in_pcb_lport_dest'),
  'tcp-port-order': source('random', 'in_pcb_lport_dest'),
  'udp-port-order': source('random', 'in_pcb_lport_dest'),
  'bind-port-classes': source(false, 'in_pcbbind_setup'),
  'reuseaddr-same-tcp': source('never', 'in_pcbbind_setup'),
  'reuseaddr-same-udp': source('never', 'in_pcbbind_setup'),
  'reuseaddr-time-wait': source('new-socket', 'in_pcblookup_local'),
  'reuseaddr-wild-vs-specific': source(true, 'in_pcbbind_setup'),
  'reuse-other-user': source('needs-privilege', 'in_pcbbind_setup'),
  'reuseport-one-side': source(true, 'in_pcbbind_setup'),
  'reuseport-same-address': source('one-socket', 'in_pcblookup_hash_wild_smr'),
  'udp-shared-port-delivery': source('latest', '_in_pcbinshash_wild'),
  'connect-inaddr-any': source('first-address', 'in_pcbconnect_setup'),
  'connect-port-zero': source('EADDRNOTAVAIL', 'in_pcbconnect_setup'),
  'ipv6-v6only-default': source(true, 'in6_proto.c'),
  'ipv6-mapped-v6only': source('EINVAL', 'tcp6_usr_connect'),
  'ip-ancillary': source('byte-named-as-option', 'ip_savecontrol'),
} satisfies QuirkTable;

const sending = {
  'send-udp-after-shutdown': source(true, 'sousrsend'),
  'send-dontroute': manual(true, 'send(2)'),
  'sendmsg-short-control': source('EINVAL', 'sendit'),
  'sendmsg-long-control': source('EMSGSIZE', 'sockargs'),
} satisfies QuirkTable;

const receiving = {
  'recv-trunc-datagram': source('full-length', 'soreceive_dgram'),
  'recv-after-shutdown-datagram': source('end-of-file', 'soshutdown, soreceive_dgram'),
  'recvmsg-flags-echo': source(true, 'sys_recvmsg'),
  'fionread-datagram': source('all-payloads', 'soo_ioctl'),
  'fionread-unix-datagram': source('all-payloads', 'soo_ioctl'),
  'shutdown-unconnected-udp': source('takes-effect', 'soshutdown'),
} satisfies QuirkTable;

const udp = {
  'udp-connect': source('allowed', 'udp_connect'),
  'udp-unbound-io': source('binds', 'udp_send'),
  'disconnect-udp-connected': source('EAFNOSUPPORT', 'soconnectat, udp_connect'),
  'disconnect-udp-unconnected': source('EAFNOSUPPORT', 'soconnectat, udp_connect'),
  'disconnect-udp-wrong-length': source('as-usual', 'soconnectat, udp_connect'),
  'udp-disconnect-keeps-address': source(false, 'in_pcbdisconnect'),
  'udp-disconnect-keeps-port': source(true, 'in_pcbdisconnect'),
  'udp-failed-reconnect': source('loses-peer', 'soconnectat'),
  'udp-duplicate-tuple': source('EADDRINUSE', 'in_pcbconnect_setup'),
  'sendto-udp-unspec': source(false, 'udp_send'),
  'sendto-udp-connected': source('EISCONN', 'udp_send'),
  'sendto-port-zero-wildcard': source('EADDRNOTAVAIL', 'udp_send'),
  'sendto-port-zero-bound': source('sent', 'udp_send'),
  'send-udp-checks': assumed(
    UDP_SEND_ORDERS.stateFirst,
    'the state comes before the arguments in sosend_dgram; the rest of the order was not examined',
  ),
  'send-udp-size': source('send-buffer', 'sosend_dgram'),
  'send-udp-urgent-ipv4': source('ignored', 'sosend_dgram'),
  'send-udp-urgent-ipv6': source('ignored', 'sosend_dgram'),
  'recv-udp-oob': source('EOPNOTSUPP', 'soreceive_rcvoob'),
  'send-udp-queue-full': manual('ENOBUFS', 'send(2)'),
  'send-udp-broadcast': manual('EACCES', 'send(2)'),
  'broadcast-fragments': source(false, 'ip_output'),
  'udp-receive-overflow': source('payload-and-address', 'sbappendaddr_locked'),
  'udp-icmp-refused': source('connected-only', 'udp_common_ctlinput'),
  'recv-datagram-order': source('data-first', 'soreceive_dgram'),
  'udp-icmp-mapping': source('by-class', 'icmp_errmap'),
} satisfies QuirkTable;

const options = {
  'option-unknown': source('ENOPROTOOPT', 'sosetopt, ip_ctloutput'),
  'wrong-level-usual': source('EINVAL', 'ip_ctloutput, uipc_ctloutput'),
  'wrong-level-get-ipv4': source('EINVAL', 'ip_ctloutput, uipc_ctloutput'),
  'wrong-level-unix': source('EINVAL', 'ip_ctloutput, uipc_ctloutput'),
  'option-when-tcp-over': source('ECONNRESET', 'tcp_ctloutput'),
  'setsockopt-exact-length': source(false, 'sooptcopyin'),
  'getsockopt-short-buffer': source('cuts', 'sooptcopyout'),
} satisfies QuirkTable;

const readiness = allFrom((value) => source(value, 'sopoll_generic, pollscan, selscan'), {
  'poll-peer-fin': 'by-state',
  'select-hangup': 'read+write',
}) satisfies QuirkTable;

const local = {
  'unix-seqpacket': source(true, 'uipc_usrreq.c'),
  'unix-listen-unbound': source('EDESTADDRREQ', 'uipc_listen'),
  'unix-backlog-full': source('ECONNREFUSED', 'unp_connectat'),
  'connect-unix-checks': source(['state', 'address', 'take-name', 'listener', 'room'], 'soconnectat'),
  'connect-unix-listening': source('EOPNOTSUPP', 'soconnectat'),
  'unix-no-peer-recv': source('ENOTCONN', 'soreceive_generic_locked, soshutdown'),
  'unix-no-peer-shutdown': source('ENOTCONN', 'soreceive_generic_locked, soshutdown'),
  'unix-peer-shut-rd': source('succeeds', 'uipc_send'),
  'unix-close-unread': source('end-of-file', 'unp_disconnect'),
  'unix-peer-closed': source('disconnected', 'unp_disconnect'),
  'unix-abstract-names': source(false, 'uipc_bindat'),
  'bind-unix-family-only': source('EINVAL', 'uipc_bindat'),
  'unix-address-length': source('EINVAL', 'uipc_bindat'),
  'unix-bound-length': source('as-given', 'uipc_bindat'),
  'unix-unnamed-length': source('16', 'uipc_sockaddr'),
  'unix-connect-errors': source('ENOTSOCK', 'unp_connectat'),
  'unix-connect-stale': source('ECONNREFUSED', 'unp_connectat'),
  'unix-oob': source(false, 'uipc_send'),
  'unix-dgram-size': source('fixed', 'uipc_sosend_dgram'),
  'unix-unread-cost': source('bytes', 'uipc_send'),
  'unix-dgram-full': source('ENOBUFS', 'uipc_sosend_dgram'),
  'unix-dgram-peer-closed': source('ECONNRESET', 'unp_drop'),
  'sendto-unix-datagram': source('EISCONN', 'unp_connectat, uipc_send'),
  'sendto-unix-stream': source('ignored', 'unp_connectat, uipc_send'),
  'implicit-eor': manual('as-sent', 'send(2)'),
  'sendmsg-unknown-control': source('EINVAL', 'unp_internalize'),
  'rights-limit': source('EMSGSIZE', 'unp_internalize'),
  'send-rights-twice': source('accepted', 'unp_internalize'),
  'send-rights-unpassable': source('EOPNOTSUPP', 'unp_internalize'),
  'rights-truncated': source('none', 'kern_recvit'),
  'rights-no-buffer': source('silent', 'kern_recvit'),
  'rights-peek': source('zeros', 'soreceive_generic_locked'),
  'rights-stream-boundary': source('starts-a-read', 'sbappendcontrol_locked'),
  'rights-empty-payload': source(true, 'uipc_send'),
} satisfies QuirkTable;

const kqueue = {
  'kqueue-low-water': source('replaces', 'filt_soread'),
  'kqueue-listener-count': source('finished', 'filt_soread'),
  'kqueue-closed-descriptor': earlierSource('EBADF', 'kqueue_register'),
  'kqueue-enable-and-disable': earlierSource('EINVAL', 'kqueue_register'),
  'kqueue-oneshot-recheck': earlierSource(false, 'kqueue_scan'),
  'kqueue-receipt-without-room': assumed('stops', IN_ANOTHER_TREE),
  'kqueue-reported-flags': earlierSource('stripped', 'kqueue_register'),
} satisfies QuirkTable;

const likely = {
  'sendmsg-unknown-ip-control': assumed('EINVAL', 'not examined; as on Linux'),
  'close-wakes-poll': earlierSource(true, 'sofree, pollrescan'),
  'send-interface-down': assumed('ENETDOWN', 'send(2) lists it, and ether_output of other releases gives it'),
  'send-host-down': assumed(true, 'send(2) lists EHOSTDOWN, and arpresolve of other releases gives it'),
  'multicast-needs-membership': assumed(true, IN_ANOTHER_TREE),
  'socket-raw-unprivileged': assumed('EPERM', 'the usual error of a failed privilege check'),
  'ip-level-on-v6': assumed('EINVAL', 'as for any level that the socket does not have'),
  'vectors-before-descriptor': assumed(true, 'the vectors are copied in first, as an address is'),
  'rights-table-full': assumed('EMFILE', 'unp_externalize gives it; whether it reaches the caller was not checked'),
} satisfies QuirkTable;

export const quirks = {
  ...creation,
  ...callArguments,
  ...binding,
  ...streamAnswers,
  ...groupAnswers,
  ...interfaceAnswers,
  ...unracedAnswers,
  ...sending,
  ...receiving,
  ...udp,
  ...options,
  ...readiness,
  ...local,
  ...kqueue,
  ...likely,
};
