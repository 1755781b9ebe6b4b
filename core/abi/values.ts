// The values that programs pass to calls and get back.

/** An IPv4 or IPv6 socket address. */
export interface InetAddress {
  /** Such as `'10.0.0.1'` or `'fd00::1'`. */
  address: string;
  /** From 0 to 65535. */
  port: number;
  /** The interface index of a link-local IPv6 address. */
  scopeId?: number;
}

/** An AF_UNIX socket address. */
export interface UnixAddress {
  /**
   * Empty for a socket without a name. A name in the abstract namespace starts with `'\0'`. A byte that is not UTF-8
   * appears as U+DC00 plus its value.
   */
  path: string;
}

/** A socket address that a call gives back. It has the fields of its own family only. */
export type Address = InetAddress & UnixAddress;

/** The forms of {@link InetAddress} that only a call's argument can have. */
export interface InetAddressArgument extends Omit<InetAddress, 'address'> {
  /** Text, or an `in_addr` such as `inet_addr` gives. Left out, the wildcard. */
  address?: string | number;
}

/** Fields that let a program state what a careless C program would. */
export interface AddressOverrides {
  /** The number in the family field, such as AF_UNSPEC. */
  family?: number;
  /** The length argument. */
  length?: number;
}

/** A socket address for a call: an object, the raw bytes of a `sockaddr` in the platform's layout, or a null pointer. */
export type AddressArgument =
  ((InetAddressArgument | UnixAddress) & AddressOverrides) | AddressOverrides | Uint8Array | null;

/** A buffer with a length argument of its own, so that lengths which no real buffer has can be stated. */
export interface SizedBuffer {
  /** The memory. */
  buffer: Uint8Array;
  /** What the call is told. */
  length: number | bigint;
}

/** Memory to receive into. */
export type ReceiveBuffer = Uint8Array | SizedBuffer;

/** Bytes to send. Text is sent as UTF-8. */
export type SendData = Uint8Array | SizedBuffer | string;

/** A control message to send. It has either `data` or `fds`. */
export interface ControlArgument {
  /** Such as SOL_SOCKET. */
  level: number;
  /** Such as SCM_RIGHTS. */
  type: number;
  /** The payload; a number stands for an `int`. */
  data?: Uint8Array | number | readonly number[];
  /** Descriptors to pass. */
  fds?: readonly number[];
}

/** A control message that was received. */
export interface ControlMessage {
  /** Such as SOL_SOCKET. */
  level: number;
  /** Such as SCM_RIGHTS. */
  type: number;
  /** The payload, in the platform's layout. */
  data: Uint8Array;
  /** For SCM_RIGHTS, the descriptors in `data`. */
  fds?: number[];
}

/** `struct msghdr` for `sendmsg`. */
export interface SendHeader {
  /** The data. */
  iov: readonly SendData[];
  /** `msg_iovlen`, if that is not the length of `iov`. */
  iovlen?: number;
  /** The destination. */
  address?: AddressArgument;
  /** Control messages, or raw bytes in the platform's layout. */
  control?: readonly ControlArgument[] | Uint8Array;
}

/** `struct msghdr` for `recvmsg`. */
export interface ReceiveHeader {
  /** Where the data goes. */
  iov: readonly ReceiveBuffer[];
  /** `msg_iovlen`, if that is not the length of `iov`. */
  iovlen?: number;
  /** Gets the sender's raw address, cut to fit. */
  addressBuffer?: Uint8Array;
  /** The size of the control buffer. Left out, there is always room; 0 stands for no buffer. */
  controlLength?: number;
  /** @internal How messages lie in that buffer, if not as the platform's ABI says. */
  controlLayout?: ControlLayout;
}

/** @internal What decides how many control messages fit into a buffer. */
export interface ControlLayout {
  /** CMSG_LEN(0). */
  readonly start: number;
  readonly alignment: number;
}

/** What `accept` gives. */
export interface AcceptResult {
  /** The new descriptor. */
  fd: number;
  /** The peer. */
  address: Address;
  /** If an address buffer was given, the length that the call reports. */
  addressLength?: number;
}

/** What `recvfrom` gives. */
export interface ReceiveResult {
  /** The return value of the C call. */
  bytes: number;
  /** The sender, if the protocol names one. */
  address: Address | undefined;
  /** If an address buffer was given, the length that the call reports. */
  addressLength?: number;
}

/** What `recvmsg` gives. */
export interface MessageResult extends ReceiveResult {
  /** `msg_flags`. */
  flags: number;
  /** The control messages. */
  control: ControlMessage[];
}

/** `struct linger`. */
export interface Linger {
  /** Non-zero to linger. */
  onoff: number;
  /** For how long, in seconds. */
  linger: number;
}

/** `struct timeval`. */
export interface Timeval {
  /** Seconds. */
  sec: number;
  /** Microseconds. */
  usec: number;
}

/** `struct ip_mreq` or `struct ipv6_mreq`. */
export interface GroupRequest {
  /** The group's address. */
  multiaddr: string;
  /** The interface, by one of its addresses or by its index. Left out, the default one. */
  interface?: string | number;
  /** The sender, for the options that join, leave, block or unblock one. */
  source?: string;
}

/** An option's value: a number, a small object, text for an address or a name, or raw bytes in the platform's layout. */
export type OptionValue = number | boolean | string | Linger | Timeval | GroupRequest | Uint8Array | object | null;

/** `struct pollfd`. */
export interface PollEntry {
  /** Ignored if negative. */
  fd: number;
  /** What to wait for. */
  events: number;
  /** What happened. The call fills it in. */
  revents?: number;
}

/** An `fd_set`, or a null pointer. */
export type DescriptorSet = Iterable<number> | null | undefined;

/** How long `select` waits: milliseconds or a `timeval`. Left out or null, for ever. */
export type SelectTimeout = number | Timeval | null;

/** What `select` gives. */
export interface SelectResult {
  /** The return value of the C call. */
  count: number;
  /** The descriptors that are ready to read. */
  read: number[];
  /** Those ready to write. */
  write: number[];
  /** Those with an exceptional condition. */
  except: number[];
}

/** What a signal does: run a function, or act as SIG_IGN or SIG_DFL. */
export type SignalHandler = ((signal: number) => void) | 'ignore' | 'default';
