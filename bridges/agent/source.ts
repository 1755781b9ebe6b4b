// The agent as one C file: the parts in c/, and tables that are generated from the personalities' declarations.
import { readFileSync } from 'node:fs';
import { type Declarations, type Parameter, typeOf, type Variadic } from '../../core/abi/c/declarations.js';
import { posixCalls } from '../../core/abi/c/posix-calls.js';
import type { Personality } from '../../core/kernel/personality.js';
import { getPersonality } from '../../personalities/registry.js';
import { STEERS } from '../real/addresses.js';

/** Goes up whenever an agent that was built earlier would misread a message. */
export const PROTOCOL = 1;

const PARTS = ['prelude', 'libraries', 'memory', 'ports', 'guard', 'calls', 'operations', 'main'];
const SYSTEMS = ['linux-6', 'freebsd', 'darwin', 'solaris', 'illumos'];

/** The calls and structures beyond POSIX, by the condition under which a system has them. */
const CONDITIONAL = {
  'defined(SOCK_CLOEXEC) && !defined(__APPLE__)': ['accept4'],
  'defined(MSG_WAITFORONE)': ['sendmmsg', 'recvmmsg', 'mmsghdr'],
  'defined(HAS_EPOLL)': ['epoll_create', 'epoll_create1', 'epoll_ctl', 'epoll_wait', 'epoll_event'],
  'defined(HAS_KQUEUE)': ['kqueue', 'kevent'],
};
/** `dup2` names a descriptor of the agent's, and is made as `dup`. */
const LEFT_OUT = ['dup2'];
const STRUCTURES = [
  ...['timeval', 'timespec', 'iovec', 'pollfd', 'sockaddr', 'sockaddr_storage', 'sockaddr_un'],
  ...['sockaddr_in', 'sockaddr_in6', 'msghdr', 'cmsghdr', 'linger'],
];
/** Padding, and fields that not every system has. */
const NOT_EVERYWHERE = /^__|^(sa|ss|sun|sin6?)_len$|^ext$/;
const REPORTED =
  /^(AF|SOCK|SOL|SO|IPPROTO|IP|IPV6|TCP|UDP|LOCAL|MSG|SCM|SHUT|EV|EVFILT|FD|O)_|^(E?POLL|SOMAXCONN|NOTE_LOWAT|IOV_MAX)/;
const USES: Readonly<Record<string, string>> = { IPPROTO_IP: '4', IPPROTO_IPV6: '6' };
/** These name a process. The agent lets only F_SETOWN do that, and checks it. */
const NAMES_OWNER = /^(FIOSETOWN|SIOCSPGRP|F_.ETOWN_EX)$/;

const KINDS: readonly [type: RegExp, goesIn: string, comesOut: string][] = [
  [/sockaddr/, 'A', 'a'],
  [/mmsghdr/, 'V', 'v'],
  [/msghdr/, 'M', 'm'],
  [/char/, 'P', 'P'],
];

/** The letter by which the agent's checks know a parameter. */
function kindOf(call: string, name: string, declared: Parameter): string {
  if (typeof declared === 'string') return /^(fd|epfd|kq)$/.test(name) ? 'd' : 'n';
  if (!('direction' in declared)) return call === 'ioctl' ? 'p' : 'n';
  const [, goesIn = 'p', comesOut = 'p'] = KINDS.find(([type]) => type.test(declared.type)) ?? [];
  return (declared.payload ?? declared.direction) === 'in' ? goesIn : comesOut;
}

function callLine(name: string, { parameters }: Declarations['calls'][string]): string {
  const kinds = Object.entries(parameters).map(([parameter, declared]) => kindOf(name, parameter, declared));
  const macros = Object.values(parameters).map((declared, at) => {
    if (!'dn'.includes(kinds[at])) return `P(${at})`;
    return /size_t|long|nfds_t/.test(typeOf(declared)) ? `L(${at})` : `N(${at})`;
  });
  return `  CALL(${name}, "${kinds.join('')}", (${macros.join(', ')}))`;
}

function layoutLine(tag: string, { fields }: Declarations['structures'][string]): string {
  const names = Object.keys(fields).filter((name) => !NOT_EVERYWHERE.test(name));
  return `  LAYOUT(${tag})${names.map((name) => ` FIELD(${tag}, ${name})`).join('')}`;
}

/** A line for each of the names that all systems have, and then for each that only some have. */
function table<T>(
  usual: readonly string[],
  tables: readonly Readonly<Record<string, T>>[],
  line: (name: string, declared: T) => string,
): string[] {
  const lines = (names: readonly string[]): string[] =>
    names.flatMap((name) => {
      const declared = tables.find((each) => name in each)?.[name];
      return declared ? line(name, declared) : [];
    });
  const conditional = Object.entries(CONDITIONAL).filter(([, names]) => lines(names).length > 0);
  return [
    ...lines(usual),
    ...conditional.flatMap(([condition, names]) => [`#if ${condition}`, ...lines(names), '#endif']),
  ];
}

/** The names that the agent reports, each with the letter for what it may be used as. */
function constantsOf(personalities: readonly Personality[]): Map<string, string> {
  const uses = new Map<string, string>();
  const add = (name: string, use = ''): unknown => uses.set(name, uses.get(name) || use);
  for (const { abi, options } of personalities) {
    const { errno, signals, constants } = abi.definition;
    // The range of real-time signals is no constant expression.
    for (const name of Object.keys({ ...errno, ...signals })) if (!name.startsWith('SIGRT')) add(name);
    for (const name of Object.keys(constants)) if (REPORTED.test(name)) add(name, /^SO_BINDTO/.test(name) ? 's' : '');
    for (const [name, { value }] of Object.entries(options)) if (!STEERS.test(name)) add(name, USES[value.level]);
    for (const call of ['ioctl', 'fcntl'] as const) {
      const { cases } = abi.headers.prototype(call).parameters.argument as Variadic;
      for (const name of Object.keys(cases)) add(name, NAMES_OWNER.test(name) ? '' : call[0]);
    }
  }
  return uses;
}

/** Whether the agent asks its compiler for this constant. If not, its absence says nothing of the system. */
export function isReported(name: string): boolean {
  return constantsOf(SYSTEMS.map(getPersonality)).has(name);
}

function generated(): string {
  const personalities = SYSTEMS.map(getPersonality);
  const declarations = personalities.map(({ abi }) => abi.headers.declarations);
  const calls = Object.keys(posixCalls()).filter((name) => !LEFT_OUT.includes(name));
  const constants = [...constantsOf(personalities)].sort(([a], [b]) => (a < b ? -1 : 1));
  return `/* Generated from polysock's declarations. */

#define N(at) (int)call->arguments[at]
#define L(at) (unsigned long)call->arguments[at]
#define P(at) (void *)call->arguments[at]
#define CALL(name, kinds, list) if (index-- == 0) { if (call) call->result = name list; return #name " " kinds; }

/* Gives the name and kinds of the call with this index, and makes it if there are arguments. */
static const char *dispatch(int index, struct call *call) {
${table(
  calls,
  declarations.map((each) => each.calls),
  callLine,
).join('\n')}
  return NULL;
}

#define LAYOUT(tag) say(";layout " #tag " %zu", sizeof(struct tag));
#define FIELD(tag, name) say(" " #name ":%zu:%zu", offsetof(struct tag, name), sizeof(((struct tag *)0)->name));

static void say_layouts(void) {
${table(
  STRUCTURES,
  declarations.map((each) => each.structures),
  layoutLine,
).join('\n')}
}

#define C(name) {#name, name, 0},
#define U(name, use) {#name, name, use},

static const struct constant *constants(void) {
  static const struct constant all[] = {
${constants.map(([name, use]) => `#ifdef ${name}\n${use ? `U(${name}, '${use}')` : `C(${name})`}\n#endif`).join('\n')}
  {NULL, 0, 0}};
  return all;
}
`;
}

export function agentSource(): string {
  const read = (part: string): string =>
    readFileSync(new URL(`../../../bridges/agent/c/${part}.c`, import.meta.url), 'utf8');
  const [prelude, ...rest] = PARTS.map(read);
  return [prelude, `enum { PROTOCOL = ${PROTOCOL} };\n`, ...rest, generated()].join('\n');
}
