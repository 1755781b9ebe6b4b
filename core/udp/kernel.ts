import type { InetKernel } from '../inet/kernel.js';
import type { UdpLayer } from './layer.js';

/** The kernel as UDP sees it. */
export interface UdpKernel extends InetKernel {
  readonly udp: UdpLayer;
}
