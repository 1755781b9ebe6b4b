import type { OpenFile } from '../file/open-file.js';
import { ByteRing } from '../storage/byte-ring.js';
import type { SocketKernel } from './kernel.js';
import type { Ancillary, ReceiveRequest } from './message.js';

/** Files and control messages sent along with the bytes from `start` to `end`. */
interface Attachment {
  readonly start: number;
  readonly end: number;
  readonly rights: OpenFile[] | undefined;
  readonly enclosed: Ancillary[] | undefined;
  /** What the control messages take of the buffer, where they count. */
  readonly cost: number;
}

export interface ReadRules {
  readonly peek: boolean;
  /** Counts the bytes without copying them. */
  readonly discard: boolean;
  /** Whether the urgent byte is read as ordinary data. */
  readonly inline: boolean;
  /** Whether the mark lasts until a byte beyond it is read. */
  readonly stickyMark: boolean;
  /** Whether attached files start a read, as opposed to ending one. */
  readonly rightsLead: boolean;
}

function handOver({ rights, enclosed }: Attachment, request: ReceiveRequest, staysQueued: boolean): void {
  request.rights = rights;
  if (enclosed) request.ancillary = [...(request.ancillary ?? []), ...enclosed];
  if (staysQueued) for (const file of rights ?? []) file.retain();
}

/** Received stream data, with the urgent mark and the boundaries that one read never crosses. */
export class StreamBuffer {
  readonly ring = new ByteRing();
  /** How many bytes have left the front. Marks and attachments count from the start of the stream. */
  front = 0;
  /** Where the urgent byte is, or will be. */
  mark: number | undefined = undefined;
  urgentTaken = false;
  /** Whether SIOCATMARK and poll have stopped telling of the mark. */
  markIsHidden = false;
  /** A mark whose data was thrown away, so that no read will pass it. */
  stranded: { byte: number | undefined; readonly isAtMark: boolean } | undefined = undefined;
  attachments: Attachment[] | undefined = undefined;
  /** Where the next read has to stop, if its protocol has a reason of its own. */
  barrier: number | undefined = undefined;
  /** Earlier urgent bytes that nobody is to read. */
  private holes: number[] | undefined = undefined;

  get length(): number {
    return this.ring.length;
  }

  get back(): number {
    return this.front + this.ring.length;
  }

  get isAtMark(): boolean {
    return this.mark === this.front;
  }

  /** Whether an attachment starts beyond the first bytes, so that more data would not lengthen the next read. */
  get hasLaterRecord(): boolean {
    return (this.attachments?.at(-1)?.start ?? 0) > this.front;
  }

  /** The urgent byte, once it has arrived. */
  get urgentByte(): number | undefined {
    return this.mark !== undefined && this.mark < this.back ? this.ring.byteAt(this.mark - this.front) : undefined;
  }

  /** How many bytes ordinary reads can get. */
  ordinaryBytes(inline: boolean): number {
    const withheld = !inline && this.urgentByte !== undefined ? 1 : 0;
    return this.ring.length - withheld - (this.holes?.length ?? 0);
  }

  /** The bytes that are queued, and what is attached to them. */
  get cost(): number {
    return this.attachments?.reduce((sum, { cost }) => sum + cost, this.length) ?? this.length;
  }

  attach(attachment: Attachment): void {
    for (const file of attachment.rights ?? []) file.retain();
    (this.attachments ??= []).push(attachment);
  }

  /** The files that wait here to be received. */
  files(): readonly OpenFile[] {
    return this.attachments?.flatMap(({ rights }) => rights ?? []) ?? [];
  }

  /** @param dropOld whether the previous urgent byte disappears from the stream */
  setMark(position: number, dropOld: boolean): void {
    const old = this.urgentByte === undefined ? undefined : this.mark;
    this.mark = position;
    this.urgentTaken = this.markIsHidden = false;
    if (!dropOld || old === undefined) return;
    if (old === this.front) this.consume(1);
    else (this.holes ??= []).push(old);
  }

  /** Keeps an urgent byte apart from the stream. */
  strand(byte: number | undefined, isAtMark: boolean): void {
    this.stranded = { byte, isAtMark: isAtMark || this.stranded?.isAtMark === true };
  }

  /** Counts bytes that were thrown away as they came. */
  skip(count: number): void {
    if (this.length > 0) return;
    this.front += count;
    if (this.mark !== undefined && this.mark < this.front) this.mark = undefined;
  }

  /** Forgets a mark that is at the front. @param dropByte whether the urgent byte goes with it */
  passMark(dropByte: boolean): void {
    this.mark = undefined;
    if (dropByte) this.consume(1);
  }

  /** Moves bytes to the request. @returns whether it stopped at a boundary */
  read(request: ReceiveRequest, rules: ReadRules): boolean {
    const { data } = request;
    const { mark, barrier, attachments, holes } = this;
    const isPlain = mark === undefined && barrier === undefined && attachments === undefined && holes === undefined;
    if (!isPlain || rules.discard) return this.readUpToBoundary(request, rules);
    const count = Math.min(this.ring.length, data.remaining);
    if (count === 0) return false;
    data.fillFromRing(this.ring, 0, count);
    if (!rules.peek) this.consume(count);
    return false;
  }

  private readUpToBoundary(request: ReceiveRequest, rules: ReadRules): boolean {
    const { data } = request;
    const { back, mark, holes, attachments } = this;
    let at = this.front;
    let hole = 0;
    let stopped = false;
    let next = 0;
    let stopAt = this.barrier ?? Infinity;
    let attached = 0;
    for (;;) {
      const isSkipped = at === holes?.[hole] || (at === mark && !rules.inline);
      while (attachments && attachments[next]?.start < at) next++;
      if (at === stopAt || (at === mark && data.done > 0)) stopped = true;
      else if (attachments?.[next]?.start === at && !isSkipped && (data.remaining > 0 || data.length === 0)) {
        stopped = rules.rightsLead && (data.done > 0 || attached > 0);
        if (stopped) break;
        const [attachment] = rules.peek ? [attachments[next++]] : attachments.splice(next, 1);
        handOver(attachment, request, rules.peek);

        if (!rules.rightsLead) stopAt = Math.min(stopAt, attachment.end);

        attached++;
      }
      if (stopped || at === back || data.remaining === 0) break;

      if (at === holes?.[hole]) {
        at++;
        hole++;
      } else if (at === mark && !rules.inline) {
        if (rules.stickyMark && at + 1 === back) break;
        at++;
      } else {
        const nextMark = mark !== undefined && mark > at ? mark : Infinity;
        const nextAttachment = attachments?.[next]?.start ?? Infinity;
        const boundary = Math.min(back, stopAt, nextMark, holes?.[hole] ?? Infinity, nextAttachment);
        const count = Math.min(boundary - at, data.remaining);
        if (rules.discard) data.skip(count);
        else data.fillFromRing(this.ring, at - this.front, count);
        at += count;
      }
    }
    if (!rules.peek) this.consume(at - this.front);
    else if (attachments?.[next] && attached === 0 && !stopped && !rules.rightsLead) {
      // Where files end a read, a peek goes on past a full buffer until it finds some.
      const limit = mark !== undefined && data.done > 0 ? Math.min(mark, stopAt) : stopAt;
      if (attachments[next].start < limit) handOver(attachments[next], request, true);
    }
    return stopped || attached > 0;
  }

  /** Gives up the files that came with an urgent byte which no read took. */
  takeSkippedFiles(): OpenFile[] | undefined {
    const { attachments, front } = this;
    if (!attachments?.length || attachments[0].start >= front) return undefined;
    const skipped = attachments.splice(0, attachments.findLastIndex(({ start }) => start < front) + 1);
    return skipped.flatMap(({ rights }) => rights ?? []);
  }

  /** Throws away all that is queued. */
  flush(kernel?: SocketKernel): void {
    const files = this.files();
    this.attachments = undefined;
    this.consume(this.ring.length);
    kernel?.unix.discard(files);
  }

  private consume(count: number): void {
    if (count === 0) return;
    this.ring.discard(count);
    this.front += count;
    if (this.mark !== undefined && this.mark < this.front) this.mark = undefined;
    if (this.holes !== undefined) this.dropPassedHoles(this.holes);
  }

  private dropPassedHoles(holes: number[]): void {
    holes.splice(0, holes.findLastIndex((position) => position < this.front) + 1);
  }
}
