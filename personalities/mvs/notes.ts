import type { Notes } from '../../core/kernel/personality.js';
import { ASSUMED_NUMBERS } from './abi.js';

export const notes: Notes = {
  basis:
    "Chapter 3 of the Cisco IOS for S/390 C/Socket Programmer's Reference. Nothing was run on MVS, and the headers of " +
    "the library were not to be had: the numbers of IBM's z/OS C runtime stand in, and the rest are invented. " +
    'This is not the socket interface of z/OS UNIX.',
  disagreements: [
    '`bind` to an address other than INADDR_ANY is given both EADDRNOTAVAIL and EINVAL. It gives EINVAL, as the implementation notes say. Port 4096 or above gives EADDRNOTAVAIL.',
    "No error is named for a port of the wrong class. It is assumed that `connect` from a server's port gives EOPNOTSUPP, and `listen` on a client's EINVAL.",
    'SOCK_DGRAM is said both to work as on Unix and to be connectionless only. `connect` and `listen` on it give EOPNOTSUPP; associations belong to SOCK_ASSOC.',
    'The overview lets an unbound datagram socket send, and the error lists give EINVAL. The lists are followed.',
    'SOCK_RAW is described in three tables and called unsupported in one note. It is supported.',
    'A non-blocking send with no room is given both EMSGSIZE and EWOULDBLOCK. Streams give EWOULDBLOCK, and the other types EMSGSIZE.',
    'A send without a peer is given four errors. A stream gives ENOTCONN, SOCK_ASSOC gives EPIPE, and SOCK_DGRAM gives EDESTADDRREQ, or EINVAL for a name of length 0.',
    '`sendmsg` lists two errors for a vector count of 0 and none for one above 16. It does as `recvmsg`: EINVAL and EMSGSIZE.',
    'The overview says that there are no IP or UDP options, and `setsockopt` lists five. They can be set, and reading them gives EINVAL.',
    'SO_RCVLOWAT and SO_SNDLOWAT are in the table of options, and a note says that they give an error. They give EINVAL.',
    'SO_OOBINLINE and MSG_OOB on a receive are called unsupported. They are accepted and change nothing, as the section on urgent data says.',
    'No error is named for a buffer option that is set twice, too late or too high. EINVAL is assumed.',
    '`connect` to a null address both dissolves an association and gives EADDRNOTAVAIL. It dissolves one if there is one, and otherwise fails.',
    'The manual does not say whether mode 3 of SO_KEEPALIVE gives up on a silent peer. It is assumed to.',
    '`shutdown` lists no error for a socket without a connection or an unknown direction. ENOTCONN and EINVAL are assumed.',
    'SIOCADDRT and SIOCDELRT are "not allowed", with no error named. EINVAL is assumed.',
    'A failure is said to return 1 in two places, and EACCES is spelt EACCESS in two. Both are taken for misprints.',
  ],
  notReproduced: [
    '`getopts`, which is a shell command.',
    'Abends from bad pointers, and the limit of fifteen STIMERM timers in a task.',
    'EBCDIC: text is sent as UTF-8, as on every other personality.',
    'SO_RCVREQCNT on a stream, where it can only change the speed of transfer. On the other types it bounds the datagrams that wait.',
    'The IBM C/370 build, which has no signals. Signals work as with SAS/C.',
    'The real values of SO_STATE, SO_SUBSTATE and SO_OPTIONS, and the real output of SO_DEBUG, which the manual does not give.',
    'The silence of a stopped subsystem. The host still answers pings, refuses connections and asks its name server.',
    'Faults inside the subsystem. ESYS, ENOMEM and ENFILE come only from `failNext`.',
  ],
  inventedNumbers: ASSUMED_NUMBERS,
};
