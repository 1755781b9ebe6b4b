import { Ptrace, Sys } from '../machine/numbers.js';
import { Block, readSignedWord, readWord, sys, writeWord } from '../machine/system.js';

/** Offsets in `struct user_regs_struct`: those of rax, orig_rax and rip, and of the six arguments. */
const [RESULT, NUMBER, INSTRUCTION] = [80, 120, 128];
const ARGUMENTS = [112, 104, 96, 56, 72, 64];
/** Those of ebx, ecx, edx, esi, edi and ebp. */
const I386_ARGUMENTS = [40, 88, 96, 104, 112, 32];
const SIZE = 216;
const SYSCALL_INSTRUCTION_SIZE = 2;

/** What the kernel reads and writes. */
const transit = new Block(SIZE);

/** The registers of a traced thread that has stopped, as far as they describe a system call. */
export class Registers {
  private constructor(
    readonly tid: number,
    private readonly bytes: Buffer,
  ) {}

  /** Undefined if it has been killed, or is not traced. */
  static of(tid: number): Registers | undefined {
    const result = sys(Sys.ptrace, Ptrace.GETREGS, tid, 0, transit.address);
    return result < 0 ? undefined : new Registers(tid, Buffer.from(transit.bytes));
  }

  /** Negative unless the thread is on its way out of a call. */
  get number(): number {
    return this.bytes.readInt32LE(NUMBER);
  }

  get result(): number {
    return readSignedWord(this.bytes, RESULT);
  }

  /** The interface by which the call was made: one of `Arch`. */
  get arch(): number {
    sys(Sys.ptrace, Ptrace.GET_SYSCALL_INFO, this.tid, 8, transit.address);
    return transit.bytes.readInt32LE(4);
  }

  word(index: number): number {
    return readWord(this.bytes, ARGUMENTS[index]);
  }

  ints(isI386: boolean): number[] {
    return (isI386 ? I386_ARGUMENTS : ARGUMENTS).map((offset) => this.bytes.readInt32LE(offset));
  }

  /** Puts the thread back as it was here, with another result. */
  returnWith(result: number): void {
    this.store((bytes) => writeWord(bytes, RESULT, result));
  }

  /** Makes the call's result final: whoever looks next finds the thread in no call. */
  leaveCall(): void {
    this.store((bytes) => writeWord(bytes, NUMBER, -1));
  }

  /** Sends the thread back to the instruction that made this call, to make another. */
  callAgain(number: number, ...words: number[]): void {
    this.store((bytes) => {
      writeWord(bytes, RESULT, number);
      // It is in no call now, so the kernel has nothing to restart.
      writeWord(bytes, NUMBER, -1);
      writeWord(bytes, INSTRUCTION, readWord(bytes, INSTRUCTION) - SYSCALL_INSTRUCTION_SIZE);
      words.forEach((word, index) => writeWord(bytes, ARGUMENTS[index], word));
    });
  }

  private store(change: (bytes: Buffer) => void): void {
    transit.bytes.set(this.bytes);
    change(transit.bytes);
    sys(Sys.ptrace, Ptrace.SETREGS, this.tid, 0, transit.address);
  }
}

/** A call of the keeper's, which a thread has been sent to make. */
export interface Errand {
  /** @returns the next, if it has sent the thread on another */
  finish(result: number): Errand | undefined;
  /** Something has stopped the thread before the call. */
  abandon(): void;
}
