#!/usr/bin/env node
// Declares the commands. Each loads what it needs only when it runs, so that start-up stays short.
import { createRequire } from 'node:module';
import { inspect } from 'node:util';
import { Command, CommanderError } from 'commander';
import { standardError, standardOutput } from '../porting/node/streams.js';
import { addCompilerCommands } from './cc-command.js';
import { addPortingCommands } from './commands.js';
import { examples } from './flags.js';
import { addRecordCommands } from './record-command.js';
import { addRunCommand } from './run-command.js';

const USAGE_ERROR = 2;
const OWN_FAULT = 70;

const { version } = createRequire(import.meta.url)('../../package.json') as { version: string };

const program = new Command('polysock')
  .description(
    'Runs socket code as Linux, FreeBSD, macOS, Solaris or MVS would, and names the quirk behind each difference.',
  )
  .version(version, '-V, --version', 'print the version')
  .helpOption('-h, --help', 'print this help')
  .helpCommand('help [command]', 'print the help of a command')
  .enablePositionalOptions()
  .configureHelp({ subcommandTerm: (command) => command.name() })
  .configureOutput({
    writeOut: (text) => standardOutput.write(text),
    writeErr: (text) => standardError.write(text),
    outputError: () => undefined,
  })
  .exitOverride()
  .addHelpText(
    'after',
    examples([
      'polysock compare server.ts',
      'polysock run --as freebsd -- ./server-tests',
      'polysock blame --good linux --bad freebsd -- ./server-tests',
      'polysock quirks --as linux,darwin',
    ]),
  );

addPortingCommands(program);
addRunCommand(program);
addCompilerCommands(program);
addRecordCommands(program);

try {
  await program.parseAsync();
} catch (error) {
  process.exitCode = await complain(error);
}

async function complain(error: unknown): Promise<number> {
  if (error instanceof CommanderError && /^commander\.(help|version)/.test(error.code)) {
    return error.exitCode === 0 ? 0 : USAGE_ERROR;
  }
  const { printComplaint } = await import('./terminal.js');
  if (error instanceof CommanderError || (error instanceof Error && error.name === 'UsageError')) {
    printComplaint(`polysock: ${error.message.replace(/^error: /, '').replace(/\n\((.*)\)$/, '. $1')}`);
    return USAGE_ERROR;
  }
  standardError.write(`polysock: This is a fault in polysock itself.\n ${inspect(error)}\n`);
  return OWN_FAULT;
}
