// getaddrinfo and getnameinfo as programs see them. Fields have their C names, less the prefix.
import type { AddressArgument, InetAddress } from '../../../core/abi/values.js';

/** `struct addrinfo`. */
export interface AddressInfo {
  /** AF_INET or AF_INET6. */
  family: number;
  /** Such as SOCK_STREAM. */
  socktype: number;
  /** Such as IPPROTO_TCP. */
  protocol: number;
  /** As `connect` and `bind` take it. */
  addr: InetAddress;
  /** With AI_CANONNAME, the first result has the host's official name. */
  canonname: string | null;
}

/** The hints of `getaddrinfo`. Fields that are left out are 0. */
export interface AddressHints extends Partial<AddressInfo> {
  /** Such as AI_PASSIVE. */
  flags?: number;
}

/** What `getnameinfo` gives. A part for which there was no room at all is null. */
export interface NameInfo {
  /** The host's name, or its address as text. */
  host: string | null;
  /** The service's name, or its port as text. */
  service: string | null;
}

/** The look-ups of RFC 3493. They fail with a `SocketError` whose `code` is such as `'EAI_NONAME'`. */
export interface AddressInfoCalls {
  /** The addresses of a host and a service, once for each kind of socket that the hints allow. */
  getaddrinfo(node: string | null, service: string | null, hints?: AddressHints | null): Promise<AddressInfo[]>;
  /** The reverse. `room` has the sizes of the C call's two buffers, by default NI_MAXHOST and NI_MAXSERV. */
  getnameinfo(address: AddressArgument, flags?: number, room?: { host?: number; service?: number }): Promise<NameInfo>;
  /** Says what one of their error numbers means. */
  gai_strerror(error: number): string;
}
