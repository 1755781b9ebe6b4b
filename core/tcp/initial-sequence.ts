// Initial sequence numbers that nobody off the path can guess (RFC 6528).
import { blake3 } from '@noble/hashes/blake3.js';
import type { Scheduler } from '../clock/scheduler.js';
import { writeAddress } from '../wire/address.js';
import { read32, write16 } from '../wire/fields.js';
import type { Connection } from './connection.js';

/** One tick in four microseconds. */
const TICKS_PER_MS = 250;
const ADDRESS_SIZE = 16;
const PORTS_AT = 2 * ADDRESS_SIZE;
const SECRET_AT = PORTS_AT + 4;
const NO_ADDRESSES = new Uint8Array(PORTS_AT);

export class InitialSequences {
  private readonly input: Uint8Array;
  /** A virtual clock stands still while data flows, so what ended connections used up is added to it. */
  private used = 0;

  constructor(
    private readonly scheduler: Scheduler,
    secret: Uint8Array,
    private readonly fixed: number | undefined,
  ) {
    this.input = new Uint8Array(SECRET_AT + secret.length);
    this.input.set(secret, SECRET_AT);
  }

  /** The timestamp offset hides the host's clock likewise (RFC 7323 section 7.1). */
  next(connection: Connection): { sequence: number; timestampOffset: number } {
    const { input } = this;
    input.set(NO_ADDRESSES);
    writeAddress(input, 0, connection.localAddress);
    writeAddress(input, ADDRESS_SIZE, connection.remoteAddress);
    write16(input, PORTS_AT, connection.localPort);
    write16(input, PORTS_AT + 2, connection.remotePort);
    const digest = blake3(input);
    const clock = Math.floor(this.scheduler.now() * TICKS_PER_MS) + this.used;
    return { sequence: this.fixed ?? (read32(digest, 0) + clock) >>> 0, timestampOffset: read32(digest, 4) >>> 2 };
  }

  noteUsed(count: number): void {
    this.used = (this.used + count) >>> 0;
  }
}
