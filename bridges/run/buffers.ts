import { Block } from './machine/system.js';

const USUAL_SIZE = 256 * 1024;
const MOST_SPARE = 16;
const LARGEST_SPARE = 4 * 1024 * 1024;

/** Memory for data on its way from or to the program. A call keeps what it takes until it ends. */
export class BufferPool {
  private readonly spare: Block[] = [];

  take(size: number): Block {
    const block = this.spare.pop();
    return block && block.bytes.length >= size ? block : new Block(Math.max(size, USUAL_SIZE));
  }

  giveBack(block: Block): void {
    if (this.spare.length < MOST_SPARE && block.bytes.length <= LARGEST_SPARE) this.spare.push(block);
  }
}
