// An address family that is written outside the package, as its author sees it.
import type { DropReason } from '../../../core/services/counters.js';

/** One host's Ethernet interface, as a protocol uses it. */
export interface FamilyNode {
  /** The address of the host's first Ethernet interface, such as `'02:00:00:00:00:01'`. All zeros if it has none. */
  readonly mac: string;
  /**
   * Sends a frame. One for the host's own address comes back to it, and so does a broadcast.
   * @returns `'ENETUNREACH'`, `'ENETDOWN'`, `'EMSGSIZE'` or `'ENOBUFS'` if it cannot go
   */
  sendFrame(to: string, payload: Uint8Array): string | undefined;
  /** Counts a packet that the protocol threw away, for `netstat`. */
  drop(reason: DropReason): void;
}

/** The protocol's half of one socket. A function fails its call by returning the name of an error. */
export interface FamilyEndpoint<Address> {
  /** Carries out `bind`. */
  bind(address: Address): string | undefined;
  /** Sends one datagram. */
  send(data: Uint8Array, to: Address): string | undefined;
  /** What `getsockname` gives. */
  address(): Address;
  /** Runs once, when the last descriptor is closed or the host crashes. */
  close(): void;
}

/** A family's protocol on one host. */
export interface FamilyProtocol<Address> {
  /** Opens a socket. `deliver` queues a datagram on it. */
  open(deliver: (data: Uint8Array, from: Address) => void): FamilyEndpoint<Address>;
  /** Takes the payload of a frame, which may have been padded, and is valid only until this returns. */
  receive(payload: Uint8Array, fromMac: string): void;
}

/** A family of SOCK_DGRAM sockets whose packets travel in Ethernet frames. */
export interface DatagramFamily<Address extends object = object> {
  /** The name of its constant, which needs a number in `abi.constants`. */
  readonly family: string;
  /** The type field of its frames. */
  readonly etherType: number;
  /** The bytes of its `sockaddr` after the two that name the family. Any other length gives EINVAL. */
  readonly addressSize: number;
  /** Turns a program's object into those bytes. Gives undefined for an object of another shape. */
  encode(address: Partial<Address>): Uint8Array | undefined;
  /** The reverse. */
  decode(bytes: Uint8Array): Address;
  /** Runs once for each host. */
  start(node: FamilyNode): FamilyProtocol<Address>;
}
