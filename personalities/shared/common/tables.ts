import type { Fact } from '../../../core/base/evidence.js';
import type { OptionBinding } from '../../../core/kernel/parts.js';
import type { Mechanism } from '../../../core/socket/option.js';

type Facts<T> = { [Key in keyof T]: Fact<T[Key]> };

/** Gives every entry of a table the same evidence. */
export function allFrom<const T extends object>(cite: <V>(value: V) => Fact<V>, entries: T): Facts<T> {
  return Object.fromEntries(Object.entries(entries).map(([key, value]) => [key, cite(value)])) as Facts<T>;
}

/** An option's mechanism alone, or with the terms on which it is offered. */
type OptionEntry = Mechanism | Omit<OptionBinding, 'level'>;

/** Binds a table of options to their level, with terms that hold unless an entry has its own. */
export function atLevel(
  level: string,
  entries: Readonly<Record<string, OptionEntry>>,
  terms: Omit<OptionBinding, 'level'> = {},
): Record<string, OptionBinding> {
  const bind = (entry: OptionEntry): OptionBinding =>
    'format' in entry ? { level, ...terms, mechanism: entry } : { level, ...terms, ...entry };
  return Object.fromEntries(Object.entries(entries).map(([name, entry]) => [name, bind(entry)]));
}

/** The options whose constants are defined, but which every socket refuses. */
export function refused(names: string): Record<string, OptionEntry> {
  return Object.fromEntries(words(names).map((name) => [name, {}]));
}

export function words(text: string): string[] {
  return text.trim().split(/\s+/);
}
