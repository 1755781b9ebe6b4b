// The library as programs see it. Fields have their C names, less the prefix.
import type { Timeval } from '../../../core/abi/values.js';

/** What the entries of all four tables have. */
export interface NamedEntry {
  /** The official name. */
  name: string;
  /** Its other names. */
  aliases: string[];
}

/** `struct hostent`. */
export interface HostEntry extends NamedEntry {
  /** AF_INET. */
  addrtype: number;
  /** The size of an address, in bytes. */
  length: number;
  /** `h_addr_list`, each as `connect` takes it. */
  addresses: string[];
}

/** `struct netent`. */
export interface NetworkEntry extends NamedEntry {
  /** AF_INET. */
  addrtype: number;
  /** The network number. */
  net: number;
}

/** `struct protoent`. */
export interface ProtocolEntry extends NamedEntry {
  /** The protocol number. */
  proto: number;
}

/** `struct servent`. */
export interface ServiceEntry extends NamedEntry {
  /** The port as `connect` takes it: a plain number, which needs no `ntohs`. */
  port: number;
  /** The protocol's name. */
  proto: string;
}

/** The functions of the BSD C library that go with sockets. */
export interface LibraryCalls {
  /** The number of the last error of a call. Success does not clear it. */
  readonly errno: number;
  /** Why the last look-up that reports here failed, such as HOST_NOT_FOUND. */
  readonly h_errno: number;
  /** The last 1,024 lines that were written to standard error. */
  readonly stderr: readonly string[];

  /** The host's name, cut to `length`. A length below 1 gives EINVAL, or null where this sets `h_errno`. */
  gethostname(length?: number): string | null;
  /** Asks the name server and the hosts table, in the platform's order. Gives null and sets `h_errno` on failure. */
  gethostbyname(name: string): Promise<HostEntry | null>;
  /** The same for an IPv4 address, as text, four bytes, or the result of `inet_addr`. */
  gethostbyaddr(address: string | number | Uint8Array, type?: number): Promise<HostEntry | null>;
  /** Searches the networks table by name. */
  getnetbyname(name: string): NetworkEntry | null;
  /** Searches the networks table by number. */
  getnetbyaddr(net: number, type?: number): NetworkEntry | null;
  /** Searches the protocols table by name. */
  getprotobyname(name: string): ProtocolEntry | null;
  /** Searches the protocols table by number. */
  getprotobynumber(proto: number): ProtocolEntry | null;
  /** Searches the services table by name, under one protocol or any. */
  getservbyname(name: string, proto?: string | null): ServiceEntry | null;
  /** Searches the services table by port, which is a plain number. */
  getservbyport(port: number, proto?: string | null): ServiceEntry | null;

  /** Reads one to four parts in decimal, octal or hex, and gives the address in network byte order, or INADDR_NONE. */
  inet_addr(text: string): number;
  /** The same, but gives null for malformed text, and so can read 255.255.255.255. */
  inet_aton(text: string): number | null;
  /** Reads a network number, in host byte order, or gives INADDR_NONE. */
  inet_network(text: string): number;
  /** Writes an address that is in network byte order. */
  inet_ntoa(address: number): string;
  /** Joins a network number and a local part into an address in network byte order. */
  inet_makeaddr(net: number, localPart: number): number;
  /** The network number of an address, by its class. */
  inet_netof(address: number): number;
  /** The local part of an address, by its class. */
  inet_lnaof(address: number): number;
  /** Puts 32 bits in network byte order. On a big-endian platform it changes nothing. */
  htonl(value: number): number;
  /** Puts 16 bits in network byte order. */
  htons(value: number): number;
  /** Puts 32 bits in host byte order. */
  ntohl(value: number): number;
  /** Puts 16 bits in host byte order. */
  ntohs(value: number): number;

  /** Adds a line to `stderr`: the prefix, a colon, and the text for `errno`. */
  perror(prefix?: string | null): void;
  /** The text for an error number. */
  strerror(errno: number): string;
  /** The network's clock, as the time since the platform's epoch. */
  gettimeofday(): Timeval;

  /** Sets the tag, options and default facility of messages. With LOG_NDELAY it takes a descriptor at once. */
  openlog(ident: string | null, options?: number, facility?: number): void;
  /** Logs a message in the format of `printf`, where `%m` is the text for `errno`. */
  syslog(priority: number, format: string, ...values: unknown[]): void;
  /** `syslog` with its values in an array. */
  vsyslog(priority: number, format: string, values: readonly unknown[]): void;
  /** Chooses the levels that are logged, unless the mask is 0, and gives the mask from before. */
  setlogmask(mask: number): number;
  /** Frees the log's descriptor. */
  closelog(): void;
  /** The mask for one level. */
  LOG_MASK(level: number): number;
  /** The mask for all levels down to this one. */
  LOG_UPTO(level: number): number;
}

/** What the library adds to a host. */
export interface LibraryHost {
  /** The last 1,024 messages that `syslog` kept here, such as `<11>Sep  9 01:46:40 ftpd: failed`. */
  systemLog(): string[];
  /** The last 1,024 messages that LOG_CONS put on the console because they could not be logged. */
  consoleLog(): string[];
}
