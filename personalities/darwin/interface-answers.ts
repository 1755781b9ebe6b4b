// The errors for an interface, a source address or a version of IP that a socket cannot use.
import { source } from './sources.js';

export const interfaceAnswers = {
  'unknown-interface-bind': source('EINVAL', 'in6_pcb.c, in6_pcbbind'),
  'unknown-interface-destination': source('EINVAL', 'in6_pcb.c, in6_pcbladdr'),
  'unknown-interface-pktinfo': source('ENXIO', 'ip6_output.c, ip6_setpktopt'),
  'unknown-interface-multicast-if': source('EINVAL', 'in6_mcast.c, in6p_set_multicast_if'),
  'unknown-interface-join-by-address': source('EADDRNOTAVAIL', 'in_mcast.c, inp_join_group'),
  'unknown-interface-join-by-index': source('EADDRNOTAVAIL', 'in6_mcast.c, in6p_join_group'),
  'foreign-source-ipv6': source('EADDRNOTAVAIL', 'in6_src.c, in6_selectsrc'),
  'tos-keeps-ecn-bits': source(true, 'ip_output.c, ip_ctloutput'),
};
