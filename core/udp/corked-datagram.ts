import type { Path } from '../ip/routes.js';
import type { SendRequest } from '../socket/message.js';
import type { IoVector } from '../storage/io-vector.js';

/** A datagram that is being built from several sends. The first one decides where it goes. */
export class CorkedDatagram {
  readonly parts: Uint8Array[];
  length: number;

  constructor(
    readonly path: Path,
    readonly port: number,
    readonly request: SendRequest,
  ) {
    this.parts = [request.data.drain()];
    this.length = request.data.length;
  }

  add(data: IoVector): void {
    this.length += data.length;
    if (data.length > 0) this.parts.push(data.drain());
  }
}
