// The one place that turns a user's file into text.
import { readFileSync, statSync } from 'node:fs';
import { UsageError } from '../../core/base/errors.js';
import { reasonOf, showPath } from './files.js';

export interface TextFile {
  /** Without any byte-order mark. */
  readonly text: string;
  /** Whether it was neither UTF-8 nor UTF-16, so that U+FFFD stands for some of its bytes. */
  readonly isDamaged: boolean;
}

/**
 * Reads UTF-8 or UTF-16, with or without a byte-order mark.
 * @param kind what the file is, such as "a source file"
 */
export function readText(file: string, largestMib: number, kind: string): TextFile {
  const bytes = readBytes(file, largestMib, kind);
  // Each such file starts with an ASCII character, so UTF-16 without a mark has a zero in one of its first two bytes.
  const isLittle = (bytes[0] === 0xff && bytes[1] === 0xfe) || bytes[1] === 0;
  const isBig = (bytes[0] === 0xfe && bytes[1] === 0xff) || bytes[0] === 0;
  const encoding = isLittle ? 'utf-16le' : isBig ? 'utf-16be' : 'utf-8';
  const text = new TextDecoder(encoding).decode(bytes);
  if (text.startsWith('\0') || text.includes('\0\0')) {
    throw new UsageError(`${showPath(file)} is not text in UTF-8 or UTF-16. Save it as UTF-8.`);
  }
  return { text, isDamaged: encoding === 'utf-8' && !bytes.includes('\ufffd') && text.includes('\ufffd') };
}

function readBytes(file: string, largestMib: number, kind: string): Buffer {
  try {
    if (statSync(file).size <= largestMib * 2 ** 20) return readFileSync(file);
  } catch (error) {
    throw new UsageError(`Cannot read ${showPath(file)}: ${reasonOf(error)}.`);
  }
  throw new UsageError(`${showPath(file)} is larger than ${largestMib} MiB, the limit for ${kind}.`);
}
