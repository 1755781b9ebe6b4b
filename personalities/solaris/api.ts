// The calls that only Solaris and illumos have, as programs see them.
import type { MessageResult, ReceiveHeader, SelectTimeout, SendHeader } from '../../core/abi/values.js';

/** `port_event_t`. */
export interface PortEvent<User = unknown> {
  /** For a descriptor, the bits of `poll`. */
  events: number;
  /** PORT_SOURCE_FD or PORT_SOURCE_USER. */
  source: number;
  /** The descriptor; 0 for an event from `port_send`. */
  object: number;
  /** What `port_associate` or `port_send` was given. */
  user: User;
}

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
  /** Withdraws a request. Fails with ENOENT if there is none, or if its event has been retrieved. */
  port_dissociate(port: number, source: number, object: number): void;
  /** Queues an event of the program's own. Fails with EBADFD or EAGAIN. */
  port_send(port: number, events: number, user?: unknown): void;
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
