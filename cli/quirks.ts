import { unknownName } from '../core/base/errors.js';
import type { Quirk } from '../core/quirks/quirk.js';
import { quirksOf } from '../porting/catalog.js';
import { showStance } from '../porting/report/findings.js';
import type { VirtualPlatform } from '../porting/subject.js';
import { counted, groupBy, listOf } from '../porting/text.js';
import { differingTraits, stanceOn } from '../porting/traits.js';
import { nativeModel, platformsNamed } from './platforms.js';
import { colours, print, printJson, table, wrap } from './terminal.js';

export async function quirks(id: string | undefined, flags: { as?: string; json?: boolean }): Promise<void> {
  const model = await nativeModel();
  const resolve = async (names: string): Promise<VirtualPlatform[]> =>
    (await platformsNamed(names)).map((platform) => ({ personality: model.personality, ...platform }));
  const platforms = await resolve(flags.as ?? 'all');
  const personalitiesOf = (some: VirtualPlatform[]): VirtualPlatform['personality'][] => some.map((x) => x.personality);
  const isContrast = id === undefined && flags.as !== undefined && platforms.length > 1;
  const found =
    id === undefined
      ? quirksOf(personalitiesOf(platforms)).filter((quirk) => !isContrast || differ(quirk, platforms))
      : lookUp(id, quirksOf(personalitiesOf([...platforms, ...(await resolve('all'))])));

  if (flags.json) return printJson(found.map((quirk) => quirkJson(quirk, platforms)));
  if (id !== undefined && found.length === 1) return print(inFull(found[0], platforms));
  print(found.flatMap((quirk) => inBrief(quirk, flags.as === undefined ? [] : platforms)));
  if (isContrast) print(contrast(found.length, platforms));
}

function lookUp(id: string, all: readonly Quirk[]): Quirk[] {
  const wanted = id.toLowerCase();
  const exact = all.filter((quirk) => quirk.id === wanted);
  // Whole words only, so that an id with its last letter missing is reported as misspelt.
  const found = exact.length > 0 ? exact : all.filter((quirk) => `-${quirk.id}-`.includes(`-${wanted}-`));
  if (found.length > 0) return found;
  const mentions = ({ summary, answers }: Quirk): boolean =>
    `${summary} ${answers.join(' ')}`.toLowerCase().split(/\W+/).includes(wanted);
  if (wanted !== '' && all.some(mentions)) return all.filter(mentions);
  const ids = all.map((quirk) => quirk.id);
  throw unknownName('quirk', id, ids);
}

/** A platform to which the question does not apply counts as giving the ordinary answer. */
function differ({ id, answers }: Quirk, platforms: readonly VirtualPlatform[]): boolean {
  return new Set(platforms.map(({ personality }) => personality.quirks[id]?.value ?? answers[0])).size > 1;
}

function quirkJson({ id, summary, answers, portable }: Quirk, platforms: readonly VirtualPlatform[]): object {
  const entries = platforms.flatMap(({ name, personality }) => {
    const fact = personality.quirks[id];
    return fact ? [[name, { answer: fact.value, evidence: fact.evidence }]] : [];
  });
  return { id, summary, answers, portable, personalities: Object.fromEntries(entries) };
}

function inFull({ id, summary, answers, portable }: Quirk, platforms: readonly VirtualPlatform[]): string[] {
  const label = (text: string): { text: string; paint: typeof colours.cyan } => ({ text, paint: colours.cyan });
  const stances = platforms.map(({ name, personality }) => ({
    name,
    stance: stanceOn({ kind: 'quirk', name: id }, personality),
  }));
  const rows = stances.flatMap(({ name, stance }) => {
    const paint = stance?.evidence.kind === 'assumed' ? colours.yellow : undefined;
    return stance ? [[label(name), { text: showStance(stance), paint }]] : [];
  });
  const without = stances.filter(({ stance }) => !stance).map(({ name }) => name);
  if (without.length > 0) rows.push([label('not on'), { text: without.join(', '), paint: undefined }]);
  return [
    ...wrap({ text: id, paint: colours.bold }),
    ...wrap(summary, 2),
    '',
    ...table([[label('answers'), answers.join(', ')], ...rows, [label('portable'), portable]], 2),
  ];
}

function inBrief({ id, summary }: Quirk, platforms: readonly VirtualPlatform[]): string[] {
  const answers = platforms.map(({ name, personality }) => {
    const fact = personality.quirks[id];
    return { name, text: fact ? `${fact.value} (${fact.evidence.kind})` : 'has no such rule' };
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
    platforms.map(({ name, personality }) => `${name}: ${stanceOn(limit, personality)?.value}`).join(', '),
  ]);
  const who = listOf(platforms.map(({ name }) => name));
  return [
    ...(rows.length > 0 ? ['', 'Limits:', ...table(rows, 2)] : []),
    '',
    ...wrap(`${who} differ in ${counted(quirkCount, 'quirk')} and ${counted(limits.length, 'limit')}.`),
  ];
}
