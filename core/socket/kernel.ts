import type { FileKernel } from '../file/kernel.js';
import type { NetworkInterface } from '../link/interface.js';

/** The kernel as a socket of any family sees it. Even one of AF_UNIX can be asked about the interfaces. */
export interface SocketKernel extends FileKernel {
  readonly routes: { readonly interfaces: readonly NetworkInterface[] };
}
