// UDP.
import type { QuirkTable } from '../../core/personality/build.js';
import { assumed } from '../../core/base/evidence.js';
import { UDP_SEND_ORDERS } from '../../core/udp/send-orders.js';
import { source } from './sources.js';

export const datagramAnswers = {
  'udp-connect': source('allowed', 'udp.c udp_connect'),
  'connect-udp-checks': source(
    ['disconnect', 'leave-peer', 'address', 'port-zero', 'route', 'take-port', 'duplicate'],
    'udp.c udp_connect, udp_do_connect',
  ),
  'connect-udp-pending-error': source('reported', 'sockcommon_sops.c so_connect'),
  'connect-udp-unspec': source('disconnects', 'sockcommon.c socket_connect; udp.c udp_connect'),
  'udp-connect-any': source('connects', 'udp.c udp_do_connect'),
  'disconnect-udp-connected': source('succeeds', 'udp.c udp_connect, udp_disconnect'),
  'disconnect-udp-unconnected': source('EINVAL', 'udp.c udp_connect, udp_disconnect'),
  'disconnect-udp-wrong-length': source('as-usual', 'udp.c udp_connect, udp_disconnect'),
  'udp-disconnect-keeps-address': source(true, 'udp.c udp_disconnect'),
  'udp-disconnect-keeps-port': source(true, 'udp.c udp_disconnect'),
  'udp-disconnect-keeps-filter': source(false, 'udp.c udp_do_disconnect'),
  'udp-disconnect-deafens': source(false, 'udp.c udp_do_disconnect'),
  'udp-keeps-stale-route': source(false, 'udp.c udp_do_connect; conn_opt.c conn_connect'),
  'udp-failed-reconnect': source('loses-peer', 'udp.c udp_connect'),
  'udp-lost-peer-hears-errors': source(true, 'udp.c udp_connect, udp_icmp_input, udp_send'),
  'udp-duplicate-tuple': source('EADDRNOTAVAIL', 'udp.c udp_do_connect'),
  'udp-ports-cycle': source(false, 'udp.c udp_update_next_port'),

  'udp-takes-sockaddr-in': source(false, 'udp.c udp_connect; proto_set.c proto_verify_ip_addr'),
  'sendto-udp-unspec': source(false, 'udp.c udp_send; proto_set.c proto_verify_ip_addr'),
  'sendto-udp6-foreign-family': source('as-connect', 'udp.c udp_send; proto_set.c proto_verify_ip_addr'),
  'sendto-udp-connected': source('EISCONN', 'udp.c udp_send'),
  'sendto-ipv6-any': source('as-connect', 'udp.c udp_send, udp_do_connect'),
  'send-udp-no-peer': source('EDESTADDRREQ', 'udp.c udp_send'),
  'sendto-port-zero-wildcard': source('sent', 'udp.c udp_send, udp_output_newdst'),
  'sendto-port-zero-bound': source('sent', 'udp.c udp_send, udp_output_newdst'),

  'send-udp-size': source('ip-length', 'sockcommon_sops.c so_sendmsg; udp.c udp_activate'),
  'udp-max-size': source('65487', 'udp.c udp_activate'),
  'send-udp-urgent-ipv4': source('EOPNOTSUPP', 'sockcommon_sops.c so_sendmsg'),
  'send-udp-urgent-ipv6': source('EOPNOTSUPP', 'sockcommon_sops.c so_sendmsg'),
  'send-udp-urgent-room': source(false, 'sockcommon_sops.c so_sendmsg'),
  'send-udp-more': source(
    'holds-back',
    'sockcommon_sops.c so_sendmsg; udp.c udp_send: does not arise, as there is no MSG_MORE',
  ),
  'outq-udp': source(
    'allocation',
    'udp.c udp_send: does not arise, as nothing is charged, and there is no TIOCOUTQ on sockets',
  ),
  'udp-send-is-edge': source(false, 'udp.c udp_output_newdst, udp_output_connected'),
  'send-udp-checks': source(UDP_SEND_ORDERS.sizeThenStateThenPort, 'sockcommon_sops.c so_sendmsg; udp.c udp_send'),
  'connect-udp-broadcast': source('allowed', 'udp.c udp_do_connect'),
  'udp-connect-fixes-version': source(false, 'udp.c udp_do_connect, udp_do_disconnect'),
  'udp-keeps-first-source': source(false, 'udp.c udp_do_connect, udp_do_disconnect'),
  'sendto-udp-bound-unchecked': source(false, 'udp.c udp_send'),
  'sendto-udp-duplicate': source('sent', 'udp.c udp_send, udp_output_newdst'),
  'fragments-need-room': source(false, 'ip_output.c ire_send_wire_v4'),
  'udp-versions-send-to-ipv4': source('as-tcp', 'udp.c udp_send'),
  'udp-versions-send-to-ipv6': source('as-tcp', 'udp.c udp_send'),
  'udp-versions-v6only-connect': source('as-tcp', 'udp.c udp_do_connect'),
  'udp-versions-v6only-send': source('as-tcp', 'udp.c udp_send'),
  'udp-versions-connect': assumed(
    'as-tcp',
    'udp_do_connect refuses so from IPv6 to IPv4; the other way it checks nothing, and leaves a mapped source to IPv6',
  ),
} satisfies QuirkTable;
