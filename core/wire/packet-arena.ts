import { Fields, useFields } from './fields.js';

const FIRST_CHUNK = 2048;
const LARGEST_CHUNK = 8 * 1024 * 1024;

/** The memory that one packet had. */
class Slot extends Fields {
  /** What the packet at the same place in a burst had before, as a dialogue has two sizes. */
  other: Slot | undefined = undefined;

  constructor(
    chunk: ArrayBuffer,
    readonly start: number,
    readonly length: number,
  ) {
    super(new Uint8Array(chunk, start, length), new DataView(chunk, start, length));
  }
}

/**
 * Scratch memory for packets in transit, reused whenever the network falls quiet. So a packet is only borrowed:
 * whoever keeps one for later copies it. The memory is not zeroed, so an encoder writes every byte.
 */
export class PacketArena {
  private chunk = new ArrayBuffer(0);
  private size = 0;
  private used = 0;
  /** Those of the last bursts, in order. Bursts repeat their sizes, and new views cost more than a header. */
  private readonly slots: Slot[] = [];
  private slotsInUse = 0;

  allocate(length: number): Uint8Array {
    const { slots, slotsInUse: index } = this;
    const known = index < slots.length ? slots[index] : undefined;
    const slot = known !== undefined && this.fits(known, length) ? known : this.replace(known, length);
    this.slotsInUse++;
    this.used += (length + 7) & ~7;
    useFields(slot);
    return slot.bytes;
  }

  reset(): void {
    this.used = this.slotsInUse = 0;
  }

  private fits(slot: Slot, length: number): boolean {
    return slot.length === length && slot.start === this.used;
  }

  private replace(known: Slot | undefined, length: number): Slot {
    if (this.used + length > this.size) {
      this.size = Math.max(length, Math.min(2 * this.size + FIRST_CHUNK, LARGEST_CHUNK));
      this.chunk = new ArrayBuffer(this.size);
      this.used = this.slots.length = this.slotsInUse = 0;
      known = undefined;
    }
    const other = known?.other;
    const slot = other !== undefined && this.fits(other, length) ? other : new Slot(this.chunk, this.used, length);
    slot.other = known;
    if (known !== undefined) known.other = undefined;
    return (this.slots[this.slotsInUse] = slot);
  }
}
