import type { Notes } from '../../core/kernel/personality.js';

const RELEASE = 'illumos-gate (commit 367731f049 of February 2025, amd64, stock tunables)';

const NOT_REPRODUCED = [
  'The flavour belongs to the personality. A real program can mix the two, one source file at a time.',
  'Acknowledgments are delayed as for a distant peer: 100 ms or two segments, never the 50 ms or eight of a local one. Resets are not limited to 40 a second, and the loopback has one MTU for IPv4 and IPv6.',
  'The two ends of a TCP connection over the loopback are fused, and hand each other data at once. Here they exchange segments, so that Nagle’s algorithm applies.',
  'TCP_CORK holds a short segment back without a limit. Here it leaves after 400 ms.',
  'Keepalive probes back off from the retransmission timeout. Here they are a minute apart, and give up after the same 8 minutes.',
  'After a TCP connect that found no route, `getsockname` gives the port that it had picked. Here it gives 0.',
  'A raw socket for UDP gets the datagrams that no UDP socket wants. Here it gets none.',
  'An AF_UNIX connection that waits to be accepted can only fill its own queue of 16 KiB. Here it fills the receiver’s 5 KiB too. Datagrams that wait for room are read in the order in which they were sent, and are lost without an error if their receiver closes.',
  'AF_UNIX delivers control messages of types that it does not know, and gives EINVAL for a `connect` with AF_UNSPEC on a socket without a peer. A socket that was bound loses its name when its `connect` is refused.',
  'MSG_CMSG_CLOFORK has no effect here, and `accept` takes a negative length for the address, where the real one gives EFAULT.',
  'Event ports have no timers, file events or asynchronous I/O. There is no /dev/poll.',
  'STREAMS, TLI and XTI, SCTP, socket filters, zones, labels, and SO_RECVUCRED.',
  'Options and ioctls that are not listed on this page throw `NotReproducedError`.',
];

export const XPG_NOTES: Notes = {
  basis: `The XPG flavour: a build with _XOPEN_SOURCE of 500 or more, or linked with libxnet. Read from ${RELEASE}: libsocket, sockfs, TCP, UDP, raw IP, the \`tl\` driver under AF_UNIX, and libc’s epoll over /dev/poll. None of it was run on illumos.`,
  notReproduced: [
    ...NOT_REPRODUCED,
    '`epoll_ctl` on a descriptor that is no epoll instance writes its request to that file. Here it throws `NotReproducedError`.',
  ],
};

export const LIBSOCKET_NOTES: Notes = {
  basis: `A plain build linked with libsocket, as recv(3SOCKET) of 2007 describes it, with that year’s IOV_MAX of 16. That page is the only one of Solaris’s own that was read. All else is read from a relative, ${RELEASE}. Oracle Solaris 11, which went its own way in 2010, was not examined, and nothing was run on Solaris.`,
  disagreements: [
    'recv(3SOCKET) gives EINVAL for a `msg_iovlen` that is not positive or exceeds IOV_MAX. The kernel of illumos gives EMSGSIZE, and so did that of 2007. The manual is followed.',
    'The manual allows MSG_WAITALL a short count when an error is pending. After a reset illumos fails with ECONNRESET and the count is lost. The manual promises nothing, so illumos is followed.',
    'The manual has `fromlen` come back as the actual size of the address stored. illumos gives the size before truncation, and is followed.',
    'The manual says that the length of the message is returned. illumos returns the bytes that it copied, and is followed.',
    'The manual gives EINVAL for MSG_OOB without urgent data. illumos gives EWOULDBLOCK once the byte is announced but has not come, ENOTCONN without a connection, and EOPNOTSUPP on UDP and AF_UNIX. It is followed in those cases.',
    'The manual says that a receive waits when nothing is queued. With a buffer of no length illumos returns 0 at once, and is followed.',
    'The manual explains ECONNREFUSED on a datagram socket by "port unreachable". "Protocol unreachable" gives it too.',
    'The manual leaves out ENOTCONN, ECONNRESET, ETIMEDOUT, EOPNOTSUPP, EMSGSIZE and EFAULT. It lists EIO, ENOSR and ESTALE, which TCP and UDP in illumos do not give; those come only from `failNext`.',
  ],
  notReproduced: [
    'What else differed in 2007: there was no MSG_NOSIGNAL, SO_RCVTIMEO or SO_SNDTIMEO, TCP and UDP were STREAMS sockets as AF_UNIX is, and some timers and buffers had other defaults.',
    ...NOT_REPRODUCED,
  ],
};
