// The sources of the library that a compiled program is linked with.
import { readFileSync } from 'node:fs';
import { typeOf } from '../../core/abi/c/declarations.js';
import { LOOK_UP_ERRORS } from '../../personalities/shared/address-info/index.js';
import { ERROR_TEXT } from '../../personalities/shared/library/error-text.js';
import type { Identity } from '../run/dialect/identity.js';
import type { Interface } from '../run/dialect/interface.js';
import { NOTE_OWNER } from '../run/dialect/note.js';
import { FIRST_PLATFORM_CALL, Mark, PLATFORM_CALLS } from '../run/machine/platform-calls.js';
import type { Calls, OwnCall } from './calls.js';
import { type Files, takesMessage, withAccessRights } from './headers.js';
import { cNumber, cString, identifier, lines, prototypeText } from './text.js';

/** A file in `c/`. Each is a member of the library by itself, so a program gets only those that it uses. */
export interface Part {
  readonly file: string;
  isNeeded(offered: Interface, calls: Calls): boolean;
  /** The machine's functions for which it defines `polysock_NAME`, by their header. */
  readonly replaces?: Readonly<Record<string, readonly string[]>>;
  /** The platform's calls that it defines, so that they need no stub. */
  readonly defines?: readonly string[];
}

function having(...calls: string[]): Part['isNeeded'] {
  return (_, { own }) => own.some(({ name }) => calls.includes(name));
}

const PARTS: readonly Part[] = [
  {
    file: 'netdb.c',
    isNeeded: ({ constants }) => 'EAI_NONAME' in constants,
    replaces: { 'netdb.h': ['getaddrinfo', 'freeaddrinfo', 'getnameinfo', 'gai_strerror'] },
  },
  { file: 'kqueue.c', isNeeded: having('kevent'), defines: ['kqueue', 'kqueuex', 'kqueue1', 'kevent'] },
  { file: 'dup.c', isNeeded: having('kevent', 'port_create'), replaces: { 'unistd.h': ['dup', 'dup2'] } },
  { file: 'ucred.c', isNeeded: having('getpeerucred'), defines: ['getpeerucred'] },
  {
    file: 'interfaces.c',
    isNeeded: ({ abi }) => abi.layout.sockaddrHasLength,
    replaces: { 'ifaddrs.h': ['getifaddrs'] },
  },
  { file: 'requests.c', isNeeded: ({ abi }) => abi.layout.sockaddrHasLength, replaces: { 'sys/ioctl.h': ['ioctl'] } },
  {
    file: 'passing.c',
    isNeeded: having('closepass'),
    replaces: { 'unistd.h': ['close'] },
    defines: ['closepass', 'openold'],
  },
  {
    file: 'errors.c',
    isNeeded: (offered) => ownErrors(offered).length > 0,
    replaces: { 'string.h': ['strerror'], 'stdio.h': ['perror'] },
  },
];

/** It goes into every program, and so is no member of the library. */
export const NOTE_SOURCE = 'note.s';

const WORD_CAST = '(long)';
const MOST_REGISTERS = 6;

export function partsFor(offered: Interface, calls: Calls): Part[] {
  return offered.isTheMachines ? [] : PARTS.filter((part) => part.isNeeded(offered, calls));
}

function handwritten(file: string): string {
  return readFileSync(new URL(`../../../bridges/sdk/c/${file}`, import.meta.url), 'utf8');
}

/** The errors that the machine has no text for, with theirs. */
function ownErrors({ errors, linux }: Interface): [number, string][] {
  const usual = Object.values(linux.abi.definition.errno);
  const own = Object.entries(errors).filter(([, number]) => !usual.includes(number));
  return own.map(([name, number]) => [
    number,
    ERROR_TEXT[name] ?? (name === 'ENOTSUP' ? 'Operation not supported' : name),
  ]);
}

function stub({ name, declaration, symbol, number = 0 }: OwnCall, mark = 'POLYSOCK_MARK'): string {
  const words = Object.keys(declaration.parameters).map((parameter) => `${WORD_CAST}${identifier(parameter)}_`);
  const registers = [...words, ...Array<string>(MOST_REGISTERS).fill('0')].slice(0, MOST_REGISTERS);
  const call =
    number >= FIRST_PLATFORM_CALL
      ? `polysock_call(POLYSOCK_CALL_${name}, (long[]){${words.join(', ') || '0'}})`
      : `polysock_trap(${number}, ${mark}, ${registers.join(', ')})`;
  const head = prototypeText(`stub_${symbol}`, declaration, (parameter) => `${parameter}_`);
  // Weak, since a project may have a function of its own by such a name.
  return `__attribute__((weak)) ${head} __asm__("${symbol}");\n${head} {\n  return (${declaration.returns})${call};\n}`;
}

function stubs({ messageFlavour }: Interface, calls: readonly OwnCall[]): string {
  const paths = new Set(calls.map(({ declaration }) => declaration.header));
  const isFixed = ({ declaration }: OwnCall): boolean =>
    !Object.values(declaration.parameters).map(typeOf).includes('...');
  return lines(
    '#include "polysock.h"',
    [...paths].map((path) => `#include <${path}>`),
    calls
      .filter(isFixed)
      .flatMap((call) => [
        stub(call),
        ...(takesMessage(call.name) && messageFlavour !== 'msg_control'
          ? [stub({ ...call, symbol: withAccessRights(call.symbol) }, 'POLYSOCK_MARK_WITH_ACCESS_RIGHTS')]
          : []),
      ]),
  );
}

/** What the parts need to know of the platform. */
function facts(offered: Interface, identity: Identity): string {
  const { abi, linux } = offered;
  const lookUps = Object.entries(linux.abi.numbers).filter(([name]) => /^(EAI|AI|NI)_/.test(name));
  const macros = {
    POLYSOCK_PLATFORM: cString(identity.name),
    POLYSOCK_IDENTITY: cString(JSON.stringify(identity)),
    POLYSOCK_MARK: `${cNumber(Mark.PLATFORM)}L`,
    POLYSOCK_MARK_WITH_ACCESS_RIGHTS: `${cNumber(Mark.WITH_ACCESS_RIGHTS)}L`,
    POLYSOCK_HAS_SA_LEN: Number(abi.layout.sockaddrHasLength),
    POLYSOCK_LOOK_UP_ERRORS: Object.entries(LOOK_UP_ERRORS).flatMap(([name, text]) =>
      name in abi.numbers ? [`{${name}, ${cString(text)}}`] : [],
    ),
    POLYSOCK_OWN_ERRORS: ownErrors(offered).map(([number, text]) => `{${number}, ${cString(text)}}`),
    ...Object.fromEntries(PLATFORM_CALLS.map((name, index) => [`POLYSOCK_CALL_${name}`, FIRST_PLATFORM_CALL + index])),
    ...Object.fromEntries(lookUps.map(([name, value]) => [`LINUX_${name}`, cNumber(value)])),
  };
  return lines(Object.entries(macros).map(([name, value]) => `#define ${name} ${value}`));
}

const NO_EXECUTABLE_STACK = '.section .note.GNU-stack,"",@progbits';

/**
 * The linker takes this before the C library's function, and then misses a symbol that says why. A project's own
 * function of that name comes before both. Being hidden, the symbol is missed in a shared library too.
 */
function refusal(name: string, platform: string): string {
  const reason = `${name}_is_not_on_${platform.replace(/\W/g, '_')}`;
  return lines(
    '.text',
    `.globl ${name}`,
    `.hidden ${name}`,
    `.hidden ${reason}`,
    `${name}: jmp ${reason}`,
    NO_EXECUTABLE_STACK,
  );
}

function note(identity: Identity): string {
  const text = JSON.stringify(identity);
  return lines(
    '.section .note.polysock,"a",@note',
    '.balign 4',
    `.long ${NOTE_OWNER.length + 1}, ${Buffer.byteLength(text)}, 1`,
    `.asciz "${NOTE_OWNER}"`,
    '.balign 4',
    `.ascii ${cString(text)}`,
    '.balign 4',
    NO_EXECUTABLE_STACK,
  );
}

export function generateLibrary(offered: Interface, calls: Calls, parts: readonly Part[], identity: Identity): Files {
  const files: Files = new Map([[NOTE_SOURCE, note(identity)]]);
  for (const name of calls.lacking.keys()) files.set(`no-${identifier(name)}.s`, refusal(name, identity.name));
  if (!offered.isTheMachines) {
    const defined = parts.flatMap(({ defines = [] }) => defines);
    const trapped = calls.own.filter(({ name, number }) => number !== undefined && !defined.includes(name));
    files.set('facts.h', facts(offered, identity));
    files.set('stubs.c', stubs(offered, trapped));
    for (const file of ['polysock.h', 'trap.c', ...parts.map((part) => part.file)]) files.set(file, handwritten(file));
  }
  return new Map([...files].map(([path, text]) => [path, `${text.trimEnd()}\n`]));
}
