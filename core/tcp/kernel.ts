import type { InetKernel } from '../inet/kernel.js';
import type { TcpLayer } from './layer.js';

/** The kernel as TCP sees it. */
export interface TcpKernel extends InetKernel {
  readonly tcp: TcpLayer;
}
