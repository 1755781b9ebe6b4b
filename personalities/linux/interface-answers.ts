// The errors for an interface, a source address or a version of IP that a socket cannot use.
import { measured } from './sources.js';

export const interfaceAnswers = {
  'unknown-interface-bind': measured('ENODEV'),
  'unknown-interface-destination': measured('ENETUNREACH'),
  'unknown-interface-pktinfo': measured('ENODEV'),
  'unknown-interface-multicast-if': measured('ENODEV'),
  'unknown-interface-join-by-address': measured('ENODEV'),
  'unknown-interface-join-by-index': measured('ENODEV'),
  'foreign-source-ipv4': measured('ENETUNREACH'),
  'foreign-source-ipv6': measured('EINVAL'),
  'across-versions-to-ipv6': measured('EAFNOSUPPORT'),
  'tos-keeps-ecn-bits': measured(false),
};
