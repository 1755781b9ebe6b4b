// What `polysock record` is to record. All that can be checked is, before the agent starts.
import { existsSync, readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { unknownName, UsageError } from '../core/base/errors.js';
import type { Quirk } from '../core/quirks/quirk.js';
import { getPersonality, personalityNames } from '../personalities/registry.js';
import { quirksOf } from '../porting/catalog.js';
import { type ScenarioFunction, scenariosAmong } from '../porting/execute.js';
import { reasonOf } from '../porting/node/files.js';
import { findSource, loadFresh } from '../porting/node/load.js';
import { decodeText } from '../porting/recording/parse.js';
import { parseCases } from '../porting/sequences/cases.js';
import { LAST_WILD_SEED } from '../porting/sequences/generate.js';
import { parseLine } from '../porting/sequences/performance.js';
import type { Script } from './record-sequences.js';

export interface ChoiceFlags {
  readonly probes?: string;
  readonly sequences?: number;
  readonly from?: number;
  readonly scripts?: string;
  readonly options?: boolean;
}

export interface Choice {
  readonly probes: readonly Quirk[];
  readonly scenarios: readonly { readonly id: string; load(): Promise<ScenarioFunction> }[];
  readonly scripts: readonly Script[];
  readonly seeds: readonly number[];
  /** Whether every option and ioctl is tried on each kind of socket. */
  readonly surveys: boolean;
}

const DEFAULT_SEQUENCES = 1000;

/** With nothing named it is every probe, every option and the usual sequences. Otherwise it is only what is named. */
export async function choose(files: readonly string[], flags: ChoiceFlags): Promise<Choice> {
  const isUsual =
    files.length === 0 &&
    [flags.probes, flags.sequences, flags.scripts, flags.options].every((flag) => flag === undefined);
  const { probes = isUsual ? 'all' : 'none', from } = flags;
  const length = flags.sequences ?? (isUsual || from !== undefined ? DEFAULT_SEQUENCES : 0);
  const half = Math.ceil(length / 2);
  const seedAt = (at: number): number =>
    from === undefined ? 1 + (at < half ? at : LAST_WILD_SEED + at - half) : from + at;
  const scenarios = [];
  for (const typed of files) scenarios.push(...(await scenariosIn(typed)));
  const ids = scenarios.map(({ id }) => id);
  const twice = ids.find((id, at) => ids.indexOf(id) !== at);
  if (twice) throw new UsageError(`Two scenarios would be recorded as ${twice}. Record them apart, or rename a file.`);
  return {
    probes: probesNamed(probes),
    scenarios,
    scripts: flags.scripts === undefined ? [] : scriptsIn(flags.scripts),
    surveys: flags.options ?? isUsual,
    seeds: Array.from({ length }, (_, at) => seedAt(at)),
  };
}

function probesNamed(list: string): Quirk[] {
  if (list === 'none') return [];
  const quirks = quirksOf(personalityNames().map(getPersonality));
  if (list === 'all') return quirks;
  const wanted = list.split(',').flatMap((typed) => {
    const given = typed.trim();
    const exact = quirks.filter(({ id, table }) => id === given || table === given);
    const matches = exact.length > 0 ? exact : quirks.filter(({ id }) => given !== '' && id.includes(given));
    if (matches.length === 0)
      throw unknownName(
        'quirk',
        given,
        quirks.map(({ id }) => id),
      );
    return matches;
  });
  return quirks.filter((quirk) => wanted.includes(quirk));
}

async function scenariosIn(typed: string): Promise<Choice['scenarios']> {
  const [, path = typed, wanted] = (!existsSync(typed) && /^(.+)#([^#/\\.]+)$/.exec(typed)) || [];
  const file = findSource('scenario file', path);
  const exported = scenariosAmong(await loadFresh(file));
  if (exported.length === 0) {
    throw new UsageError(`${path} exports no scenario. Write: export default async function ({ os, peer }) { … }`);
  }
  if (wanted !== undefined && !exported.includes(wanted)) throw unknownName('scenario', wanted, exported);
  return (wanted === undefined ? exported : [wanted]).map((name) => ({
    id: `${basename(path)}#${name}`,
    load: async () => (await loadFresh(file))[name] as ScenarioFunction,
  }));
}

function scriptsIn(path: string): Script[] {
  let bytes;
  try {
    bytes = readFileSync(path);
  } catch (error) {
    throw new UsageError(`Cannot read ${path}: ${reasonOf(error)}.`);
  }
  const cases = parseCases(decodeText(bytes).replace(/\r\n?/g, '\n'));
  if (cases.length === 0) throw new UsageError(`${path} holds no script.`);
  for (const { lines } of cases) lines.forEach((line) => parseLine(line));
  return cases.map(({ title, lines }) => ({ title, lines }));
}
