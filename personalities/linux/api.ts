// The calls that only Linux has, as programs see them.
import type { MessageResult, ReceiveHeader, SelectTimeout, SendHeader } from '../../core/abi/values.js';
import type { Pointer } from '../shared/common/pointer.js';
import type { FileArgument } from '../shared/sendfile/transfer.js';
import type { EpollEvent } from '../shared/epoll/api.js';

export type { EpollEvent };

/** `struct ucred`, the value of SO_PEERCRED. */
export interface PeerCredentials {
  /** The process. */
  pid: number;
  /** Its user. */
  uid: number;
  /** Its group. */
  gid: number;
}

/** What `linux` and `linux-6` add to a process. */
export interface LinuxCalls {
  /** `epoll_create1(0)`, except that it fails with EINVAL unless `size` is positive. */
  epoll_create(size: number): number;
  /** Opens an epoll instance. Fails with EINVAL, EMFILE or ENFILE. */
  epoll_create1(flags?: number): number;
  /** Adds, changes or removes an interest. Fails with EEXIST, ENOENT, EPERM, ELOOP, EINVAL or EBADF. */
  epoll_ctl(epfd: number, operation: number, fd: number, event?: Partial<EpollEvent> | null): void;
  /** Waits for up to `maxEvents` events, and gives them; none if the time runs out. Fails with EINTR or EINVAL. */
  epoll_wait<Data = unknown>(epfd: number, maxEvents: number, timeoutMs?: number): Promise<EpollEvent<Data>[]>;
  /** Sends up to `count` bytes of a file, moves `offset` on, and gives how many went. Fails only if none did. */
  sendfile(socket: number, file: FileArgument, offset: Pointer<number> | null, count: number): Promise<number>;
  /** Sends up to 1024 messages, and gives the byte count of each that went. Fails only if the first does. */
  sendmmsg(fd: number, headers: readonly SendHeader[], flags?: number): Promise<number[]>;
  /**
   * Receives a message for each header. The timeout is only looked at after each message, so it ends no wait. An error
   * after the first message is kept for the next call.
   */
  recvmmsg(
    fd: number,
    headers: readonly ReceiveHeader[],
    flags?: number,
    timeout?: SelectTimeout,
  ): Promise<MessageResult[]>;
}
