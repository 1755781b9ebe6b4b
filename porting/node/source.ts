// The one place that reads a user's source file.
import { readFileSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { extname, isAbsolute, relative } from 'node:path';
import { compileFunction } from 'node:vm';
import { UsageError } from '../../core/base/errors.js';
import type { Sources } from '../report/findings.js';
import { syntaxError } from '../slips.js';
import type { Place } from '../trace/call.js';

export const SOURCE_EXTENSIONS = ['.ts', '.js', '.mjs', '.mts', '.cjs', '.cts'];
export const COMMON_JS_PARAMETERS = ['exports', 'require', 'module', '__filename', '__dirname'];
const lazily = createRequire(import.meta.url);
const LARGEST_SOURCE_MIB = 8;
const LINE_END = /\r\n|[\r\n\u2028\u2029]/;

export function isSourceFile(file: string): boolean {
  return SOURCE_EXTENSIONS.includes(extname(file).toLowerCase());
}

/** A path as the user would type it. */
export function showPath(file: string): string {
  const near = isAbsolute(file) ? relative(process.cwd(), file) : file;
  return near.startsWith('..') ? file : near;
}

/** The text of a file in UTF-8 or UTF-16, with or without a byte-order mark. */
function readSource(file: string): string {
  if (statSync(file).size > LARGEST_SOURCE_MIB * 2 ** 20) {
    throw new UsageError(`${showPath(file)} is larger than ${LARGEST_SOURCE_MIB} MiB, the limit for a source file.`);
  }
  const bytes = readFileSync(file);
  // Source starts with an ASCII character, so UTF-16 without a mark has a zero in one of its first two bytes.
  const isLittle = (bytes[0] === 0xff && bytes[1] === 0xfe) || bytes[1] === 0;
  const isBig = (bytes[0] === 0xfe && bytes[1] === 0xff) || bytes[0] === 0;
  const encoding = isLittle ? 'utf-16le' : isBig ? 'utf-16be' : 'utf-8';
  const text = new TextDecoder(encoding).decode(bytes);
  if (text.startsWith('\0') || text.includes('\0\0')) {
    throw new UsageError(`${showPath(file)} is not text in UTF-8 or UTF-16. Save it as UTF-8.`);
  }
  if (encoding === 'utf-8' && !bytes.includes('\ufffd')) {
    // Another code page does no harm in a comment. Anywhere else it would silently change the program.
    const isDamaged = (line: string): boolean => line.replace(/(^|\s)(\/\/|\/\*).*|^\s*\*.*/, '').includes('\ufffd');
    const line = text.split(LINE_END).findIndex(isDamaged) + 1;
    if (line > 0) throw new UsageError(`${showPath(file)}:${line}: This line is not UTF-8. Save the file as UTF-8.`);
  }
  return text;
}

/** The text of one line, if the file can still be read. */
function sourceLine({ file, line }: Place): string | undefined {
  try {
    return readSource(file).split(LINE_END)[line - 1]?.trim();
  } catch {
    return undefined;
  }
}

export const fileSources: Sources = { showPath, sourceLine };

/**
 * Throws for bad syntax, naming the line. Node names none for a module, and sucrase often the wrong one.
 * @returns what the file imports
 */
export function checkSyntax(file: string, text = readSource(file)): string[] {
  const { parse } = lazily('@babel/parser') as typeof import('@babel/parser');
  try {
    const { program } = parse(text, {
      sourceType: 'unambiguous',
      allowReturnOutsideFunction: true,
      plugins: isTypeScript(file) ? ['typescript'] : [],
    });
    return program.body.flatMap((statement) => ('source' in statement && statement.source?.value) || []);
  } catch (error) {
    throw syntaxError(showPath(file), error);
  }
}

function withoutTypes(file: string, text: string): string {
  const { transform } = lazily('sucrase') as typeof import('sucrase');
  try {
    return transform(text, { transforms: ['typescript'], disableESTransforms: true }).code;
  } catch (error) {
    checkSyntax(file, text);
    throw syntaxError(showPath(file), error);
  }
}

export function isTypeScript(file: string): boolean {
  return /\.[cm]?ts$/i.test(file);
}

const compiled = new Map<string, { code: string; isCommonJs: boolean }>();

/** A file as JavaScript with every line where it was. Its content decides its kind, not a package.json above it. */
export function compile(file: string): { code: string; isCommonJs: boolean } {
  let result = compiled.get(file);
  if (!result) {
    const text = readSource(file);
    const code = isTypeScript(file) ? withoutTypes(file, text) : text;
    compiled.set(file, (result = { code, isCommonJs: /\b(exports|require)\b/.test(code) && isScript(code) }));
  }
  return result;
}

function isScript(code: string): boolean {
  try {
    compileFunction(code, COMMON_JS_PARAMETERS);
    return true;
  } catch {
    return false;
  }
}
