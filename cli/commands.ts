// The flags and help of list, quirks, compare, blame, verify and learn.
import { type Command, InvalidArgumentError, Option } from 'commander';
import { addGateFlags, addNetworkFlags, examples, parseSeconds } from './flags.js';

function addSubjectFlags(command: Command): Command {
  return addNetworkFlags(
    command
      .option('--peer <name>', "the personality of a scenario's second host (default: linux-6)")
      .option(
        '--timeout <seconds>',
        'real time for each run (default: 10 for a scenario, 60 for a command)',
        parseSeconds,
      )
      .addOption(
        new Option(
          '--outcome <kind>',
          "what counts of a command's run (default: tests if it reports any, else output)",
        ).choices(['exit', 'output', 'tests']),
      )
      .option('--results <file>', 'the JUnit XML that the command writes, or a folder of it; TAP needs no flag')
      .option('--races', 'also try the other answers that a platform allows where timing decides')
      .option('--no-platform-macros', 'compile a C file without __FreeBSD__, __APPLE__, __sun and their kin')
      .option('--json', 'print JSON'),
  );
}

function parseCount(text: string): number {
  if (!/^\d{1,9}$/.test(text)) throw new InvalidArgumentError('Expected a whole number, below 1,000,000,000.');
  return Number(text);
}

/** `--as a --as b` is `--as a,b`. */
function joinNames(names: string, earlier: string | undefined): string {
  return earlier === undefined ? names : `${earlier},${names}`;
}

/** Splits the operands into files and what followed `--`. */
function operandsOf(operands: string[]): { files: string[]; command?: string[] } {
  const dashes = process.argv.indexOf('--');
  if (dashes < 0) return { files: operands };
  const command = process.argv.slice(dashes + 1);
  return { files: operands.slice(0, operands.length - command.length), command };
}

export function addPortingCommands(program: Command): void {
  program
    .command('list')
    .description('list the personalities, and how well each is evidenced')
    .option('--json', 'print JSON')
    .addHelpText('after', examples(['polysock list']))
    .action(async (flags) => (await import('./list.js')).list(flags));

  program
    .command('quirks')
    .description('look quirks up, or list those in which platforms differ')
    .argument('[id]', 'the id of a quirk or a table, or a word of its id, summary or answers')
    .option('--as <names>', 'one personality for its answers, or several for what differs', joinNames)
    .option('--json', 'print JSON')
    .addHelpText('after', examples(['polysock quirks accept-inherits-flags', 'polysock quirks --as linux,freebsd']))
    .action(async (id, flags) => (await import('./quirks.js')).quirks(id, flags));

  const compare = program
    .command('compare')
    .description('run scenarios or a program as each platform, and explain what differs')
    .usage('[options] (FILE... | -- COMMAND...)')
    .argument('[file...]', 'C files, or scenario files (.ts, .js, .mjs); FILE#name picks one export')
    .option(
      '--as <names>',
      'personalities or their files, "native" or "all" (default: linux, freebsd, darwin, solaris, mvs)',
      joinNames,
    )
    .option('--trace', 'print the calls on standard error')
    .option('--pcap <file>', 'capture the packets, in a file for each run')
    .option('--html <file>', 'write a page with outcomes, traces and packets')
    .option('--junit <file>', 'write a JUnit report');
  addGateFlags(addSubjectFlags(compare))
    .addHelpText('after', '\nExits with 0 if all agree, 1 if not, and 2 on a usage error.')
    .addHelpText(
      'after',
      examples([
        'polysock compare server.ts',
        'polysock compare server.c',
        'polysock compare *.ts --as linux,macos --loss 0.1 --html report.html',
        'polysock compare --as linux-6,freebsd -- ./server-tests',
      ]),
    )
    .action(async (operands, flags) => (await import('./compare.js')).compare(operandsOf(operands), flags));

  const blame = program
    .command('blame')
    .description('find the smallest set of quirks that turns a good outcome into a bad one')
    .usage('--good NAME --bad NAME [options] (FILE | -- COMMAND...)')
    .argument('[file...]', 'a C file, or a scenario file; FILE#name picks one export')
    .requiredOption('--good <name>', 'the personality on which it works')
    .requiredOption('--bad <name>', 'the personality on which it fails');
  addSubjectFlags(blame)
    .addHelpText('after', '\nExits with 1 if a difference is left unexplained, and 2 on a usage error.')
    .addHelpText(
      'after',
      examples([
        'polysock blame --good linux --bad solaris client.ts',
        'polysock blame --good linux-6 --bad freebsd -- ./server-tests',
      ]),
    )
    .action(async (operands, flags) => (await import('./blame.js')).blame(operandsOf(operands), flags));

  const onKernel = (flags: string, description: string): Option =>
    new Option(flags, description).conflicts('recording');
  program
    .command('verify')
    .description("hold a personality against this machine's kernel, or a recording, and list the disagreements")
    .argument('[id...]', 'only these quirks: ids, or parts of them. With --recording, also files of scenarios')
    .option('--as <name>', 'the personality, or its file, to hold against the kernel (default: linux-6)')
    .option('--recording <file>', 'replay this recording, and ask no kernel')
    .addOption(
      onKernel('--sequences <count>', 'run so many generated call sequences, in place of the probes').argParser(
        parseCount,
      ),
    )
    .addOption(
      onKernel('--from <seed>', 'their first seed; above 100000 they are everyday ones (default: 1)').argParser(
        parseCount,
      ),
    )
    .addOption(onKernel('--scripts <file>', 'run the scripts in this file, in place of the probes'))
    .option('--show <seed>', 'print only this sequence, with all its results', parseCount)
    .option('--kinds <count>', 'how many kinds of disagreement to shrink, the commonest first', parseCount, 20)
    .option('--doubt <id>', 'count what this known reason explains as a disagreement')
    .option('--json', 'print JSON')
    .addHelpText('after', '\nExits with 0 if all agree, 1 if any differ, and 2 on a usage error.')
    .addHelpText(
      'after',
      examples([
        'polysock verify',
        'polysock verify udp --as linux',
        'polysock verify --sequences 1000',
        'polysock verify --as freebsd --recording box.jsonl',
      ]),
    )
    .action(async (ids, flags) => (await import('./verify.js')).verify(ids, flags));

  program
    .command('learn')
    .description('write a personality from a recording, and say what it cannot account for')
    .argument('<file>', 'a recording')
    .requiredOption('--extends <name>', 'the personality, or its file, to start from')
    .option('--name <name>', "what to call it (default: the system's name and release)")
    .option('-o, --output <file>', 'the file to write (default: NAME.js)')
    .option('--force', 'replace that file if it exists')
    .option('--kinds <count>', 'how many kinds of disagreement to shrink, the commonest first', parseCount, 10)
    .option('--json', 'print JSON')
    .addHelpText('after', examples(['polysock learn box.jsonl --extends freebsd -o box.js']))
    .action(async (file, flags) => (await import('./learn.js')).learn(file, flags));
}
