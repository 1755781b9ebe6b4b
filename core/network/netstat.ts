// A snapshot of one host's sockets, interfaces, routes and counters.
import type { InetAddress } from '../abi/values.js';
import type { DatagramSocket } from '../inet/datagram-socket.js';
import type { Kernel } from '../kernel/kernel.js';
import type { DropReason } from '../services/counters.js';
import { MessageQueue } from '../socket/message-queue.js';
import type { UnixSocket } from '../unix/endpoint.js';
import { isUnix } from '../unix/layer.js';
import { formatAddress, type IpAddress, networkOf, type Subnet } from '../wire/address.js';

/** One IPv4 or IPv6 socket, or a TCP connection that has outlived its socket. */
export interface SocketStatus {
  /** Its protocol. */
  readonly protocol: 'tcp' | 'udp' | 'raw';
  /** Such as `'LISTEN'` or `'TIME_WAIT'`. A datagram socket is `'ESTABLISHED'` or `'UNCONNECTED'`. */
  readonly state: string;
  /** Its own address. */
  readonly local: InetAddress;
  /** Its peer, if it has one. */
  readonly remote?: InetAddress;
  /** Bytes that wait to be read; for a listener, connections that wait to be accepted. */
  readonly receiveQueue: number;
  /** Bytes that are unsent or unacknowledged; for a listener, its backlog. */
  readonly sendQueue: number;
}

/** One AF_UNIX socket. */
export interface UnixSocketStatus {
  /** Such as `'SOCK_STREAM'`. */
  readonly type: string;
  /** Whether it listens, or has a peer. */
  readonly state: 'LISTEN' | 'ESTABLISHED' | 'UNCONNECTED';
  /** Its name, or `''`. */
  readonly path: string;
  /** Bytes that wait to be read; for a listener, connections that wait to be accepted. */
  readonly receiveQueue: number;
}

/** One row of a routing table. */
export interface RouteStatus {
  /** The subnet, such as `'10.0.0.0/24'`. */
  readonly to: string;
  /** The router, unless the subnet is on the link. */
  readonly via?: string;
  /** The name of the interface. */
  readonly interface: string;
}

const endpoint = (address: IpAddress, port: number): InetAddress => ({ address: formatAddress(address), port });

function datagramStatus(protocol: 'udp' | 'raw', socket: DatagramSocket): SocketStatus {
  const { inet } = socket;
  const isConnected = socket.phase === 'connected';
  return {
    protocol,
    state: isConnected ? 'ESTABLISHED' : 'UNCONNECTED',
    local: endpoint(inet.localAddress, inet.localPort),
    ...(isConnected && { remote: endpoint(inet.remoteAddress, inet.remotePort) }),
    receiveQueue: socket.inbox.payloadBytes,
    sendQueue: socket.bytesUnacknowledged,
  };
}

function socketsOf({ tcp, udp, raw }: Kernel): SocketStatus[] {
  return [
    ...tcp.describe().map((row): SocketStatus => ({
      protocol: 'tcp',
      state: row.state,
      local: endpoint(row.localAddress, row.localPort),
      ...(row.remotePort !== 0 && { remote: endpoint(row.remoteAddress, row.remotePort) }),
      receiveQueue: row.receiveQueue,
      sendQueue: row.sendQueue,
    })),
    ...udp.sockets().map((socket) => datagramStatus('udp', socket)),
    ...[...raw.sockets].map((socket) => datagramStatus('raw', socket)),
  ];
}

function unixStatus({ kind, phase, unix, inbox, acceptQueue }: UnixSocket): UnixSocketStatus {
  return {
    type: kind.type,
    state: acceptQueue ? 'LISTEN' : phase === 'connected' ? 'ESTABLISHED' : 'UNCONNECTED',
    path: unix.name?.path ?? '',
    receiveQueue: acceptQueue?.length ?? (inbox instanceof MessageQueue ? inbox.payloadBytes : inbox.length),
  };
}

function unixSocketsOf({ tasks, unix }: Kernel): UnixSocketStatus[] {
  const open = [...tasks.values()].flatMap(({ descriptors }) => [...descriptors].map(([, file]) => file));
  return [...new Set([...open.filter(isUnix), ...unix.bound.values()])].map(unixStatus);
}

function routesOf({ routes }: Kernel): RouteStatus[] {
  const text = (subnet: Subnet): string => `${formatAddress(networkOf(subnet))}/${subnet.prefix}`;
  const onLink = routes.interfaces.flatMap((device) =>
    device.addresses.map((destination) => ({ destination, device, gateway: undefined })),
  );
  return [...onLink, ...routes.table]
    .filter(({ device }) => device.isUp)
    .map(({ destination, gateway, device }) => ({
      to: text(destination),
      ...(gateway !== undefined && { via: formatAddress(gateway) }),
      interface: device.name,
    }));
}

function columns(rows: readonly (readonly (string | number)[])[]): string {
  const widths = rows[0].map((_, index) => rows.reduce((most, row) => Math.max(most, `${row[index]}`.length), 0));
  const line = (row: (typeof rows)[0]): string => row.map((cell, index) => `${cell}`.padEnd(widths[index])).join('  ');
  return rows.map((row) => line(row).trimEnd()).join('\n');
}

function endpointText(given: InetAddress | undefined): string {
  if (!given) return '*';
  return given.address.includes(':') ? `[${given.address}]:${given.port}` : `${given.address}:${given.port}`;
}

/** What `host.netstat()` gives. The counts run from when the host was added. */
export class Netstat {
  /** Listeners, connections and bound datagram sockets. */
  readonly sockets: readonly SocketStatus[];
  /** AF_UNIX sockets that have a descriptor or a name. */
  readonly unixSockets: readonly UnixSocketStatus[];
  /** The routes that are in use. */
  readonly routes: readonly RouteStatus[];
  /** Packets and frames that arrived on any interface. */
  readonly packetsIn: number;
  /** Packets and frames that left by any interface. */
  readonly packetsOut: number;
  /** Packets that it passed on as a router. */
  readonly packetsForwarded: number;
  /** TCP segments that were sent again. */
  readonly tcpRetransmits: number;
  /** Retransmission timeouts. */
  readonly tcpTimeouts: number;
  /** What it dropped, by reason. Reasons that never arose are left out. */
  readonly drops: Readonly<Partial<Record<DropReason, number>>>;

  /** @internal */
  constructor(kernel: Kernel) {
    const { counters } = kernel;
    this.sockets = socketsOf(kernel);
    this.unixSockets = unixSocketsOf(kernel);
    this.routes = routesOf(kernel);
    this.packetsIn = counters.packetsIn;
    this.packetsOut = counters.packetsOut;
    this.packetsForwarded = counters.packetsForwarded;
    this.tcpRetransmits = counters.tcpRetransmits;
    this.tcpTimeouts = counters.tcpTimeouts;
    this.drops = { ...counters.drops };
  }

  /** All of it as tables. */
  toString(): string {
    const sockets = this.sockets.map(({ protocol, receiveQueue, sendQueue, local, remote, state }) => [
      ...[protocol, receiveQueue, sendQueue],
      ...[endpointText(local), endpointText(remote), state],
    ]);
    const local = this.unixSockets.map(({ type, receiveQueue, state, path }) => [
      ...[type, receiveQueue, state],
      path.replace(/^\0/, '@').replace(/\p{Cc}/gu, '?'),
    ]);
    const routes = this.routes.map(({ to, via = '*', interface: name }) => [to, via, name]);
    const counts = [
      ['packets in', this.packetsIn],
      ['packets out', this.packetsOut],
      ['packets forwarded', this.packetsForwarded],
      ['TCP retransmits', this.tcpRetransmits],
      ['TCP timeouts', this.tcpTimeouts],
      ...Object.entries(this.drops).map(([reason, count]) => [`dropped: ${reason}`, count]),
    ];
    return [
      columns([['Proto', 'Recv-Q', 'Send-Q', 'Local', 'Remote', 'State'], ...sockets]),
      ...(local.length > 0 ? [columns([['Type', 'Recv-Q', 'State', 'Path'], ...local])] : []),
      columns([['Destination', 'Gateway', 'Interface'], ...routes]),
      columns(counts),
    ].join('\n\n');
  }
}
