// The flags and help of list, quirks, compare, blame and verify.
import type { Command } from 'commander';
import { addNetworkFlags, examples, parseSeconds } from './flags.js';

function addSubjectFlags(command: Command): Command {
  return addNetworkFlags(
    command
      .option('--peer <name>', "the personality of a scenario's second host (default: linux-6)")
      .option(
        '--timeout <seconds>',
        'real time for each run (default: 10 for a scenario, 60 for a command)',
        parseSeconds,
      )
      .option('--json', 'print JSON'),
  );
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
    .argument('[file...]', 'scenario files (.ts, .js, .mjs); FILE#name picks one export')
    .option(
      '--as <names>',
      'personalities or their files, "native" or "all" (default: linux, freebsd, darwin, solaris, mvs)',
      joinNames,
    )
    .option('--trace', 'print the calls on standard error')
    .option('--pcap <file>', 'capture the packets, in a file for each run')
    .option('--html <file>', 'write a page with outcomes, traces and packets')
    .option('--junit <file>', 'write a JUnit report');
  addSubjectFlags(compare)
    .addHelpText('after', '\nExits with 0 if all agree, 1 if they differ, and 2 on a usage error.')
    .addHelpText(
      'after',
      examples([
        'polysock compare server.ts',
        'polysock compare *.ts --as linux,macos --loss 0.1 --html report.html',
        'polysock compare --as linux-6,freebsd -- ./server-tests',
      ]),
    )
    .action(async (operands, flags) => (await import('./compare.js')).compare(operandsOf(operands), flags));

  const blame = program
    .command('blame')
    .description('find the smallest set of quirks that turns a good outcome into a bad one')
    .usage('--good NAME --bad NAME [options] (FILE | -- COMMAND...)')
    .argument('[file...]', 'a scenario file; FILE#name picks one export')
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

  program
    .command('verify')
    .description("run every quirk's probe on this machine's kernel and as linux-6, and list the disagreements")
    .argument('[id...]', 'only these quirks: ids, or parts of them')
    .option('--as <name>', 'the personality, or its file, to hold against the kernel (default: linux-6)')
    .option('--json', 'print JSON')
    .addHelpText('after', '\nExits with 0 if all agree, 1 if any differ, and 2 on a usage error.')
    .addHelpText('after', examples(['polysock verify', 'polysock verify udp --as linux']))
    .action(async (ids, flags) => (await import('./verify.js')).verify(ids, flags));
}
