// The files that a command writes: none may be another of them, or one that it reads.
import { accessSync, constants, realpathSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, sep } from 'node:path';
import { UsageError } from '../../core/base/errors.js';
import { identityOf, pathToCreate, reasonOf, statsOf } from './files.js';
import { isSourceFile } from './source.js';
import { standardError, standardOutput } from './streams.js';

export interface Output {
  readonly flag: string;
  readonly path: string;
}

/** A path, or a descriptor. One that is no regular file has nothing to lose, and is passed over. */
export type Input = string | number;

const STANDARD_INPUT = 0;

/** The outputs that are given among `flags`. */
export function outputsAmong<Name extends string>(
  flags: Readonly<Partial<Record<Name, string>>>,
  names: readonly Name[],
): Output[] {
  return names.flatMap((name) => {
    const path = flags[name];
    return path === undefined ? [] : { flag: `--${name}`, path };
  });
}

/** What a command can be seen to read: its program, its standard input, and the files among its arguments. */
export function inputsOfCommand([program = '', ...words]: readonly string[]): Input[] {
  const folders = program.includes(sep) ? [] : (process.env.PATH ?? '').split(delimiter);
  const programs = folders.length > 0 ? folders.map((folder) => (folder || '.') + sep + program) : [program];
  const values = words.flatMap((word) => /^-[^=]*=(.+)/s.exec(word)?.[1] ?? []);
  return [...programs, ...words, ...values, STANDARD_INPUT];
}

/** Refuses outputs before any work is done. */
export function checkOutputs(outputs: readonly Output[], inputs: readonly Input[]): void {
  if (outputs.length === 0) return;
  const read = new Map(inputs.filter((input) => statsOf(input)?.isFile()).map((input) => [identityOf(input), input]));
  const written = new Map<string | undefined, Output>();
  for (const output of outputs) {
    const { flag, path } = output;
    const target = writableTarget(output);
    // /dev/null and terminals take any number of writers.
    if (statsOf(target)?.isCharacterDevice()) continue;
    const identity = identityOf(target);
    const [input, rival] = [read.get(identity), written.get(identity)];
    if (input !== undefined) {
      const what = input === STANDARD_INPUT ? 'the standard input' : `${input}, which is an input`;
      throw new UsageError(`${flag} ${path} would overwrite ${what}. Name another file.`);
    }
    if (rival) throw new UsageError(`${rival.flag} ${rival.path} and ${flag} ${path} each need their own file.`);
    written.set(identity, output);
  }
}

/** @returns the file that writing to the path would reach */
export function checkWritable(path: string): string {
  try {
    const target = pathToCreate(path);
    const stats = statsOf(target);
    if (stats?.isDirectory() || path.endsWith(sep)) throw new Error('it is a folder');
    accessSync(stats ? target : dirname(target), constants.W_OK);
    return target;
  } catch (error) {
    throw new UsageError(`Cannot write ${path}: ${reasonOf(error)}.`);
  }
}

function writableTarget({ flag, path }: Output): string {
  if (path === '') throw new UsageError(`${flag} needs the name of a file.`);
  const target = checkWritable(path);
  const source = [path, statsOf(target)?.isFile() ? realpathSync.native(target) : target].find(isSourceFile);
  // In `compare --html a.ts b.ts` the name of the report was forgotten.
  if (source) throw new UsageError(`${flag} names a file to write, and ${source} is a source file.`);
  return target;
}

export function writeOutput(path: string, text: string): void {
  // To open /dev/stdout afresh would cut off what a file there already holds.
  const stream = [standardOutput, standardError].find(({ fd }) => statsOf(fd) && identityOf(fd) === identityOf(path));
  if (stream) return stream.write(text);
  try {
    writeFileSync(path, text);
  } catch (error) {
    throw new UsageError(`Cannot write ${path}: ${reasonOf(error)}.`);
  }
}
