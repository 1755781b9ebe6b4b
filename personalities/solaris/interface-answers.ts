// The errors for an interface, a source address or a version of IP that a socket cannot use.
import { source2023 } from './sources.js';

export const interfaceAnswers = {
  'unknown-interface-bind': source2023('EADDRNOTAVAIL', 'udp.c, udp_do_bind'),
  'unknown-interface-pktinfo': source2023('ENXIO', 'conn_opt.c, conn_opt_set_ipv6'),
  'unknown-interface-multicast-if': source2023('EINVAL', 'conn_opt.c, conn_opt_set_ipv6'),
  'unknown-interface-join-by-address': source2023('EADDRNOTAVAIL', 'ip_multi.c, ill_mcast_lookup'),
  'unknown-interface-join-by-index': source2023('ENXIO', 'ip_multi.c, ill_mcast_lookup'),
  'foreign-source-ipv4': source2023('EADDRNOTAVAIL', 'conn_opt.c, conn_opt_set_ip'),
  'foreign-source-ipv6': source2023('EADDRNOTAVAIL', 'conn_opt.c, conn_opt_set_ipv6'),
  'tos-keeps-ecn-bits': source2023(true, 'conn_opt.c, conn_opt_set_ip'),
};
