// Memory that is written once and never again, so that vmsplice(2) can lend it to a pipe for as long as that likes. With
// huge pages this takes a third of the time of write(2), which finds and charges a page for every 4 KiB.
import { readFileSync } from 'node:fs';
import { cFunction } from '../../libc/libc.js';
import { Sys } from './numbers.js';
import { sys } from './system.js';

const HUGE_PAGE = 2 ** 21;
/** Each unmapping interrupts the other processors, so several are mapped at once. */
const USABLE = 4 * HUGE_PAGE;
/** With room to align them. */
const MAPPING = USABLE + HUGE_PAGE;
/** A pipe keeps the whole huge page for any part of it, so small pieces are not worth one. */
const SMALLEST_PIECE = HUGE_PAGE / 16;
const PAGE = 4096;
const PROT_READ_WRITE = 3;
const MAP_PRIVATE_ANONYMOUS = 0x22;
const MADV_HUGEPAGE = 14;

const memcpy = cFunction('long memcpy(long, void *, long)');

function hasHugePages(): boolean {
  try {
    return !readFileSync('/sys/kernel/mm/transparent_hugepage/enabled', 'latin1').includes('[never]');
  } catch {
    return false;
  }
}

export class FreshPages {
  private readonly isUseful = hasHugePages();
  private mapping = 0;
  private next = 0;
  private end = 0;

  /**
   * @param count the length of all `stretches`, at most a huge page
   * @returns the address of a copy, which is ours until the next call; or undefined where write(2) is the better way
   */
  copy(stretches: readonly Uint8Array[], count: number): number | undefined {
    if (!this.isUseful || count < SMALLEST_PIECE || (this.next + count > this.end && !this.renew())) return undefined;
    const start = this.next;
    stretches.reduce((to, stretch) => memcpy(to, stretch, stretch.length) + stretch.length, start);
    // A pipe counts pages, so each piece starts on a new one.
    this.next += Math.ceil(count / PAGE) * PAGE;
    return start;
  }

  private renew(): boolean {
    if (this.mapping > 0) sys(Sys.munmap, this.mapping, MAPPING);
    this.next = this.end = 0;
    this.mapping = sys(Sys.mmap, 0, MAPPING, PROT_READ_WRITE, MAP_PRIVATE_ANONYMOUS, -1, 0);
    if (this.mapping < 0) return false;
    this.next = Math.ceil(this.mapping / HUGE_PAGE) * HUGE_PAGE;
    this.end = this.next + USABLE;
    sys(Sys.madvise, this.next, USABLE, MADV_HUGEPAGE);
    return true;
  }
}
