// The parts of headers that are no declarations: macros, and the typedefs that go with a structure.
import type { Interface } from '../run/dialect/interface.js';
import { lines } from './text.js';

/** What a generated header includes before its own declarations. */
export const INCLUDES: Readonly<Record<string, readonly string[]>> = {
  'sys/socket.h': ['sys/time.h', 'bits/types/struct_iovec.h'],
  'sys/un.h': ['sys/socket.h'],
  'netinet/in.h': ['sys/socket.h', 'endian.h'],
  'sys/event.h': ['time.h'],
  'port.h': ['time.h', 'signal.h'],
};

const controlMacros = (alignment: number): string => `
#define __POLYSOCK_CMSG_ALIGN(size) (((size_t)(size) + ${alignment - 1}) & ~(size_t)${alignment - 1})
#define CMSG_LEN(size) (__POLYSOCK_CMSG_ALIGN(sizeof(struct cmsghdr)) + (size))
#define CMSG_SPACE(size) CMSG_LEN(__POLYSOCK_CMSG_ALIGN(size))
#define CMSG_DATA(message) ((unsigned char *)(message) + CMSG_LEN(0))
#define CMSG_FIRSTHDR(header) \\
  ((header)->msg_controllen >= sizeof(struct cmsghdr) ? (struct cmsghdr *)(header)->msg_control : (struct cmsghdr *)0)
#define CMSG_NXTHDR(header, message) __polysock_next_control((header)->msg_control, (header)->msg_controllen, message)
static __inline__ struct cmsghdr *__polysock_next_control(void *__all, size_t __size, const struct cmsghdr *__last) {
  size_t __at = __last ? (size_t)((const char *)__last - (char *)__all) + __POLYSOCK_CMSG_ALIGN(__last->cmsg_len) : 0;
  return __at + sizeof(struct cmsghdr) > __size ? (struct cmsghdr *)0 : (struct cmsghdr *)(void *)((char *)__all + __at);
}`;

// RFC 791 section 3.2, and RFC 1112 section 4.
const IPV4 = `
#define INET_ADDRSTRLEN 16
#define IN_CLASSA(address) (((in_addr_t)(address) >> 31) == 0)
#define IN_CLASSB(address) (((in_addr_t)(address) >> 30) == 2)
#define IN_CLASSC(address) (((in_addr_t)(address) >> 29) == 6)
#define IN_CLASSD(address) (((in_addr_t)(address) >> 28) == 14)
#define IN_MULTICAST(address) IN_CLASSD(address)
#define IN_EXPERIMENTAL(address) (((in_addr_t)(address) >> 28) == 15)
#define IN_BADCLASS(address) IN_EXPERIMENTAL(address)
#define IN_LOOPBACKNET 127
${Object.entries({ A: 24, B: 16, C: 8 })
  .map(([name, bits]) =>
    lines(
      `#define IN_CLASS${name}_NSHIFT ${bits}`,
      `#define IN_CLASS${name}_NET 0x${(2 ** 32 - 2 ** bits).toString(16)}`,
      `#define IN_CLASS${name}_HOST 0x${(2 ** bits - 1).toString(16)}`,
    ),
  )
  .join('\n')}
#define INADDR_ALLHOSTS_GROUP 0xe0000001
#define INADDR_ALLRTRS_GROUP 0xe0000002
uint32_t htonl(uint32_t) __THROW;
uint32_t ntohl(uint32_t) __THROW;
uint16_t htons(uint16_t) __THROW;
uint16_t ntohs(uint16_t) __THROW;
#define htonl(value) ((uint32_t)__builtin_bswap32(value))
#define ntohl(value) ((uint32_t)__builtin_bswap32(value))
#define htons(value) ((uint16_t)__builtin_bswap16(value))
#define ntohs(value) ((uint16_t)__builtin_bswap16(value))`;

// RFC 3493 sections 3.8, 3.9 and 6.4, with the prefixes of RFC 4291.
const IPV6 = `
#define INET6_ADDRSTRLEN 46
extern const struct in6_addr in6addr_any, in6addr_loopback;
#define IN6ADDR_ANY_INIT {{{0}}}
#define IN6ADDR_LOOPBACK_INIT {{{0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1}}}
#define __POLYSOCK_IN6(address) ((const unsigned char *)(address))
#define __POLYSOCK_IN6_ZEROS(address, count) (__builtin_memcmp(address, &in6addr_any, count) == 0)
#define __POLYSOCK_IN6_SCOPE(address, scope) (IN6_IS_ADDR_MULTICAST(address) && (__POLYSOCK_IN6(address)[1] & 15) == scope)
#define IN6_ARE_ADDR_EQUAL(one, other) (__builtin_memcmp(one, other, 16) == 0)
#define IN6_IS_ADDR_UNSPECIFIED(address) __POLYSOCK_IN6_ZEROS(address, 16)
#define IN6_IS_ADDR_LOOPBACK(address) IN6_ARE_ADDR_EQUAL(address, &in6addr_loopback)
#define IN6_IS_ADDR_MULTICAST(address) (__POLYSOCK_IN6(address)[0] == 0xff)
#define IN6_IS_ADDR_LINKLOCAL(address) (__POLYSOCK_IN6(address)[0] == 0xfe && __POLYSOCK_IN6(address)[1] >> 6 == 2)
#define IN6_IS_ADDR_SITELOCAL(address) (__POLYSOCK_IN6(address)[0] == 0xfe && __POLYSOCK_IN6(address)[1] >> 6 == 3)
#define IN6_IS_ADDR_V4MAPPED(address) \\
  (__POLYSOCK_IN6_ZEROS(address, 10) && (__POLYSOCK_IN6(address)[10] & __POLYSOCK_IN6(address)[11]) == 0xff)
#define IN6_IS_ADDR_V4COMPAT(address) \\
  (__POLYSOCK_IN6_ZEROS(address, 12) && !IN6_IS_ADDR_UNSPECIFIED(address) && !IN6_IS_ADDR_LOOPBACK(address))
${Object.entries({ NODELOCAL: 1, LINKLOCAL: 2, SITELOCAL: 5, ORGLOCAL: 8, GLOBAL: 14 })
  .map(([name, scope]) => `#define IN6_IS_ADDR_MC_${name}(address) __POLYSOCK_IN6_SCOPE(address, ${scope})`)
  .join('\n')}`;

const EV_SET = `
#define EV_SET(event, a, b, c, d, e, f) \\
  do { \\
    struct kevent __made, *__to = (event); \\
    __builtin_memset(&__made, 0, sizeof __made); \\
    __made.ident = (a), __made.filter = (b), __made.flags = (c); \\
    __made.fflags = (d), __made.data = (e), __made.udata = (f); \\
    *__to = __made; \\
  } while (0)`;

/** What follows the structures of a header, and comes before its prototypes. */
export function fixedText({ abi, platform, constants }: Interface): Readonly<Record<string, string>> {
  const { structures } = abi.headers.declarations;
  return {
    'sys/socket.h': lines(
      controlMacros(abi.layout.cmsgAlignment),
      'SIOCATMARK' in constants && !platform.abi.definition.system?.isTraditional && 'int sockatmark(int) __THROW;',
      'SF_NODISKIO' in constants && '#define SF_FLAGS(readahead, flags) ((readahead) << 16 | (flags))',
      'sa_endpoints' in structures && 'typedef struct sa_endpoints sa_endpoints_t;',
    ),
    'sys/un.h': '#define SUN_LEN(address) (2 + __builtin_strlen((address)->sun_path))',
    'netinet/in.h': lines(IPV4, 'AF_INET6' in constants && IPV6),
    'sys/event.h': EV_SET,
    'sys/sendfile.h': lines('sendfilevec' in structures && 'typedef struct sendfilevec sendfilevec_t;'),
    'ucred.h': lines(
      'typedef struct ucred_s ucred_t;',
      'void ucred_free(ucred_t *);',
      'size_t ucred_size(void);',
      'uid_t ucred_geteuid(const ucred_t *);',
      'gid_t ucred_getegid(const ucred_t *);',
      'pid_t ucred_getpid(const ucred_t *);',
    ),
    'port.h': lines(
      'typedef struct port_event port_event_t;',
      'typedef struct timespec timespec_t;',
      'typedef unsigned int uint_t;',
    ),
  };
}

/** RFC 3493 section 3.2 suggests the union. */
export function ipv6AddressText({ system }: Interface): string {
  const [name, prefix] = system.ipv6Union ?? ['__u6_addr', '__u6_addr'];
  const members = [8, 16, 32].map((bits) => `    uint${bits}_t ${prefix}${bits}[${128 / bits}];`);
  return lines('struct in6_addr {\n  union {', members, `  } ${name};\n};`, `#define s6_addr ${name}.${prefix}8`);
}

/** glibc declares these only under _GNU_SOURCE, and the platforms that have them need no such word. */
export const BORROWED_PROTOTYPES: Readonly<Record<string, readonly [header: string, text: string]>> = {
  pipe2: ['unistd.h', 'int pipe2(int[2], int) __THROW;'],
  dup3: ['unistd.h', 'int dup3(int, int, int) __THROW;'],
  ppoll: [
    'sys/poll.h',
    '#include <bits/types/sigset_t.h>\nstruct timespec;\nint ppoll(struct pollfd *, nfds_t, const struct timespec *, const sigset_t *);',
  ],
};

/** Headers of the machine's that get a word in before they are read. */
export function forewords({ messageFlavour }: Interface): Readonly<Record<string, string>> {
  return {
    'features.h': lines(
      // Asked here, since glibc goes on to define _XOPEN_SOURCE by itself.
      messageFlavour === 'either' &&
        `#if defined _XPG4_2 || _XOPEN_SOURCE - 0 >= 500 || defined _XOPEN_SOURCE_EXTENDED || defined __cplusplus
#define __POLYSOCK_XPG 1
#endif`,
      `/* The platform hides nothing merely for -std=c11. */
#if !defined _POSIX_C_SOURCE && !defined _XOPEN_SOURCE && !defined _DEFAULT_SOURCE
#define _DEFAULT_SOURCE 1
#endif`,
    ),
  };
}
