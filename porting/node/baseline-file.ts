// A baseline as it is stored: JSON, in which people may write comments. docs/ci.md has the format.
import { chmodSync, realpathSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { createScanner, type Node, type ParseError, parseTree, printParseErrorCode } from 'jsonc-parser';
import { UsageError } from '../../core/base/errors.js';
import { getPersonality } from '../../personalities/registry.js';
import { type Entry, keyOfIdentity, squeezed } from '../gate/baseline.js';
import type { Concern } from '../gate/concern.js';
import { groupBy, listOf, printable, shorten } from '../text.js';
import { pathToCreate, reasonOf, statsOf } from './files.js';
import { readText } from './text-file.js';

const FORMAT = 'polysock-baseline';
const VERSION = 1;
const LARGEST_MIB = 8;
const DEEPEST = 20;
const FIELDS = ['platform', 'finding', 'in', 'seen', 'reason'];
const EMPTY = `{\n  "format": "${FORMAT}",\n  "version": ${VERSION},\n  "entries": []\n}\n`;
const LINE_END = /\r\n|\r|\n/g;
const Token = { OPEN_BRACE: 1, CLOSE_BRACE: 2, OPEN_BRACKET: 3, CLOSE_BRACKET: 4, COMMA: 5, END: 17 };

export class BaselineFile {
  readonly entries: readonly Entry[];
  private readonly text: string;
  private readonly lineStarts: number[];
  private readonly list: Node;

  /** @param mayBeMissing whether no file counts as an empty one */
  constructor(
    readonly path: string,
    mayBeMissing: boolean,
  ) {
    const exists = statsOf(path) !== undefined;
    if (!exists && !mayBeMissing) throw new UsageError(`There is no baseline ${path}. --update-baseline makes one.`);
    const { text, isDamaged } = exists ? readText(path, LARGEST_MIB, 'a baseline') : { text: '', isDamaged: false };
    this.text = text.trim() === '' ? EMPTY : text;
    this.lineStarts = [0, ...[...this.text.matchAll(LINE_END)].map((end) => end.index + end[0].length)];
    if (isDamaged) throw this.fault(text.indexOf('\ufffd'), 'This line is not UTF-8. Save the file as UTF-8.');
    this.list = this.listIn(this.parse());
    this.entries = (this.list.children ?? []).map((node) => this.entryOf(node));
  }

  /** All else in the file stays as it is, comments too, but for those of an entry that goes. */
  update(stale: readonly Entry[], fresh: readonly Concern[]): void {
    if (stale.length + fresh.length === 0 && statsOf(this.path)?.size) return;
    const { text, list, entries } = this;
    const gone = new Set(stale);
    const end = list.offset + list.length - 1;
    let from = list.offset + 1;
    const pieces = (list.children ?? []).flatMap((node, index) => {
      const stop = node.offset + node.length;
      const body = text.slice(from, stop);
      const { comment, next } = this.afterEntry(stop, list.children?.[index + 1]?.offset ?? end);
      from = next;
      return gone.has(entries[index]) ? [] : [{ body, comment }];
    });
    const newline = /\r\n|\r/.exec(text)?.[0] ?? '\n';
    const step = /^[ \t]+(?=")/m.exec(text)?.[0] ?? '  ';
    const added = groupBy(fresh, keyOfIdentity).map(([concern]) => entryText(concern, step));
    pieces.push(...added.sort().map((body) => ({ body: body.replaceAll('\n', newline), comment: '' })));
    const items = pieces.map(({ body, comment }, index) => body + (index < pieces.length - 1 ? ',' : '') + comment);
    const tail = text.slice(from, end).trimEnd();
    const closing = items.length > 0 || tail ? newline + step : '';
    replaceFile(this.path, text.slice(0, list.offset + 1) + items.join('') + tail + closing + text.slice(end));
  }

  /** What follows an entry's comma on its line is about that entry. */
  private afterEntry(start: number, end: number): { comment: string; next: number } {
    const gap = this.text.slice(start, end);
    const scanner = createScanner(gap, true);
    const comma = scanner.scan() === Token.COMMA ? scanner.getTokenOffset() : -1;
    const [sameLine] = /^[ \t]*(\/\/.*|\/\*.*?\*\/)|/.exec(gap.slice(comma + 1)) as RegExpExecArray;
    return {
      comment: gap.slice(0, Math.max(0, comma)).trimEnd() + sameLine,
      next: start + comma + 1 + sameLine.length,
    };
  }

  private parse(): Node {
    const { text } = this;
    const conflict = /^(<{7}|>{7}) /m.exec(text);
    if (conflict) throw this.fault(conflict.index, 'A merge has left a conflict here.');
    this.checkDepth();
    const errors: ParseError[] = [];
    const root = parseTree(text, errors, { allowTrailingComma: true });
    if (errors.length === 0) return root as Node;
    const [{ offset, error }] = errors;
    const [line] = text.slice(offset).split(LINE_END, 1);
    if (/^['\u2018\u2019\u201c\u201d]/.test(line) || /^"[^"]*\u201d[^"]*$/.test(line)) {
      throw this.fault(offset, 'JSON takes only straight double quotes.');
    }
    if (line.startsWith('\u00a0')) throw this.fault(offset, 'This line has a no-break space. Make it a plain one.');
    const words = printParseErrorCode(error).replace(/\B[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`);
    throw this.fault(
      offset,
      offset >= text.trimEnd().length ? 'The file is cut short.' : `${words}. A baseline is JSON.`,
    );
  }

  /** The parser would overflow the stack. */
  private checkDepth(): void {
    const scanner = createScanner(this.text, true);
    for (let depth = 0, token: number; (token = scanner.scan()) !== Token.END;) {
      if (token === Token.OPEN_BRACE || token === Token.OPEN_BRACKET) depth++;
      else if (token === Token.CLOSE_BRACE || token === Token.CLOSE_BRACKET) depth = Math.max(0, depth - 1);
      if (depth > DEEPEST) throw this.fault(scanner.getTokenOffset(), 'This is nested too deeply for a baseline.');
    }
  }

  private listIn(root: Node): Node {
    const fields = this.fieldsOf(root, 'A baseline');
    if (fields.get('format')?.value !== FORMAT) {
      throw new UsageError(`${this.path} is no baseline: it lacks "format": "${FORMAT}".`);
    }
    const version = Number(fields.get('version')?.value);
    if (version > VERSION) {
      throw new UsageError(
        `${this.path} is a baseline of version ${version}, from a newer polysock. This one reads version ${VERSION}.`,
      );
    }
    if (version !== VERSION) throw this.fault(fields.get('version')?.offset ?? 0, `"version" must be ${VERSION}.`);
    const list = fields.get('entries');
    if (list?.type !== 'array') throw this.fault(list?.offset ?? 0, '"entries" must be a list.');
    return list;
  }

  private entryOf(node: Node): Entry {
    const fields = this.fieldsOf(node, 'An entry');
    for (const [name, { offset, type }] of fields) {
      // A misspelt "platform" or "in" would silently accept more than was meant.
      if (!FIELDS.includes(name)) {
        throw this.fault(offset, `An entry has no field "${shorten(name, 40)}", only ${listOf(FIELDS)}.`);
      }
      if (type !== 'string' && type !== 'null') throw this.fault(offset, `"${name}" must be text, in double quotes.`);
    }
    const [platform, finding, place, , reason = ''] = FIELDS.map(
      (name) => squeezed(fields.get(name)?.value ?? '') || undefined,
    );
    if (finding === undefined) throw this.fault(node.offset, 'This entry has no "finding".');
    return { platform: platform && plainName(platform), finding, in: place, reason, line: this.lineOf(node.offset) };
  }

  private fieldsOf(node: Node, what: string): Map<string, Node> {
    if (node.type !== 'object') throw this.fault(node.offset, `${what} must be an object, in braces.`);
    const fields = new Map<string, Node>();
    for (const [key, value] of (node.children ?? []).map(({ children }) => children as Node[])) {
      const name = squeezed(key.value).toLowerCase();
      if (fields.has(name)) throw this.fault(key.offset, `"${shorten(name, 40)}" is given twice.`);
      fields.set(name, value);
    }
    return fields;
  }

  private lineOf(offset: number): number {
    let [low, high] = [0, this.lineStarts.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.lineStarts[middle] <= offset) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  private fault(offset: number, message: string): UsageError {
    return new UsageError(`${this.path}:${this.lineOf(offset)}: ${message}`);
  }
}

/** `macOS` is `darwin`. A name that is not built in may be a user's own. */
function plainName(platform: string): string {
  try {
    return getPersonality(platform).name;
  } catch {
    return platform;
  }
}

function entryText({ platform, finding, in: place, message }: Concern, step: string): string {
  const json = printable(JSON.stringify({ platform, finding, in: place, seen: message, reason: '' }, undefined, step));
  return `\n${json}`.replaceAll('\n', `\n${step}${step}`);
}

/** People's reasons are in it, so a full disk must leave the old one whole. */
function replaceFile(path: string, text: string): void {
  const stats = statsOf(path);
  const target = stats ? realpathSync(path) : pathToCreate(path);
  const draft = `${target}.${process.pid}.tmp`;
  try {
    writeFileSync(draft, text, { flag: 'wx', flush: true });
    if (stats) chmodSync(draft, Number(stats.mode));
    renameSync(draft, target);
  } catch (error) {
    rmSync(draft, { force: true });
    throw new UsageError(`Cannot write ${path}: ${reasonOf(error)}.`);
  }
}
