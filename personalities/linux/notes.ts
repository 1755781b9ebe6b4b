import type { Notes } from '../../core/kernel/personality.js';

const DISAGREEMENTS = [
  'accept(2) says that a network error pending on a new connection is passed on. Linux 6.18 hands out the connection, and SO_ERROR has the error. `linux` follows the manual, `linux-6` the kernel.',
  'udp(7) says that an unconnected socket hears of ICMP errors. Linux 6.18 hides them unless IP_RECVERR is on. `linux` follows the manual, `linux-6` the kernel.',
  'udp(7) says that a datagram above the path MTU fails with EMSGSIZE by default. Linux 6.18 fragments it. `linux` follows the manual, `linux-6` the kernel.',
  'udp(7) says that TIOCOUTQ counts the data bytes that wait. Linux 6.18 counts the memory that holds them. `linux` follows the manual, also in what fills SO_SNDBUF, and `linux-6` the kernel.',
  'tcp(7) says that TCP_SYNCNT counts the SYNs that are sent again. Linux 6.18 takes it for the time that so many doubled waits would last, and keeps its first waits short, so 2 gives five. `linux` follows the manual, `linux-6` the kernel.',
  'Older texts give 128 bytes, half of SOCK_MIN_RCVBUF, as the least TCP_WINDOW_CLAMP. On Linux 6.18 that half is 1,152. `linux` has 128, `linux-6` 1,152.',
  'connect(2) gives EADDRNOTAVAIL when no automatic port is left. For UDP, `inet_dgram_connect` of Linux 6.12 gives EAGAIN, as a send does. `linux` follows the manual, `linux-6` the kernel.',
  'Older texts forbid TCP_CORK together with TCP_NODELAY. That ended with Linux 2.5.71, so both personalities allow it.',
  'tcp(7) says that TCP_WINDOW_CLAMP bounds the advertised window. Linux 6.18 was seen to forget the bound once data arrived. Both personalities follow the manual.',
  'udp(7) gives `udp_wmem_min` a meaning. The kernel charges nothing that UDP sends to `udp_mem`, so the setting has no effect there or here.',
];

const NOT_REPRODUCED = [
  'AF_NETLINK, AF_PACKET, SCTP, MPTCP, UDP-Lite and ping sockets.',
  'Packet filters and routing rules. The EPERM that a firewall gives can be injected with `failNext`.',
  'EPOLLEXCLUSIVE wakes every waiting instance, which epoll_ctl(2) allows. The kernel usually wakes one.',
  'TCP Fast Open never has a cookie, so data sent with MSG_FASTOPEN follows the handshake.',
  'TCP_INFO leaves the pacing and delivery rates, the busy times, the least round trip and the counts of data segments at zero.',
  'IP_RECVORIGDSTADDR adds nothing to a message from the error queue. The kernel adds an address whose port is two bytes of the payload.',
  'The ioctls of netdevice(7), such as SIOCGIFCONF. `host.interfaces` has the same facts.',
  'Times are exact. The kernel rounds timeouts up to its clock tick.',
  'Options and ioctls that are not listed on this page throw `NotReproducedError`.',
];

export const AS_MEASURED: Notes = {
  basis:
    'Measured on Linux 6.18 (x86-64, default sysctls) in a network namespace. What is marked as measured is in the recordings of that kernel in `test/recordings/`. `polysock verify` repeats the probes on the kernel that it runs on.',
  disagreements: DISAGREEMENTS,
  notReproduced: NOT_REPRODUCED,
};

export const AS_DOCUMENTED: Notes = {
  ...AS_MEASURED,
  basis:
    'Follows accept(2), connect(2), tcp(7) and udp(7) where they are explicit, even if no current kernel does. Everything else is `linux-6`, measured on Linux 6.18.',
};
