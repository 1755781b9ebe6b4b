// SIOCGSTAMP and its kin: when the datagram that was last read had arrived (socket(7)).
import type { Step } from '../../core/base/step.js';
import type { DatagramSocket } from '../../core/inet/datagram-socket.js';
import { RawSocket } from '../../core/inet/raw.js';
import type { Arrival } from '../../core/ip/input.js';
import { Msg, type ReceiveRequest } from '../../core/socket/message.js';
import { Fifo } from '../../core/storage/fifo.js';

export class ArrivalTimes {
  /** When the newest of the queued datagrams came. Nobody looks at the clock until the first time is asked for. */
  private arrivals: Fifo<number> | undefined = undefined;
  private lastRead: number | 'untimed' | undefined = undefined;

  constructor(private readonly socket: DatagramSocket) {}

  /** @param queued how many datagrams there were before */
  noteDelivery(queued: number): void {
    const { inbox, kernel } = this.socket;
    if (this.arrivals !== undefined && inbox.length > queued) this.arrivals.push(kernel.scheduler.epochTime());
  }

  /** @param queued how many datagrams there were before */
  noteReceive(request: ReceiveRequest, step: Step<number>, queued: number): void {
    const { arrivals, socket } = this;
    const isError = (request.flags & Msg.MSG_ERRQUEUE) !== 0;
    if (typeof step !== 'number' || (queued === 0 && !isError)) return;
    const isTimed = !isError && arrivals?.length === queued;
    const time = isTimed ? (socket.inbox.length < queued ? arrivals.shift() : arrivals.peek()) : 'untimed';
    // With SO_TIMESTAMP the time goes into a control message instead.
    if (!socket.options.timestamps) this.lastRead = time;
  }

  /** For a datagram that was not timed, it is when this is first asked. */
  last(): number | undefined {
    this.arrivals ??= new Fifo();
    if (this.lastRead === 'untimed') this.lastRead = this.socket.kernel.scheduler.epochTime();
    return this.lastRead;
  }
}

export class LinuxRawSocket extends RawSocket {
  readonly arrivalTimes = new ArrivalTimes(this);

  override deliver(arrival: Arrival, sourcePort: number, start: number, end: number): void {
    const queued = this.inbox.length;
    super.deliver(arrival, sourcePort, start, end);
    this.arrivalTimes.noteDelivery(queued);
  }

  override receive(request: ReceiveRequest): Step<number> {
    const queued = this.inbox.length;
    const step = super.receive(request);
    this.arrivalTimes.noteReceive(request, step, queued);
    return step;
  }
}
