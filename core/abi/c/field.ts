// Reading and writing one field of a structure. The usual widths each have a class, so that an access compiles to what
// a written offset would.

const HIGH = 2 ** 32;

/** How a field is stored. */
export interface Storage {
  readonly offset: number;
  readonly size: number;
  readonly isSigned: boolean;
  readonly isLittleEndian: boolean;
}

/** Each method takes the bytes, and where in them the structure starts. The structure must lie within them. */
export class Field implements Storage {
  readonly offset: number;
  readonly size: number;
  readonly isSigned: boolean;
  readonly isLittleEndian: boolean;

  constructor(storage: Storage) {
    this.offset = storage.offset;
    this.size = storage.size;
    this.isSigned = storage.isSigned;
    this.isLittleEndian = storage.isLittleEndian;
  }

  /** An unsigned value too large for a number becomes the largest that is exact: as a pointer or size, just as invalid. */
  get(bytes: Uint8Array, at = 0): number {
    const value = Number(this.getBig(bytes, at));
    return this.isSigned ? value : Math.min(value, Number.MAX_SAFE_INTEGER);
  }

  /** As a kernel reads a `size_t` to see whether it is too large. */
  getSigned(bytes: Uint8Array, at = 0): number {
    return Number(BigInt.asIntN(8 * this.size, this.getBig(bytes, at)));
  }

  getBig(bytes: Uint8Array, at = 0): bigint {
    let value = 0n;
    for (let rank = this.size - 1; rank >= 0; rank--) value = (value << 8n) | BigInt(bytes[at + this.placeOf(rank)]);
    return this.isSigned ? BigInt.asIntN(8 * this.size, value) : value;
  }

  /** @param value a whole number, of which what does not fit is cut off as in C */
  set(bytes: Uint8Array, at: number, value: number): void {
    this.setBig(bytes, at, BigInt(value));
  }

  setBig(bytes: Uint8Array, at: number, value: bigint): void {
    for (let rank = 0; rank < this.size; rank++) {
      bytes[at + this.placeOf(rank)] = Number((value >> BigInt(8 * rank)) & 0xffn);
    }
  }

  /** The field's own bytes, for an array or an inner structure. */
  bytesIn(bytes: Uint8Array, at = 0): Uint8Array {
    return bytes.subarray(at + this.offset, at + this.offset + this.size);
  }

  /** @param rank 0 for the least significant byte */
  private placeOf(rank: number): number {
    return this.offset + (this.isLittleEndian ? rank : this.size - 1 - rank);
  }
}

function load32(bytes: Uint8Array, at: number): number {
  return bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24);
}

function store32(bytes: Uint8Array, at: number, value: number): void {
  bytes[at] = value;
  bytes[at + 1] = value >> 8;
  bytes[at + 2] = value >> 16;
  bytes[at + 3] = value >> 24;
}

class Little16 extends Field {
  override get(bytes: Uint8Array, at = 0): number {
    const value = bytes[at + this.offset] | (bytes[at + this.offset + 1] << 8);
    return this.isSigned ? (value << 16) >> 16 : value;
  }

  override set(bytes: Uint8Array, at: number, value: number): void {
    bytes[at + this.offset] = value;
    bytes[at + this.offset + 1] = value >> 8;
  }
}

class Little32 extends Field {
  override get(bytes: Uint8Array, at = 0): number {
    const value = load32(bytes, at + this.offset);
    return this.isSigned ? value : value >>> 0;
  }

  override getSigned(bytes: Uint8Array, at = 0): number {
    return load32(bytes, at + this.offset);
  }

  override set(bytes: Uint8Array, at: number, value: number): void {
    store32(bytes, at + this.offset, value);
  }
}

/** One word, seen whole and in halves. */
const word = new DataView(new ArrayBuffer(8));

class Little64 extends Field {
  override get(bytes: Uint8Array, at = 0): number {
    const value = this.getSigned(bytes, at);
    return this.isSigned || (value >= 0 && value <= Number.MAX_SAFE_INTEGER) ? value : Number.MAX_SAFE_INTEGER;
  }

  override getSigned(bytes: Uint8Array, at = 0): number {
    const low = load32(bytes, at + this.offset);
    const high = load32(bytes, at + this.offset + 4);
    // A small value stays a small integer, which V8 need not box.
    return high === low >> 31 ? low : (low >>> 0) + high * HIGH;
  }

  override getBig(bytes: Uint8Array, at = 0): bigint {
    word.setInt32(0, load32(bytes, at + this.offset), true);
    word.setInt32(4, load32(bytes, at + this.offset + 4), true);
    return this.isSigned ? word.getBigInt64(0, true) : word.getBigUint64(0, true);
  }

  override set(bytes: Uint8Array, at: number, value: number): void {
    store32(bytes, at + this.offset, value | 0);
    store32(bytes, at + this.offset + 4, Math.floor(value / HIGH) | 0);
  }

  override setBig(bytes: Uint8Array, at: number, value: bigint): void {
    word.setBigUint64(0, value, true);
    store32(bytes, at + this.offset, word.getInt32(0, true));
    store32(bytes, at + this.offset + 4, word.getInt32(4, true));
  }
}

export function fieldFor(storage: Storage): Field {
  const Quick = storage.isLittleEndian ? { 2: Little16, 4: Little32, 8: Little64 }[storage.size] : undefined;
  return new (Quick ?? Field)(storage);
}
