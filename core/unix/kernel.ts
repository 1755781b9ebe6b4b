import type { SocketKernel } from '../socket/kernel.js';
import type { UnixLayer } from './layer.js';

/** The kernel as AF_UNIX sees it. */
export interface UnixKernel extends SocketKernel {
  readonly unix: UnixLayer;
}
