// The socket options that scripts set and read, each with the values that are tried.

const FLAG = [1, 1, 1, 0, 2];
const TIMES = ['sec=100,usec=0', 'sec=0,usec=0', 'sec=100,usec=500000', 'sec=1,usec=1000000', 'sec=1,usec=-1'];
const HOPS = [1, 5, 255, 256, 0, -1, -2];
const SIZES = [0, 5000, 100_000, 100_000_000, -1];

const SOCKET = {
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
};

const IP = {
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
};

const IPV6 = {
  IPV6_MTU: [1280],
  IPV6_RECVERR: FLAG,
  IPV6_RECVHOPLIMIT: FLAG,
  IPV6_RECVPKTINFO: FLAG,
  IPV6_TCLASS: [0, 0x10, -1, 256],
  IPV6_UNICAST_HOPS: HOPS,
  IPV6_V6ONLY: FLAG,
};

const BY_PROTOCOL = {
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
  },
  udp: { UDP_CORK: FLAG, IP_RECVERR: FLAG, SO_BROADCAST: FLAG },
  unix: { SO_PASSCRED: FLAG, SO_PEERCRED: [1] },
};

const UNKNOWN = { 'SOL_SOCKET:999': [1], 'IPPROTO_IP:999': [1], 'IPPROTO_TCP:999': [1], '999:1': [1] };

function choose(draft) {
  const layers = { AF_UNIX: [], AF_INET: [IP], AF_INET6: [IP, IPV6] }[draft.family];
  const fitting = [SOCKET, SOCKET, BY_PROTOCOL[draft.protocol], ...layers];
  const table = draft.pick(...(draft.chance(0.92) ? fitting : [UNKNOWN, IP, IPV6, ...Object.values(BY_PROTOCOL)]));
  return draft.pick(...Object.entries(table));
}

export function setOption(draft, name) {
  const [option, values] = choose(draft);
  const value = draft.chance(0.05) ? draft.pick('bytes:', 'bytes:01', 'bytes:010000') : draft.pick(...values);
  draft.add('setsockopt', name, option, value);
  if (draft.chance(0.3)) draft.add('getsockopt', name, option);
}

export function getOption(draft, name) {
  const [option] = choose(draft);
  // The first bytes of SO_PEERCRED are a process id.
  draft.add(
    'getsockopt',
    name,
    option,
    option !== 'SO_PEERCRED' && draft.chance(0.15) ? draft.pick(0, 1, 3, 4, 8, 32) : undefined,
  );
}
