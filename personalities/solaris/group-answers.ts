// What the options of RFC 3678 do.
import { source2023 } from './sources.js';

export const groupAnswers = {
  'multicast-request-no-index': source2023('default-interface', 'ip_multi.c, ill_mcast_lookup'),
  'multicast-request-no-index-ipv6': source2023('default-interface', 'ip_multi.c, ill_mcast_lookup'),
  'multicast-request-unknown-index': source2023('ENXIO', 'ip_multi.c, ill_mcast_lookup'),
  'multicast-request-leave-unknown-index': source2023('ENXIO', 'ip_multi.c, ill_mcast_lookup'),
  'multicast-request-unknown-address': source2023('EADDRNOTAVAIL', 'ip_multi.c, ill_mcast_lookup'),
  'multicast-request-wrong-family': source2023('takes-ipv4-on-ipv6', 'ip.c, ip_opt_set_multicast_sources'),
  'multicast-request-leave-no-group': source2023('EINVAL', 'ip_multi.c, ip_opt_check'),
  'multicast-filter-not-joined': source2023('EADDRNOTAVAIL', 'ip_multi.c, ilg_add'),
  'multicast-filter-other-mode': source2023('EINVAL', 'ip_multi.c, ilg_add'),
  'multicast-filter-leave-source-of-any': source2023('EINVAL', 'ip_multi.c, ip_opt_delete_group_excl'),
  'multicast-filter-join-any-after-source': source2023('EADDRINUSE', 'ip_multi.c, ilg_add'),
  'multicast-filter-join-any-after-source-ipv6': source2023('EADDRINUSE', 'ip_multi.c, ilg_add'),
  'multicast-last-source-leaves': source2023(true, 'ip_multi.c, ip_opt_delete_group_excl'),
  'multicast-ipv6-latest-filter': source2023(false, 'ip_multi.c, conn_hasmembers_ill_withsrc_v6'),
};
