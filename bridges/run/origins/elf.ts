// What an x86-64 ELF file says of its own code. See elf(5).
import { closeSync, existsSync, fstatSync, openSync, readSync } from 'node:fs';
import { readWord } from '../machine/system.js';

const MAGIC = '\x7fELF\x02';
const Header = { SIZE: 64, SEGMENTS_AT: 32, SECTIONS_AT: 40, SEGMENTS: 56, SECTIONS: 60, NAMES: 62 };
const Segment = { SIZE: 56, OFFSET: 8, ADDRESS: 16, FILE_SIZE: 32 };
const Section = { SIZE: 64, OFFSET: 24, LENGTH: 32, LINK: 40 };
const Sym = { SIZE: 24, INFO: 4, VALUE: 8, LENGTH: 16 };
const [PT_LOAD, PT_GNU_EH_FRAME] = [1, 0x6474e550];
const STT_FUNC = 2;
/** The header of a note, and the name "GNU". */
const BUILD_ID_AT = 16;
const LONGEST_NAME = 1024;
const LARGEST_TABLE = 64 * 2 ** 20;

interface Extent {
  readonly offset: number;
  readonly length: number;
}

export interface FunctionSymbol {
  readonly name: string;
  readonly start: number;
}

/** Addresses here are the file's own, as its symbols and its debug information have them. */
export class ElfFile {
  /** The address of its index of call frames, if it has one. */
  readonly frameIndex: number | undefined;
  readonly hasLines: boolean;
  private readonly loads: (Extent & { readonly address: number })[];
  private readonly symbols: Buffer;
  private readonly names: Extent | undefined;
  private readonly functions = new Map<number, FunctionSymbol | undefined>();

  private constructor(
    readonly path: string,
    private readonly inode: number,
    fd: number,
  ) {
    const header = bytesAt(fd, { offset: 0, length: Header.SIZE });
    if (header.toString('latin1', 0, MAGIC.length) !== MAGIC) throw new RangeError('It is no 64-bit ELF file.');
    const rows = (at: number, count: number, size: number): Buffer[] => {
      const table = bytesAt(fd, { offset: readWord(header, at), length: header.readUInt16LE(count) * size });
      return Array.from({ length: table.length / size }, (_, index) => table.subarray(index * size));
    };
    const segments = rows(Header.SEGMENTS_AT, Header.SEGMENTS, Segment.SIZE).map((row) => ({
      type: row.readUInt32LE(0),
      offset: readWord(row, Segment.OFFSET),
      address: readWord(row, Segment.ADDRESS),
      length: readWord(row, Segment.FILE_SIZE),
    }));
    this.loads = segments.filter(({ type }) => type === PT_LOAD);
    this.frameIndex = segments.find(({ type }) => type === PT_GNU_EH_FRAME)?.address;

    const sections = rows(Header.SECTIONS_AT, Header.SECTIONS, Section.SIZE).map((row) => ({
      nameAt: row.readUInt32LE(0),
      offset: readWord(row, Section.OFFSET),
      length: readWord(row, Section.LENGTH),
      link: row.readUInt32LE(Section.LINK),
    }));
    const titles = bytesAt(fd, sections[header.readUInt16LE(Header.NAMES)]);
    const byName = new Map(sections.map((section) => [stringIn(titles.subarray(section.nameAt)), section]));
    const table = byName.get('.symtab') ?? byName.get('.dynsym');
    this.symbols = bytesAt(fd, table);
    this.names = table && sections[table.link];
    const id = bytesAt(fd, byName.get('.note.gnu.build-id')).toString('hex', BUILD_ID_AT);
    this.hasLines =
      byName.has('.debug_line') || existsSync(`/usr/lib/debug/.build-id/${id.slice(0, 2)}/${id.slice(2)}.debug`);
  }

  /** Undefined if the path leads to another file by now, or to one that makes no sense. */
  static open(path: string, inode: number): ElfFile | undefined {
    return withFile(path, inode, (fd) => new ElfFile(path, inode, fd));
  }

  /** Whether its path still leads to it. */
  get isInPlace(): boolean {
    return withFile(this.path, this.inode, () => true) ?? false;
  }

  addressAt(offset: number): number | undefined {
    const load = this.loads.find((each) => offset >= each.offset && offset < each.offset + each.length);
    return load && load.address + offset - load.offset;
  }

  functionAt(address: number): FunctionSymbol | undefined {
    if (!this.functions.has(address)) this.functions.set(address, this.search(address));
    return this.functions.get(address);
  }

  /** Of several names for one function, the shortest is the one that programs use. */
  private search(address: number): FunctionSymbol | undefined {
    const { symbols, names } = this;
    const found: FunctionSymbol[] = [];
    for (let at = 0; names && at + Sym.SIZE <= symbols.length; at += Sym.SIZE) {
      const start = readWord(symbols, at + Sym.VALUE);
      if (start > address || address >= start + symbols.readUInt32LE(at + Sym.LENGTH)) continue;
      if ((symbols[at + Sym.INFO] & 0xf) !== STT_FUNC) continue;
      const extent = { offset: names.offset + symbols.readUInt32LE(at), length: LONGEST_NAME };
      const name = withFile(this.path, this.inode, (fd) => stringIn(bytesAt(fd, extent)));
      if (name) found.push({ name, start });
    }
    return found.sort((a, b) => a.name.length - b.name.length)[0];
  }
}

/** A finding is worth having without its origin, so no fault of a file is an error. */
function withFile<T>(path: string, inode: number, read: (fd: number) => T): T | undefined {
  let fd: number | undefined;
  try {
    fd = openSync(path, 'r');
    return fstatSync(fd).ino === inode ? read(fd) : undefined;
  } catch {
    return undefined;
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

function bytesAt(fd: number, { offset, length }: Extent = { offset: 0, length: 0 }): Buffer {
  const bytes = Buffer.alloc(length > LARGEST_TABLE ? 0 : length);
  return bytes.subarray(0, readSync(fd, bytes, 0, bytes.length, offset));
}

function stringIn(bytes: Buffer): string {
  const end = bytes.indexOf(0);
  return bytes.toString('utf8', 0, end < 0 ? bytes.length : end);
}
