// Options, ioctls and control messages, which a personality binds to constants. A program reaches one by its number,
// so a name also stands for whatever another name with that number is bound to.
import type { Fact } from '../core/base/evidence.js';
import type { OptionBinding } from '../core/kernel/parts.js';
import type { PersonalityParts } from '../core/kernel/personality.js';

export type BindingTable = 'options' | 'ioctls' | 'controls';
type Binding = Fact<PersonalityParts[BindingTable][string]['value']>;

/** An ioctl has none. */
function levelOf({ value }: Binding): string | undefined {
  return 'level' in value ? value.level : undefined;
}

const prefixOf = (name: string): string => name.split('_')[0];

/** The names of a table that a program cannot tell from `name` at `level`. */
function aliasesOf(parts: PersonalityParts, table: BindingTable, name: string, level: string | undefined): string[] {
  const { numbers } = parts.abi;
  const entries = parts[table];
  return Object.keys(entries).filter((key) => numbers[key] === numbers[name] && levelOf(entries[key]) === level);
}

/** What a program that uses this name gets. Of two bindings for one number, the later holds. */
export function bindingOf<Table extends BindingTable>(
  parts: PersonalityParts,
  table: Table,
  name: string,
): PersonalityParts[Table][string] | undefined {
  const entries = parts[table] as PersonalityParts[Table];
  // A name that is not bound itself is taken to be at the level of the names that start as it does.
  const kin = name in entries ? name : Object.keys(entries).find((key) => prefixOf(key) === prefixOf(name));
  const alias = aliasesOf(parts, table, name, kin && levelOf(entries[kin])).at(-1);
  return alias === undefined ? undefined : (entries[alias] as PersonalityParts[Table][string]);
}

function sameBinding(a: Binding | undefined, b: Binding | undefined): boolean {
  if (!a || !b || typeof a.value === 'function') return a?.value === b?.value;
  const [ours, theirs] = [a, b].map(({ value }): Record<string, unknown> => {
    const { range, ...rest } = value as OptionBinding;
    return { ...rest, range: range?.join() };
  });
  return Object.keys({ ...ours, ...theirs }).every((term) => ours[term] === theirs[term]);
}

/** The names that a program can use at one level on both platforms, and that are not bound alike. */
export function differingBindings(table: BindingTable, base: PersonalityParts, donor: PersonalityParts): string[] {
  const isShared = (name: string): boolean => name in base.abi.numbers && name in donor.abi.numbers;
  return Object.keys({ ...base[table], ...donor[table] }).filter((name) => {
    if (!isShared(name)) return false;
    const pair = [base, donor].map((parts) => bindingOf(parts, table, name));
    const levels = new Set(pair.flatMap((binding) => (binding && levelOf(binding)) ?? []));
    return levels.size < 2 && [...levels].every(isShared) && !sameBinding(pair[0], pair[1]);
  });
}

/** A table of `base` in which some names are bound as in `donor`, or not at all if they are not there. */
export function withBindings<Table extends BindingTable>(
  table: Table,
  base: PersonalityParts,
  donor: PersonalityParts,
  names: readonly string[],
): PersonalityParts[Table] {
  const replaced = names.flatMap((name) => {
    const own = bindingOf(base, table, name);
    return own ? aliasesOf(base, table, name, levelOf(own)) : [];
  });
  const kept = Object.entries(base[table]).filter(([name]) => !replaced.includes(name));
  const lent = names.map((name) => [name, bindingOf(donor, table, name)]).filter(([, binding]) => binding);
  return Object.fromEntries([...kept, ...lent]);
}
