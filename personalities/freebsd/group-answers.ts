// What the options of RFC 3678 do.
import { earlierSource } from './sources.js';

export const groupAnswers = {
  'multicast-request-no-index': earlierSource('EADDRNOTAVAIL', 'in_mcast.c inp_join_group'),
  'multicast-request-no-index-ipv6': earlierSource('default-interface', 'in6_mcast.c in6p_join_group'),
  'multicast-request-unknown-index': earlierSource('EADDRNOTAVAIL', 'in_mcast.c inp_join_group'),
  'multicast-request-leave-unknown-index': earlierSource('EADDRNOTAVAIL', 'in_mcast.c inp_leave_group'),
  'multicast-request-unknown-address': earlierSource('EADDRNOTAVAIL', 'in_mcast.c inp_join_group'),
  'multicast-request-wrong-family': earlierSource('EINVAL', 'in_mcast.c inp_join_group'),
  'multicast-request-leave-no-group': earlierSource('EINVAL', 'in_mcast.c inp_leave_group'),
  'multicast-filter-not-joined': earlierSource('EADDRNOTAVAIL', 'in_mcast.c inp_block_unblock_source'),
  'multicast-filter-other-mode': earlierSource('EINVAL', 'in_mcast.c inp_join_group'),
  'multicast-filter-leave-source-of-any': earlierSource('EADDRNOTAVAIL', 'in_mcast.c inp_leave_group'),
  'multicast-filter-join-any-after-source': earlierSource('EINVAL', 'in_mcast.c inp_join_group'),
  'multicast-filter-join-any-after-source-ipv6': earlierSource('EADDRINUSE', 'in6_mcast.c in6p_join_group'),
  'multicast-last-source-leaves': earlierSource(false, 'in_mcast.c inp_leave_group'),
  'multicast-ipv6-latest-filter': earlierSource(false, 'in6_mcast.c im6o_mc_filter'),
};
