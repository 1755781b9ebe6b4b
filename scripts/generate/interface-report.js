// All that the package promises: its exports with their types, its commands and flags, and the ids of its quirks.
import { execFileSync } from 'node:child_process';
import { ReflectionKind } from 'typedoc';
import { getPersonality, personalityNames } from '#dist/personalities/registry.js';
import { quirksOf } from '#dist/porting/catalog.js';
import { readProject } from '../site/typedoc.js';

const byName = (a, b) => (a.name < b.name ? -1 : 1);
const indented = (lines) => lines.map((line) => `  ${line}`);

export async function interfaceReport() {
  const { project } = await readProject();
  const modules = project.children.toSorted(byName);
  const quirks = quirksOf(personalityNames().map(getPersonality));
  const lines = [
    'The public interface of polysock. Made by "npm run generate"; CI fails when it is out of date.',
    ...modules.flatMap((module) => ['', `# ${module.name}`, ...membersOf(module)]),
    '',
    '# Command line',
    ...commandLine(),
    '',
    '# Personalities',
    personalityNames().join(' '),
    '',
    '# Quirks',
    ...quirks.map(({ id, answers }) => `${id}: ${answers.map(String).sort().join(' | ')}`),
  ];
  return `${lines.join('\n')}\n`;
}

function membersOf({ children = [] }) {
  return children
    .filter(({ inheritedFrom }) => !inheritedFrom)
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
  const parents = extendedTypes ? ` extends ${extendedTypes.join(', ')}` : '';
  return [
    `${head}${typeParametersOf(reflection)}${parents}${type ? `: ${type}` : ''}`,
    ...indented(membersOf(reflection)),
  ];
}

function commandLine() {
  const help = (...command) =>
    execFileSync(process.execPath, ['dist/cli/main.js', ...command, '--help'], { encoding: 'utf8' });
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
