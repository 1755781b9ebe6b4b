// The scripts that stand in for the compiler. A build starts thousands, so each is one shell and no more.
import { type Command, WRAPPER_MARK } from './compiler.js';
import { lines, shellWord } from './text.js';

export interface Wrapper {
  readonly compiler: Command;
  /** They come before the user's, which can override them. */
  readonly flags: readonly string[];
  readonly flagsForC: readonly string[];
  /** Where headers are, after any place that the user names. */
  readonly search: Readonly<Record<'c' | 'cxx', readonly string[]>>;
  /** The machine's own places for headers. Named again, they would come before the platform's. */
  readonly ignored: readonly string[];
  readonly linked: readonly string[];
  /** What to say of a header that is not found, by a pattern of the shell's. */
  readonly hints: readonly (readonly [pattern: string, hint: string])[];
  readonly isCxx: boolean;
}

const words = (list: readonly string[]): string => list.map(shellWord).join(' ');

const WITH_A_VALUE =
  '-o|-D|-U|-L|-l|-u|-T|-z|-e|-B|-MF|-MT|-MQ|-include|-imacros|-iquote|-idirafter|-isysroot|-target|-Xlinker|-Xassembler|-Xpreprocessor|-Xclang|--param|--sysroot';

export function wrapperText({ compiler, flags, flagsForC, search, ignored, linked, hints, isCxx }: Wrapper): string {
  const isIgnored = ignored.map((folder) => `[ "$1" -ef ${shellWord(folder)} ]`).join(' || ') || 'false';
  return `#!/bin/sh
${WRAPPER_MARK}
is_the_machines() { ${isIgnored}; }

has_input= stops_early= is_cxx=${isCxx ? '1' : ''} option= language=
# The words to keep are noted by their places, so the shell never reads their text.
at=0 kept=
for word do
  at=$((at + 1))
  case $option in
    -I|-isystem) is_the_machines "$word" || kept="$kept $option \\"\\\${$at}\\""; option=; continue ;;
    -x) language=$word; option= ;;
    ?*) option= ;;
    *) case $word in
      -I|-isystem) option=$word; continue ;;
      -I*) is_the_machines "\${word#-I}" && continue ;;
      -x|${WITH_A_VALUE}) option=$word ;;
      -x*) language=\${word#-x} ;;
      -c|-S|-E|-M|-MM|-r|-fsyntax-only) stops_early=1 ;;
      -?*|*.h) ;;
      *.hh|*.hpp|*.hxx) is_cxx=1 ;;
      *.cc|*.cpp|*.cxx|*.c++|*.C) has_input=1 is_cxx=1 ;;
      *) has_input=1 ;;
    esac ;;
  esac
  case $language in c++*) is_cxx=1 ;; esac
  case $language in *-header) stops_early=1 ;; esac
  kept="$kept \\"\\\${$at}\\""
done
eval "set -- $kept"
case $option in -I|-isystem) set -- "$@" "$option" ;; esac

if [ -z "$option" ]; then
  if [ "$is_cxx" ]; then set -- "$@" ${words(search.cxx)}
  else set -- ${words(flagsForC)} "$@" ${words(search.c)}
  fi
  if [ "$has_input" ] && [ -z "$stops_early" ]; then
    set -- "$@" ${words(linked)}${isCxx ? '' : '\n    [ -z "$is_cxx" ] || set -- "$@" -lstdc++ -lm'}
  fi
fi
[ ! -t 2 ] || set -- -fdiagnostics-color=always "$@"

{ errors=$(${words([...compiler, ...flags])} "$@" 2>&1 >&3 3>&-); status=$?; } 3>&1
[ -z "$errors" ] || printf '%s\\n' "$errors" >&2
${lines(
  hints.length > 0 && [
    'case $errors in',
    ...hints.map(
      ([pattern, hint]) =>
        `  *${pattern}': No such file'*|*${pattern}"' file not found"*) printf '%s\\n' ${shellWord(`polysock: ${hint}`)} >&2 ;;`,
    ),
    'esac',
  ],
  'exit $status',
)}
`;
}

export function missingCompilerText(message: string): string {
  return `#!/bin/sh\n${WRAPPER_MARK}\nprintf '%s\\n' ${shellWord(`polysock: ${message}`)} >&2\nexit 2\n`;
}

/**
 * Starts a program under `polysock run`, for a build system that has made one.
 * @param probe a program that succeeds only within a run, since runs do not nest
 */
export function runnerText(run: Command, probe: string | undefined): string {
  return `${lines(
    `#!/bin/sh\n${WRAPPER_MARK}`,
    probe && `${shellWord(probe)} 2>/dev/null && exec "$@"`,
    probe ? `exec ${words(run)} -- "$@"` : 'exec "$@"',
  )}\n`;
}
