// Which families and lengths a socket of the Internet families takes in an address.
import { open, status, tcp } from '../probing/kit.js';
import type { Probed } from '../probing/stage.js';
import { defineCompound } from '../quirks/compound.js';
import { defineQuirk } from '../quirks/quirk.js';
import { defineTable } from '../quirks/table.js';
import { ANY, boundUdp, LOOPBACK, tryBind, withFlags } from './probe-kit.js';

const SET_FAMILY = 'Always set sin_family, and pass the size of that family’s structure.';
const UNKNOWN_FAMILY = 200;

function v6Only(os: Probed): number {
  return withFlags(os, open(os, 'AF_INET6', 'SOCK_STREAM'), 'IPV6_V6ONLY');
}

/** True: a length other than the structure's own gives EINVAL, from `bind`, `connect` and `sendto` alike. */
export const bindExactLength = defineQuirk({
  id: 'bind-exact-length',
  summary: 'Whether an address length must be exactly the size of the family’s structure',
  answers: [false, true],
  portable: 'Pass sizeof(struct sockaddr_in) or sizeof(struct sockaddr_in6), never that of sockaddr_storage.',
  probe: ({ os }) => status(() => os.bind(tcp(os), { address: ANY, port: 0, length: 128 })),
});

/** `AF_UNSPEC-wildcard`: that family, but only with 0.0.0.0. */
export const bindInetFamilies = defineQuirk({
  id: 'bind-inet-families',
  summary: 'Which families beside AF_INET bind takes on an IPv4 socket',
  answers: ['AF_UNSPEC-wildcard', 'AF_UNSPEC', 'any', 'none'],
  portable: SET_FAMILY,
  probe({ os }) {
    const cases = [
      { family: os.constants.AF_UNSPEC, address: ANY },
      { family: os.constants.AF_UNSPEC, address: LOOPBACK },
      { family: UNKNOWN_FAMILY, address: ANY },
    ];
    return Promise.all(cases.map((name) => status(() => os.bind(tcp(os), { ...name, port: 0 }))));
  },
});

/** A protocol that has a meaning of its own for AF_UNSPEC goes by that. */
export const connectInetUnspec = defineQuirk({
  id: 'connect-inet-unspec',
  summary: 'Whether AF_UNSPEC stands for AF_INET in the destination of an IPv4 socket',
  answers: [false, true],
  portable: SET_FAMILY,
  probe: ({ os, peer }) =>
    status(() => os.sendto(boundUdp(os).fd, 'x', 0, { ...boundUdp(peer).address, family: os.constants.AF_UNSPEC })),
});

export const bindAfUnspec = defineCompound({
  id: 'bind-af-unspec',
  summary: 'What an IPv4 socket makes of an address whose family is not AF_INET',
  parts: [bindInetFamilies, connectInetUnspec],
  answers: [
    ['wildcard-only', 'AF_UNSPEC-wildcard', false],
    ['means-AF_INET', 'AF_UNSPEC', true],
    ['family-ignored', 'any', false],
    ['EAFNOSUPPORT', 'none', false],
  ],
});

/** A length is inexact only where `bind-exact-length` holds. */
export const inetAddress = defineTable({
  id: 'inet-address',
  portable: SET_FAMILY,
  cells: {
    foreign: {
      summary: 'The error for an address of another family, on a socket of the Internet families',
      answers: ['EAFNOSUPPORT'],
      probe: ({ os }) => status(() => os.connect(tcp(os), { address: LOOPBACK, port: 9, family: UNKNOWN_FAMILY })),
    },
    'foreign-and-inexact': {
      summary: 'The error for an address whose family and length are both wrong',
      answers: ['EAFNOSUPPORT', 'EINVAL'],
      probe: ({ os }) =>
        status(() => os.connect(tcp(os), { address: LOOPBACK, port: 9, family: UNKNOWN_FAMILY, length: 20 })),
    },
    'excused-and-inexact': {
      summary: 'The error for an address of the wrong length, whose other family would have been taken',
      answers: ['EINVAL', 'EAFNOSUPPORT'],
      probe: ({ os }) =>
        status(() => os.bind(tcp(os), { address: ANY, port: 0, family: os.constants.AF_UNSPEC, length: 20 })),
    },
    mapped: {
      id: 'ipv6-mapped-v6only',
      summary: 'The error of connecting to a mapped IPv4 address with IPV6_V6ONLY on',
      answers: ['ENETUNREACH', 'EINVAL', 'EAFNOSUPPORT'],
      portable: 'Reach IPv4 addresses through an AF_INET socket.',
      probe: ({ os }) => status(() => os.connect(v6Only(os), { address: `::ffff:${LOOPBACK}`, port: 9 })),
    },
    'mapped-bind': {
      summary: 'The error of binding to a mapped IPv4 address with IPV6_V6ONLY on',
      answers: ['EINVAL', 'EADDRNOTAVAIL'],
      portable: 'Bind IPv4 addresses on an AF_INET socket.',
      probe: ({ os }) => tryBind(os, v6Only(os), `::ffff:${LOOPBACK}`, 0),
    },
  },
});
