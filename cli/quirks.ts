import { unknownName } from '../core/base/errors.js';
import type { Compound } from '../core/quirks/compound.js';
import type { Quirk } from '../core/quirks/quirk.js';
import { compoundsOf, quirksOf } from '../porting/catalog.js';
import { guessesAbout, marked } from '../porting/guesses.js';
import { showStance } from '../porting/report/findings.js';
import type { VirtualPlatform } from '../porting/subject.js';
import { counted, groupBy, listOf } from '../porting/text.js';
import { differingTraits, stanceOn } from '../porting/traits.js';
import { nativeModel, platformsNamed } from './platforms.js';
import { colours, print, printJson, table, wrap } from './terminal.js';

/** What can be looked up by its id. */
type Entry = Quirk | Compound;

const label = (text: string): { text: string; paint: typeof colours.cyan } => ({ text, paint: colours.cyan });

export async function quirks(id: string | undefined, flags: { as?: string; json?: boolean }): Promise<void> {
  const model = await nativeModel();
  const resolve = async (names: string): Promise<VirtualPlatform[]> =>
    (await platformsNamed(names)).map((platform) => ({ personality: model.personality, ...platform }));
  const platforms = await resolve(flags.as ?? 'all');
  const isContrast = id === undefined && flags.as !== undefined && platforms.length > 1;
  const found =
    id === undefined
      ? entriesOf(platforms).filter((entry) => !isContrast || differ(entry, platforms))
      : lookUp(id, entriesOf([...platforms, ...(await resolve('all'))]));

  if (flags.json) return printJson(found.map((entry) => entryJson(entry, platforms)));
  if (id !== undefined && found.length === 1) return print(inFull(found[0], platforms));
  const isTable = id !== undefined && found.some((entry) => isCellOf(id, entry));
  // A compound would count a difference in its parts twice.
  const listed = found.filter((entry) => !isContrast || !('parts' in entry));
  const showsAnswers = flags.as !== undefined || isTable;
  print(listed.flatMap((entry) => inBrief(entry, showsAnswers ? platforms : [])));
  if (isContrast) print(contrast(listed.length, platforms));
}

function entriesOf(platforms: readonly VirtualPlatform[]): Entry[] {
  const personalities = platforms.map(({ personality }) => personality);
  return [...quirksOf(personalities), ...compoundsOf(personalities)].sort((a, b) => (a.id < b.id ? -1 : 1));
}

function isCellOf(table: string, entry: Entry): boolean {
  return 'table' in entry && entry.table === table.toLowerCase();
}

function lookUp(id: string, all: readonly Entry[]): Entry[] {
  const wanted = id.toLowerCase();
  const tests: ((entry: Entry) => boolean)[] = [
    (entry) => entry.id === wanted,
    // Whole words only, so that an id with its last letter missing is reported as misspelt.
    (entry) => `-${entry.id}-`.includes(`-${wanted}-`) || isCellOf(wanted, entry),
    ({ summary, answers }) =>
      wanted !== '' && `${summary} ${answers.join(' ')}`.toLowerCase().split(/\W+/).includes(wanted),
  ];
  const matches = tests.find((test) => all.some(test));
  if (matches) return all.filter(matches);
  const ids = all.map((entry) => entry.id);
  throw unknownName('quirk', id, ids);
}

/** A platform to which the question does not apply counts as giving the ordinary answer. */
function differ({ id, answers }: Entry, platforms: readonly VirtualPlatform[]): boolean {
  return new Set(platforms.map(({ personality }) => personality.quirks[id]?.value ?? answers[0])).size > 1;
}

function entryJson(entry: Entry, platforms: readonly VirtualPlatform[]): object {
  const { id, summary, answers, portable } = entry;
  const stances = platforms.flatMap(({ name, personality }) => {
    const fact = personality.quirks[id];
    const races = personality.races[id]?.map(({ value, evidence }) => ({ answer: value, evidence }));
    return fact ? [[name, { answer: fact.value, evidence: fact.evidence, races }]] : [];
  });
  const more =
    'parts' in entry
      ? { parts: entry.parts.map((part) => part.id) }
      : { table: entry.table, takesAnyErrno: entry.takesAnyErrno || undefined, ...entry.steps };
  return { id, summary, answers, portable, ...more, personalities: Object.fromEntries(stances) };
}

/** The rows that say what can be answered. */
function choices(entry: Entry): [heading: string, text: string][] {
  if ('parts' in entry) {
    return entry.meanings.map(({ answer, parts }, at) => [
      at === 0 ? 'answers' : '',
      `${answer} stands for ${parts.map(([id, value]) => `${id}: ${value}`).join('; ')}`,
    ]);
  }
  const { answers, takesAnyErrno, steps } = entry;
  if (!steps) return [['answers', `${answers.join(', ')}${takesAnyErrno ? ', or any errno' : ''}`]];
  const { checks, optional = [], needs = {} } = steps;
  return Object.entries(checks).map(([name, what], at) => {
    const terms = [optional.includes(name) && 'optional', needs[name] && `after ${listOf(needs[name])}`].filter(
      Boolean,
    );
    return [at === 0 ? 'checks' : '', `${name}${terms.length > 0 ? ` (${terms.join('; ')})` : ''}: ${what}`];
  });
}

function inFull(entry: Entry, platforms: readonly VirtualPlatform[]): string[] {
  const { id, summary, portable } = entry;
  const stances = platforms.map(({ name, personality }) => ({
    name,
    stance: stanceOn({ kind: 'quirk', name: id }, personality),
    others: personality.races[id] ?? [],
  }));
  const rows = stances.flatMap(({ name, stance, others }) =>
    (stance ? [stance, ...others] : []).map(({ value, evidence }, at) => [
      label(at === 0 ? name : ''),
      {
        text: showStance({ value: `${at === 0 ? '' : 'in a race, '}${value}`, evidence }),
        paint: evidence.kind === 'assumed' ? colours.yellow : undefined,
      },
    ]),
  );
  const without = stances.filter(({ stance }) => !stance).map(({ name }) => name);
  if (without.length > 0) rows.push([label('not on'), { text: without.join(', '), paint: undefined }]);
  const offered = choices(entry).map(([heading, text]) => [label(heading), text]);
  return [
    ...wrap({ text: id, paint: colours.bold }),
    ...wrap(summary, 2),
    '',
    ...table([...offered, ...rows, [label('portable'), portable]], 2),
  ];
}

function inBrief({ id, summary }: Entry, platforms: readonly VirtualPlatform[]): string[] {
  const answers = platforms.map(({ name, personality }) => {
    const fact = personality.quirks[id];
    const allowed = [fact, ...(personality.races[id] ?? [])];
    const text = fact && allowed.map(({ value, evidence }) => `${value} (${evidence.kind})`).join(', or in a race ');
    return { name, text: text ?? 'has no such rule' };
  });
  const lines = groupBy(answers, ({ text }) => text).map(
    (same) => `${same.map(({ name }) => name).join(', ')}: ${same[0].text}`,
  );
  return [
    ...wrap({ text: id, paint: colours.bold }),
    ...wrap(summary, 2),
    ...lines.flatMap((text) => wrap({ text, paint: colours.cyan }, 4)),
  ];
}

/** The limits that differ, and a count. */
function contrast(quirkCount: number, platforms: readonly VirtualPlatform[]): string[] {
  const traits = platforms.flatMap(({ personality }) => differingTraits(platforms[0].personality, personality));
  const limits = groupBy(traits, ({ name }) => name).flatMap(([trait]) => (trait.kind === 'limit' ? [trait] : []));
  const rows = limits.map((limit) => [
    { text: limit.name, paint: colours.bold },
    platforms
      .map(({ name, personality }) => {
        const stance = stanceOn(limit, personality);
        return marked(`${name}: ${stance?.value}`, guessesAbout(limit, { [name]: stance }));
      })
      .join(', '),
  ]);
  const who = listOf(platforms.map(({ name }) => name));
  return [
    ...(rows.length > 0 ? ['', 'Limits:', ...table(rows, 2)] : []),
    '',
    ...wrap(`${who} differ in ${counted(quirkCount, 'quirk')} and ${counted(limits.length, 'limit')}.`),
  ];
}
