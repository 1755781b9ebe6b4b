// The calls that only Solaris and illumos have, as programs see them.
import type { MessageResult, ReceiveHeader, SelectTimeout, SendData, SendHeader } from '../../core/abi/values.js';
import type { Pointer } from '../shared/common/pointer.js';
import type { FileArgument } from '../shared/sendfile/transfer.js';

/** `port_event_t`. */
export interface PortEvent<User = unknown> {
  /** For a descriptor, the bits of `poll`. */
  events: number;
  /** PORT_SOURCE_FD, PORT_SOURCE_USER or PORT_SOURCE_ALERT. */
  source: number;
  /** The descriptor; otherwise 0. */
  object: number;
  /** What `port_associate`, `port_send` or `port_alert` was given. */
  user: User;
}

/** `ucred_t`, as its accessors such as `ucred_geteuid` read it. */
export interface Ucred {
  /** The effective user. */
  euid: number;
  /** The effective group. */
  egid: number;
  /** The process. */
  pid: number;
}

/** `sendfilevec_t`: a stretch of a file, or data from memory, which C marks with SFV_FD_SELF. */
export type SendfileVector = { file: FileArgument; offset?: number; length: number } | { data: SendData };

/** What the I_NREAD ioctl gives. */
export interface QueuedMessages {
  /** The return value of the C call: how many messages wait. */
  messages: number;
  /** The size of the first. */
  bytes: number;
}

/** What `solaris` and `illumos` add to a process. */
export interface SolarisCalls {
  /** Opens an event port. Fails with EMFILE. */
  port_create(): number;
  /** Asks for one event from a descriptor, in place of any earlier request. Fails with EBADF, EBADFD or EINVAL. */
  port_associate(port: number, source: number, object: number, events: number, user?: unknown): void;
  /** Withdraws a request. Fails with ENOENT if none stands, or with EACCES if another process made it. */
  port_dissociate(port: number, source: number, object: number): void;
  /** Queues an event of the program's own. Fails with EBADFD or EAGAIN. */
  port_send(port: number, events: number, user?: unknown): void;
  /** The same for several ports. Gives how many took it; if not all did, `errors` gets an errno or 0 for each. */
  port_sendn(ports: readonly number[], errors: number[], events: number, user?: unknown): number;
  /** Makes every retrieval give this event at once, until `events` of 0 ends that. Fails with EBUSY or EINVAL. */
  port_alert(port: number, flags: number, events: number, user?: unknown): void;
  /** Who is at the other end of a connection on this host. Fails with ENOTSUP, ENOTCONN or EINVAL. */
  getpeerucred(fd: number): Ucred;
  /**
   * Sends `length` bytes of a file and gives that count. It moves `offset` on even when it fails: EAGAIN can come after
   * a part has gone, and EINVAL comes after the last byte of a file that is too short.
   */
  sendfile(socket: number, file: FileArgument, offset: Pointer<number>, length: number): Promise<number>;
  /** The same for several stretches. `transferred` gets the count. */
  sendfilev(socket: number, vector: readonly SendfileVector[], transferred: Pointer<number>): Promise<number>;
  /** Waits for one event. Fails with ETIME, EINTR or EBADFD. */
  port_get<User = unknown>(port: number, timeout?: SelectTimeout): Promise<PortEvent<User>>;
  /**
   * Waits for `least` events, puts up to `max` in `list`, and gives their number. When it fails with ETIME, `list` still
   * has those that came. With a `max` of 0 it only counts what is queued.
   */
  port_getn(port: number, list: PortEvent[], max: number, least: number, timeout?: SelectTimeout): Promise<number>;
}

/** The 4.3BSD `msghdr` of `solaris`. Its `control` and `controlLength` throw `NotOnPlatformError`. */
export interface AccessRightsCalls {
  /** `sendmsg`, with the descriptors to pass in `accrights`. */
  sendmsg(fd: number, header: SendHeader & { accrights?: readonly number[] }, flags?: number): Promise<number>;
  /** `recvmsg`. `accrightsLength` is the room for descriptors in bytes; left out, there is always enough. */
  recvmsg(
    fd: number,
    header: ReceiveHeader & { accrightsLength?: number },
    flags?: number,
  ): Promise<MessageResult & { accrights: number[] }>;
}
