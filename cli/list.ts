import { EVIDENCE_KINDS, EVIDENCE_MEANINGS } from '../core/base/evidence.js';
import { getPersonality, personalityNames } from '../personalities/registry.js';
import { evidenceOf } from '../porting/catalog.js';
import { type Cell, colours, print, printJson, table, wrap } from './terminal.js';

export function list({ json }: { json?: boolean }): void {
  const entries = personalityNames().map((name) => {
    const personality = getPersonality(name);
    const { description, notes } = personality;
    return { name, description, basis: notes.basis, evidence: evidenceOf(personality) };
  });
  if (json) return printJson(entries);
  // The kinds' names take two lines, so that the table fits 80 columns.
  const headings = EVIDENCE_KINDS.map((kind) => (kind.includes('-') ? kind.split(/(?<=-)/) : ['', kind]));
  const aligned = (text: string, column: number): string =>
    text.padStart(Math.max(...headings[column].map(({ length }) => length)));
  const heading = (line: number): Cell[] => [
    '',
    ...headings.map((lines, column) => ({ text: aligned(lines[line], column), paint: colours.cyan })),
  ];
  const counts = entries.map(({ name, evidence }) => [
    name,
    ...EVIDENCE_KINDS.map((kind, column) => aligned(String(evidence[kind]), column)),
  ]);
  print([
    ...table(entries.map(({ name, description }) => [{ text: name, paint: colours.bold }, description])),
    '',
    ...wrap('How their answers to quirks are known:'),
    ...table([heading(0), heading(1), ...counts]),
    '',
    ...table(Object.entries(EVIDENCE_MEANINGS).map(([text, meaning]) => [{ text, paint: colours.cyan }, meaning])),
    '',
    ...wrap('Only what is measured was run on the real system.'),
  ]);
}
