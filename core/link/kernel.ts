import type { Services } from '../services/services.js';
import type { IpAddress } from '../wire/address.js';
import type { MacAddress } from '../wire/ethernet.js';
import type { Monitor, NetworkInterface } from './interface.js';
import type { Taps } from './taps.js';

/** Takes what follows an Ethernet header, which is only borrowed. */
export type FrameHandler = (device: NetworkInterface, payload: Uint8Array, source: MacAddress) => void;

/** The kernel as an interface sees it. The last four members are all that it asks of IP. */
export interface LinkKernel extends Services {
  readonly taps: Taps;
  readonly isPowered: boolean;
  /** Protocols that extensions carry beside IP, by EtherType. */
  readonly frameHandlers: Map<number, FrameHandler>;
  readonly ipInput: { receive(device: NetworkInterface, packet: Uint8Array, verified: boolean): void };
  readonly routes: { readonly loopback: NetworkInterface; readonly monitors: readonly Monitor[]; changed(): void };
  readonly multicast: { join(device: NetworkInterface, group: IpAddress): void };
  readonly icmp: {
    solicitNeighbour(device: NetworkInterface, mac: MacAddress, target: bigint): void;
    reportUndeliverable(packet: Uint8Array): void;
  };
}
