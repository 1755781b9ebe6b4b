// The flags and help of cc, c++ and sdk.
import type { Command } from 'commander';
import { examples } from './flags.js';

function addPlatformFlags(command: Command): Command {
  return command
    .option('--as <name>', 'a personality or its file (default: POLYSOCK_PERSONALITY)')
    .option('--no-platform-macros', 'define none of __FreeBSD__, __APPLE__, __sun and their kin');
}

export function addCompilerCommands(program: Command): void {
  for (const [name, language, variable, file] of [
    ['cc', 'C', 'CC', 'server.c'],
    ['c++', 'C++', 'CXX', 'server.cpp'],
  ] as const) {
    addPlatformFlags(program.command(name))
      .description(`compile ${language} with a platform's socket interface, for polysock run`)
      .usage('--as NAME [options] ARGS...')
      .argument('[args...]', `for the machine's compiler, which ${variable} can name`)
      .helpOption('--help', 'print this help')
      .allowUnknownOption()
      .addHelpText('after', "\nExits with the compiler's status.")
      .addHelpText('after', examples([`polysock ${name} --as darwin -o server ${file}`, 'polysock run -- ./server']))
      .action(async (args, flags) => (await import('./cc.js')).compile(name, args, flags));
  }

  addPlatformFlags(program.command('sdk'))
    .description("write a platform's headers, library, compiler wrappers and toolchain files")
    .usage('--as NAME [options] DIR')
    .argument('<dir>', 'the folder to write')
    .addHelpText(
      'after',
      examples(['polysock sdk --as freebsd sdk', 'cmake -B build --toolchain "$PWD/sdk/toolchain.cmake"']),
    )
    .action(async (folder, flags) => (await import('./cc.js')).sdk(folder, flags));
}
