// Turns a table's file, however it was saved, into lines of fields.
import { UsageError } from '../../../core/base/errors.js';

/** A file's bytes, or its text. */
export type TableSource = string | Uint8Array;

const LARGEST_TABLE = 16 * 2 ** 20;
const LONGEST_QUOTE = 80;

/**
 * Reads each line that is not blank or a comment.
 * @param read gives the line's entry, undefined to pass it over, or in words what is wrong with it
 */
export function readTable<Entry extends object>(
  table: string,
  source: TableSource,
  read: (fields: string[]) => Entry | string | undefined,
): Entry[] {
  if (source.length > LARGEST_TABLE) throw new UsageError(`The ${table} table is larger than 16 MiB.`);
  const text = typeof source === 'string' ? source : decode(source);
  const entries: Entry[] = [];
  // DOS editors end a file with control-Z, and text that came from EBCDIC may end its lines with NEL.
  const lines = (text.endsWith('\x1a') ? text.slice(0, -1) : text).split(/\r\n|[\n\r\x85]/);
  for (const [index, line] of lines.entries()) {
    const content = line.split('#', 1)[0].trim();
    if (content === '') continue;
    const fields = content.split(/\s+/);
    const entry = whyNotText(fields.join(''), source) ?? read(fields);
    if (typeof entry === 'string') {
      const isPath = lines.length === 1 && fields.length === 1 && /[/\\]/.test(content);
      const problem = isPath ? 'pass the contents of the file, not its path' : entry;
      throw new UsageError(`Bad ${table} table, line ${index + 1} (${quote(content)}): ${problem}.`);
    }
    if (entry) entries.push(entry);
  }
  return entries;
}

function whyNotText(content: string, source: TableSource): string | undefined {
  if (content.includes('\0')) {
    return `it has NUL characters. ${typeof source === 'string' ? 'If the file is UTF-16, pass its bytes' : 'Save it as UTF-8 or UTF-16'}`;
  }
  if (/\p{Cc}/u.test(content)) return 'it has control characters, such as those of terminal colours';
  return content.includes('\ufffd') ? 'this is not UTF-8 or UTF-16 text' : undefined;
}

function quote(line: string): string {
  return JSON.stringify(
    line
      .slice(0, LONGEST_QUOTE)
      .replace(/\s+/g, ' ')
      .replace(/\p{Cc}/gu, '\ufffd'),
  );
}

/** Tables start with ASCII, so UTF-16 shows in the first two bytes even without a byte-order mark. */
function decode(bytes: Uint8Array): string {
  const [first, second] = bytes;
  const isLittle = (first === 0xff && second === 0xfe) || (first !== 0 && second === 0);
  const isBig = (first === 0xfe && second === 0xff) || first === 0;
  return new TextDecoder(isLittle ? 'utf-16le' : isBig ? 'utf-16be' : 'utf-8').decode(bytes);
}
