import type {
  Address,
  AddressArgument,
  ControlMessage,
  OptionValue,
  ReceiveBuffer,
  SendHeader,
  SizedBuffer,
  Timeval,
} from '../../../core/abi/values.js';
import type { Pointer } from '../../shared/common/pointer.js';

export type { Pointer };

/** `socket_t`: a socket without a descriptor. It belongs to the host, so it outlives the process that made it. */
export interface KernelSocket {
  /** Tells it from other objects. */
  readonly [Symbol.toStringTag]: 'KernelSocket';
}

/** `mbuf_t`: one link of a chain of buffers. A chain that is sent or freed is emptied, and cannot be used again. */
export interface Mbuf {
  /** Its bytes. */
  data: Uint8Array;
  /** The rest of the chain. */
  next?: Mbuf | null;
}

/** `sock_upcall`. `waitf` is always MBUF_DONTWAIT. It may make calls of its own. */
export type Upcall<Cookie = unknown> = (so: KernelSocket, cookie: Cookie, waitf: number) => unknown;

/** Where an address goes: a pointer to the object, or room for the raw `sockaddr`, which is cut without notice. */
export type AddressStorage = Pointer<Address> | Uint8Array | SizedBuffer | null;

/** `struct msghdr` for `sock_receive` and `sock_receivembuf`, which fill it in. */
export interface KernelReceiveHeader {
  /** Where the data goes. */
  iov?: readonly ReceiveBuffer[];
  /** Gets the sender's raw address. Its length is not reported. */
  addressBuffer?: Uint8Array;
  /** The size of the control buffer. Left out, there is always room. */
  controlLength?: number;
  /** Set to the sender, if the protocol names one. */
  address?: Address;
  /** Set to `msg_flags`. */
  flags?: number;
  /** Set to the control messages. */
  control?: ControlMessage[];
}

/**
 * The kernel's socket interface, `kpi_socket.h`. A function returns 0 or an error number and throws no `SocketError`;
 * its results come through pointers. It runs with the credentials of the process that calls it.
 */
export interface KernelSocketCalls {
  /** Makes a socket. While it has a callback, the network counts as waited on. */
  sock_socket<Cookie>(
    domain: number,
    type: number,
    protocol: number,
    callback: Upcall<Cookie> | null,
    cookie: Cookie,
    newSocket: Pointer<KernelSocket> | null,
  ): number;
  /** Takes the next connection. The flags are MSG_DONTWAIT and MSG_USEUPCALL; any other gives ENOTSUP. */
  sock_accept<Cookie>(
    so: KernelSocket | null,
    from: AddressStorage,
    flags: number,
    callback: Upcall<Cookie> | null,
    cookie: Cookie,
    newSocket: Pointer<KernelSocket> | null,
  ): Promise<number>;
  /** `bind`. A raw address is as long as its own length byte says. */
  sock_bind(so: KernelSocket | null, to: AddressArgument): number;
  /** `listen`. */
  sock_listen(so: KernelSocket | null, backlog: number): number;
  /** `connect`. With MSG_DONTWAIT it gives EINPROGRESS, and the callback tells when it is done. */
  sock_connect(so: KernelSocket | null, to: AddressArgument, flags?: number): Promise<number>;
  /** Waits for a connection that was started. Gives EINPROGRESS at the timeout. */
  sock_connectwait(so: KernelSocket, timeout: Timeval): Promise<number>;
  /** `shutdown`. */
  sock_shutdown(so: KernelSocket | null, how: number): number;
  /** Closes the socket. Waits under SO_LINGER, and under SO_UPCALLCLOSEWAIT for a callback that is running. */
  sock_close(so: KernelSocket | null): Promise<void>;
  /** `getpeername`. Gives ENOTCONN once the connection is gone. */
  sock_getpeername(so: KernelSocket | null, name: AddressStorage): number;
  /** `getsockname`. */
  sock_getsockname(so: KernelSocket | null, name: AddressStorage): number;
  /** `getsockopt`. A raw value needs `length`, which holds the room before the call and the size after it. */
  sock_getsockopt(
    so: KernelSocket | null,
    level: number,
    name: number,
    value: Pointer<OptionValue> | Uint8Array | null,
    length?: Pointer<number> | null,
  ): number;
  /** `setsockopt`. */
  sock_setsockopt(so: KernelSocket | null, level: number, name: number, value: OptionValue): number;
  /** `ioctl`. The argument is read from the pointer, and a result is stored through it. */
  sock_ioctl(so: KernelSocket, request: number, argument: Pointer<unknown> | number): number;
  /** The socket's family, type and protocol, through whichever pointers are not null. */
  sock_gettype(
    so: KernelSocket,
    domain: Pointer<number> | null,
    type: Pointer<number> | null,
    protocol: Pointer<number> | null,
  ): number;
  /** 1 if it is connected, even in one direction only; otherwise 0. */
  sock_isconnected(so: KernelSocket): number;
  /** 1 after FIONBIO; otherwise 0. */
  sock_isnonblocking(so: KernelSocket): number;
  /** Sets or clears the socket's privilege. */
  sock_setpriv(so: KernelSocket | null, on: number): number;
  /** `sendmsg`, but never with SIGPIPE. */
  sock_send(
    so: KernelSocket | null,
    message: SendHeader | null,
    flags?: number,
    sent?: Pointer<number> | null,
  ): Promise<number>;
  /** Sends a whole chain or none of it, and frees the chain either way. */
  sock_sendmbuf(
    so: KernelSocket | null,
    message: Partial<SendHeader> | null,
    data: Mbuf | null,
    flags?: number,
    sent?: Pointer<number> | null,
  ): Promise<number>;
  /** `recvmsg`. The first vector must not be empty. */
  sock_receive(
    so: KernelSocket | null,
    message: KernelReceiveHeader | null,
    flags?: number,
    received?: Pointer<number> | null,
  ): Promise<number>;
  /** Takes up to `length.value` bytes as a chain, which is the socket's own memory and not a copy of it. */
  sock_receivembuf(
    so: KernelSocket | null,
    message: KernelReceiveHeader | null,
    data: Pointer<Mbuf | null> | null,
    flags: number,
    length: Pointer<number> | null,
  ): Promise<number>;
  /** Frees a chain. */
  mbuf_freem(chain: Mbuf | null): void;
}

/** What the kernel's headers add to the public ones. */
export const KPI_CONSTANTS = { MSG_USEUPCALL: 0x80000000, MBUF_WAITOK: 0, MBUF_DONTWAIT: 1 } as const;
