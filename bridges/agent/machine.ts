// What an agent says of its system, and the numbers and layouts that calls for it are packed with.
import { Abi, type Layout, type Numbers } from '../../core/abi/abi.js';
import {
  type CType,
  type Declarations,
  type Link,
  type StructureDeclaration,
  typeOf,
} from '../../core/abi/c/declarations.js';
import type { Headers } from '../../core/abi/c/headers.js';
import { UsageError } from '../../core/base/errors.js';
import { type Personality, PersonalityIndex } from '../../core/kernel/personality.js';
import { getPersonality } from '../../personalities/registry.js';
import { PROTOCOL } from './source.js';

interface Measured {
  size: number;
  fields: Record<string, [offset: number, size: number]>;
}

export interface Machine {
  readonly system: { name: string; release: string; machine: string; processors: number; privileged: boolean };
  readonly constants: Numbers;
  readonly layouts: Record<string, Measured>;
  readonly pid: number;
  /** The nearest personality, with the machine's own numbers, layouts and calls. */
  readonly personality: Personality;
}

/** By `uname -s`. Any other system is taken for a BSD. */
const NEAREST: Readonly<Record<string, string>> = { Linux: 'linux-6', Darwin: 'darwin', SunOS: 'illumos' };
const OPTIONAL_CALLS = /^(accept4|(send|recv)mmsg|epoll_\w+|kqueue|kevent)$/;
const ERRNO = /^E(?!POLL)[A-Z0-9]+$/;
const SIGNAL = /^SIG[A-Z0-9]+$/;

/** @param reply to `hello` */
export function machineOf(reply: string): Machine {
  const events = reply.split(/[;|]/).map((event) => event.split(' '));
  const all = (kind: string): string[][] => events.filter(([first]) => first === kind).map((words) => words.slice(1));
  const [protocol, name, release, machine, ...rest] = all('system')[0] ?? [];
  if (Number(protocol) !== PROTOCOL) {
    throw new UsageError('The agent is from another release of polysock. Build it again from "polysock agent".');
  }
  const [processors, privileged, pid, isLittle, longSize, cmsgAlignment] = rest.map(Number);
  const byName = (words: string[]): [string, number[]][] =>
    words.map((word) => word.split(':')).map(([key, ...numbers]) => [key, numbers.map(Number)]);
  const constants = Object.fromEntries(byName(all('constants')[0]).map(([key, [value]]) => [key, value]));
  const layouts = Object.fromEntries(
    all('layout').map(([tag, size, ...fields]) => [
      tag,
      { size: Number(size), fields: Object.fromEntries(byName(fields)) } as Measured,
    ]),
  );
  const layout = {
    byteOrder: isLittle ? 'little' : 'big',
    longSize,
    microsecondsSize: layouts.timeval.fields.tv_usec[1],
    sockaddrHasLength: layouts.sockaddr.fields.sa_family[0] > 0,
    sockaddrIn6Size: layouts.sockaddr_in6.size,
    cmsgLengthSize: layouts.cmsghdr.fields.cmsg_len[1],
    cmsgAlignment,
  } as Layout;
  const system = { name, release, machine, processors: Math.max(0, processors), privileged: privileged === 1 };
  const found = { system, constants, layouts, pid };
  return { ...found, personality: personalityOf(found, layout, all('calls')[0]) };
}

function personalityOf(
  { system, constants, layouts }: Omit<Machine, 'personality'>,
  layout: Layout,
  calls: readonly string[],
): Personality {
  const nearest = getPersonality(Object.hasOwn(NEAREST, system.name) ? NEAREST[system.name] : 'freebsd');
  const those = (pattern: RegExp): Numbers =>
    Object.fromEntries(Object.entries(constants).filter(([name]) => pattern.test(name)));
  const evidence = { kind: 'measured', citation: `the headers of ${system.name} ${system.release}` } as const;
  const declarations = { evidence, value: () => declarationsOf(nearest.abi.headers, layouts) };
  const abi = new Abi(
    { errno: those(ERRNO), signals: those(SIGNAL), constants, layout, declarations, evidence },
    system.name,
  );
  const options = Object.fromEntries(Object.entries(nearest.options).filter(([name]) => name in constants));
  const missing = ['accept4', ...Object.keys(nearest.index.calls)].filter(
    (name) => OPTIONAL_CALLS.test(name) && !calls.includes(name),
  );
  const parts = { ...nearest, name: system.name, abi, options, lacks: [...nearest.lacks, ...missing] };
  return { ...parts, index: new PersonalityIndex(parts, nearest.index.quirks, nearest.index.compounds) };
}

/** The nearest personality's declarations, with each field moved to where the machine has it. */
function declarationsOf(nearest: Headers, layouts: Machine['layouts']): Declarations {
  const { types, structures, calls } = nearest.declarations;
  // Only the meaning of each field is taken from these. Between them they have every structure that the agent reports.
  const known: Headers[] = ['linux-6', 'freebsd'].map((name) => getPersonality(name).abi.headers);
  const measured = Object.entries(layouts).flatMap(([tag, layout]) => {
    const headers = known.find(({ declarations }) => Object.hasOwn(declarations.structures, tag));
    return headers ? [[tag, placed(headers, headers.declarations.structures[tag], layout)] as const] : [];
  });
  return { types, calls, structures: { ...structures, ...Object.fromEntries(measured) } };
}

function placed(
  headers: Headers,
  declared: StructureDeclaration,
  { size, fields: places }: Measured,
): StructureDeclaration {
  const fields: Record<string, CType | Link> = {};
  let end = 0;
  for (const [name, [offset, width]] of Object.entries(places).sort(([, a], [, b]) => a[0] - b[0])) {
    if (offset > end) fields[`__before_${name}`] = `char[${offset - end}]`;
    const usual = declared.fields[name];
    const isNumber = width <= 8 && !typeOf(usual).includes('[');
    const type = isNumber ? `${headers.measure(typeOf(usual)).isSigned ? '' : 'u'}int${8 * width}_t` : `char[${width}]`;
    fields[name] = typeof usual === 'object' || usual === 'in_port_t' ? usual : type;
    end = offset + width;
  }
  return { header: declared.header, fields: { ...fields, __rest: `char[${size - end}]` }, pack: 1 };
}
