import type { LinkKernel } from '../link/kernel.js';
import type { IpAddress } from '../wire/address.js';
import type { ErrorReport, Icmp } from './icmp.js';
import type { Arrival, IpInput } from './input.js';
import type { Multicast } from './multicast.js';
import type { IpOutput } from './output.js';
import type { Routes } from './routes.js';

/** A protocol above IP. */
export interface Transport {
  receive(arrival: Arrival): void;
  receiveError(report: ErrorReport): void;
}

/** Raw sockets, which get a copy of what arrives. */
interface Eavesdroppers extends Transport {
  readonly sockets: { readonly size: number };
  /** @returns whether any took it */
  receive(arrival: Arrival): boolean;
}

/** The kernel as IP sees it: its own parts, and those to which it hands what arrives. */
export interface IpKernel extends LinkKernel {
  readonly routes: Routes;
  readonly ipInput: IpInput;
  readonly ipOutput: IpOutput;
  readonly icmp: Icmp;
  readonly multicast: Multicast;
  readonly raw: Eavesdroppers;
  readonly tcp: Transport;
  readonly udp: Transport;
  /** Whether an address is this host's. One of the loopback network may be, though no interface was given it. */
  owns(address: IpAddress): boolean;
}
