// A learned personality as the text of a module. All that came from the recording is written as JSON, so it stays data.
import type { Fact } from '../../core/base/evidence.js';
import type { Blueprint } from '../../core/personality/build.js';

/** A built-in personality's name, or a module and what it exports. */
export type Parent = string | { readonly specifier: string; readonly exportName: string };

/** In ASCII, so that no character can end a line, reorder it on a screen, or act on a terminal. */
function literal(value: unknown, indent?: number): string {
  const escape = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return JSON.stringify(value, undefined, indent).replace(/[^\n -~]/g, escape);
}

/** @param borrowed by option, the built-in personality that has it */
export function sourceOf(
  { quirks = {}, limits = {}, options = {}, ...rest }: Blueprint,
  parent: Parent,
  borrowed: Readonly<Record<string, string>>,
): string {
  const tables = { limits, options, quirks } as Record<string, Record<string, Fact<unknown> | null>>;
  const facts = Object.values(tables).flatMap((table) => Object.values(table).flatMap((fact) => fact ?? []));
  const kinds = new Map(facts.map(({ evidence }) => [evidence.kind, evidence]));
  const valueOf = (id: string, value: unknown): string =>
    Object.hasOwn(borrowed, id)
      ? `getPersonality(${literal(borrowed[id])}).options[${literal(id)}].value`
      : literal(value);
  const rowsOf = (table: Record<string, Fact<unknown> | null>): string[] =>
    Object.entries(table).map(
      ([id, fact]) =>
        `    ${literal(id)}: ${fact && `{ value: ${valueOf(id, fact.value)}, evidence: ${fact.evidence.kind} }`},`,
    );
  const parts = Object.entries(rest).filter(([, value]) => Object.keys(value).length > 0);
  return [
    '// Written by polysock learn.',
    `import { definePersonality${Object.keys(borrowed).length > 0 ? ', getPersonality' : ''} } from 'polysock';`,
    ...(typeof parent === 'string' ? [] : [`import * as parent from ${literal(parent.specifier)};`]),
    '',
    ...[...kinds].map(([kind, evidence]) => `const ${kind} = ${literal(evidence)};`),
    '',
    'export default definePersonality({',
    `  extends: ${typeof parent === 'string' ? literal(parent) : `parent[${literal(parent.exportName)}]`},`,
    ...parts.map(([key, value]) => `  ${key}: ${literal(value, 2).replaceAll('\n', '\n  ')},`),
    ...Object.entries(tables).flatMap(([key, table]) => [`  ${key}: {`, ...rowsOf(table), '  },']),
    '});',
    '',
  ].join('\n');
}
