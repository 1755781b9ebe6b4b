// What the options of RFC 3678 do.
import { source } from './sources.js';

export const groupAnswers = {
  'multicast-request-no-index': source('EADDRNOTAVAIL', 'in_mcast.c inp_join_group'),
  'multicast-request-no-index-ipv6': source('EADDRNOTAVAIL', 'in6_mcast.c in6p_join_group'),
  'multicast-request-unknown-index': source('EADDRNOTAVAIL', 'in_mcast.c inp_join_group'),
  'multicast-request-leave-unknown-index': source('EADDRNOTAVAIL', 'in_mcast.c inp_leave_group'),
  'multicast-request-unknown-address': source('EADDRNOTAVAIL', 'in_mcast.c inp_join_group'),
  'multicast-request-wrong-family': source('EINVAL', 'in_mcast.c inp_join_group'),
  'multicast-request-leave-no-group': source('EINVAL', 'in_mcast.c inp_leave_group'),
  'multicast-filter-not-joined': source('EADDRNOTAVAIL', 'in_mcast.c inp_block_unblock_source'),
  'multicast-filter-other-mode': source('EINVAL', 'in_mcast.c inp_join_group'),
  'multicast-filter-leave-source-of-any': source('EADDRNOTAVAIL', 'in_mcast.c inp_leave_group'),
  'multicast-filter-join-any-after-source': source('EINVAL', 'in_mcast.c inp_join_group'),
  'multicast-filter-join-any-after-source-ipv6': source('EINVAL', 'in6_mcast.c in6p_join_group'),
  'multicast-last-source-leaves': source(false, 'in_mcast.c inp_leave_group'),
  'multicast-ipv6-latest-filter': source(false, 'in6_mcast.c im6o_mc_filter'),
};
