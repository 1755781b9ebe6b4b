// A page of the manual for each personality, made from the personality itself.
import { EVIDENCE_KINDS, EVIDENCE_MEANINGS } from '#dist/core/base/evidence.js';
import { callsOf } from '#dist/core/network/spawn.js';
import { LIMITS } from '#dist/core/quirks/limits.js';
import { getPersonality, personalityNames } from '#dist/personalities/registry.js';
import { compoundsOf, evidenceOf, quirksOf } from '#dist/porting/catalog.js';
import { counted, listOf } from '#dist/porting/text.js';
import { describeOption } from '#dist/porting/traits.js';
import { firstDifferencesOf, INTRODUCTIONS, lackedBy, titleOf } from './platform-guides.js';

const NOTICE = '<!-- Made from the personalities by "npm run generate". Change those, not this page. -->';

const code = (text) => `\`${text}\``;
const prose = (text) => text.replace(/`[^`]*`|[<*[\\]|(?<!\w)_/g, (part) => (part.length > 1 ? part : `\\${part}`));
const cite = ({ kind, citation }) => `${kind === 'assumed' ? '**assumed**' : kind}: ${prose(citation)}`;
const bullets = (items = []) => items.map((item) => `- ${prose(item)}`).join('\n');
const section = (title, ...parts) => (parts.at(-1) ? [`## ${title}`, ...parts] : []);

function table(headings, rows) {
  const line = (cells) => `| ${cells.map((cell) => String(cell).replaceAll('|', '\\|')).join(' | ')} |`;
  return rows.length === 0 ? '' : [headings, headings.map(() => '---'), ...rows].map(line).join('\n');
}

const document = (parts) => `${[NOTICE, ...parts.filter(Boolean)].join('\n\n')}\n`;

/** The text of each page, by its path. */
export function platformPages() {
  const personalities = personalityNames().map(getPersonality);
  const pages = personalities.map((personality) => [`docs/platforms/${personality.name}.md`, pageOf(personality)]);
  return { 'docs/platforms/README.md': overview(personalities), ...Object.fromEntries(pages) };
}

function overview(personalities) {
  const rows = personalities.map((personality) => [
    `[${titleOf(personality.name)}](${personality.name}.md)`,
    prose(personality.description),
    ...Object.values(evidenceOf(personality)),
  ]);
  return document([
    '# Platforms',
    'Each personality has a page with its behaviour and the evidence for it. The numbers count its answers to quirks.',
    table(['Personality', 'Stands for', ...EVIDENCE_KINDS], rows),
    table(['Evidence', 'Means'], Object.entries(EVIDENCE_MEANINGS)),
  ]);
}

function pageOf(personality) {
  const { name, description, notes } = personality;
  const counts = evidenceOf(personality);
  const tally = EVIDENCE_KINDS.filter((kind) => counts[kind] > 0).map((kind) => `${counts[kind]} ${kind}`);
  const total = counted(personality.index.quirks.size, 'quirk');
  const sections = [
    '## Evidence',
    prose(notes.basis),
    `The [evidence](README.md) for its answers to ${total}: ${tally.join(', ')}.`,
    ...section('Where the sources disagree', bullets(notes.disagreements)),
    ...section('Not reproduced', bullets(notes.notReproduced)),
    ...sockets(personality),
    ...behaviour(personality),
    ...numbers(personality),
  ];
  return document([
    `# ${titleOf(name)}`,
    `${prose(description).replace(/\.$/, '')}.`,
    counts.measured === 0
      ? '**None of this was run on the real system.**'
      : '**Only what is marked as measured was run on the real system.**',
    ...firstThings(personality),
    ...section('Contents', contentsOf(sections)),
    ...sections,
  ]);
}

function firstThings(personality) {
  const lacked = lackedBy(personality).map(code);
  const rows = firstDifferencesOf(personality).map(({ id, summary, here, onLinux, portable }) => [
    `${code(id)} ${prose(summary)}`,
    code(here.value),
    code(onLinux),
    prose(portable),
  ]);
  return [
    '## Before you port',
    INTRODUCTIONS[personality.name],
    lacked.length > 0 && `Of what programs for Linux often use, this personality has no ${listOf(lacked, 'or')}.`,
    table(['Quirk', 'Here', 'On Linux', 'Portably'], rows),
  ];
}

function contentsOf(parts) {
  const titles = parts.flatMap((part) => /^## (.*)$/.exec(part || '')?.[1] ?? []);
  return titles.map((title) => `- [${title}](#${title.toLowerCase().replaceAll(' ', '-')})`).join('\n');
}

function sockets(personality) {
  const kinds = new Set(personality.index.socketTypes.map(({ family, type }) => code(`${family} ${type}`)));
  const listed = (title, names) => names.length > 0 && `- **${title}:** ${names.toSorted().map(code).join(', ')}`;
  const lines = [
    `- **Sockets:** ${[...kinds].sort().join(', ')}`,
    listed('Calls', Object.keys(callsOf(personality))),
    listed('Calls that it lacks', [...new Set(personality.lacks)]),
    listed('Host settings', Object.keys(personality.settings)),
  ];
  return section('Sockets and calls', lines.filter(Boolean).join('\n'));
}

function behaviour(personality) {
  const { quirks, races, limits, options, ioctls, controls, errors } = personality;
  const rows = (facts, describe) =>
    Object.keys(facts)
      .sort()
      .map((key) => [code(key), ...describe(facts[key].value, key), cite(facts[key].evidence)]);
  const answers = (isAssumed) =>
    table(
      ['Quirk', 'Answer', 'Evidence'],
      quirksOf([personality])
        .filter(({ id }) => isAssumed === (quirks[id].evidence.kind === 'assumed'))
        .map(({ id, summary }) => [`${code(id)} ${prose(summary)}`, code(quirks[id].value), cite(quirks[id].evidence)]),
    );
  const compoundRows = compoundsOf([personality]).map(({ id, parts }) => [
    code(id),
    code(quirks[id].value),
    parts.map((part) => code(part.id)).join(', '),
    cite(quirks[id].evidence),
  ]);
  const raceRows = Object.entries(races).flatMap(([id, others]) =>
    others.map(({ value, evidence }) => [code(id), code(quirks[id].value), code(value), cite(evidence)]),
  );
  const limitRows = rows(limits, (value, key) => [prose(LIMITS[key].summary), value]);
  const optionRows = rows(options, (binding) => [describeOption(binding)]);
  const ioctlRows = rows(ioctls, () => []);
  const controlRows = rows(controls, ({ level }) => [level]);
  const errorRows = rows(errors, (codes) => [codes.join(', ')]);
  return [
    ...section('Quirks', answers(false)),
    ...section(
      'Assumed answers',
      'No source settles these. One about a call or a kind of socket that the platform lacks is never used.',
      answers(true),
    ),
    ...section(
      'Races',
      'Timing decides these. The other answers are given only with [`--races`](../porting-tests.md#races).',
      table(['Quirk', 'Usually', 'In a race', 'Evidence'], raceRows),
    ),
    ...section('Ids that stand for several quirks', table(['Id', 'Reads as', 'Parts', 'Evidence'], compoundRows)),
    ...section('Limits', table(['Limit', 'Is', 'Value', 'Evidence'], limitRows)),
    ...section('Socket options', table(['Option', 'Terms', 'Evidence'], optionRows)),
    ...section('Ioctls', table(['Request', 'Evidence'], ioctlRows)),
    ...section('Control messages that can be sent', table(['Type', 'Level', 'Evidence'], controlRows)),
    ...section(
      'Documented errors',
      'These are the errors that `failNext` can inject.',
      table(['Call', 'Errors', 'Evidence'], errorRows),
    ),
  ];
}

function numbers({ abi, notes: { inventedNumbers = [] } }) {
  const { errno, signals, constants, layout, evidence } = abi.definition;
  const entry = ([name, value]) => `${code(name)} ${value}${inventedNumbers.includes(name) ? ' (**assumed**)' : ''}`;
  const byNumber = (values) => Object.entries(values).sort(([, a], [, b]) => a - b);
  const byName = (values) => Object.entries(values).sort(([a], [b]) => (a < b ? -1 : 1));
  const sorted = { Errors: byNumber(errno), Signals: byNumber(signals), Constants: byName(constants) };
  const lists = Object.entries(sorted).map(
    ([title, entries]) => entries.length > 0 && `### ${title}\n\n${entries.map(entry).join(', ')}`,
  );
  const shape = `${layout.byteOrder}-endian, a \`long\` has ${layout.longSize} bytes, and a \`sockaddr\` has ${layout.sockaddrHasLength ? 'a' : 'no'} length byte`;
  const invented = inventedNumbers.length > 0 ? ' The real value of each number marked as assumed is unknown.' : '';
  return ['## Numbers', `The platform is ${shape}. Evidence: ${cite(evidence)}.${invented}`, ...lists];
}
