// Memory that is written once and never again, so that vmsplice(2) can lend it to a pipe for as long as that likes.
import { readFileSync } from 'node:fs';
import { Tape } from '../../../core/storage/store.js';
import { koffi } from '../../libc/libc.js';
import { Sys } from './numbers.js';
import { must, sys } from './system.js';

const PAGE = 4096;
export const HUGE_PAGE = 2 ** 21;
const PROT_READ_WRITE = 3;
const MAP_PRIVATE_ANONYMOUS_NORESERVE = 0x4022;
const [MADV_DONTNEED, MADV_HUGEPAGE] = [4, 14];

function hasHugePages(): boolean {
  try {
    return !readFileSync('/sys/kernel/mm/transparent_hugepage/enabled', 'latin1').includes('[never]');
  } catch {
    return false;
  }
}

export class FreshPages extends Tape {
  /** The first page that has not been replaced. */
  private oldest = 0;
  /** How far beyond it the front of the ring is. */
  private passed = 0;

  private constructor(
    private readonly address: number,
    size: number,
  ) {
    super(koffi().view(BigInt(address), size), PAGE);
  }

  /**
   * Undefined without huge pages, as a fault for every 4 KiB costs more than a copy. It is never unmapped.
   * @param size a power of two. Only the pages in use take memory, but V8 counts all towards its next full collection.
   */
  static map(size: number): FreshPages | undefined {
    if (!hasHugePages()) return undefined;
    const mapping = sys(Sys.mmap, 0, size + HUGE_PAGE, PROT_READ_WRITE, MAP_PRIVATE_ANONYMOUS_NORESERVE, -1, 0);
    if (mapping < 0) return undefined;
    const address = Math.ceil(mapping / HUGE_PAGE) * HUGE_PAGE;
    sys(Sys.madvise, address, size, MADV_HUGEPAGE);
    return new FreshPages(address, size);
  }

  pass(count: number): number {
    let replaced = 0;
    for (this.passed += count; this.passed >= HUGE_PAGE; this.passed -= HUGE_PAGE) {
      this.replace(this.oldest, HUGE_PAGE);
      this.oldest = (this.oldest + HUGE_PAGE) % this.size;
      replaced += HUGE_PAGE;
    }
    return replaced;
  }

  giveBack(): void {
    this.replace(0, this.size);
    this.oldest = this.passed = 0;
  }

  /** A pipe that holds the old pages keeps them, and our next write gets new ones. */
  private replace(start: number, length: number): void {
    must(sys(Sys.madvise, this.address + start, length, MADV_DONTNEED), 'replace the pages that a pipe has borrowed');
  }
}
