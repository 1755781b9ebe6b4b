// Gets received bytes into pages that a pipe may keep. The busiest sockets receive straight into such pages, which saves
// `splice` the copy that `recv` has to make. The others share some, and pay for that copy.
import { ByteRing } from '../../../core/storage/byte-ring.js';
import { FreshPages, HUGE_PAGE } from '../machine/fresh-pages.js';

/** A pipe keeps the whole huge page for any part of it, so small pieces are not worth one. */
const SMALLEST_PIECE = HUGE_PAGE / 64;
/** Room for the largest piece, wherever in a huge page it starts. */
const SHARED_SIZE = 2 * HUGE_PAGE;
/** A socket that has more queued goes back to ordinary memory. */
const TENANCY_SIZE = 8 * HUGE_PAGE;
/** Each holds up to two huge pages more than what its socket has queued. */
const MOST_TENANTS = 8;
/** A socket loses its pages only after so many pieces of others, or many sockets would take them in turns. */
const PATIENCE = 64;

interface Tenancy {
  readonly pages: FreshPages;
  ring: ByteRing;
  lastPiece: number;
}

export class PageLender {
  private readonly tenancies: Tenancy[] = [];
  private readonly shared = new ByteRing();
  private canMap = true;
  private pieces = 0;

  /**
   * @param ring where the `stretches` lie, if in any
   * @returns the same bytes in pages that may be lent, until the next call; or undefined where write(2) is the better way
   */
  lendable(stretches: readonly Uint8Array[], count: number, ring?: ByteRing): readonly Uint8Array[] | undefined {
    if (count < SMALLEST_PIECE || count > HUGE_PAGE) return undefined;
    if (ring?.isOnTape) return stretches;
    const { shared } = this;
    const pages = shared.isOnTape ? undefined : this.map(SHARED_SIZE);
    if (pages) shared.moveTo(pages);
    if (!shared.isOnTape) return undefined;
    shared.clear();
    for (const stretch of stretches) shared.append(stretch, 0, stretch.length);
    return shared.stretches(0, count);
  }

  /** So many bytes have gone from a ring to a pipe, and more are likely to. */
  noteMoved(ring: ByteRing, count: number): void {
    if (count < SMALLEST_PIECE) return;
    const tenancy = this.tenancies.find((each) => each.ring === ring) ?? this.vacancyFor(ring);
    this.pieces++;
    if (!tenancy) return;
    tenancy.lastPiece = this.pieces;
    if (!ring.isOnTape) ring.moveTo(tenancy.pages);
  }

  private vacancyFor(ring: ByteRing): Tenancy | undefined {
    const { tenancies } = this;
    const stale = tenancies.find(({ lastPiece }) => this.pieces - lastPiece >= PATIENCE);
    if (stale) {
      stale.ring.leaveTape();
      stale.ring = ring;
      return stale;
    }
    const pages = tenancies.length < MOST_TENANTS ? this.map(TENANCY_SIZE) : undefined;
    if (pages) tenancies.push({ pages, ring, lastPiece: 0 });
    return pages && tenancies.at(-1);
  }

  private map(size: number): FreshPages | undefined {
    const pages = this.canMap ? FreshPages.map(size) : undefined;
    this.canMap = pages !== undefined;
    return pages;
  }
}
