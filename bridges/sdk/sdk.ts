// A folder with all that it takes to compile as a platform.
import { mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { UsageError } from '../../core/base/errors.js';
import type { Personality } from '../../core/kernel/personality.js';
import { getPersonality } from '../../personalities/registry.js';
import { identityOf } from '../run/dialect/identity.js';
import { type Interface, interfaceOf } from '../run/dialect/interface.js';
import { buildSystemFiles } from './build-systems.js';
import { type Calls, callsFor } from './calls.js';
import {
  type Command,
  type Compilers,
  findCompilers,
  findProgram,
  type Habits,
  habitsOf,
  runTool,
} from './compiler.js';
import { LINUX_HEADERS, OTHERS_HEADERS } from './facilities.js';
import { type Files, generateHeaders, missingHeaders } from './headers.js';
import { generateLibrary, NOTE_SOURCE, partsFor } from './library.js';
import { hasAny, KERNEL_HEADERS, mirror } from './machine-headers.js';
import { identifier, shellWord } from './text.js';
import { missingCompilerText, runnerText, type Wrapper, wrapperText } from './wrappers.js';

const LINUX_MACROS = ['__linux__', '__linux', 'linux', '__gnu_linux__'];
const LIBRARY = 'lib/libpolysock.a';
const NOTE = 'lib/note.o';
const PROBE = 'lib/is-in-a-run';
const LIBRARY_FLAGS = ['-O2', '-fPIC', '-fvisibility=hidden', '-D_GNU_SOURCE', '-Wall', '-Wextra', '-Werror'];

export interface SdkOptions {
  readonly personality: Personality;
  /** What `--as` takes for it from any folder. */
  readonly source: string;
  readonly hasPlatformMacros: boolean;
}

function writeFiles(folder: string, files: Files, mode?: number): void {
  mkdirSync(folder, { recursive: true });
  for (const [path, text] of files) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), text, { mode });
  }
}

export class Sdk {
  readonly compilers: Compilers = findCompilers();
  readonly offered: Interface;
  readonly calls: Calls;
  readonly headers: Files;
  readonly sources: Files;

  constructor(readonly options: SdkOptions) {
    const offered = (this.offered = interfaceOf(options.personality, getPersonality('linux-6')));
    this.calls = callsFor(offered);
    const parts = partsFor(offered, this.calls);
    this.headers = generateHeaders(offered, this.calls, parts);
    this.sources = generateLibrary(offered, this.calls, parts, identityOf(offered, options.source));
  }

  /** Flags that make the compiler the platform's. */
  get flags(): string[] {
    const { system, constants, isTheMachines } = this.offered;
    const own = Object.entries(constants).filter(([name]) => name.startsWith('__'));
    const macros = this.options.hasPlatformMacros ? [...Object.entries(system.macros), ...own] : [];
    return [
      ...(isTheMachines && macros.length > 0 ? [] : LINUX_MACROS.map((name) => `-U${name}`)),
      ...macros.map(([name, value]) => `-D${identifier(name)}=${value}`),
    ];
  }

  /** @param root where `folder` will be when it is used */
  write(folder: string, root = folder): void {
    const { c, cxx } = this.compilers;
    const habits = { c: habitsOf(c, 'c'), cxx: cxx && habitsOf(cxx, 'c++') };
    writeFiles(join(folder, 'include'), this.headers);
    const mirrored = this.mirrorHeaders(folder, [...habits.c.folders, ...(habits.cxx?.folders ?? [])]);
    const searchIn = (base: string, { folders }: Habits): string[] => {
      const machines = folders.map((each) =>
        mirrored.includes(each) ? join(base, 'machine', `${mirrored.indexOf(each)}`) : each,
      );
      return ['-nostdinc', ...[join(base, 'include'), ...machines].flatMap((each) => ['-isystem', each])];
    };
    const quiet = ({ isClang }: Habits): string[] => (isClang ? ['-Qunused-arguments'] : []);
    this.buildLibrary(folder, [...c, ...quiet(habits.c), ...searchIn(folder, habits.c)]);

    const common = {
      search: { c: searchIn(root, habits.c), cxx: searchIn(root, habits.cxx ?? habits.c) },
      // Otherwise an older compiler lets a call that the platform lacks pass with a warning.
      flagsForC: this.offered.system.isTraditional ? [] : ['-Werror=implicit-function-declaration'],
      ignored: habits.c.folders,
      linked: [`-L${join(root, 'lib')}`, ...[NOTE, LIBRARY].flatMap((file) => ['-Xlinker', join(root, file)])],
      hints: this.hints(),
    };
    const run = [process.execPath, fileURLToPath(new URL('../../cli/main.js', import.meta.url)), 'run'];
    const scripts: Files = new Map([
      ['cc', wrapperText({ ...common, compiler: c, flags: [...quiet(habits.c), ...this.flags], isCxx: false })],
      [
        'c++',
        cxx && habits.cxx
          ? wrapperText({ ...common, compiler: cxx, flags: [...quiet(habits.cxx), ...this.flags], isCxx: true })
          : missingCompilerText('There is no C++ compiler here. Install g++ or clang, or name one in CXX.'),
      ],
      [
        'run',
        runnerText([...run, '--as', this.options.source], this.offered.isTheMachines ? undefined : join(root, PROBE)),
      ],
    ]);
    writeFiles(join(folder, 'bin'), scripts, 0o755);
    writeFiles(folder, buildSystemFiles(root, this.options.hasPlatformMacros ? this.offered.system.name : undefined));
  }

  /** @returns the folders that have a mirror, in the order of those */
  private mirrorHeaders(folder: string, folders: readonly string[]): string[] {
    const { offered, calls } = this;
    const isLinux = offered.system.name === offered.linux.abi.definition.system?.name;
    const missing = [...missingHeaders(offered, calls), ...(isLinux ? [] : [KERNEL_HEADERS, ...LINUX_HEADERS])];
    const mirrored = [...new Set(folders)].filter((each) => hasAny(each, missing));
    mirrored.forEach((each, index) => mirror(each, join(folder, 'machine', `${index}`), missing));
    return mirrored;
  }

  private buildLibrary(folder: string, compiler: Command): void {
    const ar = findProgram('ar') ?? findProgram('llvm-ar');
    if (!ar) throw new UsageError('There is a C compiler here, but no "ar". Install binutils.');
    const [sources, objects] = [join(folder, 'src'), join(folder, 'lib', 'objects')];
    writeFiles(sources, this.sources);
    mkdirSync(objects, { recursive: true });
    const ending = (suffix: string): string[] =>
      [...this.sources.keys()]
        .filter((path) => path.endsWith(suffix) && path !== NOTE_SOURCE)
        .map((path) => join(sources, path));
    runTool([...compiler, '-c', join(sources, NOTE_SOURCE), '-o', join(folder, NOTE)]);
    const members = [...ending('.s'), '-x', 'c', ...ending('.c')];
    if (members.length > 2) runTool([...compiler, ...LIBRARY_FLAGS, '-c', ...members], objects);
    runTool([ar, 'rcs', join(folder, LIBRARY), ...readdirSync(objects)], objects);
    if (!this.offered.isTheMachines) {
      writeFileSync(join(objects, 'probe.c'), 'int main(void) { return 0; }\n');
      runTool([...compiler, 'probe.c', 'trap.o', '-pthread', '-o', join(folder, PROBE)], objects);
    }
    rmSync(objects, { recursive: true });
    // The platform's sockets are in these, and a makefile names them.
    const empty = this.offered.system.libraries ?? [];
    writeFiles(join(folder, 'lib'), new Map(empty.map((name) => [`lib${identifier(name)}.a`, '!<arch>\n'])));
  }

  private hints(): Wrapper['hints'] {
    const { name } = this.offered.platform;
    const missing = missingHeaders(this.offered, this.calls);
    const lacks = [
      ...this.calls.lackingFacilities
        .filter(({ header }) => missing.includes(header))
        .map((each) => [each.header, each.portable]),
      ...Object.entries(OTHERS_HEADERS).filter(([path]) => !this.headers.has(path)),
    ];
    const only = (path: string): string => `[!/a-zA-Z_]${shellWord(path)}`;
    const known = lacks.flatMap(([path, portable]) =>
      (path === 'sys/poll.h' ? [path, 'poll.h'] : [path]).map(
        (each) => [only(each), `${name} has no <${each}>. ${portable}`] as const,
      ),
    );
    if (this.offered.isTheMachines) return known;
    const ofKernel = [`${only('linux/')}*.h`, `${name} has none of the headers in <linux/>.`] as const;
    const beyond =
      `Only the sockets and readiness of ${name} are imitated. If a branch for ${name} includes this header for ` +
      'something else, compile with --no-platform-macros.';
    return [...known, ofKernel, ...(this.options.hasPlatformMacros ? [['.h', beyond] as const] : [])];
  }
}
