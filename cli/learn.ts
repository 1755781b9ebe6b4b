// `polysock learn`: writes a personality from a recording.
import { realpathSync } from 'node:fs';
import { dirname, relative, resolve, sep } from 'node:path';
import { UsageError } from '../core/base/errors.js';
import { type Agreement, learn as learnFrom, type Learned } from '../porting/learn/learn.js';
import { type Parent, sourceOf } from '../porting/learn/source.js';
import { identityOf, statsOf } from '../porting/node/files.js';
import { findSource, loadFresh } from '../porting/node/load.js';
import { checkWritable, writeOutput } from '../porting/node/outputs.js';
import { isPersonality } from '../porting/node/platforms.js';
import { isSourceFile } from '../porting/node/source.js';
import { standardError } from '../porting/node/streams.js';
import { nodeSurroundings } from '../porting/node/surroundings.js';
import type { Header } from '../porting/recording/format.js';
import { counted } from '../porting/text.js';
import { openRecording } from './open-recording.js';
import { platformNamed } from './platforms.js';
import { print, printJson, table, wrap } from './terminal.js';
import { reportKinds, showCounts } from './verify-report.js';

interface LearnFlags {
  readonly extends: string;
  readonly name?: string;
  readonly output?: string;
  readonly force?: boolean;
  readonly kinds: number;
  readonly json?: boolean;
}

interface LearnJson extends Omit<Learned, 'blueprint'> {
  name: string;
  file: string;
  problems: string[];
}

/** Such as `freebsd-14.0`. It names a file too, so it keeps only letters, digits and dots of the recording's text. */
function nameFor({ system }: Header): string {
  const name = /[a-z][a-z0-9]{0,31}/.exec(system.name.toLowerCase())?.[0] ?? 'recorded';
  return [name, ...(/^\d{1,8}(?:\.\d{1,8})?/.exec(system.release) ?? [])].join('-');
}

function checkOutput(file: string, inputs: readonly string[], force = false): void {
  if (!/\.m?js$/.test(file))
    throw new UsageError(`A personality is written as JavaScript. Name a .js or .mjs file, not ${file}.`);
  checkWritable(file);
  if (!statsOf(file)) return;
  const input = inputs.find((path) => statsOf(path) && identityOf(path) === identityOf(file));
  if (input) throw new UsageError(`${file} would overwrite ${input}, which is an input. Name another file.`);
  if (!force) throw new UsageError(`${file} exists. Name another file with -o, or give --force to replace it.`);
}

async function parentIn(source: string, file: string): Promise<Parent> {
  const path = findSource('personality file', source);
  const exported = await loadFresh(path);
  const exportName = ['default', ...Object.keys(exported)].find((name) => isPersonality(exported[name])) ?? 'default';
  const steps = relative(realpathSync(dirname(resolve(file))), path).split(sep);
  return { specifier: `./${steps.map(encodeURIComponent).join('/')}`, exportName };
}

export async function learn(path: string, flags: LearnFlags): Promise<void> {
  const { personality: parent } = await platformNamed(flags.extends);
  if (!parent) throw new UsageError('--extends takes a personality, as in --extends freebsd.');
  const recording = openRecording(path);
  if (recording.probes.length + recording.sequences.length === 0) {
    throw new UsageError(`${path} has neither probes nor sequences to learn from.`);
  }
  const name = flags.name ?? nameFor(recording.header);
  const file = flags.output ?? `${name}.js`;
  checkOutput(file, [path, flags.extends], flags.force);
  const written = isSourceFile(flags.extends) ? await parentIn(flags.extends, file) : parent.name;

  // Most calls fail, and a deep stack trace for each would take a tenth of the time.
  Error.stackTraceLimit = 3;
  const status = (text: string): void => void (standardError.terminal && standardError.write(`\r\x1b[K${text}`));
  let changes = 0;
  const onChange = (): void => status(`Searching: ${counted(++changes, 'change')} so far`);
  const lesson = { name, parent, surroundings: nodeSurroundings, kinds: flags.kinds, onChange };
  const { blueprint, ...learned } = await learnFrom(recording, lesson);
  status('');
  writeOutput(file, sourceOf(blueprint, written, learned.borrowed));
  const result: LearnJson = { name, file, problems: recording.problems, ...learned };
  if (flags.json) printJson(result);
  else report(result, parent.name);
}

function report({ name, file, answers, borrowed, probes, heldOut, unaccounted }: LearnJson, parent: string): void {
  const list = (title: string, items: readonly string[]): void => {
    if (items.length > 0) print([...wrap(`${title}:`), ...wrap(items.join(', '), 2), '']);
  };
  list(
    'Not accounted for, in the structures',
    unaccounted.abi.map((difference) => difference.name),
  );
  list('Not accounted for, in the probes', unaccounted.probes);
  if (unaccounted.kinds.length > 0) print([...wrap('Not accounted for, in the sequences:'), '']);
  reportKinds(name, unaccounted.kinds);
  list('Changed to the best fit, and marked as assumed', answers.guessed);
  list(
    'Options that fit best as another platform has them, marked as assumed',
    Object.entries(borrowed).map(([option, donor]) => `${option} (${donor})`),
  );

  const rowsOf = (label: string, part: (agreement: Agreement) => Agreement['wild']): string[][] =>
    part(heldOut.after).total === 0
      ? []
      : [
          [`${part(heldOut.after).total} ${label}`, 'before', showCounts(part(heldOut.before))],
          ['', 'after', showCounts(part(heldOut.after))],
        ];
  const rows = [...rowsOf('wild', ({ wild }) => wild), ...rowsOf('everyday', ({ everyday }) => everyday)];
  if (rows.length > 0) print([...wrap('Sequences that it did not learn from:'), ...table(rows, 2)]);
  if (probes.total > 0)
    print(wrap(`Of ${counted(probes.total, 'steady probe')}, ${probes.before} agreed before, and ${probes.after} do.`));
  const changed = `${answers.changed.length} answers and limits differ from those of ${parent}`;
  print(wrap(`Wrote ${file}: ${answers.measured} of ${answers.total} answers are measured, and ${changed}.`));
}
