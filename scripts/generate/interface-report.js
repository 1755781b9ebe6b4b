// All that the package promises: its exports with their types, its commands, flags and JSON fields, and its quirks.
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { ReflectionKind } from 'typedoc';
import ts from 'typescript';
import wrapAnsi from 'wrap-ansi';
import { getPersonality, personalityNames } from '#dist/personalities/registry.js';
import { compoundsOf, quirksOf } from '#dist/porting/catalog.js';
import { readProject } from '../site/typedoc.js';

const WIDTH = 116;
/** Between them, these print every kind of entry that a scenario can give. */
const JSON_COMMANDS = [
  'list',
  'quirks accept-inherits-flags --as linux',
  'compare scripts/generate/every-outcome.js --as linux,freebsd',
  'blame scripts/generate/every-outcome.js#differs --good linux --bad freebsd',
];

/** The output that only a real kernel or a rare verdict gives is described by its types. */
const JSON_TYPES = {
  'polysock blame --json': [
    'porting/report/json.ts BlameJson',
    'porting/traits.ts TRAIT_KINDS',
    'porting/attribute.ts Verdict',
  ],
  'polysock run --report': [
    'cli/run-report.ts ReportJson CauseJson',
    'bridges/run/findings.ts Use',
    'cli/run-report.ts Departure Cause',
    'porting/findings/finding.ts Finding Subject FindingCause FindingProcess FindingOrigin CodeLocation HARMS',
  ],
  'polysock verify --json': ['cli/verify-kernel.ts VerifyJson Verdict'],
  'polysock learn --json': ['cli/learn.ts LearnJson', 'porting/learn/learn.ts Learned Agreement'],
  'polysock verify --recording --json': [
    'cli/verify-recording.ts VerifyRecordingJson',
    'porting/replay/abi.ts AbiComparison AbiDifference',
    'porting/replay/runs.ts RunVerdict',
    'porting/sequences/summary.ts Summary Counts Kind Shrunk',
    'porting/sequences/mismatch.ts Mismatch',
  ],
};

const byName = (a, b) => (a.name < b.name ? -1 : 1);
const indented = (lines) => lines.map((line) => `  ${line}`);
const folded = (line) =>
  wrapAnsi(line, WIDTH, { trim: false })
    .replace(/ *\n */g, '\n    ')
    .trimEnd()
    .split('\n');
const polysock = (parameters) =>
  spawnSync(process.execPath, ['dist/cli/main.js', ...parameters], { encoding: 'utf8' }).stdout;

export async function interfaceReport() {
  const { project } = await readProject();
  const modules = project.children.toSorted(byName);
  const personalities = personalityNames().map(getPersonality);
  const quirks = [...quirksOf(personalities), ...compoundsOf(personalities)].sort((a, b) => (a.id < b.id ? -1 : 1));
  const lines = [
    'The public interface of polysock. Made by "npm run generate"; CI fails when it is out of date.',
    ...modules.flatMap((module) => ['', `# ${module.name}`, ...membersOf(module).flatMap(folded)]),
    '',
    '# Command line',
    ...commandLine(),
    '',
    '# JSON fields',
    ...jsonFields(),
    ...Object.entries(JSON_TYPES).flatMap(([title, places]) => [
      `${title}, as types`,
      ...indented(places.flatMap(declarationsAt)),
    ]),
    '',
    '# Personalities, and their host settings',
    ...personalities.flatMap(({ name, settings }) => folded(`${name}: ${Object.keys(settings).sort().join(' ')}`)),
    '',
    '# Quirks',
    ...quirks.map(({ id, answers }) => `${id}: ${answers.map(String).sort().join(' | ')}`),
    '',
    '# Quirks that take any errno',
    ...quirks.filter(({ takesAnyErrno }) => takesAnyErrno).map(({ id }) => id),
    '',
    '# Checks that can be ordered',
    ...quirks.flatMap(({ id, steps }) => (steps ? folded(`${id}: ${Object.keys(steps.checks).sort().join(' ')}`) : [])),
    '',
    '# Ids that stand for several quirks',
    ...quirks.flatMap(({ id, parts }) => (parts ? folded(`${id}: ${parts.map((part) => part.id).join(' ')}`) : [])),
  ];
  return `${lines.join('\n')}\n`;
}

function membersOf({ children = [] }) {
  return children
    .filter(({ inheritedFrom }) => !inheritedFrom?.reflection)
    .toSorted(byName)
    .flatMap(declarationOf);
}

function typeParametersOf({ typeParameters }) {
  const one = ({ name, type, default: usual }) =>
    `${name}${type ? ` extends ${type}` : ''}${usual ? ` = ${usual}` : ''}`;
  return typeParameters ? `<${typeParameters.map(one).join(', ')}>` : '';
}

function signatureOf(name, signature) {
  const parameters = (signature.parameters ?? []).map(({ name: parameter, flags, defaultValue, type }) => {
    const isOptional = flags.isOptional || (defaultValue !== undefined && !flags.isRest);
    return `${flags.isRest ? '...' : ''}${parameter}${isOptional ? '?' : ''}: ${type}`;
  });
  return `${name}${typeParametersOf(signature)}(${parameters.join(', ')}): ${signature.type}`;
}

function declarationOf(reflection) {
  const { name, kind, flags, signatures, type, extendedTypes, getSignature } = reflection;
  const word = reflection.parent.kindOf(ReflectionKind.Module)
    ? `${ReflectionKind.singularString(kind).toLowerCase()} `
    : '';
  const head = `${word}${flags.isStatic ? 'static ' : ''}${flags.isReadonly ? 'readonly ' : ''}${name}${flags.isOptional ? '?' : ''}`;
  if (signatures) return signatures.map((signature) => signatureOf(head, signature));
  if (getSignature) return [`get ${head}: ${getSignature.type}`];
  // What an interface inherits from one that is not published is listed as its own.
  const isHidden = (parent) => parent.package === 'polysock' && !parent.reflection;
  const named = extendedTypes?.filter((parent) => kind !== ReflectionKind.Interface || !isHidden(parent));
  const parents = named?.length ? ` extends ${named.join(', ')}` : '';
  return [
    `${head}${typeParametersOf(reflection)}${parents}${type ? `: ${type}` : ''}`,
    ...indented(membersOf(reflection)),
  ];
}

function commandLine() {
  const help = (...command) => polysock([...command, '--help']);
  const flagsIn = (text) =>
    Array.from(text.matchAll(/^ {2}(?:-\w, )?(--[\w-]+(?: [<[]\S+)?)/gm), ([, flag]) => flag).sort();
  const top = help();
  const commands = Array.from(
    top
      .split('Commands:')[1]
      .split('\n\n')[0]
      .matchAll(/^ {2}(\w+)/gm),
    ([, name]) => name,
  );
  return [
    'polysock',
    ...indented(flagsIn(top)),
    ...commands
      .filter((name) => name !== 'help')
      .flatMap((name) => [`polysock ${name}`, ...indented(flagsIn(help(name)))]),
  ];
}

/** @param place a file, then names that it declares */
function declarationsAt(place) {
  const [path, ...names] = place.split(' ');
  const file = ts.createSourceFile(path, readFileSync(path, 'utf8'), ts.ScriptTarget.Latest);
  const printer = ts.createPrinter({ removeComments: true });
  return names.flatMap((name) => {
    const statement = file.statements.find(
      (each) => (each.declarationList?.declarations[0] ?? each).name?.text === name,
    );
    if (!statement) throw new Error(`${path} no longer declares ${name}.`);
    return folded(
      printer
        .printNode(ts.EmitHint.Unspecified, statement, file)
        .replace(/^export /, '')
        .replace(/\s+/g, ' '),
    );
  });
}

function jsonFields() {
  const pathsIn = (value, path) => {
    if (Array.isArray(value)) return [path, ...value.flatMap((item) => pathsIn(item, `${path}[]`))];
    if (typeof value !== 'object' || value === null) return [path];
    return Object.entries(value).flatMap(([key, field]) =>
      pathsIn(field, `${path}.${personalityNames().includes(key) ? 'NAME' : key}`),
    );
  };
  return JSON_COMMANDS.flatMap((line) => {
    const parameters = line.split(' ');
    const paths = new Set(pathsIn(JSON.parse(polysock([...parameters, '--json'])), ''));
    return [`polysock ${parameters[0]} --json`, ...indented([...paths].filter((path) => /\w$/.test(path)).sort())];
  });
}
