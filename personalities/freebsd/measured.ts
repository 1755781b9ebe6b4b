// Marks as measured what test/recordings/ shows. The answers themselves stay where they were read from the source.
import { citing, type Fact } from '../../core/base/evidence.js';
import { CORE_CATALOG } from '../../core/personality/catalog.js';
import type { Answer, Quirk } from '../../core/quirks/quirk.js';
import { RECORDED_OPTIONS, RECORDED_QUIRKS } from './recorded.js';

const measured = citing('measured', 'FreeBSD 14.0-STABLE');

type Facts<T> = Readonly<Record<string, Fact<T> | undefined>>;

/** Which facts get their evidence from the recordings. They are of 14.0, so `freebsd` keeps what was read of 14.2. */
export type Scope = 'all' | 'guesses';

function marked<T>(facts: Facts<T>, names: readonly string[], scope: Scope, unstated?: (name: string) => T): Facts<T> {
  const result = { ...facts };
  for (const name of names) {
    const fact = facts[name];
    if (fact === undefined) result[name] = unstated && measured(unstated(name));
    else if (fact.evidence.kind === 'assumed') result[name] = measured(fact.value);
    else if (scope === 'all') result[name] = measured(fact.value, `(read in ${placeOf(fact)})`);
  }
  return result;
}

const placeOf = ({ evidence }: Fact<unknown>): string => evidence.citation.replace(/^FreeBSD (14\S+ )?/, '');

/** A quirk that is not stated has its first answer. */
export function measuredAnswers<Table extends Facts<Answer | readonly string[]>>(stated: Table, scope: Scope): Table {
  return marked<Answer | readonly string[]>(
    stated,
    RECORDED_QUIRKS,
    scope,
    (id) => (CORE_CATALOG.quirks.get(id) as Quirk).answers[0],
  ) as Table;
}

export function measuredOptions<Table extends Facts<unknown>>(options: Table, scope: Scope): Table {
  return marked(options, RECORDED_OPTIONS, scope) as Table;
}
