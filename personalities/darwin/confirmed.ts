// Marks the answers that the recording of xnu's code shows too. They stay where they were read from the source.
import { citing, type Fact } from '../../core/base/evidence.js';
import type { QuirkTable } from '../../core/personality/build.js';
import type { Answer } from '../../core/quirks/quirk.js';
import { RECORDED_QUIRKS } from './recorded.js';

const library = citing('kernel-library', 'xnu-7195.141.2');

/** Every answer that `recorded.ts` lists is stated with its source. */
export function withRecordedEvidence(stated: QuirkTable): QuirkTable {
  const confirmed = RECORDED_QUIRKS.map((id) => {
    const { value, evidence } = stated[id] as Fact<Answer>;
    return [id, library(value, `(read in ${evidence.citation})`)];
  });
  return { ...stated, ...Object.fromEntries(confirmed) };
}
