// A call's memory as the text of a message, and back. c/memory.c has the other end.
import type { Frame, Word } from '../real/frame.js';
import { Span } from '../real/span.js';

const SHORTEST_RUN = 4;
const CHANGE = /\+(\d+)\.|(..)(?:x(\d+)\.)?/g;

/** Zeros at the end are left out: a new block holds nothing else. */
function encode(bytes: Uint8Array, pointers: ReadonlyMap<number, string>, pointerSize: number): string {
  let [text, zeros] = ['', 0];
  const add = (piece: string): void => {
    text += (zeros > 1 ? `+${zeros}.` : '00'.repeat(zeros)) + piece;
    zeros = 0;
  };
  for (let at = 0, end; at < bytes.length; at = end) {
    const [pointer, byte] = [pointers.get(at), bytes[at]];
    for (end = at + 1; bytes[end] === byte && (pointers.size === 0 || !pointers.has(end));) end++;
    const [digits, count] = [byte.toString(16).padStart(2, '0'), end - at];
    if (pointer) {
      add(pointer);
      end = at + pointerSize;
    } else if (byte === 0) zeros += count;
    else add(count < SHORTEST_RUN ? digits.repeat(count) : `${digits}x${count}.`);
  }
  return text;
}

/** The blocks of one call. */
export class Blocks {
  private readonly blocks: { span: Span; bytes: Uint8Array; isWritten: boolean }[];

  constructor(private readonly frame: Frame) {
    this.blocks = [...frame.spans].flatMap(([span, isWritten]) =>
      typeof span.target === 'bigint' ? [] : { span, bytes: span.target, isWritten },
    );
  }

  get size(): number {
    return this.blocks.reduce((sum, { bytes }) => sum + bytes.length, 0);
  }

  /** @param isBlank whether a block is to be sent as zeros, whatever it holds */
  operations(isBlank: (bytes: Uint8Array) => boolean): string[] {
    const { links } = this.frame;
    for (const { field, bytes, span } of links)
      if (typeof span.target === 'bigint') field.setBig(bytes, 0, span.target);
    return this.blocks.map(({ span, bytes, isWritten }) => {
      const inside = links.filter((link) => link.bytes.buffer === bytes.buffer && typeof link.span.target !== 'bigint');
      const pointers = new Map(
        inside.map((link) => [
          link.bytes.byteOffset - bytes.byteOffset + link.field.offset,
          `${this.word(link.span)}.`,
        ]),
      );
      const data = isWritten && isBlank(bytes) ? '' : encode(bytes, pointers, links[0]?.field.size);
      const letter = isWritten ? 'o' : 'm';
      return `${span.isFenced ? letter.toUpperCase() : letter} ${bytes.length} ${data}`.trimEnd();
    });
  }

  word(word: Word): string {
    const number = word instanceof Span ? word.target : word;
    if (typeof number === 'bigint') return String(BigInt.asIntN(64, number));
    return `@${this.blocks.findIndex(({ span }) => span === word)}`;
  }

  /** Stores what the call wrote. @param changes each of the form `BLOCK:DATA` */
  update(changes: readonly string[]): void {
    for (const [index, data] of changes.map((change) => change.split(':'))) {
      let at = 0;
      for (const [, skipped, byte, count = '1'] of data.matchAll(CHANGE)) {
        if (byte) this.blocks[Number(index)].bytes.fill(parseInt(byte, 16), at, at + Number(count));
        at += Number(skipped ?? count);
      }
    }
  }
}
