// What the options of RFC 3678 do.
import type { QuirkTable } from '../../core/personality/build.js';
import { source } from './sources.js';

export const groupAnswers = {
  'multicast-request-no-index': source('default-interface', 'ip_multi.c ill_mcast_lookup'),
  'multicast-request-no-index-ipv6': source('default-interface', 'ip_multi.c ill_mcast_lookup'),
  'multicast-request-unknown-index': source('ENXIO', 'ip_multi.c ill_mcast_lookup'),
  'multicast-request-leave-unknown-index': source('ENXIO', 'ip_multi.c ill_mcast_lookup'),
  'multicast-request-unknown-address': source('EADDRNOTAVAIL', 'ip_multi.c ill_mcast_lookup'),
  'multicast-request-wrong-family': source('takes-ipv4-on-ipv6', 'ip.c ip_opt_set_multicast_sources'),
  'multicast-request-leave-no-group': source('EINVAL', 'ip_multi.c ip_opt_check'),
  'multicast-filter-not-joined': source('EADDRNOTAVAIL', 'ip_multi.c ilg_add'),
  'multicast-filter-other-mode': source('EINVAL', 'ip_multi.c ilg_add'),
  'multicast-filter-leave-source-of-any': source('EINVAL', 'ip_multi.c ip_opt_delete_group_excl'),
  'multicast-filter-join-any-after-source': source('EADDRINUSE', 'ip_multi.c ilg_add'),
  'multicast-filter-join-any-after-source-ipv6': source('EADDRINUSE', 'ip_multi.c ilg_add'),
  'multicast-last-source-leaves': source(true, 'ip_multi.c ip_opt_delete_group_excl'),
  'multicast-ipv6-latest-filter': source(false, 'ip_multi.c conn_hasmembers_ill_withsrc_v6'),
  'multicast-all-hosts-heard': source(false, 'ip.c conn_wantpacket; ip_multi.c conn_hasmembers_ill_withsrc_v4'),
  'multicast-follows-source': source(
    false,
    'ip_ftable.c ip_select_route: only with strict source multihoming, which is off',
  ),
  'send-from-group-address': source('from-own-address', 'udp.c udp_do_bind, udp_output_newdst'),
} satisfies QuirkTable;
