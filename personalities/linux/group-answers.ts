// What the options of RFC 3678 do.
import { measured } from './sources.js';

export const groupAnswers = {
  'multicast-request-no-index': measured('default-interface'),
  'multicast-request-no-index-ipv6': measured('default-interface'),
  'multicast-request-unknown-index': measured('ENODEV'),
  'multicast-request-leave-unknown-index': measured('EADDRNOTAVAIL'),
  'multicast-request-unknown-address': measured('ENODEV'),
  'multicast-request-wrong-family': measured('EADDRNOTAVAIL'),
  'multicast-request-leave-no-group': measured('EADDRNOTAVAIL'),
  'multicast-filter-not-joined': measured('EINVAL'),
  'multicast-filter-other-mode': measured('changes-mode'),
  'multicast-filter-leave-source-of-any': measured('EINVAL'),
  'multicast-filter-join-any-after-source': measured('EADDRINUSE'),
  'multicast-filter-join-any-after-source-ipv6': measured('EADDRINUSE'),
  'multicast-last-source-leaves': measured(true),
  'multicast-ipv6-latest-filter': measured(true),
};
