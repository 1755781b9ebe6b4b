export interface Range {
  start: number;
  end: number;
}

/** Disjoint half-open ranges in ascending order, at most `capacity` of them. */
export class RangeSet {
  readonly ranges: Range[] = [];
  /** How many positions the ranges cover. */
  size = 0;

  constructor(private readonly capacity: number) {}

  get isEmpty(): boolean {
    return this.ranges.length === 0;
  }

  /** @returns false, with nothing added, if that would take one range too many */
  add(start: number, end: number): boolean {
    const { ranges } = this;
    const first = this.firstReaching(start);
    let last = first;
    for (; last < ranges.length && ranges[last].start <= end; last++) {
      start = Math.min(start, ranges[last].start);
      end = Math.max(end, ranges[last].end);
      this.size -= ranges[last].end - ranges[last].start;
    }
    if (last === first && ranges.length === this.capacity) return false;
    ranges.splice(first, last - first, { start, end });
    this.size += end - start;
    return true;
  }

  removeBelow(position: number): void {
    const { ranges } = this;
    while (ranges.length > 0 && ranges[0].start < position) {
      const range = ranges[0];
      this.size -= Math.min(range.end, position) - range.start;
      if (range.end <= position) ranges.shift();
      else range.start = position;
    }
  }

  clear(): void {
    this.ranges.length = 0;
    this.size = 0;
  }

  /** The range that holds `position`, or else the next one above it. */
  atOrAbove(position: number): Range | undefined {
    return this.ranges[this.firstReaching(position + 1)];
  }

  /** How many positions from `start` up to `end` are in the set. */
  countWithin(start: number, end: number): number {
    let count = 0;
    for (let index = this.firstReaching(start); index < this.ranges.length; index++) {
      const range = this.ranges[index];
      if (range.start >= end) break;
      count += Math.min(range.end, end) - Math.max(range.start, start);
    }
    return count;
  }

  private firstReaching(position: number): number {
    let low = 0;
    let high = this.ranges.length;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.ranges[middle].end < position) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
