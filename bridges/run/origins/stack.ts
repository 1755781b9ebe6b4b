// The callers of a thread that waits in a trapped call. /proc tells only its `rsp` and `rip`, so a frame that hangs on
// `rbp`, or has no call frame information, is found by the call that leads to its function.
import { openBriefly } from '../machine/budget.js';
import { type Memory, Refusal } from '../machine/memory.js';
import { Block, openProc, readProc, readWord } from '../machine/system.js';
import type { Thread } from '../machine/thread.js';
import { type FrameRule, frameRuleAt, RBP, RSP } from './call-frames.js';
import { ElfFile } from './elf.js';

const MOST_FRAMES = 12;
const MOST_MODULES = 256;
const WORD = 8;
const CALL = { OPCODE: 0xe8, SIZE: 5 };
/** `call *disp(%rip)`, and `jmp *disp(%rip)` as in a stub of the procedure linkage table. */
const [CALL_THROUGH, JUMP_THROUGH] = [0x15, 0x25].map((mode) => Buffer.of(0xff, mode));
const THROUGH_SIZE = 6;
const STUB_SIZE = 16;
const stack = new Block(32_768);

/** A file of code, which all processes that have it share. */
export class Module {
  readonly rules = new Map<number, FrameRule | undefined>();
  private opened: { readonly file: ElfFile | undefined } | undefined = undefined;

  constructor(
    readonly path: string,
    private readonly inode: number,
  ) {}

  get file(): ElfFile | undefined {
    return (this.opened ??= { file: ElfFile.open(this.path, this.inode) }).file;
  }
}

interface Mapping {
  readonly start: number;
  readonly end: number;
  readonly offset: number;
  readonly module: Module;
}

export interface CodePlace {
  readonly module: Module;
  /** In the file's own addresses, and inside the instruction. Missing if the file cannot be read. */
  readonly address?: number;
}

export function readOf(path: string): string | undefined {
  try {
    return readProc(path, (name) => openBriefly(() => openProc(name)));
  } catch (error) {
    if (error instanceof Refusal) return undefined;
    throw error;
  }
}

export class Modules {
  private readonly byFile = new Map<string, Module>();

  /** The executable mappings in the text of /proc/PID/maps. */
  mappingsIn(maps: string): Mapping[] {
    return [...maps.matchAll(/^(\w+)-(\w+) ..x. (\w+) \S+ (\d+) +(\/.*)$/gm)].map(([, ...fields]) => {
      const [start, end, offset] = fields.map((field) => parseInt(field, 16));
      const [inode, path] = [Number(fields[3]), Buffer.from(fields[4], 'latin1').toString()];
      const module = this.byFile.get(`${inode} ${path}`) ?? new Module(path, inode);
      this.byFile.set(`${inode} ${path}`, module);
      if (this.byFile.size > MOST_MODULES) this.byFile.delete(this.byFile.keys().next().value as string);
      return { start, end, offset, module };
    });
  }
}

/** The code that one process has loaded. */
export class AddressSpace {
  private mappings: readonly Mapping[] = [];

  /** @param readMappings is called again when an address is in none, as after `dlopen` */
  constructor(private readonly readMappings: (tid: number) => Mapping[]) {}

  /** The innermost comes first. None if the thread is gone. */
  callersOf({ tid, memory }: Thread): CodePlace[] {
    const registers = readOf(`${tid}/syscall`)?.trim().split(' ').slice(-2).map(Number) ?? [];
    if (registers.length < 2) return [];
    const walk = (): ReturnType<Walk['frames']> => new Walk(this.mappings, memory, registers[0]).frames(registers[1]);
    const first = walk();
    if (!first.isLost) return first.places;
    this.mappings = this.readMappings(tid);
    return walk().places;
  }
}

class Walk {
  private readonly top: number;

  constructor(
    private readonly mappings: readonly Mapping[],
    private readonly memory: Memory,
    private readonly bottom: number,
  ) {
    const { length } = stack.bytes;
    this.top = bottom + memory.gather([{ address: bottom, length }], stack, length);
  }

  /** @returns the frames, and whether the walk came to an address that is in no mapping */
  frames(rip: number): { places: CodePlace[]; isLost: boolean } {
    const places: CodePlace[] = [];
    let [rsp, rbp]: [number, number | undefined] = [this.bottom, undefined];
    try {
      for (let next: number | undefined = rip; next && places.length < MOST_FRAMES;) {
        const at: number = next - 1;
        const mapping = this.mappingOf(at);
        if (!mapping) return { places, isLost: true };
        const { module } = mapping;
        const address = module.file?.addressAt(at - mapping.start + mapping.offset);
        places.push({ module, address });
        if (address === undefined) break;
        const rule = this.ruleAt(module, address, at);
        const depth = rule?.depth ?? address - (module.file?.functionAt(address)?.start ?? NaN);
        const anchor: number | undefined = rule?.register === RSP ? rsp : rule?.register === RBP ? rbp : undefined;
        const base: number | undefined =
          rule && anchor !== undefined ? anchor + rule.offset : this.search(rsp, at - depth);
        if (base === undefined || base <= rsp || rule?.isOutermost) break;
        if (!rule || rule.rbpAt !== undefined) rbp = rule && this.wordAt(base + (rule.rbpAt as number));
        [rsp, next] = [base, this.wordAt(base - WORD)];
      }
    } catch (error) {
      // The program's memory may hold anything.
      if (!(error instanceof Refusal || error instanceof RangeError)) throw error;
    }
    return { places, isLost: false };
  }

  private mappingOf(address: number): Mapping | undefined {
    return this.mappings.find(({ start, end }) => address >= start && address < end);
  }

  private wordAt(address: number): number | undefined {
    return address >= this.bottom && address + WORD <= this.top
      ? readWord(stack.bytes, address - this.bottom)
      : undefined;
  }

  /** @param loadedAt where `address` is in the process */
  private ruleAt({ rules, file }: Module, address: number, loadedAt: number): FrameRule | undefined {
    if (file?.frameIndex !== undefined && !rules.has(address)) {
      rules.set(address, frameRuleAt(this.memory, file.frameIndex + loadedAt - address, loadedAt));
    }
    return rules.get(address);
  }

  /** The base of the frame of the function at `start`: just above the nearest return address of a call to it. */
  private search(from: number, start: number): number | undefined {
    for (let at = from, word; start && (word = this.wordAt(at)) !== undefined; at += WORD) {
      if (word >= THROUGH_SIZE && this.mappingOf(word - THROUGH_SIZE) && this.calls(word, start)) return at + WORD;
    }
    return undefined;
  }

  private calls(returnAddress: number, start: number): boolean {
    const { memory } = this;
    const code = memory.read(returnAddress - THROUGH_SIZE, THROUGH_SIZE);
    const target = returnAddress + code.readInt32LE(2);
    if (code.indexOf(CALL_THROUGH) === 0) return readWord(memory.read(target, WORD), 0) === start;
    if (code[THROUGH_SIZE - CALL.SIZE] !== CALL.OPCODE || !this.mappingOf(target)) return false;
    if (target === start) return true;
    const stub = memory.read(target, STUB_SIZE);
    const jump = stub.indexOf(JUMP_THROUGH);
    if (jump < 0 || jump + THROUGH_SIZE > STUB_SIZE) return false;
    return readWord(memory.read(target + jump + THROUGH_SIZE + stub.readInt32LE(jump + 2), WORD), 0) === start;
  }
}
