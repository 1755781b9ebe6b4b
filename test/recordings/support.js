import { FORMAT, lineOf, VERSION } from '#dist/porting/recording/format.js';
import { parseCases } from '#dist/porting/sequences/cases.js';

const SYSTEM = { name: 'Testix', release: '1.2', machine: 'x86_64', processors: 1, privileged: true };

/** The text of a recording of a made-up system. */
export function recordingOf(entries, { system, ...header } = {}) {
  const first = {
    format: FORMAT,
    version: VERSION,
    polysock: '0',
    date: '2026-01-01',
    through: 'agent',
    repeats: 3,
    constants: {},
    layouts: {},
  };
  return [{ ...first, ...header, system: { ...SYSTEM, ...system } }, ...entries, { kind: 'end' }].map(lineOf).join('');
}

/** @param text lines of the form `call -> result` */
export function sequence(text, more) {
  const [{ lines, results }] = parseCases(text);
  return { kind: 'sequence', lines, results, ...more };
}

export const run = (kind, id, ...values) => ({
  kind,
  id,
  outcomes: values.map((value) => ({ status: 'returned', value, times: 1 })),
});
