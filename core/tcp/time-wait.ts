// TIME_WAIT (RFC 9293 section 3.6.1). It lasts a minute or more, so a small record stands in for the connection.
import { BOUNDS } from '../base/bounds.js';
import { RateLimit } from '../base/rate-limit.js';
import type { Timer } from '../clock/timers.js';
import type { Binding } from '../inet/ports.js';
import type { Path } from '../ip/routes.js';
import type { SocketKind } from '../socket/socket.js';
import { Chain } from '../storage/chain.js';
import type { IpAddress } from '../wire/address.js';
import { ACK, FIN, RST, SYN, TcpHeader, type TcpSegment } from '../wire/tcp.js';
import { ConnectionTable } from './connection-table.js';
import type { Connection } from './connection.js';
import type { TcpKernel } from './kernel.js';
import { TcpSocket } from './socket.js';

/** Sequence numbers and timestamps are as on the wire, but signed, which V8 stores without a box. */
export class TimeWait {
  neighbour: TimeWait | undefined = undefined;
  earlier: TimeWait | undefined = undefined;
  later: TimeWait | undefined = undefined;
  endsAt = 0;
  readonly binding: Binding;
  readonly localAddress: IpAddress;
  readonly localPort: number;
  readonly remoteAddress: IpAddress;
  readonly remotePort: number;
  readonly sendNext: number;
  readonly receiveNext: number;
  /** Undefined if the connection had no timestamps. */
  readonly peerTimestamp: number | undefined;
  readonly timestampOffset: number;
  readonly window: number;
  readonly windowShift: number;
  /** The socket, if its program had not closed it. Otherwise the fields below keep what `bind` asks about. */
  private readonly openSocket: TcpSocket | undefined;
  private readonly kind: SocketKind;
  private readonly device: Path['device'] | undefined;
  private readonly reuseAddress: boolean;
  private readonly reusePort: boolean;
  private readonly balancePort: boolean;
  private readonly exclusiveBind: boolean;

  constructor(connection: Connection) {
    const { socket, sender, receiver } = connection;
    this.binding = connection.binding;
    this.localAddress = connection.localAddress;
    this.localPort = connection.localPort;
    this.remoteAddress = connection.remoteAddress;
    this.remotePort = connection.remotePort;
    this.sendNext = sender.sequenceAt(sender.next) | 0;
    this.receiveNext = receiver.sequenceAt(receiver.next) | 0;
    this.peerTimestamp = connection.usesTimestamps ? connection.peerTimestamp | 0 : undefined;
    this.timestampOffset = connection.timestampOffset;
    this.windowShift = receiver.windowShift;
    this.window = receiver.advertise(receiver.windowShift);
    this.openSocket = connection.isOrphan ? undefined : socket;
    this.kind = socket.kind;
    this.device = socket.inet.options.boundDevice;
    this.reuseAddress = socket.options.reuseAddress;
    this.reusePort = socket.options.reusePort;
    this.balancePort = socket.options.balancePort;
    this.exclusiveBind = socket.options.exclusiveBind;
  }

  /** The holder of the port, as the rules of `bind` see it. */
  holder(kernel: TcpKernel): TcpSocket {
    if (this.openSocket) return this.openSocket;
    const { reuseAddress, reusePort, balancePort, exclusiveBind } = this;
    const standIn = new TcpSocket(kernel, this.kind);
    Object.assign(standIn.options, { reuseAddress, reusePort, balancePort, exclusiveBind });
    standIn.inet.options.boundDevice = this.device;
    standIn.inet.localAddress = this.localAddress;
    standIn.phase = 'finished';
    return standIn;
  }
}

/** A host's records. All last equally long, so they end in the order of their chain, and one timer serves. */
export class TimeWaits {
  readonly table: ConnectionTable<TimeWait>;
  private readonly byAge = new Chain<TimeWait>();
  private readonly timer: Timer;
  private readonly challenges = new RateLimit(BOUNDS.challengeAcksPerSecond);

  constructor(
    private readonly kernel: TcpKernel,
    salt: number,
  ) {
    this.table = new ConnectionTable(salt);
    this.timer = kernel.scheduler.timer(() => this.expire());
  }

  /** @returns whether there was room */
  add(connection: Connection): boolean {
    if (this.table.size >= BOUNDS.timeWaitConnections) {
      this.kernel.counters.drop('time-wait-full');
      return false;
    }
    const record = new TimeWait(connection);
    record.binding.connections++;
    this.table.add(record);
    this.startWait(record);
    return true;
  }

  end(record: TimeWait): void {
    this.byAge.delete(record);
    this.table.remove(record);
    record.binding.connections--;
    this.kernel.tcp.ports.dropIfUnused(record.binding);
    if (this.table.size === 0) this.timer.dispose();
  }

  /** Whether a SYN is clearly of a new connection, which then takes over (RFC 6191 section 2). */
  givesWay(record: TimeWait, { flags, sequence, timestamp }: TcpHeader): boolean {
    if ((flags & (SYN | ACK | RST)) !== SYN) return false;
    const elapsed = sinceLastTimestamp(record, timestamp);
    const isNew = elapsed > 0 || (elapsed === 0 && ((sequence - record.receiveNext) | 0) >= 0);
    if (isNew) this.end(record);
    return isNew;
  }

  /** RFC 9293 section 3.10.7.4. @returns the acknowledgment that is due, if one is */
  receive(record: TimeWait, { header, start, end }: TcpSegment): TcpHeader | undefined {
    const { counters, scheduler } = this.kernel;
    const { flags } = header;
    const offset = (header.sequence - record.receiveNext) | 0;
    const isInWindow = offset >= 0 && offset <= record.window << record.windowShift;
    if (flags & RST && offset === 0) return void this.end(record);
    const repeatsFin = (flags & (FIN | SYN | RST)) === FIN && offset + end - start + 1 === 0;
    if (repeatsFin && sinceLastTimestamp(record, header.timestamp) >= 0) {
      this.byAge.delete(record);
      this.startWait(record);
      return this.acknowledgment(record);
    }
    const isChallenged = flags & SYN || (flags & RST && isInWindow);
    if (isChallenged || !isInWindow) counters.drop(isChallenged ? 'challenged' : 'out-of-window');
    if (!isChallenged && flags & RST) return undefined;
    if (!isChallenged && (end > start || flags & FIN)) return this.acknowledgment(record);
    // Two ends must not be able to answer each other for ever (RFC 5961 section 7).
    const isAnswered = (isChallenged || !isInWindow) && this.challenges.allows(scheduler.now());
    return isAnswered ? this.acknowledgment(record) : undefined;
  }

  private acknowledgment(record: TimeWait): TcpHeader {
    const { localPort, remotePort, sendNext, receiveNext, peerTimestamp } = record;
    const header = new TcpHeader(localPort, remotePort, sendNext >>> 0, receiveNext >>> 0, ACK, record.window);
    if (peerTimestamp === undefined) return header;
    header.timestamp = (Math.floor(this.kernel.scheduler.now()) + record.timestampOffset) >>> 0;
    header.timestampEcho = peerTimestamp >>> 0;
    return header;
  }

  private startWait(record: TimeWait): void {
    record.endsAt = this.kernel.scheduler.now() + this.kernel.limits.timeWaitMs;
    this.byAge.add(record);
    if (!this.timer.isRunning) this.timer.startAt(record.endsAt);
  }

  private expire(): void {
    const now = this.kernel.scheduler.now();
    for (let [oldest] = this.byAge; oldest; [oldest] = this.byAge) {
      if (oldest.endsAt > now) return this.timer.startAt(oldest.endsAt);
      this.end(oldest);
    }
  }
}

/** 0 where either timestamp is missing. */
function sinceLastTimestamp({ peerTimestamp }: TimeWait, timestamp: number | undefined): number {
  return peerTimestamp === undefined || timestamp === undefined ? 0 : (timestamp - peerTimestamp) | 0;
}
