// A machine's numbers and layouts, as changes to those of a personality.
import type { Layout } from '../../core/abi/abi.js';
import type { Personality } from '../../core/kernel/personality.js';
import type { Blueprint } from '../../core/personality/build.js';
import type { Header } from '../recording/format.js';
import { sameNumber } from '../replay/abi.js';

type Table = 'errno' | 'signals' | 'constants';
export type AbiChanges = Pick<Blueprint, 'abi' | 'options' | 'ioctls' | 'controls'>;

const NAME = /^[A-Z][A-Za-z0-9_]{0,63}$/;

function tableOf({ abi: { definition } }: Personality, name: string): Table {
  const known = (['errno', 'signals', 'constants'] as const).find((table) => Object.hasOwn(definition[table], name));
  if (known) return known;
  if (/^E(?!POLL)[A-Z0-9]+$/.test(name)) return 'errno';
  return /^SIG[A-Z0-9]+$/.test(name) ? 'signals' : 'constants';
}

/** Names between which a call tells by number alone, such as all that begin with `MSG_`. */
function familyOf(parent: Personality, name: string): string {
  const table = tableOf(parent, name);
  if (table !== 'constants') return table;
  return /^(FIO|SIOC|TIOC)/.test(name) ? 'ioctl' : (/^(E?POLL|[A-Z0-9]+_)/.exec(name)?.[0] ?? name);
}

function layoutOf({ layouts }: Header, inherited: Layout): Layout {
  const sizeOf = (tag: string, field: string): 4 | 8 | undefined => {
    const size = layouts[tag]?.fields[field]?.[1];
    return size === 4 || size === 8 ? size : undefined;
  };
  const family = layouts.sockaddr_in?.fields.sin_family;
  const longSize = sizeOf('iovec', 'iov_len') ?? inherited.longSize;
  const microsecondsSize = sizeOf('timeval', 'tv_usec') ?? inherited.microsecondsSize;
  return {
    ...inherited,
    longSize,
    ...((microsecondsSize ?? longSize) === (inherited.microsecondsSize ?? longSize) ? {} : { microsecondsSize }),
    sockaddrHasLength: family ? family[0] > 0 : inherited.sockaddrHasLength,
    sockaddrIn6Size: layouts.sockaddr_in6?.size ?? inherited.sockaddrIn6Size,
    cmsgLengthSize: sizeOf('cmsghdr', 'cmsg_len') ?? inherited.cmsgLengthSize,
  };
}

/** What the machine did not report is kept, unless the machine has its number for something else. */
export function learnAbi(parent: Personality, header: Header, source: string): AbiChanges {
  const { numbers, layout: inherited } = parent.abi;
  const reported = Object.entries(header.constants).filter(
    ([name, value]) => NAME.test(name) && Number.isSafeInteger(value),
  );
  if (reported.length === 0) return {};
  const changed = reported.filter(([name, value]) => !(name in numbers && sameNumber(numbers[name], value)));
  const slotOf = (name: string, value: number): string => `${familyOf(parent, name)} ${value | 0}`;
  const taken = new Set(changed.map(([name, value]) => slotOf(name, value)));
  const unreported = Object.keys(numbers).filter((name) => !Object.hasOwn(header.constants, name));
  const needed = new Set(parent.index.socketTypes.flatMap(({ family, type }) => [family, type]));
  const gone = unreported.filter((name) => taken.has(slotOf(name, numbers[name])) && !needed.has(name));

  const tables: Record<Table, Record<string, number | null>> = { errno: {}, signals: {}, constants: {} };
  for (const [name, value] of changed) tables[tableOf(parent, name)][name] = value;
  for (const name of gone) tables[tableOf(parent, name)][name] = null;
  const removed = (table: Readonly<Record<string, { value: object }>>): Record<string, null> => {
    const isGone = (name: string): boolean =>
      gone.includes(name) || gone.includes((table[name].value as { level?: string }).level ?? '');
    return Object.fromEntries(
      Object.keys(table)
        .filter(isGone)
        .map((name) => [name, null]),
    );
  };
  const kept = unreported.length - gone.length;
  const evidence =
    kept === 0
      ? ({ kind: 'measured', citation: source } as const)
      : ({ kind: 'assumed', citation: `${kept} numbers as on ${parent.name}; the others are from ${source}` } as const);
  return {
    abi: { ...tables, layout: layoutOf(header, inherited), evidence },
    options: removed(parent.options),
    ioctls: removed(parent.ioctls),
    controls: removed(parent.controls),
  };
}
