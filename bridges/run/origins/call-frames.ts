// Where a function keeps its caller's frame, from the call frame information that is loaded with it. See DWARF 5
// section 6.4, and "Exception Frames" in the Linux Standard Base.
import type { Memory } from '../machine/memory.js';

export const [RBP, RSP] = [6, 7];
const RETURN_ADDRESS = 16;
/** The count as four bytes, and the table as four signed bytes from the start of the index. All linkers write these. */
const INDEX_ENCODINGS = 0x3b03;
const [INDEX_COUNT_AT, INDEX_TABLE_AT, INDEX_ROW] = [8, 12, 8];
const LONGEST_RECORD = 65_536;

/** How to find the caller from some instruction. The return address lies just below the frame's base. */
export interface FrameRule {
  /** The base is this register plus `offset`. Undefined if it takes an expression. */
  register: number | undefined;
  offset: number;
  /** Where the caller's `rbp` is kept, from the base. Undefined if the register still has it. */
  rbpAt: number | undefined;
  isOutermost: boolean;
  /** How far into its function the instruction is. */
  readonly depth: number;
}

class Cursor {
  at = 0;

  constructor(readonly bytes: Buffer) {}

  fixed(size: number): number {
    return this.bytes.readUIntLE((this.at += size) - size, size);
  }

  /** A number in LEB128. */
  number(isSigned = false): number {
    let [value, scale, byte] = [0, 1, 0x80];
    for (; byte & 0x80; scale *= 0x80) value += ((byte = this.fixed(1)) & 0x7f) * scale;
    return isSigned && byte & 0x40 ? value - scale : value;
  }

  skipBlock(): void {
    const length = this.number();
    this.at += length;
  }
}

function recordAt(memory: Memory, address: number): Cursor {
  return new Cursor(memory.read(address + 4, Math.min(memory.readInt(address) >>> 0, LONGEST_RECORD)));
}

/**
 * @param index the address of the module's `.eh_frame_hdr`
 * @throws Refusal or RangeError if what is there makes no sense
 */
export function frameRuleAt(memory: Memory, index: number, address: number): FrameRule | undefined {
  if (memory.readInt(index) >>> 16 !== INDEX_ENCODINGS) return undefined;
  const rowAt = (row: number): number => index + INDEX_TABLE_AT + row * INDEX_ROW;
  let [low, high] = [0, memory.readInt(index + INDEX_COUNT_AT)];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (index + memory.readInt(rowAt(middle)) <= address) low = middle;
    else high = middle;
  }
  const depth = address - index - memory.readInt(rowAt(low));
  const entryAt = index + memory.readInt(rowAt(low) + 4);
  const entry = recordAt(memory, entryAt);
  const common = recordAt(memory, entryAt + 4 - entry.fixed(4));
  // Its start and its length, which take four bytes each in code that is built for the small model.
  entry.at += 4;
  if (depth < 0 || depth >= entry.fixed(4)) return undefined;

  // An id and a version come before the letters that say what else the records have.
  const hasExtras = common.bytes.toString('latin1', 5, 6) === 'z';
  common.at = common.bytes.indexOf(0, 5) + 1;
  const factors = { code: common.number(), data: common.number(true) };
  common.number();
  const rule: FrameRule = { register: RSP, offset: 0, rbpAt: undefined, isOutermost: false, depth };
  for (const record of [common, entry]) {
    if (hasExtras) record.skipBlock();
    if (!follow(record, factors, rule)) return undefined;
  }
  return rule;
}

// prettier-ignore
const Op = {
  NOP: 0, ADVANCE_1: 2, ADVANCE_2: 3, ADVANCE_4: 4, OFFSET_EXTENDED: 5, RESTORE_EXTENDED: 6, UNDEFINED: 7,
  SAME_VALUE: 8, REGISTER: 9, REMEMBER: 10, RECALL: 11, BASE: 12, BASE_REGISTER: 13, BASE_OFFSET: 14,
  BASE_EXPRESSION: 15, EXPRESSION: 16, OFFSET_SIGNED: 17, ARGUMENTS_SIZE: 0x2e,
  ADVANCE: 0x40, OFFSET: 0x80, RESTORE: 0xc0,
};

/** Carries out a record's instructions up to `rule.depth`. @returns false at one that it does not know */
function follow(record: Cursor, factors: { code: number; data: number }, rule: FrameRule): boolean {
  const remembered: FrameRule[] = [];
  const keep = (register: number, offset?: number): void => {
    if (register === RBP) rule.rbpAt = offset && offset * factors.data;
  };
  for (let depth = 0; record.at < record.bytes.length && depth <= rule.depth;) {
    const byte = record.fixed(1);
    const [operation, operand] = byte < Op.ADVANCE ? [byte, 0] : [byte & 0xc0, byte & 0x3f];
    switch (operation) {
      case Op.ADVANCE:
        depth += operand * factors.code;
        break;
      case Op.ADVANCE_1:
      case Op.ADVANCE_2:
      case Op.ADVANCE_4:
        depth += record.fixed(2 ** (operation - Op.ADVANCE_1)) * factors.code;
        break;
      case Op.OFFSET:
        keep(operand, record.number());
        break;
      case Op.OFFSET_EXTENDED:
      case Op.OFFSET_SIGNED:
        keep(record.number(), record.number(operation === Op.OFFSET_SIGNED));
        break;
      case Op.RESTORE:
        keep(operand);
        break;
      case Op.RESTORE_EXTENDED:
      case Op.SAME_VALUE:
        keep(record.number());
        break;
      case Op.UNDEFINED:
        rule.isOutermost ||= record.number() === RETURN_ADDRESS;
        break;
      case Op.REMEMBER:
        remembered.push({ ...rule });
        break;
      case Op.RECALL:
        Object.assign(rule, remembered.pop());
        break;
      case Op.BASE:
        [rule.register, rule.offset] = [record.number(), record.number()];
        break;
      case Op.BASE_REGISTER:
        rule.register = record.number();
        break;
      case Op.BASE_OFFSET:
        rule.offset = record.number();
        break;
      case Op.BASE_EXPRESSION:
        rule.register = undefined;
        record.skipBlock();
        break;
      case Op.EXPRESSION:
        record.number();
        record.skipBlock();
        break;
      case Op.REGISTER:
        void [record.number(), record.number()];
        break;
      case Op.ARGUMENTS_SIZE:
        record.number();
        break;
      case Op.NOP:
        break;
      default:
        return false;
    }
  }
  return true;
}
