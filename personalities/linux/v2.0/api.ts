// Linux 2.0 as programs see it.
import type { ReceiveBuffer, SendData } from '../../../core/abi/values.js';
import type { PacketAddress } from './packet-socket.js';

/** The calls that take or give the address of a SOCK_PACKET socket. */
export interface PacketCalls {
  /** Hears one device only. Fails with ENODEV or ENETDOWN. */
  bind(fd: number, address: PacketAddress): void;
  /** Sends a whole frame. Fails with EMSGSIZE, ENODEV or EINVAL. */
  sendto(fd: number, data: SendData, flags: number, address: PacketAddress): Promise<number>;
  /** Receives a whole frame. Call it as `recvfrom<PacketAddress>` to have its address typed. */
  recvfrom<A extends PacketAddress>(
    fd: number,
    buffer: ReceiveBuffer,
    flags?: number,
  ): Promise<{ bytes: number; address: A }>;
}

/** What Linux 2.0 adds to a host. */
export interface Linux20Host {
  /** The last 1,024 TCP segments of sockets with SO_DEBUG, a line each. */
  debugLog(): string[];
}
