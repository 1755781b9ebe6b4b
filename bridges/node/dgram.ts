import type * as nodeDgram from 'node:dgram';
import type { Process } from '../../core/network/process.js';
import { type DatagramOptions, DatagramSocket } from './datagram.js';

/** What stands in for `node:dgram`. */
export type DgramModule = Pick<typeof nodeDgram, 'createSocket' | 'Socket'>;

export function dgramModule(os: Process): DgramModule {
  class BoundSocket extends DatagramSocket {
    constructor(options: string | DatagramOptions, listener?: () => void) {
      super(os, options, listener);
    }
  }
  const createSocket = (options: string | DatagramOptions, listener?: () => void): DatagramSocket =>
    new BoundSocket(options, listener);
  return { createSocket, Socket: BoundSocket } as unknown as DgramModule;
}
