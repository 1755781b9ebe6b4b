// The socket options that scripts set and read, each with the values that are tried.
import type { Draft, Protocol, Word } from './draft.js';
import { speaks } from './dialect.js';

type Options = Readonly<Record<string, readonly Word[]>>;

const FLAG = [1, 1, 1, 0, 2];
const TIMES = ['sec=100,usec=0', 'sec=0,usec=0', 'sec=100,usec=500000', 'sec=1,usec=1000000', 'sec=1,usec=-1'];
const HOPS = [1, 5, 255, 256, 0, -1, -2];
const SIZES = [0, 5000, 100_000, 100_000_000, -1];

const SOCKET: Options = {
  SO_BROADCAST: FLAG,
  SO_DONTROUTE: FLAG,
  SO_KEEPALIVE: FLAG,
  SO_LINGER: ['onoff=1,linger=0', 'onoff=0,linger=5', 'onoff=0,linger=0', 1],
  SO_OOBINLINE: FLAG,
  SO_PRIORITY: [0, 6, 7],
  SO_RCVBUF: SIZES,
  SO_RCVLOWAT: [0, 1, 2, 5, 50],
  SO_RCVTIMEO: TIMES,
  SO_REUSEADDR: FLAG,
  SO_REUSEPORT: FLAG,
  SO_SNDBUF: SIZES,
  SO_SNDLOWAT: [1],
  SO_SNDTIMEO: TIMES,
  SO_TIMESTAMP: FLAG,
  SO_ACCEPTCONN: [1],
  SO_DOMAIN: [1],
  SO_PROTOCOL: [1],
  SO_TYPE: [1],
  SO_ACCEPTFILTER: ['name=dataready', 'name=nothing'],
  SO_LISTENQLEN: [1],
  SO_LISTENQLIMIT: [1],
  SO_NOSIGPIPE: FLAG,
  SO_RERROR: FLAG,
  SO_REUSEPORT_LB: FLAG,
};

const IP: Options = {
  IP_BIND_ADDRESS_NO_PORT: FLAG,
  IP_FREEBIND: FLAG,
  IP_MTU: [1500],
  IP_MTU_DISCOVER: [0, 1, 2, 3, 6],
  IP_MULTICAST_LOOP: FLAG,
  IP_MULTICAST_TTL: HOPS,
  IP_PKTINFO: FLAG,
  IP_RECVERR: FLAG,
  IP_RECVTOS: FLAG,
  IP_RECVTTL: FLAG,
  IP_TOS: [0, 0x10, 0x13, 300],
  IP_TTL: HOPS,
  IP_DONTFRAG: FLAG,
  IP_RECVDSTADDR: FLAG,
};

const IPV6: Options = {
  IPV6_MTU: [1280],
  IPV6_RECVERR: FLAG,
  IPV6_RECVHOPLIMIT: FLAG,
  IPV6_RECVPKTINFO: FLAG,
  IPV6_TCLASS: [0, 0x10, -1, 256],
  IPV6_UNICAST_HOPS: HOPS,
  IPV6_V6ONLY: FLAG,
};

const BY_PROTOCOL: Record<Protocol, Options> = {
  tcp: {
    TCP_CORK: FLAG,
    TCP_DEFER_ACCEPT: [0, 1, 5, 30],
    TCP_KEEPCNT: [0, 3, 127, 128],
    TCP_KEEPIDLE: [0, 60, 32_767, 32_768],
    TCP_KEEPINTVL: [0, 60, 32_767, 32_768],
    TCP_LINGER2: [-1, 0, 30, 500],
    TCP_MAXSEG: [0, 87, 536, 1200, 32_768],
    TCP_NODELAY: FLAG,
    TCP_QUICKACK: FLAG,
    TCP_SYNCNT: [0, 2, 127, 128],
    TCP_USER_TIMEOUT: [0, 60_000, -1],
    TCP_WINDOW_CLAMP: [0, 20_000, 100_000],
    TCP_KEEPINIT: [0, 60, 32_767],
    TCP_NOPUSH: FLAG,
  },
  udp: { UDP_CORK: FLAG, IP_RECVERR: FLAG, SO_BROADCAST: FLAG },
  unix: { SO_PASSCRED: FLAG, SO_PEERCRED: [1], LOCAL_PEERCRED: [1] },
};

const UNKNOWN: Options = { 'SOL_SOCKET:999': [1], 'IPPROTO_IP:999': [1], 'IPPROTO_TCP:999': [1], '999:1': [1] };

/** Only a platform with IP_DONTFRAG gets these, so that a seed keeps its sequence on Linux. */
const BSD_IPV6: Options = { ...IPV6, IPV6_DONTFRAG: FLAG, IPV6_RECVTCLASS: FLAG };

const ON_OR_OFF = [1, 1, 0];
const EVERYDAY_SOCKET: Options = {
  SO_BROADCAST: ON_OR_OFF,
  SO_KEEPALIVE: ON_OR_OFF,
  SO_LINGER: ['onoff=1,linger=0', 'onoff=0,linger=0'],
  SO_NOSIGPIPE: ON_OR_OFF,
  SO_RCVBUF: [65_536, 262_144],
  SO_RCVTIMEO: ['sec=100,usec=0'],
  SO_REUSEADDR: ON_OR_OFF,
  SO_REUSEPORT: ON_OR_OFF,
  SO_SNDBUF: [65_536, 262_144],
  SO_SNDTIMEO: ['sec=100,usec=0'],
};
const EVERYDAY_TCP: Options = { TCP_KEEPCNT: [3], TCP_KEEPIDLE: [60], TCP_KEEPINTVL: [60], TCP_NODELAY: ON_OR_OFF };

function table(draft: Draft): Options {
  if (draft.isEveryday) return draft.protocol === 'tcp' && draft.chance(0.4) ? EVERYDAY_TCP : EVERYDAY_SOCKET;
  const ipv6 = draft.dialect.has('IP_DONTFRAG') ? BSD_IPV6 : IPV6;
  const layers = { AF_UNIX: [], AF_INET: [IP], AF_INET6: [IP, ipv6] }[draft.family];
  const fitting = [SOCKET, SOCKET, BY_PROTOCOL[draft.protocol], ...layers];
  return draft.pick(...(draft.chance(0.92) ? fitting : [UNKNOWN, IP, ipv6, ...Object.values(BY_PROTOCOL)]));
}

function choose(draft: Draft): [option: string, values: readonly Word[]] {
  const known = Object.entries(table(draft)).filter(([option]) => speaks(draft.dialect, option));
  return known.length > 0 ? draft.pick(...known) : choose(draft);
}

export function setOption(draft: Draft, name: string): void {
  const [option, values] = choose(draft);
  const value = draft.wildly(0.05) ? draft.pick('bytes:', 'bytes:01', 'bytes:010000') : draft.pick(...values);
  draft.add('setsockopt', name, option, value);
  if (draft.chance(0.3)) draft.add('getsockopt', name, option);
}

export function getOption(draft: Draft, name: string): void {
  const [option] = choose(draft);
  // The bytes of credentials hold a process id.
  const isCut = !option.endsWith('_PEERCRED') && draft.wildly(0.15);
  draft.add('getsockopt', name, option, isCut ? draft.pick(0, 1, 3, 4, 8, 32) : undefined);
}
