/** Why a host dropped a packet, or shed other load. */
export type DropReason =
  | 'malformed'
  | 'bad-checksum'
  | 'interface-down'
  | 'not-for-us'
  | 'bad-source'
  | 'source-routed'
  | 'no-route'
  | 'ttl-expired'
  | 'too-big'
  | 'unknown-protocol'
  | 'no-socket'
  | 'receive-buffer-full'
  | 'link-queue-full'
  | 'neighbour-unreachable'
  | 'neighbour-queue-full'
  | 'neighbour-table-full'
  | 'path-mtu-table-full'
  | 'reassembly-full'
  | 'reassembly-overlap'
  | 'reassembly-timeout'
  | 'icmp-rate-limit'
  | 'accept-queue-full'
  | 'half-open-full'
  | 'time-wait-full'
  | 'out-of-order-full'
  | 'sack-ranges-full'
  | 'out-of-window'
  | 'old-timestamp'
  | 'challenged';

/** What a host has done since it was added. */
export class Counters {
  packetsIn = 0;
  packetsOut = 0;
  packetsForwarded = 0;
  tcpRetransmits = 0;
  tcpTimeouts = 0;
  readonly drops: Partial<Record<DropReason, number>> = {};

  drop(reason: DropReason): void {
    this.drops[reason] = (this.drops[reason] ?? 0) + 1;
  }
}
