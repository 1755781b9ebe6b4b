import type {
  AcceptResult,
  Address,
  AddressArgument,
  DescriptorSet,
  MessageResult,
  OptionValue,
  PollEntry,
  ReceiveBuffer,
  ReceiveHeader,
  ReceiveResult,
  SelectResult,
  SelectTimeout,
  SendData,
  SendHeader,
  SignalHandler,
} from './values.js';

/** The calls that the core gives every process. */
export interface SystemCalls {
  /** Opens a socket. Fails with EAFNOSUPPORT, EPROTONOSUPPORT, EMFILE or ENFILE, or the platform's error for a bad type. */
  socket(family: number, type: number, protocol?: number): number;
  /** Opens two connected sockets. Fails as `socket` does, and with EOPNOTSUPP for a family that has no pairs. */
  socketpair(family: number, type: number, protocol?: number): [number, number];
  /** Gives a socket its local address. Fails with EADDRINUSE, EADDRNOTAVAIL, EACCES, EAFNOSUPPORT or EINVAL. */
  bind(fd: number, address: AddressArgument): void;
  /** Starts to take connections. Fails with EINVAL, EOPNOTSUPP or EADDRINUSE. */
  listen(fd: number, backlog: number): void;
  /** Takes the next connection. Fails with EAGAIN, EINVAL, ECONNABORTED, EMFILE or EINTR. A bad `addressBuffer` loses it. */
  accept(fd: number, addressBuffer?: ReceiveBuffer): Promise<AcceptResult>;
  /** `accept`, with SOCK_NONBLOCK and SOCK_CLOEXEC for the new descriptor. */
  accept4(fd: number, flags?: number, addressBuffer?: ReceiveBuffer): Promise<AcceptResult>;
  /** Connects, or sets the peer of a datagram socket. Fails with ECONNREFUSED, ETIMEDOUT, EINPROGRESS, EALREADY or EISCONN. */
  connect(fd: number, address: AddressArgument): Promise<void>;

  /** Sends to the peer, and gives the count. Fails with EPIPE, ECONNRESET, ENOTCONN, EMSGSIZE, EAGAIN or EINTR. */
  send(fd: number, data: SendData, flags?: number): Promise<number>;
  /** `send` to an address. Also fails with EISCONN, EACCES or ENETUNREACH. */
  sendto(fd: number, data: SendData, flags: number, address?: AddressArgument): Promise<number>;
  /** `sendto` from several buffers, with control messages. Also fails with EINVAL or EMSGSIZE for bad vectors. */
  sendmsg(fd: number, header: SendHeader, flags?: number): Promise<number>;
  /** `send` without flags, on any descriptor. */
  write(fd: number, data: SendData): Promise<number>;
  /** `write` from several buffers. Also fails with EINVAL for bad vectors. */
  writev(fd: number, iov: readonly SendData[]): Promise<number>;

  /** Receives, and gives the count; 0 at the end of a stream. Fails with ECONNRESET, ENOTCONN, EAGAIN, EINVAL or EINTR. */
  recv(fd: number, buffer: ReceiveBuffer, flags?: number): Promise<number>;
  /** `recv` that also names the sender. */
  recvfrom(fd: number, buffer: ReceiveBuffer, flags?: number, addressBuffer?: Uint8Array): Promise<ReceiveResult>;
  /** `recvfrom` into several buffers, with control messages. Also fails with EINVAL or EMSGSIZE for bad vectors. */
  recvmsg(fd: number, header: ReceiveHeader, flags?: number): Promise<MessageResult>;
  /** `recv` without flags, on any descriptor. */
  read(fd: number, buffer: ReceiveBuffer): Promise<number>;
  /** `read` into several buffers. Also fails with EINVAL for bad vectors. */
  readv(fd: number, iov: readonly ReceiveBuffer[]): Promise<number>;

  /** Ends receiving (0), sending (1) or both (2). Fails with ENOTCONN or EINVAL. */
  shutdown(fd: number, how: number): void;
  /** Closes a descriptor. Waits only under SO_LINGER. Fails with EBADF, and on some platforms when the linger runs out. */
  close(fd: number): Promise<void>;
  /** The socket's own address. */
  getsockname(fd: number): Address;
  /** Stores the socket's own raw address, cut to fit, and gives the length that the call reports. */
  getsockname(fd: number, buffer: ReceiveBuffer): number;
  /** The peer's address. Fails with ENOTCONN, and on some platforms with EINVAL after a shutdown. */
  getpeername(fd: number): Address;
  /** Stores the peer's raw address, cut to fit, and gives the length that the call reports. */
  getpeername(fd: number, buffer: ReceiveBuffer): number;
  /** Reads an option. Fails with ENOPROTOOPT, EINVAL or EOPNOTSUPP. */
  getsockopt<Value extends OptionValue = number>(fd: number, level: number, name: number): Value;
  /** Stores an option's raw value, and gives its length. */
  getsockopt(fd: number, level: number, name: number, buffer: Uint8Array | null): number;
  /** Sets an option. Fails with ENOPROTOOPT, EINVAL, EDOM or ENOBUFS. */
  setsockopt(fd: number, level: number, name: number, value: OptionValue): void;
  /** F_GETFL, F_SETFL, F_GETFD, F_SETFD, F_GETOWN, F_SETOWN and F_DUPFD. Fails with EBADF or EINVAL. */
  fcntl(fd: number, command: number, argument?: number): number;
  /** Carries out a request such as FIONREAD, and gives what C would store through the argument. Fails with ENOTTY or EINVAL. */
  ioctl<Result = number>(fd: number, request: number, argument?: unknown): Result;

  /** Waits for events, fills in each `revents`, and gives the number of entries that have any. Fails with EINTR or EINVAL. */
  poll(entries: PollEntry[], timeoutMs?: number): Promise<number>;
  /** Waits until a descriptor is ready. Fails with EBADF, EINTR or EINVAL. */
  select(
    read: DescriptorSet,
    write?: DescriptorSet,
    except?: DescriptorSet,
    timeout?: SelectTimeout,
  ): Promise<SelectResult>;
  /** `select` that looks only at descriptors below `nfds`. */
  select(
    nfds: number,
    read: DescriptorSet,
    write?: DescriptorSet,
    except?: DescriptorSet,
    timeout?: SelectTimeout,
  ): Promise<SelectResult>;

  /** Opens an ordinary file, which reads as empty and swallows what is written. Only `/dev/null` exists without O_CREAT. */
  open(path: string, flags?: number): number;
  /** Removes a file or the name of an AF_UNIX socket. Fails with ENOENT. */
  unlink(path: string): void;
  /** Sets the permission bits of a file, an AF_UNIX socket or a folder above one. Fails with ENOENT or EPERM. */
  chmod(path: string, mode: number): void;
  /** Copies a descriptor to the lowest free number. Fails with EBADF or EMFILE. */
  dup(fd: number): number;
  /** Copies a descriptor to `target`, closing what was there. Fails with EBADF. */
  dup2(fd: number, target: number): number;
  /** Starts a child that shares every open file, and gives it. */
  fork(): this;
  /** Closes every descriptor and ends the process. Calls that it is blocked in never return. */
  exit(): void;
  /** The same with an exit status, which EVFILT_PROC reports. */
  exit(status: number): void;
  /** The process id, as F_SETOWN and `kill` take it. */
  getpid(): number;
  /**
   * Says what a signal does. A function interrupts a blocked call with EINTR, unless `restart` is set as SA_RESTART
   * would be. SIGPIPE and SIGIO end the process only once it asks for `'default'`; until then they are just recorded.
   */
  signal(signal: number | string, handler: SignalHandler, options?: { restart?: boolean }): void;
  /**
   * Sends a signal to a process on the same host, or with a negative id to a group: a process that was spawned, and
   * all that it forked. 0 is the caller's group. Fails with ESRCH, EPERM or EINVAL.
   */
  kill(pid: number, signal: number | string): void;
  /** Sends this process SIGALRM after a time, or cancels that with 0. Gives the seconds that were left. */
  alarm(seconds: number): number;
}
