import { uniformInt } from 'pure-rand/distribution/uniformInt';
import { xoroshiro128plus } from 'pure-rand/generator/xoroshiro128plus';

/** Seeded randomness, for everything but secrets. */
export class Random {
  private readonly generator;

  constructor(seed: number) {
    this.generator = xoroshiro128plus(seed);
    // The first values of neighbouring seeds are alike.
    for (let round = 0; round < 8; round++) this.generator.next();
  }

  /** A whole number from 0 up to, but not including, `bound`. */
  below(bound: number): number {
    const value = uniformInt(this.generator, 0, bound - 1);
    // The library computes in floating point, and V8 would box every field that the result reaches, such as a port.
    return bound <= 2 ** 31 ? value | 0 : value;
  }

  /** A number from 0 up to, but not including, 1. */
  fraction(): number {
    return (this.generator.next() >>> 0) / 2 ** 32;
  }

  chance(probability: number): boolean {
    return probability > 0 && this.fraction() < probability;
  }

  bytes(length: number): Uint8Array {
    return Uint8Array.from({ length }, () => this.below(256));
  }
}
