import type { IpAddress } from '../wire/address.js';
import type { MacAddress } from '../wire/ethernet.js';

/** Work on an outgoing packet that is left to the device. Offsets count from the start of the IP header. */
export interface Offload {
  /** Where the transport header starts. Its checksum field holds only the sum of the pseudo-header. */
  readonly transportStart: number;
  /** Where the checksum field is within the transport header. */
  readonly checksumOffset: number;
  /** For a TCP packet that the device must cut up, the data in each piece; otherwise 0. */
  readonly segmentSize: number;
}

/** Where packets wait for a link, those of a lower band leave first. */
export const BANDS = 3;
export const USUAL_BAND = 1;

/** What an interface is plugged into: the loopback, a virtual link, or a real device. */
export interface Driver {
  readonly mtu: number;
  /** Present if the driver carries Ethernet frames and not bare IP packets. */
  readonly mac?: MacAddress;
  readonly offloadsChecksums: boolean;
  readonly offloadsSegmentation: boolean;
  /**
   * Sends a packet or frame, which is only borrowed.
   * @param nextHop for a bare packet, the neighbour that it is for; undefined means all of them
   * @returns false if the device's queue is full
   */
  transmit(bytes: Uint8Array, nextHop: IpAddress | undefined, offload: Offload | undefined, band: number): boolean;
  /** Whether the last packet still waits for the link. */
  readonly isBusy?: boolean;
  /** While it is busy: calls back once that packet has left. */
  whenSent?(callback: () => void): void;
}
