// NetCon as programs see it.
import type { AddressArgument, ReceiveBuffer, SendData } from '../../core/abi/values.js';
import type { Process } from '../../core/network/process.js';
import type { DescriptorSetMacros } from '../shared/library/fd-set.js';
import type { NetConConstant } from './abi.js';
import type { NsAddress } from './address.js';

/** The calls that take or give an AF_NS address. Fields that are left out of one are zero. */
export interface NetConCalls extends DescriptorSetMacros {
  /** The number of the last error of a call. Success does not clear it. */
  readonly errno: number;
  /** Gives a socket its number. Fails with EADDRINUSE, EADDRNOTAVAIL, EACCES, EAFNOSUPPORT or EINVAL. */
  bind(fd: number, address: Partial<NsAddress> | AddressArgument): void;
  /** Fixes the peer for good. Fails with EISCONN, EADDRNOTAVAIL, EADDRINUSE, EAFNOSUPPORT or ENETUNREACH. */
  connect(fd: number, address: Partial<NsAddress> | AddressArgument): Promise<void>;
  /** Sends one packet. Fails with EMSGSIZE, EISCONN, EACCES, ESHUTDOWN, ENETDOWN or ENETUNREACH. */
  sendto(fd: number, data: SendData, flags: number, address?: Partial<NsAddress> | AddressArgument): Promise<number>;
  /** Receives one packet, and names its sender. Fails with EWOULDBLOCK or EINTR. */
  recvfrom(fd: number, buffer: ReceiveBuffer, flags?: number): Promise<{ bytes: number; address: NsAddress }>;
  /** The socket's own address. */
  getsockname(fd: number): NsAddress;
  /** The peer's address. Fails with ENOTCONN. */
  getpeername(fd: number): NsAddress;
}

/** A process on NetCon. */
export type NetConProcess = NetConCalls & Process<NetConConstant>;

/** What NetCon adds to a host. */
export interface NetConHost {
  /** The last 1,024 packets of sockets with SO_DEBUG, a line each. */
  debugLog(): string[];
}
