import type { Notes } from '../../core/kernel/personality.js';
import { ASSUMED_NUMBERS } from './abi.js';

export const notes: Notes = {
  basis:
    "The sockets chapter of the NetCon Programmer's Reference. Nothing was run on NetCon, and none of its headers was " +
    'seen: the address layout comes from the XNS code of 4.3BSD, and the framings from the IPX code of Linux 2.0. ' +
    'An address is `{ net, host, port }`, such as `{ net: 1, host: "02:00:00:00:00:01", port: 0x4000 }`. ' +
    'The host settings are `net` (default 1), `router` (a node) and `framing`: `ethernet-ii` (the default), `802.3`, ' +
    '`802.2`, `snap` or `xns`. On an Ethernet link or a TAP device packets go in frames. On a link that carries only IP, ' +
    "polysock puts them in UDP by RFC 1234, and a node's number is its IPv4 address; the manual has no such tunnel.",
  disagreements: [
    'Some pages speak of streams and of the Internet domain, and `socket` says that only AF_NS and SOCK_DGRAM are supported. `socket` is followed, so `listen` and `accept` give EOPNOTSUPP.',
    '`send` says that `sendto` may be used at any time, and the introduction that it gives EISCONN on a connected socket. The introduction is followed.',
    '`connect` is permanent: a second gives EISCONN. `send` and `recv` without it give ENOTCONN.',
    'SO_TYPE and SO_ERROR are called both "get only" and "used only with setsockopt". They can only be read.',
    'SO_PROTOTYPE binds "a protocol number". It is assumed to set the packet type, as the protocol number does in XNS.',
    'SO_KEEPALIVE, SO_LINGER and SO_OOBINLINE concern streams. They can be set and read, and change nothing.',
    'No size limit is given. A packet must fit SO_SNDBUF and one frame, which leaves 1,470 bytes on Ethernet II.',
    'It is assumed that `getsockname` gives the network and node of the host once a socket is bound.',
  ],
  notReproduced: [
    'RIP, SAP and the forwarding of packets. Other networks are reached through the `router` setting, and a host uses one interface.',
    'The error packets of XNS, so SO_ERROR is always 0.',
    'A send that blocks for lack of room. When the queue of the interface is full it gives ENOBUFS.',
  ],
  inventedNumbers: ASSUMED_NUMBERS,
};
