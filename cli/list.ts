import { EVIDENCE_KINDS } from '../core/base/evidence.js';
import { getPersonality, personalityNames } from '../personalities/registry.js';
import { evidenceOf } from '../porting/catalog.js';
import { colours, print, printJson, table, wrap } from './terminal.js';

export function list({ json }: { json?: boolean }): void {
  const entries = personalityNames().map((name) => {
    const personality = getPersonality(name);
    const { description, notes } = personality;
    return { name, description, basis: notes.basis, evidence: evidenceOf(personality) };
  });
  if (json) return printJson(entries);
  const counts = entries.map(({ name, evidence }) => [
    name,
    ...EVIDENCE_KINDS.map((kind) => String(evidence[kind]).padStart(kind.length)),
  ]);
  print([
    ...table(entries.map(({ name, description }) => [{ text: name, paint: colours.bold }, description])),
    '',
    ...wrap('How their answers to quirks are known:'),
    ...table([['', ...EVIDENCE_KINDS].map((text) => ({ text, paint: colours.cyan })), ...counts]),
    '',
    ...wrap('Only what is measured was run on the real system.'),
  ]);
}
