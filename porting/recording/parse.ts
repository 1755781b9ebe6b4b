// Reads a recording, and keeps all of it that is whole.
import { isObject } from '../../core/abi/numbers.js';
import { UsageError } from '../../core/base/errors.js';
import { counted, listOf } from '../text.js';
import { ENTRIES, type Entry, FORMAT, HEADER, type Header, type Recording, sumOf, VERSION } from './format.js';

const LINES_NAMED = 5;

/** Text that starts with ASCII, in UTF-8 or UTF-16, with or without a byte-order mark. */
export function decodeText(bytes: Uint8Array): string {
  const [first, second] = bytes;
  const isLittle = (first === 0xff && second === 0xfe) || (first !== 0 && second === 0);
  const isBig = (first === 0xfe && second === 0xff) || first === 0;
  return new TextDecoder(isLittle ? 'utf-16le' : isBig ? 'utf-16be' : 'utf-8').decode(bytes);
}

function parseRow(text: string): { content: Record<string, unknown>; isWhole: boolean } {
  try {
    const parsed: unknown = JSON.parse(text);
    const { sum, ...content } = isObject(parsed) ? parsed : ({} as Record<string, unknown>);
    return { content, isWhole: sum === sumOf(content) };
  } catch {
    return { content: {}, isWhole: false };
  }
}

function readHeader(first: string, start: string, name: string): Header {
  const { content, isWhole } = parseRow(first);
  const { format, version } = content;
  if (format === FORMAT && typeof version === 'number' && version > VERSION) {
    throw new UsageError(
      `${name} is a recording of version ${version}, and this polysock reads up to version ${VERSION}. Update polysock.`,
    );
  }
  const { data: header } = HEADER.safeParse(content);
  if (header && isWhole) return header;
  if (!start.includes(FORMAT)) throw new UsageError(`${name} is not a recording. "polysock record" makes one.`);
  throw new UsageError(
    first.includes(FORMAT)
      ? `The first line of ${name}, which says what was recorded, is damaged or cut short.`
      : `${name} must start with the line that says what was recorded, and have each entry on one line.`,
  );
}

function nameLines(numbers: readonly number[]): string {
  const rest = numbers.length > LINES_NAMED ? [`${numbers.length - LINES_NAMED} more`] : [];
  return `${counted(numbers.length, 'line')} (${listOf([...numbers.slice(0, LINES_NAMED).map(String), ...rest])})`;
}

/** @param name what messages call it */
export function parseRecording(bytes: Uint8Array, name: string): Recording {
  const rows = decodeText(bytes)
    .split(/\r\n|\r|\n/)
    .map((text, index) => ({ text: text.trim(), number: index + 1 }))
    .filter(({ text }) => text !== '');
  if (rows.length === 0) throw new UsageError(`${name} is empty.`);
  const start = rows.slice(0, LINES_NAMED).map(({ text }) => text);
  const header = readHeader(start[0], start.join(), name);

  const recording: Recording = { header, sequences: [], probes: [], scenarios: [], problems: [] };
  const [damaged, unknown]: number[][] = [[], []];
  let isEnded = false;
  for (const { text, number } of rows.slice(1)) {
    const { content, isWhole } = parseRow(text);
    if (isWhole && content.format === FORMAT) {
      recording.problems.push(`${name} has a second recording from line ${number} on, which is left out.`);
      break;
    }
    const kind = String(content.kind) as Entry['kind'];
    const isKnown = isWhole && Object.hasOwn(ENTRIES, kind);
    const entry = isKnown ? ENTRIES[kind].safeParse(content).data : undefined;
    if (!entry) (isWhole && !isKnown ? unknown : damaged).push(number);
    else if (entry.kind === 'end') isEnded = true;
    else if (entry.kind === 'sequence') recording.sequences.push(entry);
    else recording[`${entry.kind}s`].push(entry);
  }

  if (!isEnded) {
    if (damaged.at(-1) === rows.at(-1)?.number) damaged.pop();
    recording.problems.push(`${name} is cut short. What came before the cut is used.`);
  }
  if (damaged.length > 0) recording.problems.push(`${name} is damaged. Left out: ${nameLines(damaged)}.`);
  if (unknown.length > 0) {
    recording.problems.push(`${name} has entries that need a newer polysock. Left out: ${nameLines(unknown)}.`);
  }
  return recording;
}
