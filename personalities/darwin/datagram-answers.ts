// The answers about UDP and raw sockets, and about any queue of messages.
import type { QuirkTable } from '../../core/personality/build.js';
import { UDP_SEND_ORDERS } from '../../core/udp/send-orders.js';
import { readIn, source } from './sources.js';

const connecting = {
  'connect-udp-checks': source(
    ['disconnect', 'leave-peer', 'address', 'port-zero', 'route', 'take-port', 'duplicate'],
    'uipc_socket.c soconnectlock; in_pcb.c in_pcbconnect; in6_pcb.c in6_pcbconnect',
  ),
  ...readIn('udp_usrreq.c udp_connect; in_pcb.c in_pcbconnect, in_pcbladdr', {
    'udp-connect': 'allowed',
    'udp-connect-any': 'connects',
    'udp-keeps-first-source': false,
    'udp-duplicate-tuple': 'EADDRINUSE',
    'connect-udp-broadcast': 'allowed',
  }),
  ...readIn('uipc_syscalls.c connect_nocancel; uipc_socket.c soconnectlock; in_pcb.c in_pcbladdr', {
    'connect-udp-unspec': 'disconnects',
    'disconnect-udp-connected': 'EAFNOSUPPORT',
    'disconnect-udp-unconnected': 'EAFNOSUPPORT',
    'disconnect-udp-wrong-length': 'EINVAL',
    'udp-failed-reconnect': 'loses-peer',
  }),
  ...readIn('udp_usrreq.c udp_disconnect; udp6_usrreq.c udp6_disconnect; in_pcb.c in_pcbdisconnect', {
    'udp-disconnect-keeps-address': false,
    'udp-disconnect-keeps-port': true,
    'udp-disconnect-keeps-filter': false,
    'udp-disconnect-deafens': false,
  }),
  'connect-udp-pending-error': source('stays', 'uipc_socket.c soconnectlock'),
  'connect-datagram-ends-with-error': source(true, 'uipc_syscalls.c connectit'),
  'datagram-connect-is-edge': source(true, 'uipc_socket2.c soisconnected'),
  'shutdown-unconnected-udp': source('no-effect', 'uipc_socket.c soshutdown'),
} satisfies QuirkTable;

const dualStack = {
  ...readIn('udp6_usrreq.c udp6_send', {
    'udp-takes-sockaddr-in': false,
    'sendto-udp-unspec': false,
    'sendto-udp6-foreign-family': 'as-connect',
    'udp-versions-v6only-send': 'sent',
  }),
  ...readIn('udp6_usrreq.c udp6_connect', { 'udp-versions-connect': 'EINVAL', 'udp-connect-fixes-version': true }),
  'udp-versions-v6only-connect': source('EHOSTUNREACH', 'udp6_usrreq.c udp6_connect; in6_src.c selectroute'),
  'udp-versions-send-to-ipv6': source('EHOSTUNREACH', 'udp6_output.c udp6_output; in6_src.c selectroute'),
  'udp-versions-send-to-ipv4': source('EADDRNOTAVAIL', 'udp6_usrreq.c udp6_send; udp_usrreq.c udp_output'),
  'sendto-ipv6-any': source('no-route', 'udp6_output.c udp6_output; in6_src.c selectroute'),
} satisfies QuirkTable;

const sending = {
  'send-udp-checks': source(
    UDP_SEND_ORDERS.urgentFirst,
    'uipc_socket.c sosend, sosendcheck; udp_usrreq.c udp_output; udp6_usrreq.c udp6_send; udp6_output.c udp6_output',
  ),
  ...readIn('uipc_socket.c sosend, sosendcheck', {
    'send-udp-urgent-ipv4': 'EOPNOTSUPP',
    'send-udp-urgent-ipv6': 'EOPNOTSUPP',
    'send-udp-urgent-room': false,
    'send-udp-no-peer': 'EDESTADDRREQ',
    'send-udp-size': 'send-buffer',
    'send-udp-more': 'ignored',
    'send-dontroute': true,
  }),
  'send-udp-after-shutdown': source(true, 'uipc_syscalls.c sendit'),
  ...readIn('udp_usrreq.c udp_output', {
    'udp-unbound-io': 'binds',
    'send-from-group-address': 'EADDRNOTAVAIL',
    'sendto-udp-connected': 'EISCONN',
    'sendto-udp-duplicate': 'sent',
    'sendto-port-zero-wildcard': 'EADDRNOTAVAIL',
    'sendto-port-zero-bound': 'sent',
    'sendto-udp-bound-unchecked': true,
    'send-udp-queue-full': 'ENOBUFS',
    'udp-unsent-is-charged': false,
    'udp-send-is-edge': false,
  }),
  'outq-udp': source('allocation', 'udp_usrreq.c udp_output: no datagram stays in the send buffer'),
  'udp-max-size': source('65527', 'udp6_output.c udp6_output'),
  ...readIn('ip_output.c ip_output_list', {
    'send-udp-broadcast': 'EACCES',
    'broadcast-fragments': false,
    'broadcast-ttl': 'as-unicast',
    'dontroute-ttl': 'one',
    'udp-over-path-mtu': 'fragments',
    'udp-keeps-stale-route': false,
    'fragments-need-room': false,
  }),
} satisfies QuirkTable;

const receiving = {
  ...readIn('uipc_socket.c soreceive, so_should_wait', {
    'recv-datagram-order': 'data-first',
    'recv-unix-message-order': 'data-first',
    'recv-trunc-datagram': 'bytes-copied',
    'recv-zero-length-trunc-waits': false,
    'recv-after-shutdown-datagram': 'end-of-file',
    'empty-message-truncated': true,
  }),
  'recv-udp-oob': source('EOPNOTSUPP', 'uipc_socket.c soreceive; uipc_socket2.c pru_rcvoob_notsupp'),
  'poll-messages-low-water': source(true, 'uipc_socket.c filt_soread_common'),
  'datagram-wakes-one': source(false, 'uipc_socket2.c sowakeup'),
  'udp-receive-overflow': source(
    'payload-address-and-control',
    'uipc_socket2.c sbappendaddr, sbconcat_mbufs; ip_input.c ip_savecontrol; ip6_input.c ip6_savecontrol_v4',
  ),
  ...readIn('sys_socket.c soioctl', {
    'fionread-datagram': 'all-that-counts',
    'fionread-unix-datagram': 'all-that-counts',
  }),
  ...readIn('ip_input.c ip_savecontrol', {
    'ip-ancillary': 'byte-named-as-option',
    'ip-ancillary-decided': 'on-arrival',
  }),
  ...readIn('udp_usrreq.c udp_input', { 'multicast-needs-membership': true, 'multicast-all-hosts-heard': true }),
  'udp-icmp-refused': source('connected-only', 'udp_usrreq.c udp_ctlinput; in6_pcb.c in6_pcbnotify'),
  'udp-lost-peer-hears-errors': source(false, 'udp_usrreq.c udp_ctlinput'),
  'udp-icmp-mapping': source('by-class-ENETUNREACH', 'ip_icmp.c icmp_input; ip_input.c inetctlerrmap'),
} satisfies QuirkTable;

const raw = {
  'bind-raw-port': source('ignored', 'raw_ip.c rip_bind'),
  'sendto-raw-connected': source('EISCONN', 'raw_ip.c rip_output'),
  'send-raw-checks': source(
    ['urgent', 'shut', 'error', 'peer', 'send-buffer', 'room', 'connected', 'route'],
    'uipc_socket.c sosend, sosendcheck; raw_ip.c rip_output',
  ),
  'raw-header-order': source('host-order', 'ip_input.c ip_input; raw_ip.c rip_inp_input, rip_output'),
  'raw-sees-transports': source(false, 'udp_usrreq.c udp_input: it hands nothing to raw sockets'),
} satisfies QuirkTable;

export const datagramAnswers = { ...connecting, ...dualStack, ...sending, ...receiving, ...raw };
