// The flags and help of agent and record.
import type { Command } from 'commander';
import { standardOutput } from '../porting/node/streams.js';
import { examples, parser, parseSeconds } from './flags.js';

const wholeNumber = (least: number, most: number): ((text: string) => number) =>
  parser(
    `a whole number from ${least} to ${most}`,
    (value) => Number.isInteger(value) && value >= least && value <= most,
  );

export function addRecordCommands(program: Command): void {
  program
    .command('agent')
    .description('print the C program through which record reaches a machine')
    .addHelpText('after', examples(["polysock agent | ssh box 'cat > agent.c && cc -o agent agent.c'"]))
    .action(async () => standardOutput.write((await import('../bridges/agent/source.js')).agentSource()));

  program
    .command('record')
    .description("keep what a machine's kernel answers to the probes and to random calls")
    .usage('--via COMMAND -o FILE [options] [SCENARIO...]')
    .argument('[scenario...]', 'scenario files; FILE#name picks one export')
    .requiredOption('--via <command>', 'the shell command that starts the agent')
    .requiredOption('-o, --output <file>', 'the recording to make')
    .option('--probes <ids>', 'quirks, by their ids or pieces of them, or "all"')
    .option('--sequences <count>', 'how many call sequences to generate', wholeNumber(0, 100_000))
    .option('--from <seed>', 'the seed of the first (default: half from 1, half from 100001)', wholeNumber(0, 2 ** 31))
    .option('--options', 'every socket option and ioctl, on each kind of socket')
    .option('--scripts <file>', 'call sequences of your own')
    .option('--repeat <times>', 'how often each is run', wholeNumber(1, 100), 3)
    .option('--timeout <seconds>', 'for each run, and for an agent that is silent', parseSeconds, 60)
    .option('--note <text>', 'a remark to keep in the recording')
    .option('--force', 'replace the file if it exists')
    .addHelpText(
      'after',
      '\nWith nothing named, it records all probes, the options and 1,000 sequences.\nOtherwise only what is named.',
    )
    .addHelpText(
      'after',
      examples([
        "polysock record --via 'ssh box ./agent' -o box.jsonl",
        "polysock record --via 'ssh box ./agent' -o mine.jsonl server.ts",
      ]),
    )
    .action(async (files, flags) => (await import('./record.js')).record(files, flags));
}
