// The answers about the addresses, ports and routes of the Internet families, whatever the protocol.
import type { QuirkTable } from '../../core/personality/build.js';
import { readIn, source } from './sources.js';

const addresses = {
  ...readIn('in_pcb.c in_pcbladdr; in6_pcb.c in6_pcbladdr', {
    'bind-exact-length': true,
    'inet-address-foreign': 'EAFNOSUPPORT',
    'inet-address-foreign-and-inexact': 'EINVAL',
    'inet-address-excused-and-inexact': 'EINVAL',
    'connect-port-zero': 'EADDRNOTAVAIL',
  }),
  ...readIn('uipc_syscalls.c getsockaddr_s', { 'bind-inet-families': 'AF_UNSPEC', 'connect-inet-unspec': true }),
  ...readIn('in_pcb.c in_pcbladdr: the address that was configured first, taken to be that of lo0', {
    'connect-inaddr-any': 'loopback',
    'connect-any-follows-source': false,
  }),
  'ipv6-scope-required': source(
    'matches-nothing',
    'in6_src.c in6_embedscope, selectroute; in6.c in6_ifaupdate_aux; in6_pcb.c in6_pcbbind: addresses and routes have their scope in them',
  ),
} satisfies QuirkTable;

const dualStack = {
  'ipv6-v6only-default': source(false, 'in6_proto.c ip6_v6only'),
  'ipv6-bind-sets-v6only': source(false, 'udp6_usrreq.c udp6_bind; tcp_usrreq.c tcp6_usr_bind'),
  'ipv6-stays-dual-stack': source(false, 'udp6_usrreq.c udp6_connect'),
  'inet-address-mapped-bind': source('EADDRNOTAVAIL', 'in6_pcb.c in6_pcbbind'),
  ...readIn('tcp_usrreq.c tcp_usr_connect_common', {
    'ipv6-mapped-v6only': 'EAFNOSUPPORT',
    'across-versions-to-ipv4': 'EAFNOSUPPORT',
    'across-versions-to-ipv6': 'EAFNOSUPPORT',
  }),
} satisfies QuirkTable;

const binding = {
  'bind-inet-checks': source(
    ['family', 'group', 'bound', 'name', 'scope', 'address', 'port'],
    'tcp_usrreq.c tcp_usr_bind, tcp6_usr_bind; udp_usrreq.c udp_bind; in_pcb.c in_pcbbind; in6_pcb.c in6_pcbbind',
  ),
  'bind-tcp-multicast': source('EAFNOSUPPORT', 'tcp_usrreq.c tcp_usr_bind'),
  'bind-after-shutdown': source('goes-on', 'uipc_socket.c sobindlock; udp_usrreq.c udp_bind'),
  ...readIn('in_pcb.c in_pcbbind', {
    'bind-127-0-0-2': false,
    'bind-specific-address': 'allowed',
    'bind-port-classes': false,
    'bind-low-port-wildcard': 'allowed',
    'bind-nfs-ports': 'allowed',
    'out-of-ports-bind': 'EADDRNOTAVAIL',
    'out-of-ports-datagram': 'EADDRNOTAVAIL',
    'udp-ports-cycle': false,
  }),
  'out-of-ports-connect-udp': source('as-send', 'in_pcb.c in_pcbconnect, in_pcbbind'),
  'tcp-port-order': source('sequential', 'in_pcb.c in_pcbbind: tcp_use_randomport is 0'),
  'udp-port-order': source('random', 'in_pcb.c in_pcbbind; udp_usrreq.c udp_use_randomport'),
} satisfies QuirkTable;

const sharing = {
  ...readIn('in_pcb.c in_pcbbind, in_pcblookup_local', {
    'reuseaddr-wild-vs-specific': true,
    'reuseaddr-same-tcp': 'never',
    'reuseaddr-same-udp': 'never',
    'reuseaddr-time-wait': 'new-socket',
    'reuseport-one-side': true,
    'reuse-beside-connected-udp': true,
    'reuse-other-user': 'needs-privilege-or-reuseport',
    'bind-v4-v6-any-order': false,
  }),
  'bind-v4-v6-same-port': source(true, 'in6_pcb.c in6_pcbbind'),
  'listen-rechecks-port': source(false, 'tcp_usrreq.c tcp_usr_listen'),
  ...readIn('in_pcb.c in_pcblookup_hash_locked, in_pcbinshash', {
    'reuseport-same-address': 'one-socket',
    'udp-shared-port-delivery': 'earliest',
    'shared-address-delivery': 'latest',
  }),
} satisfies QuirkTable;

const routes = {
  'loopback-network': source('one-address', 'in.c in_ifinit: the kernel adds a route to the one address alone'),
  'limited-broadcast': source('as-broadcast', 'in_rmx.c in_addroute; ip_output.c ip_output_list'),
  'bind-limited-broadcast': source('EADDRNOTAVAIL', 'in_pcb.c in_pcbbind; if.c ifa_ifwithaddr_locked'),
  ...readIn('in_pcb.c in_pcbladdr', {
    'no-route-connect-ipv4': 'ENETUNREACH',
    'no-route-send-ipv4': 'ENETUNREACH',
  }),
  ...readIn('in6_src.c selectroute', { 'no-route-connect-ipv6': 'EHOSTUNREACH', 'no-route-send-ipv6': 'EHOSTUNREACH' }),
  'no-route-with-source': source('EHOSTUNREACH', 'in_pcb.c in_pcbladdr; ip_output.c ip_output_list'),
  'no-route-with-source-ipv6': source('EHOSTUNREACH', 'in6_src.c in6_selectsrc, selectroute'),
  'loopback-source-outward': source('EADDRNOTAVAIL', 'in_pcb.c in_pcbladdr; ip_output.c ip_output_list'),
  'multicast-follows-source': source(true, 'ip_output.c ip_output_list, in_selectsrcif'),
  ...readIn(
    'raw_ip.c rip_ctlinput; in_pcb.c in_pcbladdr; ip_output.c ip_output_list: the routes go, but the subnet stays',
    {
      'no-route-connect-down': 'EHOSTUNREACH',
      'send-interface-down': 'EHOSTUNREACH',
    },
  ),
  'send-host-down': source(true, 'in_arp.c arp_lookup_ip; route.c route_to_gwroute'),
  'network-unreachable': source('by-cause', 'ip_input.c inetctlerrmap'),
  'icmp-error-tos': source('zero', 'ip_icmp.c icmp_error'),
} satisfies QuirkTable;

const interfaces = {
  'unknown-interface-bind': source('EINVAL', 'in6_pcb.c in6_pcbbind'),
  'unknown-interface-destination': source('EINVAL', 'in6_pcb.c in6_pcbladdr; udp6_output.c udp6_output'),
  'unknown-interface-pktinfo': source('ENXIO', 'ip6_output.c ip6_setpktopt; udp_usrreq.c udp_check_pktinfo'),
  'unknown-interface-multicast-if': source('EINVAL', 'in6_mcast.c in6p_set_multicast_if'),
  'unknown-interface-join-by-address': source('EADDRNOTAVAIL', 'in_mcast.c inp_join_group'),
  'unknown-interface-join-by-index': source('EADDRNOTAVAIL', 'in6_mcast.c in6p_join_group'),
  'foreign-source-ipv4': source('EADDRNOTAVAIL', 'ip_output.c ip_output_list'),
  'foreign-source-ipv6': source('EADDRNOTAVAIL', 'in6_src.c in6_selectsrc'),
  'tos-keeps-ecn-bits': source(true, 'ip_output.c ip_ctloutput'),
} satisfies QuirkTable;

export const inetAnswers = { ...addresses, ...dualStack, ...binding, ...sharing, ...routes, ...interfaces };
