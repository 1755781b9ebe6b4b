// What MVS adds to a process and a host, as programs see it.
import type { DescriptorSet, SelectResult, SelectTimeout } from '../../core/abi/values.js';
import type { Process } from '../../core/network/process.js';
import type { DescriptorSetMacros } from '../shared/library/fd-set.js';
import type { LibraryCalls, LibraryHost } from '../shared/library/index.js';
import type { MvsConstant } from './abi.js';

/** An event control block: how one MVS task tells another that something has happened. */
export interface Ecb {
  /** Whether it has been posted since it was made or cleared. */
  readonly isPosted: boolean;
  /** The completion code, of 30 bits, with which it was posted. */
  readonly code: number;
  /** Makes it ready for another event. */
  clear(): void;
}

/** What `mvsselect` gives. Its count includes the ECBs. */
export interface MvsSelectResult extends SelectResult {
  /** The places in the list of the ECBs that are posted. */
  posted: number[];
}

/** `struct ifreq`. A request needs only `name`; its result has the field that was asked for. */
export interface InterfaceRequest {
  /** Such as `'eth0'`. */
  name: string;
  /** The address, netmask, broadcast address or far end. */
  address?: string;
  /** IFF_UP and its kin. */
  flags?: number;
  /** Such as `'02:00:00:00:00:01'`. */
  hwaddr?: string;
  /** The routing metric. */
  metric?: number;
  /** The largest IP packet, in bytes. */
  mtu?: number;
}

/** `struct ifconf`, as SIOCGIFCONF gives it. Its argument is `{ length }`, the room in bytes, or nothing. */
export interface InterfaceConfiguration {
  /** How many bytes were used: 32 for each entry. */
  length: number;
  /** The name and address of each interface. */
  requests: InterfaceRequest[];
}

/** The calls that only MVS has. */
export interface MvsCalls {
  /** The text of each error, by number, up to ESMAX. */
  readonly sock_errlist: readonly (string | undefined)[];
  /** `errno`, as earlier releases read it. */
  GET_ERRNO(): number;
  /** Gives a token with which another task can take the socket. `close` then waits until one has. Fails with EBADF. */
  closepass(fd: number): number;
  /** Takes a socket from a task of the same address space, and gives its descriptor. Fails with EINVAL or EMFILE. */
  openold(token: number): number;
  /** `select` that also waits for ECBs. Fails with EINVAL, or EBADF, which it gives until the task has had a socket. */
  mvsselect(
    read: DescriptorSet,
    write?: DescriptorSet,
    except?: DescriptorSet,
    timeout?: SelectTimeout,
    ecbs?: readonly Ecb[] | null,
  ): Promise<MvsSelectResult>;
  /** `mvsselect` that looks only at descriptors below `nfds`. */
  mvsselect(
    nfds: number,
    read: DescriptorSet,
    write?: DescriptorSet,
    except?: DescriptorSet,
    timeout?: SelectTimeout,
    ecbs?: readonly Ecb[] | null,
  ): Promise<MvsSelectResult>;
  /** How many sockets a task can have open. */
  getstablesize(): number;
  /** In place of `fstat`: the smaller of the socket's two buffer sizes. Fails with EBADF. */
  sstat(fd: number): { blksize: number };
  /** The ATTACH macro: starts a subtask in this address space, with no sockets. It ends when this task does. */
  attach(): this;
  /** Starts a job: the first task of a new address space. The tasks that `host.spawn()` starts for a user share one. */
  submit(): this;
  /** Makes an ECB. */
  ecb(): Ecb;
  /** The POST macro. */
  post(ecb: Ecb, code?: number): void;
  /** The WAIT macro. Gives the completion code. */
  wait(ecb: Ecb): Promise<number>;
}

/** A task on MVS. */
export interface MvsProcess extends Process<MvsConstant>, LibraryCalls, DescriptorSetMacros, MvsCalls {}

/** What an operator can do to an MVS host. */
export interface MvsHost extends LibraryHost {
  /** Stops the TCP/IP subsystem. Connections are aborted, and calls fail with ETPEND. */
  stopSubsystem(): void;
  /** Starts it again. New sockets work; the old ones can only be closed. */
  startSubsystem(): void;
}
