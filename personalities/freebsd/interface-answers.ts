// The errors for an interface, a source address or a version of IP that a socket cannot use.
import { earlierSource } from './sources.js';

export const interfaceAnswers = {
  'unknown-interface-bind': earlierSource('ENXIO', 'scope6.c sa6_embedscope'),
  'unknown-interface-destination': earlierSource('ENXIO', 'scope6.c sa6_embedscope'),
  'unknown-interface-pktinfo': earlierSource('ENXIO', 'ip6_output.c ip6_setpktopt'),
  'unknown-interface-multicast-if': earlierSource('EADDRNOTAVAIL', 'in6_mcast.c in6p_set_multicast_if'),
  'unknown-interface-join-by-address': earlierSource('EADDRNOTAVAIL', 'in_mcast.c inp_join_group'),
  'unknown-interface-join-by-index': earlierSource('EADDRNOTAVAIL', 'in6_mcast.c in6p_join_group'),
  'foreign-source-ipv4': earlierSource('EADDRNOTAVAIL', 'in_pcb.c in_pcbbind_setup'),
  'foreign-source-ipv6': earlierSource('EADDRNOTAVAIL', 'in6_src.c in6_selectsrc'),
  'tos-keeps-ecn-bits': earlierSource(false, 'tcp_usrreq.c tcp_ctloutput_set'),
};
