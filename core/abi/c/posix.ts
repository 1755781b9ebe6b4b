// The socket interface as POSIX.1-2017 declares it, for a platform to start from. POSIX leaves the order of fields open;
// this is that of 4.4BSD. What a `Layout` says is taken from there.
import type { Layout } from '../abi.js';
import { bytes, type CType, type Declarations, items, link, type Struct, struct } from './declarations.js';
import { posixCalls } from './posix-calls.js';

export type Posix = ReturnType<typeof posix>;

/** The fields of `sockaddr_in6` that every platform has fill this much. */
const SOCKADDR_IN6_SIZE = 28;

/** The fields that a socket address starts with. Only the family is there on every platform. */
function addressStart<Prefix extends string>(layout: Layout, prefix: Prefix): Record<`${Prefix}_family`, CType> {
  const length = layout.sockaddrHasLength ? { [`${prefix}_len`]: 'uint8_t' } : {};
  return { ...length, [`${prefix}_family`]: 'sa_family_t' } as Record<`${Prefix}_family`, CType>;
}

export function unixAddress(layout: Layout, pathSize: number): Struct<'sun_family' | 'sun_path'> {
  return struct('sys/un.h', { ...addressStart(layout, 'sun'), sun_path: `char[${pathSize}]` });
}

export function addressStorage(layout: Layout, size: number): Struct<'ss_family'> {
  return struct('sys/socket.h', { ...addressStart(layout, 'ss'), ...padding(size - 2) }, { align: layout.longSize });
}

/** RFC 3678 section 5.1. @param pack the strictest alignment of a field, if not its own */
export function groupRequests(pack?: number): {
  group_req: Struct<'gr_interface' | 'gr_group'>;
  group_source_req: Struct<'gsr_interface' | 'gsr_group' | 'gsr_source'>;
} {
  const address = 'struct sockaddr_storage';
  return {
    group_req: struct('netinet/in.h', { gr_interface: 'uint32_t', gr_group: address }, { pack }),
    group_source_req: struct(
      'netinet/in.h',
      { gsr_interface: 'uint32_t', gsr_group: address, gsr_source: address },
      { pack },
    ),
  };
}

/** The fields that `struct msghdr` has in each of its flavours. */
export const messageStart = () =>
  ({
    msg_name: link('void *', bytes('msg_namelen')),
    msg_namelen: 'socklen_t',
    msg_iov: link('struct iovec *', items('msg_iovlen')),
    msg_iovlen: 'int',
  }) as const;

function padding(size: number): object {
  return size > 0 ? { __rest: `char[${size}]` } : {};
}

/** `usual`, unless the layout asks for another size than that of a `long`. */
function longOr(size: number, { longSize }: Layout, usual: CType): CType {
  return size === longSize ? usual : `int${8 * size}_t`;
}

export const posix = (layout: Layout) =>
  ({
    types: {
      size_t: 'unsigned long',
      ssize_t: 'long',
      intptr_t: 'long',
      uintptr_t: 'unsigned long',
      time_t: 'long',
      suseconds_t: longOr(layout.microsecondsSize ?? layout.longSize, layout, 'long'),
      pid_t: 'int',
      uid_t: 'unsigned int',
      gid_t: 'unsigned int',
      mode_t: 'unsigned int',
      nfds_t: 'unsigned long',
      socklen_t: 'uint32_t',
      sa_family_t: layout.sockaddrHasLength ? 'uint8_t' : 'uint16_t',
      in_port_t: 'uint16_t',
      in_addr_t: 'uint32_t',
    },
    structures: {
      timeval: struct('sys/time.h', { tv_sec: 'time_t', tv_usec: 'suseconds_t' }),
      timespec: struct('time.h', { tv_sec: 'time_t', tv_nsec: 'long' }),
      iovec: struct('sys/uio.h', { iov_base: link('void *', bytes('iov_len')), iov_len: 'size_t' }),
      pollfd: struct('poll.h', { fd: 'int', events: 'short', revents: 'short' }),

      sockaddr: struct('sys/socket.h', { ...addressStart(layout, 'sa'), sa_data: 'char[14]' }),
      sockaddr_storage: addressStorage(layout, 128),
      sockaddr_un: unixAddress(layout, 108),
      msghdr: struct('sys/socket.h', {
        ...messageStart(),
        msg_control: link('void *', bytes('msg_controllen')),
        msg_controllen: 'socklen_t',
        msg_flags: 'int',
      }),
      cmsghdr: struct('sys/socket.h', {
        cmsg_len: layout.cmsgLengthSize === 4 ? 'socklen_t' : longOr(layout.cmsgLengthSize, layout, 'size_t'),
        cmsg_level: 'int',
        cmsg_type: 'int',
      }),
      linger: struct('sys/socket.h', { l_onoff: 'int', l_linger: 'int' }),

      in_addr: struct('netinet/in.h', { s_addr: 'in_addr_t' }),
      in6_addr: struct('netinet/in.h', { s6_addr: 'uint8_t[16]' }, { align: 4 }),
      sockaddr_in: struct('netinet/in.h', {
        ...addressStart(layout, 'sin'),
        sin_port: 'in_port_t',
        sin_addr: 'struct in_addr',
        sin_zero: 'char[8]',
      }),
      sockaddr_in6: struct('netinet/in.h', {
        ...addressStart(layout, 'sin6'),
        sin6_port: 'in_port_t',
        sin6_flowinfo: 'uint32_t',
        sin6_addr: 'struct in6_addr',
        sin6_scope_id: 'uint32_t',
        ...padding(layout.sockaddrIn6Size - SOCKADDR_IN6_SIZE),
      }),
      ipv6_mreq: struct('netinet/in.h', { ipv6mr_multiaddr: 'struct in6_addr', ipv6mr_interface: 'unsigned int' }),
      // POSIX has none of these. They are from RFC 3678 and RFC 3542.
      ip_mreq: struct('netinet/in.h', { imr_multiaddr: 'struct in_addr', imr_interface: 'struct in_addr' }),
      ip_mreq_source: struct('netinet/in.h', {
        imr_multiaddr: 'struct in_addr',
        imr_sourceaddr: 'struct in_addr',
        imr_interface: 'struct in_addr',
      }),
      ...groupRequests(),
      in6_pktinfo: struct('netinet/in.h', { ipi6_addr: 'struct in6_addr', ipi6_ifindex: 'unsigned int' }),
    },
    calls: posixCalls(),
  }) as const satisfies Declarations;
