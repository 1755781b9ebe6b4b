import type { Notes } from '../../core/kernel/personality.js';

export const asDocumented: Notes = {
  basis:
    'Read from the source of FreeBSD 14.2 (amd64, default sysctls, the default TCP stack, no jail), and from accept(2), send(2) and section 11.6 of The Design and Implementation of the FreeBSD Operating System. The accept filters `dataready` and `httpready` count as loaded. Where these say nothing else, it is `freebsd-14`.',
  disagreements: [
    'send(2) says that a connected socket ignores a destination, and also lists EISCONN. Streams ignore it; datagram sockets give EISCONN. The kernel is followed.',
    'send(2) says that a send without buffer space normally waits, and section 11.6 says so of message protocols. UDP and AF_UNIX datagram sends never wait, but give ENOBUFS. The kernel is followed.',
    'send(2) links EPIPE to a socket that is not connected. One that never was gives ENOTCONN; EPIPE needs a shutdown or a dead connection. The kernel is followed.',
    'send(2) has MSG_EOF for PF_INET streams only. TCP over IPv6 has it too. The kernel is followed.',
    'send(2) gives ECONNREFUSED for any ICMP unreachable. It takes a connected socket, and the code for port, protocol or prohibited. The kernel is followed.',
    'send(2) warns that closing a descriptor right after passing it can leave the receiver a closed one. The kernel takes a reference before sendmsg returns, and is followed.',
    'send(2) leaves EDESTADDRREQ, EINVAL, EINTR, EOPNOTSUPP, EAFNOSUPPORT, ENAMETOOLONG and ENETUNREACH out of its errors. All of them occur.',
    'accept(2), getsockname(2) and getpeername(2) hand back the real length of an address. The kernel never reports more than the buffer holds, and is followed.',
    'accept(2) gives ECONNABORTED for a connection that was closed in the queue. Only a reset or a drop causes it, and shutdown on the listener does too. The kernel is followed.',
    'accept(2) names SOCK_STREAM only. SOCK_SEQPACKET accepts too.',
    'Accept filters hold connections back, as accept(2) and listen(2) say. In the kernel they hold nothing, which looks unintended. `freebsd` follows the manuals, `freebsd-14` the kernel.',
    'recv(2) says that MSG_DONTWAIT does not block, and that MSG_WAITALL waits for the whole request. Given both, or O_NONBLOCK, the kernel sleeps for the rest of what it has begun to take; with MSG_PEEK it repeats the queued bytes. Both look unintended. `freebsd` follows the manual, `freebsd-14` the kernel.',
    'Section 11.6 equates MSG_DONTWAIT with non-blocking mode. Unlike O_NONBLOCK, the flag takes fewer bytes than SO_RCVLOWAT. The kernel is followed.',
    'Section 11.6 has only facts about the message in `msg_flags`. The flags that were passed to recvmsg come back too. The kernel is followed.',
    'listen(2) gives the queue 1.5 times the backlog and drops excess TCP connections silently. It holds one more, and an excess connection is completed and then reset. The kernel is followed.',
    'connect(2) lets a datagram socket dissolve its association. The kernel then gives it nothing until it connects again, which looks unintended. `freebsd` follows the manual, and `freebsd-14` the kernel.',
    'send(2) gives EACCES for a broadcast without SO_BROADCAST. With lo0 configured first, the kernel routes 255.255.255.255 as any other address. `freebsd` follows the manual, and `freebsd-14` the kernel.',
    'send(2) lists ENETDOWN. An interface that goes down loses its routes, so the kernel gives EHOSTUNREACH. `freebsd` follows the manual, and `freebsd-14` the kernel.',
    'recv(2) gives EMSGSIZE for no vectors. The kernel accepts that, and is followed.',
    'shutdown(2) says that SHUT_WR fails on UDP. It succeeds on a connected socket, and takes effect even where it fails. The kernel is followed.',
    'getpeername(2) and getsockname(2) give ECONNRESET after a reset. On TCP the first gives ENOTCONN and the second succeeds. The kernel is followed.',
    'getsockopt(2) leaves out EDOM and ECONNRESET, and puts the send low-water mark at 1024. Both errors occur, and the mark is 2048.',
  ],
  notReproduced: [
    'A receive with MSG_OOB on a TCP listener gives EINVAL, and EAGAIN only as a race. The kernel reads memory that a listener uses for something else, and gives each about half the time.',
    'A link-local destination without a scope gives EHOSTUNREACH. With the usual reject route for fe80::/10, the kernel gives ENETUNREACH.',
    'An unknown ioctl gives ENOTTY. The kernel does so only for a number without a direction; for others it gives EADDRNOTAVAIL on AF_INET, and elsewhere EOPNOTSUPP.',
    'A UDP datagram never has MSG_EOR. Over the loopback, the kernel shows that flag of its sender to a receive with MSG_PEEK or MSG_TRUNC.',
    'SO_OOBINLINE also applies to an urgent byte that came before it was set. The kernel has taken that byte out of the stream by then.',
    'Lowering SO_RCVLOWAT ends a receive that waits for more. The kernel looks at the new mark only when data next arrives.',
    'What a dual-stack UDP socket sends to the other version of IP than its own address has is lost. The kernel sends it, from an address that is nobody’s.',
    'LOCAL_CONNWAIT can be set, but connect then throws `NotReproducedError`. In the kernel that socket goes on connecting even after accept.',
    'The data of a sendto that opens a TCP connection arrives as late as if it had been on the SYN, but a capture shows the SYN without it.',
    'A TCP receive buffer doubles as the program reads quickly, and grows by half only for data that takes time to arrive. In the kernel a burst over the loopback grows it whenever the clock happens to tick.',
    'The kqueue filters for vnodes, file systems, process descriptors and asynchronous I/O throw `NotReproducedError`, as do NOTE_FORK, NOTE_EXEC and NOTE_TRACK.',
    'Only datagram sends give ENETDOWN, and EHOSTDOWN only over IPv4. A connected socket also gets EHOSTUNREACH when ARP fails.',
    'Jails, routing sockets, SCTP, UDP-Lite, kernel TLS, and TCP stacks other than the default one.',
    'Options and ioctls that are not listed on this page throw `NotReproducedError`.',
  ],
};

export const asMeasured: Notes = {
  ...asDocumented,
  basis:
    'Corrected against recordings of FreeBSD 14.0-STABLE (1400507, amd64) on one emulated CPU, as root, with `kern.hz=1000` and `kern.sched.preempt_thresh=0`. What they do not show was read from its source, or from that of 14.2-BETA1. The accept filters `dataready` and `httpready` count as loaded.',
};
