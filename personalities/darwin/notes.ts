import type { Notes } from '../../core/kernel/personality.js';

export const notes: Notes = {
  basis:
    "Read from the source of xnu-11417 (macOS, 64-bit, default sysctls, no socket filters or network policies); the C library was not read. A few answers, kqueue's bookkeeping and `connectx` were read in xnu-10002. Where xnu was not checked, FreeBSD's answer is assumed. The kernel socket KPI follows the 2008 reference for `kpi_socket.h` where that is explicit, and the source elsewhere.",
  disagreements: [
    'The reference lets sock_accept take MSG_USEUPCALL. The kernel gives ENOTSUP. The reference is followed; the quirk `kpi-accept-flags` has both.',
    'The reference has the callback announce room to send. The kernel does so on arm64 only. The reference is followed; the quirk `kpi-upcall-directions` has both.',
    'The reference has sock_sendmbuf and sock_receivembuf ignore vectors. The kernel gives EINVAL. The reference is followed; the quirk `kpi-mbuf-vectors` has both.',
    "The reference has sock_setpriv allow what needs root. For a reserved port the kernel looks at the process's credentials instead. The reference is followed; the quirk `kpi-setpriv` has both.",
    "The reference has the callback's last argument say whether it may block. It never may.",
    'The reference likens sock_sendmbuf to sock_send. It never sends a part, and gives EMSGSIZE on TCP for a chain larger than SO_SNDBUF. The kernel is followed.',
    'The reference likens sock_receive to recvmsg. It refuses an empty first vector, and does not report the length of the address. The kernel is followed.',
    'The reference keeps sock_close for sockets from sock_socket. Those from sock_accept are closed the same way.',
    'The reference leaves the occasions for the callback blank. They are data, a connection to accept, the end of a connect, the end of the stream, and room to send.',
  ],
  notReproduced: [
    'The kqueue filters for vnodes, file systems, Mach ports, memory and asynchronous I/O throw `NotReproducedError`, as do NOTE_FORK, NOTE_EXEC and NOTE_SIGNAL.',
    'Limits that the kernel sizes at boot have their values on a machine with ample memory.',
    'A callback of the KPI runs after the call that caused it has returned, never inside it.',
    'sock_sendmbuf copies a chain for AF_UNIX, unless it is a datagram in one mbuf. TCP keeps the chain itself until it is acknowledged.',
    'A close that ends a waiting call makes every later wait on that socket fail, also through a copy of the descriptor.',
    'TCP_FASTOPEN is checked and stored, but no cookie is given out.',
    'With a window above 192 KiB, as on the loopback, the kernel acknowledges full segments less often than every second one.',
    '`connectx` throws `NotReproducedError` for CONNECT_RESUME_ON_READ_WRITE, and never puts data in the SYN.',
    'Setting an option can raise an EV_CLEAR event again, if its condition still holds.',
    'Socket filters, content filters, network policies, Multipath TCP, TCP Fast Open, and routing and system sockets.',
    'Options and ioctls that are not listed on this page throw `NotReproducedError`.',
  ],
};
