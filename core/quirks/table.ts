// What a call gives in each state of a socket, as data. Each cell is a quirk of its own.
import { type ErrorCode, fail, type Failure } from '../base/step.js';
import { type Answer, type Answerer, defineQuirk, type Quirk, type QuirkDefinition } from './quirk.js';

/** A quirk that takes any errno beside its rules. */
export type Cell<Id extends string = string, Rule extends string = string> = Quirk<Id, Rule | ErrorCode>;

/** A cell as its table declares it. Its `answers` are its rules, and the errors that platforms are known to give. */
export interface CellDefinition extends Omit<QuirkDefinition<string, string>, 'id' | 'portable'> {
  /** By default the table's id, and then the state. */
  readonly id?: string;
  /** By default the table's. */
  readonly portable?: string;
}

/** A table: its cells, by state. */
export type Cells<Id extends string, Definitions extends Record<string, CellDefinition>> = {
  readonly [State in keyof Definitions & string]: Cell<
    Definitions[State] extends { id: infer Own extends string } ? Own : `${Id}-${State}`,
    Definitions[State]['answers'][number]
  >;
};

/** Declares a lone question whose answer may be any errno. Its rules are in lower case. */
export function defineCell<const Id extends string, const Rule extends string>(
  definition: QuirkDefinition<Id, Rule>,
): Cell<Id, Rule> {
  return defineQuirk({ ...definition, takesAnyErrno: true });
}

/** Declares what one call does on one protocol, state by state. */
export function defineTable<const Id extends string, const Definitions extends Record<string, CellDefinition>>({
  id: table,
  portable,
  cells,
}: {
  /** The call, and then the protocol. */
  readonly id: Id;
  /** How to write code that works whatever the table holds, in one line. */
  readonly portable: string;
  /** By state. */
  readonly cells: Definitions;
}): Cells<Id, Definitions> {
  const entries = Object.entries(cells).map(([state, cell]) => [
    state,
    defineQuirk({ id: `${table}-${state}`, portable, ...cell, table, takesAnyErrno: true }),
  ]);
  return Object.fromEntries(entries);
}

/** Whether an answer is the name of an error. */
export function isErrno(answer: unknown): answer is ErrorCode {
  return typeof answer === 'string' && /^E[A-Z0-9]+$/.test(answer);
}

/** Asks a cell. An errno comes back as a failure that names the cell, and a rule as it is. */
export function decide<C extends Cell>(host: Answerer, cell: C): Failure | Exclude<C['answers'][number], ErrorCode> {
  const answer: Answer = host.ask(cell);
  return answer[0] === 'E' ? fail(answer as ErrorCode, cell) : (answer as Exclude<C['answers'][number], ErrorCode>);
}

/** Asks a cell whose rules all let the call go on. */
export function refusal(host: Answerer, cell: Cell): Failure | undefined {
  const answer = host.ask(cell);
  return answer[0] === 'E' ? fail(answer as ErrorCode, cell) : undefined;
}
