import type { Notes } from '../../core/kernel/personality.js';

const SOURCES =
  'Read from illumos-gate (commit 367731f049, amd64, stock tunables). None of it was run on Solaris or illumos, and Oracle Solaris 11, which went its own way in 2010, was not examined.';

const DISAGREEMENTS = [
  'recv(3SOCKET) gives EINVAL for a `msg_iovlen` that is not positive or exceeds IOV_MAX. The kernel gives EMSGSIZE, and did in 2007. `solaris` follows the manual, `illumos` the kernel.',
  'The manual allows MSG_WAITALL a short count when an error is pending. After a reset the kernel fails with ECONNRESET and the count is lost. The manual promises nothing, so both follow the kernel.',
  'The manual has `fromlen` come back as the actual size of the address stored. The kernel gives the size before truncation. Both follow the kernel.',
  'The manual says that the length of the message is returned. The kernel returns the bytes that it copied. Both follow the kernel.',
  'The manual gives EINVAL for MSG_OOB without urgent data. The kernel gives EWOULDBLOCK once the byte is announced but has not come, and EOPNOTSUPP on UDP and AF_UNIX. Both follow the kernel in those cases.',
  'The manual says that a receive waits when nothing is queued. With a buffer of no length the kernel returns 0 at once. Both follow the kernel.',
  'The manual explains ECONNREFUSED on a datagram socket by "port unreachable". "Protocol unreachable" gives it too.',
  'The manual leaves out ENOTCONN, ECONNRESET, ETIMEDOUT, EOPNOTSUPP, EMSGSIZE and EFAULT. It lists EIO, ENOSR and ESTALE, which TCP and UDP no longer give; those come only from `failNext`.',
];

const NOT_REPRODUCED = [
  'Acknowledgments are delayed as for a distant peer: 100 ms or two segments, never the 50 ms or eight of a local one. Resets are not limited to 40 a second, and the loopback has one MTU for IPv4 and IPv6.',
  'The flavour belongs to the personality. A real program can mix the two, one source file at a time.',
  'A send with MSG_OOB waits for room like any other. The real one never waits.',
  'Keepalive probes back off from the retransmission timeout. Here they are a minute apart, and give up after the same 8 minutes.',
  'Event ports have no timers, file events or asynchronous I/O. There is no /dev/poll.',
  'STREAMS, TLI and XTI, SCTP, socket filters, zones, labels, and SO_RECVUCRED.',
  'Options and ioctls that are not listed on this page throw `NotReproducedError`.',
];

export const XPG_NOTES: Notes = {
  basis: `The XPG flavour: a build with _XOPEN_SOURCE of 500 or more, or linked with libxnet. ${SOURCES}`,
  disagreements: DISAGREEMENTS,
  notReproduced: NOT_REPRODUCED,
};

export const LIBSOCKET_NOTES: Notes = {
  basis: `A plain build linked with libsocket, as recv(3SOCKET) of 2007 describes it, with that year's IOV_MAX of 16. Where the page is silent it is \`illumos\`. ${SOURCES}`,
  disagreements: DISAGREEMENTS,
  notReproduced: [
    'What else differed in 2007: there was no MSG_NOSIGNAL, SO_RCVTIMEO or SO_SNDTIMEO, and some timers and buffers had other defaults.',
    ...NOT_REPRODUCED,
  ],
};
