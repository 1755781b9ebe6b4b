// The one place that reads a user's source file.
import { createRequire } from 'node:module';
import { extname } from 'node:path';
import { compileFunction } from 'node:vm';
import { UsageError } from '../../core/base/errors.js';
import type { Sources } from '../report/findings.js';
import { syntaxError } from '../slips.js';
import type { Place } from '../trace/call.js';
import { showPath } from './files.js';
import { readText } from './text-file.js';

export const SOURCE_EXTENSIONS = ['.ts', '.js', '.mjs', '.mts', '.cjs', '.cts'];
export const COMMON_JS_PARAMETERS = ['exports', 'require', 'module', '__filename', '__dirname'];
const lazily = createRequire(import.meta.url);
const LARGEST_SOURCE_MIB = 8;
const LINE_END = /\r\n|[\r\n\u2028\u2029]/;

export function isSourceFile(file: string): boolean {
  return SOURCE_EXTENSIONS.includes(extname(file).toLowerCase());
}

function readSource(file: string): string {
  const { text, isDamaged } = readText(file, LARGEST_SOURCE_MIB, 'a source file');
  if (isDamaged) {
    // Another code page does no harm in a comment. Anywhere else it would silently change the program.
    const isHarmed = (line: string): boolean => line.replace(/(^|\s)(\/\/|\/\*).*|^\s*\*.*/, '').includes('\ufffd');
    const line = text.split(LINE_END).findIndex(isHarmed) + 1;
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
