// What each built-in personality adds to the types of a host and its processes. All of it is public.
import type { Host } from '../core/network/host.js';
import type { Process } from '../core/network/process.js';
import type { DarwinCalls, DarwinConstant } from './darwin/index.js';
import type { FreeBSDCalls, FreeBSDConstant } from './freebsd/index.js';
import type { LinuxCalls, LinuxConstant } from './linux/index.js';
import type { Linux20Host, PacketCalls } from './linux/v2.0/api.js';
import type { Linux20Constant } from './linux/v2.0/index.js';
import type { MvsHost, MvsProcess } from './mvs/index.js';
import type { NetConHost, NetConProcess } from './netcon/index.js';
import type { PosixCalls } from './shared/common/posix.js';
import type { LibraryCalls, LibraryHost } from './shared/library/index.js';
import type { EPOLL_CONSTANTS } from './shared/epoll/constants.js';
import type { AccessRightsCalls, SolarisCalls, SolarisConstant } from './solaris/index.js';

export type { CredentialCalls, Xucred } from './shared/bsd/credentials.js';
export type { Kevent, KeventChange, KeventTimeout, KqueueCalls, KqueueFlagCalls } from './shared/bsd/kqueue/kevent.js';
export type * from './shared/address-info/api.js';
export type { PosixCalls } from './shared/common/posix.js';
export type { FileArgument, HeadersAndTrailers } from './shared/sendfile/transfer.js';
export type { DarwinSendfile } from './darwin/sendfile.js';
export type { FreeBSDSendfile } from './freebsd/sendfile.js';
export type { ConnectEndpoints, ConnectxCalls } from './darwin/connectx.js';
export type { DarwinCalls, DarwinConstant } from './darwin/index.js';
export type {
  AddressStorage,
  KernelReceiveHeader,
  KernelSocket,
  KernelSocketCalls,
  Mbuf,
  Pointer,
  Upcall,
} from './darwin/kpi/types.js';
export type * from './shared/family/api.js';
export type { AcceptFilter, FreeBSDCalls, FreeBSDConstant, MessageBatchCalls } from './freebsd/index.js';
export type {
  HostEntry,
  LibraryCalls,
  LibraryHost,
  NamedEntry,
  NetworkEntry,
  ProtocolEntry,
  ServiceEntry,
} from './shared/library/index.js';
export type { EpollEvent, LinuxCalls, LinuxConstant, PeerCredentials, TcpInfo } from './linux/index.js';
export type { Linux20Constant, Linux20Host, PacketAddress, PacketCalls } from './linux/v2.0/index.js';
export type { DescriptorSetMacros } from './shared/library/fd-set.js';
export type * from './mvs/api.js';
export type { MvsConstant } from './mvs/index.js';
export type { NetConCalls, NetConConstant, NetConHost, NetConProcess, NsAddress } from './netcon/index.js';
export type {
  AccessRightsCalls,
  PortEvent,
  QueuedMessages,
  SendfileVector,
  SolarisCalls,
  SolarisConstant,
  Ucred,
} from './solaris/index.js';

/** The host that `addHost` gives for each literal name. */
export interface Hosts {
  /** Linux as its manual pages describe it. */
  linux: Host<Process<LinuxConstant> & LinuxCalls & PosixCalls & LibraryCalls> & LibraryHost;
  /** Linux 6.x as measured. */
  'linux-6': Hosts['linux'];
  /** Linux 2.0.34. */
  'linux-2.0': Host<Process<Linux20Constant> & PacketCalls & LibraryCalls> & LibraryHost & Linux20Host;
  /** FreeBSD 14.2. */
  freebsd: Host<Process<FreeBSDConstant> & FreeBSDCalls & PosixCalls & LibraryCalls> & LibraryHost;
  /** FreeBSD 14.0 as measured. */
  'freebsd-14': Hosts['freebsd'];
  /** macOS, with the kernel socket KPI. */
  darwin: Host<Process<DarwinConstant> & DarwinCalls & PosixCalls & LibraryCalls> & LibraryHost;
  /** Another name for `darwin`. */
  macos: Hosts['darwin'];
  /** Solaris as recv(3SOCKET) describes it, with the 4.3BSD `msghdr`. */
  solaris: Host<AccessRightsCalls & Process<SolarisConstant> & SolarisCalls & PosixCalls & LibraryCalls> & LibraryHost;
  /** Another name for `solaris`. */
  sunos: Hosts['solaris'];
  /** Today's illumos, the XPG flavour. */
  illumos: Host<
    Process<SolarisConstant | keyof typeof EPOLL_CONSTANTS> &
      Pick<LinuxCalls, Extract<keyof LinuxCalls, `epoll_${string}`>> &
      SolarisCalls &
      PosixCalls &
      LibraryCalls
  > &
    LibraryHost;
  /** The socket library of Cisco IOS for S/390. */
  mvs: Host<MvsProcess> & MvsHost;
  /** Another name for `mvs`. */
  zos: Hosts['mvs'];
  /** NetCon's AF_NS sockets over IPX. */
  netcon: Host<NetConProcess> & NetConHost;
}
