import type { ErrorCode } from '../base/step.js';
import type { Arrival } from '../ip/input.js';
import type { Message } from '../socket/message-queue.js';
import type { Ancillary } from '../socket/message.js';
import type { SocketName } from '../socket/name.js';
import { timestamp } from '../socket/timestamp.js';
import { cloneBytes } from '../storage/bytes.js';
import type { IpAddress } from '../wire/address.js';
import type { IcmpError } from '../wire/icmp.js';
import type { InetSocket } from './inet-socket.js';

/** `icmp` and `reporter` are missing if this host raised the error. */
export interface ErrorFacts {
  readonly code: ErrorCode;
  readonly detail: number;
  readonly icmp?: IcmpError;
  readonly reporter?: IpAddress;
}

/** An error kept for MSG_ERRQUEUE, with the payload of the datagram that caused it. */
export class QueuedError implements Message {
  ancillary: Ancillary[] = [];
  private readonly stamp: Ancillary | undefined;
  /** The ICMP message, cut to its IP header. */
  private readonly arrival: Arrival | undefined;

  constructor(
    { kernel, options }: InetSocket,
    readonly facts: ErrorFacts,
    arrival: Arrival | undefined,
    readonly data: Uint8Array,
    readonly from: SocketName,
    readonly cost: number,
  ) {
    this.stamp = options.timestamps ? timestamp(kernel) : undefined;
    if (!arrival) return;
    const { packet } = arrival;
    const bytes = cloneBytes(packet.bytes, 0, packet.start);
    this.arrival = { ...arrival, packet: { ...packet, bytes, end: packet.start } };
  }

  /** The options that are on when it is received describe the ICMP message, before the error's own `description`. */
  describeFor({ kernel, inet, options }: InetSocket, description: Ancillary): void {
    const { arrival } = this;
    const stamps = options.timestamps ? [this.stamp ?? timestamp(kernel)] : [];
    const reports = arrival
      ? inet.options.reporters.flatMap((report) => report(arrival, kernel, 'interface') ?? [])
      : [];
    this.ancillary = [...stamps, ...reports, description];
  }
}
