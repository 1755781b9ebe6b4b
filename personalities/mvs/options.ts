import { fail, INVALID } from '../../core/base/step.js';
import type { InetSocket } from '../../core/inet/inet-socket.js';
import { ipOptions } from '../../core/inet/ip-options.js';
import { type Mechanism, mechanism, storedIn } from '../../core/socket/option.js';
import { socketOptions } from '../../core/socket/socket-options.js';
import { StreamSocket } from '../../core/socket/stream-socket.js';
import { TcpSocket } from '../../core/tcp/socket.js';
import { tcpOptions } from '../../core/tcp/tcp-options.js';
import { udpOptions } from '../../core/udp/udp-options.js';
import { isRaw } from '../shared/common/option-terms.js';
import { allFrom, atLevel, refused } from '../shared/common/tables.js';
import { INVENTED } from './abi.js';
import type { Endpoint } from './control-block.js';
import { Build, type Sockcfg } from './sockcfg.js';
import { manual } from './sources.js';
import { sockbufSetOnce } from './transfer.quirks.js';

type Maximum = keyof Sockcfg & `max${string}`;

const stored = storedIn(undefined, (socket: Endpoint) => socket.block);
const reading = (get: (socket: Endpoint) => number): Mechanism => mechanism({ format: 'int', get });
const maximum = (key: Maximum): Mechanism => reading(({ kernel }) => kernel.state(Build).sockcfg[key]);

/** An amount of buffering, from 1 to the site's maximum. */
function buffering(
  key: Maximum,
  get: (socket: Endpoint) => number,
  set: (socket: Endpoint, n: number) => void,
): Mechanism {
  return mechanism<'int', Endpoint>({
    format: 'int',
    get,
    set(socket, amount) {
      const { block, kernel } = socket;
      const isTooLate = block.hasMovedData || block.fixed.has(key);
      if (isTooLate && kernel.ask(sockbufSetOnce)) return fail('EINVAL', sockbufSetOnce);
      if (amount < 1 || amount > kernel.state(Build).sockcfg[key]) return INVALID;
      block.fixed.add(key);
      return set(socket, amount);
    },
  });
}

function byteCount(direction: 'send' | 'receive', key: Maximum): Mechanism {
  return buffering(
    key,
    ({ options }) => options[`${direction}Buffer`],
    ({ options }, size) => {
      options[`${direction}Buffer`] = size;
      options[`${direction}BufferIsSet`] = true;
    },
  );
}

function requestCount(direction: 'send' | 'receive', key: Maximum): Mechanism {
  return buffering(
    key,
    ({ block }) => block[`${direction}Requests`],
    ({ block }, count) => void (block[`${direction}Requests`] = count),
  );
}

const Keepalive = { OFF: 0, NEVER_ABORT: 1, ABORT: 2, WITH_DATA: 3 } as const;

const keepalive = mechanism<'int', Endpoint>({
  format: 'int',
  get: ({ block }) => block.keepaliveMode,
  set(socket, mode) {
    socket.block.keepaliveMode = mode;
    socket.options.keepAlive = mode !== Keepalive.OFF;
    if (!(socket instanceof TcpSocket)) return;
    socket.tcp.keepaliveGivesUp = mode !== Keepalive.NEVER_ABORT;
    socket.tcp.keepaliveCarriesByte = mode === Keepalive.WITH_DATA;
  },
});

const useLoopback = mechanism<'flag', Endpoint>({
  format: 'flag',
  get: ({ block }) => block.usesLoopback,
  set({ block, inet, kernel }, isOn) {
    block.usesLoopback = isOn;
    inet.options.boundDevice = isOn ? kernel.routes.loopback : undefined;
    kernel.routes.changed();
  },
});

function bitsOf({ kernel }: InetSocket, flags: Readonly<Record<string, boolean>>): number {
  return Object.entries(flags).reduce((bits, [name, isOn]) => (isOn ? bits | kernel.abi.numbers[name] : bits), 0);
}

function optionBits(socket: Endpoint): number {
  const { options, block } = socket;
  return bitsOf(socket, {
    SO_DEBUG: block.debugs,
    SO_ACCEPTCONN: socket.phase === 'listening',
    SO_REUSEADDR: options.reuseAddress,
    SO_KEEPALIVE: options.keepAlive,
    SO_DONTROUTE: options.dontRoute,
    SO_BROADCAST: options.broadcast,
    SO_USELOOPBACK: block.usesLoopback,
    SO_LINGER: options.lingers,
    SO_OOBINLINE: options.oobInline,
    SO_SENDALL: options.sendAll,
    SO_READFRAG: block.readsFragments,
  });
}

function stateBits(socket: Endpoint): number {
  return bitsOf(socket, {
    SS_ISCONNECTED: socket.phase === 'connected',
    SS_ISCONNECTING: socket.phase === 'connecting',
    SS_CANTSENDMORE: socket.sendShut,
    SS_CANTRCVMORE: socket.receiveShut,
    SS_RCVATMARK: socket instanceof StreamSocket && socket.inbox.isAtMark,
    SS_NBIO: socket.nonblocking !== false,
    SS_ASYNC: socket.signalsIo,
  });
}

function substate({ phase, inet }: Endpoint): number {
  return {
    unconnected: inet.localPort === 0 ? INVENTED.SUBSTATE_OPENED : INVENTED.SUBSTATE_BOUND,
    listening: INVENTED.SUBSTATE_LISTENING,
    connecting: INVENTED.SUBSTATE_CONNECTING,
    connected: INVENTED.SUBSTATE_CONNECTED,
    finished: INVENTED.SUBSTATE_ENDED,
  }[phase];
}

const sendBytes = byteCount('send', 'maxSendBytes');
const receiveBytes = byteCount('receive', 'maxReceiveBytes');

const SOCKET_LEVEL = atLevel('SOL_SOCKET', {
  SO_BROADCAST: socketOptions.broadcast,
  SO_DEBUG: stored.flag('debugs'),
  SO_DONTROUTE: socketOptions.dontRoute,
  SO_ERROR: socketOptions.error,
  SO_KEEPALIVE: { mechanism: keepalive, range: [0, 3] },
  SO_LINGER: socketOptions.linger,
  SO_MAXRCVBYTCNT: maximum('maxReceiveBytes'),
  SO_MAXRCVREQCNT: maximum('maxReceiveRequests'),
  SO_MAXSNDBYTCNT: maximum('maxSendBytes'),
  SO_MAXSNDREQCNT: maximum('maxSendRequests'),
  SO_OOBINLINE: socketOptions.oobInline,
  SO_OPTIONS: reading(optionBits),
  SO_RCVBUF: receiveBytes,
  SO_RCVBYTCNT: receiveBytes,
  SO_RCVREQCNT: requestCount('receive', 'maxReceiveRequests'),
  SO_READFRAG: stored.flag('readsFragments'),
  SO_REUSEADDR: socketOptions.reuseAddress,
  SO_SENDALL: socketOptions.sendAll,
  SO_SNDBUF: sendBytes,
  SO_SNDBYTCNT: sendBytes,
  SO_SNDREQCNT: requestCount('send', 'maxSendRequests'),
  SO_STATE: reading(stateBits),
  SO_SUBSTATE: reading(substate),
  SO_TYPE: socketOptions.type,
  SO_USELOOPBACK: useLoopback,
  ...refused('SO_ACCEPTCONN SO_RCVLOWAT SO_RCVTIMEO SO_SNDLOWAT SO_SNDTIMEO'),
});

const IP_LEVEL = atLevel(
  'IPPROTO_IP',
  {
    IP_HDRINCL: { mechanism: ipOptions.includesHeader, settableOn: isRaw },
    IP_OPTIONS: ipOptions.headerOptions,
    IP_TOS: { mechanism: ipOptions.tos, range: [0, 255] },
    IP_TTL: { mechanism: ipOptions.ttl, range: [1, 255] },
  },
  { only: 'set' },
);

export const options = allFrom((option) => manual(option, 'getsockopt() and setsockopt()'), {
  ...SOCKET_LEVEL,
  ...atLevel('IPPROTO_TCP', { TCP_NODELAY: tcpOptions.noDelay, ...refused('TCP_MAXSEG') }),
  ...atLevel('IPPROTO_UDP', { UDP_CHECKSUM: udpOptions.checksum }, { only: 'set' }),
  ...IP_LEVEL,
});
