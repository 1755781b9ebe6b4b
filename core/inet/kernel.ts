import type { IpKernel, Transport } from '../ip/kernel.js';
import type { Routes } from '../ip/routes.js';
import type { SocketKernel } from '../socket/kernel.js';
import type { RawLayer } from './raw.js';

export interface DatagramMemory {
  /** What all of a host's queued datagrams count for, those of raw sockets too. */
  memory: number;
}

/** The kernel as a socket of AF_INET or AF_INET6 sees it. */
export interface InetKernel extends IpKernel, SocketKernel {
  readonly routes: Routes;
  readonly raw: RawLayer;
  readonly udp: Transport & DatagramMemory;
}
