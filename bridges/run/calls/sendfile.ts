import { fail, Failure, type Outcome, type Step } from '../../../core/base/step.js';
import { linuxHeaders } from '../../../personalities/linux/abi/headers.js';
import type { RealFile } from '../files/real-file.js';
import { BAD_ARGUMENT, refusalOf } from '../machine/memory.js';
import { Sys } from '../machine/numbers.js';
import { type Block, readSignedWord, sys, writeWord } from '../machine/system.js';
import { PASS, type TrappedCall } from '../trapped-call.js';
import { follow } from './follow.js';
import { spliceBetween } from './splice.js';

const SENDFILE = linuxHeaders.prototype('sendfile').at;
const CHUNK = 256 * 1024;
const SEEK_SET = 0;
const SEEK_CUR = 1;

/** Writes a file to a socket, a chunk at a time, until one is not taken whole. */
class FileSender {
  private sent = 0;
  private offered = 0;
  private readonly start: number;
  private readonly block: Block;

  constructor(
    private readonly call: TrappedCall,
    private readonly fd: number,
  ) {
    const { words, memory } = call;
    this.start =
      words[SENDFILE.offset] === 0
        ? sys(Sys.lseek, fd, 0, SEEK_CUR)
        : readSignedWord(memory.read(words[SENDFILE.offset], 8), 0);
    if (this.start < 0) throw BAD_ARGUMENT;
    this.block = call.buffer(CHUNK);
  }

  next(): Step<number> {
    const { call, block } = this;
    for (;;) {
      const size = Math.min(CHUNK, call.words[SENDFILE.count] - this.sent);
      this.offered = sys(Sys.pread64, this.fd, block.address, size, this.start + this.sent);
      if (this.offered < 0 && this.sent === 0) throw refusalOf(this.offered);
      if (this.offered <= 0) return this.end(0);
      const step = call.invoke<number>('write', call.ints[SENDFILE.out_fd], block.bytes.subarray(0, this.offered));
      if (step !== this.offered) {
        const end = (last: Outcome<number>): Outcome<number> => this.end(last);
        return follow(step, (count) => (count === this.offered ? this.goOn(count) : end(count)), end, this.sent === 0);
      }
      this.sent += step;
    }
  }

  private goOn(count: number): Step<number> {
    this.sent += count;
    return this.next();
  }

  private end(last: Outcome<number>): Outcome<number> {
    if (last instanceof Failure && this.sent === 0) return last;
    const { words, memory } = this.call;
    const total = this.sent + (last instanceof Failure ? 0 : last);
    if (words[SENDFILE.offset] === 0) {
      sys(Sys.lseek, this.fd, this.start + total, SEEK_SET);
    } else {
      const offset = Buffer.alloc(8);
      writeWord(offset, 0, this.start + total);
      memory.write(words[SENDFILE.offset], offset);
    }
    return total;
  }
}

export function sendfile(call: TrappedCall): Step<number> {
  const { caller, ints, words } = call;
  const [to, from] = ints;
  if (caller.descriptors.virtual(from))
    return words[SENDFILE.offset] === 0 ? spliceBetween(call, [from, to], from, words[SENDFILE.count]) : fail('ESPIPE');
  if (!caller.descriptors.virtual(to)) return PASS;
  const source = caller.descriptors.file(from);
  return source instanceof Failure ? source : new FileSender(call, (source as RealFile).fd).next();
}
