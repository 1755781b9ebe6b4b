// Text for a terminal. Whatever goes through `wrap` or `table` is made harmless and fits the width.
import picocolors from 'picocolors';
import stringWidth from 'string-width';
import wrapAnsi from 'wrap-ansi';
import { standardError, standardOutput } from '../porting/node/streams.js';
import { printable, shorten } from '../porting/text.js';

const { env } = process;
const { terminal } = standardOutput;
const isForced = env.FORCE_COLOR !== undefined && !['0', 'false'].includes(env.FORCE_COLOR);
export const colours = picocolors.createColors(!env.NO_COLOR && (isForced || terminal?.hasColors() === true));

const WIDTH = terminal && terminal.columns > 0 ? Math.min(Math.max(terminal.columns, 40), 120) : 80;
const GAP = 2;
/** To fold one long word takes quadratic time, and nobody reads so much on a screen. */
const LONGEST_CELL = 8000;

export type Paint = (text: string) => string;
export type Cell = string | { readonly text: string; readonly paint?: Paint };
type Lines = string | readonly string[];

export function print(lines: Lines): void {
  standardOutput.write(asText(lines));
}

export function printError(lines: Lines): void {
  standardError.write(asText(lines));
}

/** Folded for a reader, and whole for a log, where it will be searched for. */
export function printComplaint(text: string): void {
  printError(standardError.terminal ? wrap(text) : printable(text));
}

function asText(lines: Lines): string {
  return [lines]
    .flat()
    .map((line) => `${line}\n`)
    .join('');
}

export function printJson(value: unknown): void {
  // The escapes that `printable` writes are valid in JSON strings too.
  print(printable(JSON.stringify(value, undefined, 2)));
}

function fold(cell: Cell, width: number): string[] {
  const { text, paint = String } = typeof cell === 'string' ? { text: cell } : cell;
  const plain = printable(shorten(text, LONGEST_CELL)).replaceAll('\t', '  ');
  const fits = !plain.includes('\n') && stringWidth(plain) <= width;
  return (fits ? [plain] : wrapAnsi(plain, width, { hard: true }).split('\n')).map((line) => line && paint(line));
}

export function wrap(cell: Cell, indent = 0): string[] {
  return fold(cell, WIDTH - indent).map((line) => ' '.repeat(indent) + line);
}

/** Aligns columns. The last takes the room that is left, and none before it takes more than half. */
export function table(rows: readonly (readonly Cell[])[], indent = 0): string[] {
  const columns = Math.max(0, ...rows.map((row) => row.length));
  let room = WIDTH - indent;
  const widths = Array.from({ length: columns }, (_, column) => {
    if (column === columns - 1) return room;
    const lines = rows.flatMap((row) => fold(row[column] ?? '', Math.max(1, Math.floor(room / 2))));
    const width = lines.reduce((widest, line) => Math.max(widest, stringWidth(line)), 1);
    room = Math.max(1, room - width - GAP);
    return width;
  });
  return rows.flatMap((row) => {
    const cells = row.map((cell, column) => fold(cell, widths[column]));
    return Array.from({ length: Math.max(...cells.map((lines) => lines.length)) }, (_, index) => {
      const padded = cells.map(({ [index]: line = '' }, column) => {
        return line + ' '.repeat(Math.max(0, widths[column] - stringWidth(line)) + GAP);
      });
      return (' '.repeat(indent) + padded.join('')).trimEnd();
    });
  });
}
