import type { Notes } from '../../../core/kernel/personality.js';
import { UNIMPLEMENTED } from './abi.js';

export const notes: Notes = {
  basis:
    'The sockets overview of the Linux IP Stacks Commentary, corrected by the source of Linux 2.0.34 for i386, ' +
    'as it stood in its last pre-release. Nothing was run. What no source ' +
    'settles is assumed to be as on `linux-6`, and that includes most of AF_UNIX. ' +
    'The address of a SOCK_PACKET socket is `{ device, protocol }`, and `host.debugLog()` has what SO_DEBUG records.',
  disagreements: [
    'The commentary gives automatic ports as 1024 to 32766. TCP takes 1024 to 32767, and UDP 1025 to 2048 until those run out.',
    'The commentary reports that a backlog of 0 has no limit. It means 128, as does any backlog below 0 or above 128.',
    'The commentary counts SO_LINGER in hundredths of a second. It counts seconds, and with 0 the connection ends with an ordinary FIN.',
    'The commentary offers `poll` and MSG_DONTWAIT. Neither exists: a receive ignores the bit, and a send refuses it.',
    'The commentary says that shutting down reception discards data. Queued and later data can still be read.',
    'The commentary calls TCP_MAXSEG a limit on the window. It limits segments.',
    'The commentary gives raw sockets a TTL of 0, and IP_OPTIONS 44 bytes. They have 64 and 40.',
    'The commentary lets IP_ADD_MEMBERSHIP inquire about the group that a socket has joined. `ip_getsockopt` has no such case, so reading it gives ENOPROTOOPT.',
    'The commentary gives two hours for the first keepalive. It comes after 15 minutes.',
    'The commentary says that `connect` to 0.0.0.0 takes away the peer of a UDP socket, and is followed. In `udp_connect` it connects to the host itself: the quirk `udp-connect-any` chooses.',
  ],
  notReproduced: [
    'Source routes in IP_OPTIONS, and so also reading the one that came with a SYN.',
    'The messages that SO_DEBUG prints. One line for each TCP segment stands in for them.',
    'Promiscuous mode. SOCK_PACKET sees the frames that are sent to its own host, or to many.',
    'That the first receive on a TCP socket without a connection gives 0, and that a send on one raises SIGPIPE only under SO_KEEPALIVE.',
    'The offered window, which the release keeps to about half of SO_RCVBUF.',
    'Firewalling, masquerading, transparent proxies and the families other than AF_INET and AF_UNIX.',
  ],
  inventedNumbers: UNIMPLEMENTED,
};
